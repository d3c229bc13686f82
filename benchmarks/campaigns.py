"""Whole campaigns, from manifest to cube, against stock Sionna on the same link."""

from benchmarks.measure import report_speedup, seconds  # isort: skip

import tempfile
from typing import Any

import numpy as np
from rich.console import Console
from sionna.phy import config

import campaign
from benchmarks.stock_chain import StockChain
from channels import Link

ARRAY = {"columns": 2, "polarization": "dual"}
LS = {"kind": "lmmse", "csi": "ls"}


def link_at(speed: str) -> dict[str, Any]:
    cdl = {"kind": "cdl", "profile": "C", "delay_spread": "300 ns", "carrier": "2.5 GHz"}
    return {
        "waveform": {"kind": "ofdm", "subcarriers": 512, "symbols": 14, "cyclic_prefix": 36},
        "pilots": {"kind": "block", "size": 1},
        "modulation": "16qam",
        "antennas": {"tx": ARRAY, "rx": ARRAY},
        "channel": cdl | {"speed": speed, "normalize": "slot"},
    }


def compare(
    work: str,
    against: str,
    link: dict[str, Any],
    snrs_db: list[float],
    receivers: list[dict[str, str]],
    *,
    slots: int,
    batch: int,
    batches: int,
) -> None:
    """Our time is all of `campaign.run` but its report, per slot. The BER is the mean over the
    receivers and SNRs, with its standard error."""
    chain, theirs, ours = StockChain(Link.model_validate(link)), [], []
    config.seed = 1

    def run(count: int) -> None:
        manifest = {
            "name": "benchmark",
            "link": link,
            "sweep": {"snr_db": snrs_db},
            "receivers": {f"{each['kind']} {each['csi']}": each for each in receivers},
            "stop": {"min_slots": count, "max_slots": count},
        }
        with tempfile.TemporaryDirectory() as out:
            quiet = Console(quiet=True)
            result = campaign.run(
                manifest, out, workers=0, mlflow=False, report=False, console=quiet
            )
            ours.append(float(result.cube.ber.mean()))

    slow = seconds(lambda: theirs.append(chain.rates(batch, snrs_db, receivers)), batches)
    run(2)
    fast = seconds(lambda: run(slots), 1, False)
    by_slot = np.concatenate(theirs, axis=-1).mean(axis=(0, 1))
    error = by_slot.std(ddof=1) / len(by_slot) ** 0.5
    report_speedup(
        f"{work}, per slot of {slots} (mean BER {ours[-1]:.3f})",
        f"{against}, best of {batches} batches of {batch} "
        f"(mean BER {by_slot.mean():.3f} ± {error:.3f})",
        fast / slots,
        slow / batch,
    )


def main() -> None:
    compare(
        "a campaign on a static 4×4 CDL-C link, LS and LMMSE, one SNR",
        "Sionna's frequency-domain chain",
        link_at("0 km/h"),
        [20],
        [LS],
        slots=1024,
        batch=4,
        batches=12,
    )
    compare(
        "a campaign of 3 receivers × 6 SNRs on 4×4 CDL-C at 30 km/h, on the grid",
        "Sionna's frequency-domain chain",
        link_at("30 km/h") | {"simulate": "frequency"},
        [0, 5, 10, 15, 20, 25],
        [LS, {"kind": "zf", "csi": "ls"}, {"kind": "lmmse", "csi": "perfect"}],
        slots=512,
        batch=4,
        batches=5,
    )


if __name__ == "__main__":
    main()
