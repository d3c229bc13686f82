"""From nothing to the SNR at 10 % BLER, within ±0.2 dB, for three receivers on an NR link.

Our side is one whole `campaign run`. Sionna's side would take a quarter of an hour, so it is
reckoned: the script's search runs for real on our simulator of the same receivers, and each slot
that it uses is charged at the time that Sionna's chain is measured to take.
"""

from benchmarks.measure import report_speedup, seconds  # isort: skip

import importlib
import itertools
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import campaign
from benchmarks.nr import A4_8, BATCH, sionnas_slot
from channels import Link, SlotKey
from receivers import RECEIVERS, simulate

LEVEL, WITHIN_DB = 0.1, 0.2
ESTIMATORS = {
    "lin": {"kind": "ls", "over_time": "linear"},
    "lin_time_avg": "ls",
    "perfect": "perfect",
}
"""Sionna's name for an estimator, and ours."""


def ours() -> tuple[float, int, np.ndarray]:
    """The CPU seconds of the command, its slots, and the SNRs that it found."""
    manifest = {
        "name": "answer",
        "link": A4_8 | {"simulate": "frequency"},
        "sampling": "screened",
        "sweep": {"snr_db": {"find": {"bler": LEVEL}, "within_db": WITHIN_DB, "to": 20}},
        "receivers": {name: {"kind": "lmmse", "csi": csi} for name, csi in ESTIMATORS.items()},
    }
    with tempfile.TemporaryDirectory() as out:
        (path := Path(out, "answer.json")).write_text(json.dumps(manifest))
        command = [sys.executable, "-m", "campaign", "run", path, "--out", out, "--no-mlflow"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([*command, "--workers", "0"], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        result = campaign.load(Path(out, "answer"))
    found = result.snr_at(bler=LEVEL)
    assert (found.status == "found").all()
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return spent, int(result.cube.slots.sum()), found.snr_db.values


def scripted_search(errors: Callable[[float], int]) -> tuple[float, int]:
    """Bisect, then measure two SNRs around the crossing until it is known well enough.

    `errors` simulates one batch. Returns the crossing, and the slots that it took.
    """
    low, high, batches = -5.0, 27.0, 0
    while high - low > 1:
        middle, batches = (low + high) / 2, batches + 4
        wrong = sum(errors(middle) for _ in range(4)) / (4 * BATCH)
        low, high = (middle, high) if wrong > LEVEL else (low, middle)
    counts: dict[float, np.ndarray] = {}
    snrs = np.array([low - 0.5, high + 0.5])
    while True:
        for snr in snrs:
            counts[snr] = counts.get(snr, 0) + np.array([errors(snr), BATCH])
        batches += 2
        wrong, slots = np.transpose([counts[snr] for snr in snrs])
        logs = np.log((wrong + 0.5) / slots)
        if wrong.max() < 20 or logs[0] <= logs[1]:
            continue
        share = (logs[0] - np.log(LEVEL)) / (logs[0] - logs[1])
        if not 0 <= share <= 1:
            snrs = snrs + np.sign(share)
            continue
        variance = np.array([1 - share, share]) ** 2 @ (1 / (wrong + 0.5) - 1 / slots)
        if 1.96 * variance**0.5 * 2 / (logs[0] - logs[1]) <= WITHIN_DB:
            return snrs[0] + 2 * share, batches * BATCH


def batch_errors(csi: object) -> Callable[[float], int]:
    link, indices = Link(**A4_8, simulate="frequency"), itertools.count()
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi}).for_link(link)
    return lambda snr_db: sum(
        int(simulate(receiver, link, SlotKey(2, index), snr_db).counts["block_errors"])
        for index in itertools.islice(indices, BATCH)
    )


def main() -> None:
    theirs = seconds(lambda: importlib.import_module("sionna.phy.nr"), 1, warm_up=False)
    searches = {name: scripted_search(batch_errors(csi)) for name, csi in ESTIMATORS.items()}
    theirs += sum(slots * sionnas_slot(name, snr) for name, (snr, slots) in searches.items())
    spent, slots, found = ours()
    their_snrs, their_slots = np.transpose(list(searches.values()))
    report_speedup(
        f"the SNR at 10 % BLER ± {WITHIN_DB} dB of three receivers on G-FR1-A4-8, from nothing, "
        "by min-sum, screened and on the grid "
        f"({', '.join(f'{each:.1f}' for each in found)} dB; {slots:,} slots)",
        f"a Sionna script that bisects, by sum-product, reckoned "
        f"({', '.join(f'{each:.1f}' for each in their_snrs)} dB; {their_slots.sum():,.0f} slots)",
        spent,
        theirs,
    )


if __name__ == "__main__":
    main()
