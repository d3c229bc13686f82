"""A BLER of 1e-5 on a short packet, the driver's memory for it, and the time domain beside it.

It takes a quarter of an hour on two cores.
"""

from benchmarks.measure import report  # isort: skip

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import campaign
from channels import Link, SlotKey
from receivers import RECEIVERS, simulate

SLOTS, SNR_DB, COMPARED_SNR_DB = 10**7, 12.25, 9.75
LINK = {
    "waveform": {"kind": "nr", "resource_blocks": 4, "subcarrier_spacing": "30 kHz", "symbols": 7},
    "pilots": {"kind": "dmrs"},
    "code": {"kind": "nr", "mcs": 6, "decoder": "min-sum"},
    "antennas": {"tx": 1, "rx": 4},
    "channel": {"kind": "tdl", "profile": "TDLA30"},
}
RECEIVER = {"kind": "lmmse", "csi": "ls"}
DRIVER = """
import json, resource, sys, time
import campaign
campaign.run(json.loads(sys.argv[1]), sys.argv[2], workers=2, mlflow=False)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def measured(snr_db: float, slots: int, out: str) -> tuple[Path, float, float]:
    """The result's folder, the wall seconds, and the driver's peak memory in MB."""
    manifest = {
        "name": f"of-{slots}",
        "seed": 1,
        "link": LINK | {"simulate": "frequency"},
        "sweep": {"snr_db": [snr_db]},
        "receivers": {"LS": RECEIVER},
        "stop": {"min_slots": slots, "max_slots": slots, "metric": "bler"},
    }
    start, command = time.monotonic(), [sys.executable, "-c", DRIVER, json.dumps(manifest), out]
    peak = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return Path(out, manifest["name"]), time.monotonic() - start, float(peak)


def lost_in_time(slots: np.ndarray) -> int:
    link, receiver = Link(**LINK), RECEIVERS.build(RECEIVER)
    trials = (simulate(receiver, link, SlotKey(1, n), COMPARED_SNR_DB) for n in slots.tolist())
    return sum(int(each.counts["block_errors"]) for each in trials)


def agreement(out: str) -> None:
    """Both links draw the same channels, and differ in their noise. Blocks are lost in weak
    channels, so the time domain is run on the weakest hundredth, and on a sample of the rest."""
    rows = campaign.load(measured(COMPARED_SNR_DB, SLOTS // 10, out)[0]).per_slot
    order, lost = np.argsort(rows.channel_power.values), rows.block_errors.values
    weak, rest = np.split(order, [len(order) // 100])
    others = np.random.default_rng(0).choice(rest, 30_000, replace=False)
    report(
        f"blocks lost on the grid at a BLER of {lost.mean():.1e}: in the weakest {len(weak):,} of "
        f"{len(order):,} channels, and in {len(others):,} others",
        "the time domain on the same channels",
        f"{lost[weak].sum():.0f} against {lost_in_time(weak)}, and {lost[others].sum():.0f} "
        f"against {lost_in_time(others)}",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        agreement(out)
        folder, seconds, peak = measured(SNR_DB, SLOTS, out)
        start, cube = time.monotonic(), campaign.load(folder).cube
        loading = time.monotonic() - start
    rate, low, high = (cube[f"bler{end}"].item() for end in ("", "_low", "_high"))
    report(
        f"a BLER of {rate:.1e} ({low:.1e} to {high:.1e}) from {SLOTS:,} slots of a short packet",
        "",
        f"{seconds / 60:.0f} min on two cores. The driver takes {peak:.0f} MB, and the result "
        f"loads in {loading:.1f} s",
    )


if __name__ == "__main__":
    main()
