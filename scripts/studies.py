"""Runs the papers' studies, resuming what is stored, and writes docs/studies.md from the results.

python -m scripts.studies [--address ADDR] [--scale N] [--write-only] [NAME ...]
"""

import argparse
from pathlib import Path

import campaign
from campaign.manifest import reading, shipped
from scripts import studies_page

OUT = Path("runs/studies")


def budgets(name: str, scale: int) -> dict[str, int]:
    """Overrides that multiply every budget of a study."""
    data = reading.read(name).data
    scaled = {f"stop.{key}": data["stop"][key] * scale for key in ("min_slots", "max_slots")}
    for label, receiver in data["receivers"].items():
        if receiver.get("slots"):
            scaled[f"receivers.{label}.slots"] = receiver["slots"] * scale
    return scaled


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="studies or families to run; by default all")
    parser.add_argument("--address", help="a Ray cluster to join")
    parser.add_argument("--scale", type=int, default=1, help="multiplies every budget")
    parser.add_argument("--write-only", action="store_true", help="run nothing")
    asked = parser.parse_args()
    studies = [name for name in shipped.manifests() if studies_page.family(name)]
    if unknown := set(asked.names) - {*studies, *map(studies_page.family, studies)}:
        parser.error(f"no study or family is called {', '.join(sorted(unknown))}")
    for name in [] if asked.write_only else studies:
        if not asked.names or {name, studies_page.family(name)} & set(asked.names):
            campaign.run(name, OUT, address=asked.address, overrides=budgets(name, asked.scale))
    stored = {name: campaign.load(OUT / name) for name in studies if (OUT / name).exists()}
    studies_page.write(studies, stored)


if __name__ == "__main__":
    main()
