"""NR slots, and the start of a tiny campaign, against release 0.2.0.

It needs the project's git history, and a quiet machine, since a campaign's start is wall time.
"""

from benchmarks.measure import report_speedup  # isort: skip

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RELEASE, HERE = "8ae8e6f", Path(__file__).parents[1]
SIMULATE = """
import json, runpy, sys
campaign_slot = runpy.run_path(sys.argv[2])["campaign_slot"]
from channels import Link

for link, csi, snr_db, slots in json.loads(sys.argv[1]):
    if "simulate" not in Link.model_fields:
        link.pop("simulate", None)
        slots = min(slots, 512)
    print(*campaign_slot(link, csi, snr_db, slots))
"""
A4_8 = {
    "waveform": {"kind": "nr", "resource_blocks": 25},
    "pilots": {"kind": "dmrs", "additional_position": 1},
    "code": {"kind": "nr", "mcs": 16, "decoder": "min-sum"},
    "antennas": {"tx": 1, "rx": 2},
    "channel": {"kind": "tdl", "profile": "TDLC300", "doppler": "100 Hz"},
}
WIDE = {
    "waveform": {"kind": "nr", "resource_blocks": 273, "subcarrier_spacing": "30 kHz"},
    "antennas": {"tx": 4, "rx": 4},
    "channel": {"kind": "tdl", "profile": "TDLB100", "doppler": "100 Hz"},
}
SMALL = {"waveform": {"kind": "nr", "resource_blocks": 4}, "antennas": {"tx": 1, "rx": 1}}
ON_GRID = {"simulate": "frequency"}
SLOTS = {
    "G-FR1-A4-8, `interpolated`": (A4_8, "interpolated", 10, 512),
    "273 resource blocks, 4×4, `interpolated`": (A4_8 | WIDE, "interpolated", 22, 8),
    "G-FR1-A4-8, `interpolated`, `simulate: frequency`": (A4_8 | ON_GRID, "interpolated", 10, 512),
    "4 resource blocks, `ls`, `simulate: frequency`": (A4_8 | SMALL | ON_GRID, "ls", 15, 16384),
}
TINY = {
    "name": "tiny",
    "link": {
        "waveform": {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 8},
        "pilots": {"kind": "block", "size": 2},
        "channel": "rayleigh",
    },
    "sweep": {"snr_db": [0, 10]},
    "receivers": {"LMMSE": {"kind": "lmmse", "csi": "ls"}},
    "stop": {"max_slots": 20},
}


def python(tree: Path, *arguments: object) -> str:
    """Run Python on the project in `tree`, and return what it prints."""
    command = [sys.executable, *map(str, arguments)]
    path = {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}  # As on a user's machine.
    options = {"cwd": tree, "env": os.environ | path, "stderr": subprocess.DEVNULL}
    return subprocess.check_output(command, text=True, **options)


def tiny_campaign(tree: Path, scratch: Path) -> tuple[float, float]:
    """The wall seconds of `campaign run` in a new folder, and of running it again."""
    (manifest := scratch / "tiny.json").write_text(json.dumps(TINY))
    times = []
    for new in (True, True, False):  # The first run compiles.
        if new:
            shutil.rmtree(scratch / "runs", ignore_errors=True)
        start = time.monotonic()
        python(tree, "-m", "campaign", "run", manifest, "--out", scratch / "runs")
        times.append(time.monotonic() - start)
    return times[1], times[2]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (old := Path(folder, "release")).mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        found = (
            python(
                tree, "-c", SIMULATE, json.dumps([*SLOTS.values()]), HERE / "benchmarks/measure.py"
            )
            for tree in (HERE, old)
        )
        for name, *lines in zip(SLOTS, *map(str.splitlines, found), strict=True):
            (ours, ber), (theirs, then) = (map(float, line.split()) for line in lines)
            work = f"a campaign's slot of {name}, min-sum (BER {ber:.3f})"
            report_speedup(work, f"release 0.2.0, the same in time (BER {then:.3f})", ours, theirs)
        both = zip(*(tiny_campaign(tree, Path(folder)) for tree in (HERE, old)), strict=True)
        for work, times in zip(("with its report and MLflow", "run again"), both, strict=True):
            report_speedup(f"a tiny campaign {work}", "release 0.2.0", *times)


if __name__ == "__main__":
    main()
