"""Runs the studies, resuming what is stored, and writes their pages in docs/ from the results.

python -m scripts.studies [--address ADDR | --workers N] [--scale N] [--write-only] [NAME ...]
"""

import argparse
from pathlib import Path

import campaign
from campaign.manifest import reading, shipped
from scripts import studies_page
from scripts.studies_page import FAMILIES, OTHERS, family

OUT = Path("runs/studies")


def budgets(name: str, scale: int) -> dict[str, int]:
    """Overrides that multiply every budget of a study."""
    data = reading.read(name).data
    stop = data.get("stop", {})
    scaled = {f"stop.{key}": stop[key] * scale for key in ("min_slots", "max_slots") if key in stop}
    for label, receiver in data["receivers"].items():
        if isinstance(receiver, dict) and receiver.get("slots"):
            scaled[f"receivers.{label}.slots"] = receiver["slots"] * scale
    return scaled


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="studies or families to run; by default all")
    parser.add_argument("--address", help="a Ray cluster to join")
    parser.add_argument("--workers", type=int, help="local cores to use; 0 runs in this process")
    parser.add_argument("--out", type=Path, default=OUT, help="the folder of the results")
    parser.add_argument("--scale", type=int, default=1, help="multiplies every budget")
    parser.add_argument("--write-only", action="store_true", help="run nothing")
    asked = parser.parse_args()
    studies = sorted(name for name in shipped.manifests() if family(name) in (*FAMILIES, *OTHERS))
    if unknown := set(asked.names) - {*studies, *map(family, studies)}:
        parser.error(f"no study or family is called {', '.join(sorted(unknown))}")
    if asked.scale < 1:
        parser.error("--scale is a whole number from 1 on")
    for name in [] if asked.write_only else studies:
        if not asked.names or {name, family(name)} & set(asked.names):
            where = {"address": asked.address, "workers": asked.workers}
            campaign.run(name, asked.out, overrides=budgets(name, asked.scale), **where)
    folders = {name: asked.out / name for name in studies}
    stored = {name: campaign.load(path) for name, path in folders.items() if path.exists()}
    print(*studies_page.write(studies, stored), sep="\n")


if __name__ == "__main__":
    main()
