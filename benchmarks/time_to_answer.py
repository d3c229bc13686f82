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
from scipy import special

import campaign
from benchmarks.nr import A4_8, BATCH, DECODERS, sionnas_slot
from channels import Link, SlotKey
from receivers import RECEIVERS, simulate

LEVEL, WITHIN_DB = 0.1, 0.2
MARGIN = 2.15
"""Standard errors within the width. Beyond 1.96, it allows for the error of the slope."""
ESTIMATORS = {
    "lin": {"kind": "ls", "over_time": "linear"},
    "lin_time_avg": "ls",
    "perfect": "perfect",
}
"""Sionna's name for an estimator, and ours."""


def ours(decoder: str) -> tuple[float, campaign.Result]:
    """The CPU seconds of the command, and its result."""
    manifest = {
        "name": "answer",
        "link": A4_8 | {"simulate": "frequency", "code": A4_8["code"] | {"decoder": decoder}},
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
    assert (result.snr_at(bler=LEVEL).status == "found").all()
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return spent, result


def scripted_search(errors: Callable[[float], int]) -> tuple[float, int]:
    """Bisect, measure the slope, and take two Newton steps. The last has the slots that the width
    needs at that slope. `errors` simulates one batch. Returns the crossing and the slots used."""
    used = 0

    def excess(snr: float, slots: float) -> float:
        nonlocal used
        batches = int(np.ceil(slots / BATCH))
        used += batches * BATCH
        return np.log((sum(errors(snr) for _ in range(batches)) + 0.5) / (batches * BATCH * LEVEL))

    low, high = -5.0, 27.0
    while high - low > 1:
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle, 64) > 0 else (low, middle)
    before, after = excess(low - 1, 256), excess(high + 1, 512)
    slope = max((before - after) / 3, 0.1)
    snr = low - 1 + before / slope
    needed = (1 - LEVEL) / LEVEL * (MARGIN / (slope * WITHIN_DB)) ** 2
    for slots in (needed / 4, needed):
        snr += excess(snr, slots) / slope
    return snr, used


def hits(result: campaign.Result, receiver: str) -> float:
    """The share of the script's runs that land within the width, on a probit curve through the
    rates that our search measured near its answer."""
    cube = result.cube.sel(receiver=receiver)
    near = cube.where((cube.bler > 0.02) & (cube.bler < 0.5), drop=True)
    line = np.polyfit(near.snr_db, special.ndtri(near.bler), 1, w=near.slots**0.5)
    crossing, rng = (special.ndtri(LEVEL) - line[1]) / line[0], np.random.default_rng(0)

    def errors(snr: float) -> int:
        return rng.binomial(BATCH, special.ndtr(np.polyval(line, snr)))

    return np.mean([abs(scripted_search(errors)[0] - crossing) <= WITHIN_DB for _ in range(400)])


def batch_errors(csi: object) -> Callable[[float], int]:
    link, indices = Link(**A4_8, simulate="frequency"), itertools.count()
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi}).for_link(link)
    return lambda snr_db: sum(
        int(simulate(receiver, link, SlotKey(2, index), snr_db).counts["block_errors"])
        for index in itertools.islice(indices, BATCH)
    )


def main() -> None:
    importing = seconds(lambda: importlib.import_module("sionna.phy.nr"), 1, warm_up=False)
    searches = {name: scripted_search(batch_errors(csi)) for name, csi in ESTIMATORS.items()}
    their_snrs, their_slots = np.transpose(list(searches.values()))
    for decoder in DECODERS:
        theirs = importing + sum(
            slots * sionnas_slot(decoder, name, snr) for name, (snr, slots) in searches.items()
        )
        spent, result = ours(decoder)
        found, landed = (
            result.snr_at(bler=LEVEL).snr_db.values,
            [hits(result, n) for n in ESTIMATORS],
        )
        report_speedup(
            f"the SNR at 10 % BLER ± {WITHIN_DB} dB of three receivers on G-FR1-A4-8, by {decoder} "
            f"({', '.join(f'{each:.1f}' for each in found)} dB; {result.cube.slots.sum():,} slots)",
            f"a Sionna script by {decoder}, reckoned, which reaches that width in "
            f"{np.mean(landed):.0%} of its runs ({', '.join(f'{each:.1f}' for each in their_snrs)} "
            f"dB; {their_slots.sum():,.0f} slots)",
            spent,
            theirs,
        )


if __name__ == "__main__":
    main()
