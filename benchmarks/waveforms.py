"""The tap fit in time against 2D-RC, and the growth of the receivers that use it with the grid."""

from benchmarks.measure import report, seconds  # isort: skip

import tracemalloc
from functools import partial

import numpy as np

from benchmarks.otfs import KEY, paper_link
from channels import Link, transmit
from receivers import RECEIVERS, History
from receivers.harness.trial import observe

SNR_DB = 25.0
"""The fit keeps the most taps at a high SNR, and so takes longest."""


def link_of(kind: str, subcarriers: int) -> Link:
    """The dissertation's link with another waveform."""
    link = paper_link(subcarriers)
    grid = {"kind": kind, "subcarriers": subcarriers, "cyclic_prefix": 72}
    pilots = {"kind": "block", "size": 2} if kind == "dft-s-ofdm" else link.pilots
    return Link.model_validate({"waveform": grid, "pilots": pilots, "channel": link.channel})


def cost(settings: dict[str, str], link: Link, repeats: int) -> tuple[float, int]:
    """Seconds and peak bytes of one detection."""
    receiver = RECEIVERS.build(settings).for_link(link)
    prepared = receiver.prepare(History(link, 1)) if receiver.prepares else None
    (reception,) = transmit(link, link.draw(KEY), KEY, receiver.filling).receptions
    detect = partial(receiver.detect, observe(receiver, reception, KEY, SNR_DB, prepared))
    time = seconds(detect, repeats)
    tracemalloc.start()
    detect()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak


def main() -> None:
    ours, theirs = (
        cost(settings, link_of("otfs", 1024), repeats=15)[0]
        for settings in ({"kind": "lmmse", "csi": "taps"}, {"kind": "rc2d"})
    )
    report(
        "`lmmse` with `taps` on OTFS, 1024×14",
        "`rc2d`",
        f"{ours / theirs:.1f}× the time ({ours:.3g} s against {theirs:.3g} s)",
    )
    for kind, csi in (
        ("otfs", "taps"),
        ("otfs", "taps-dd"),
        ("afdm", "taps"),
        ("afdm", "taps-dd"),
        ("dft-s-ofdm", "taps"),
    ):
        settings = {"kind": "lmmse", "csi": csi}
        small, large = (cost(settings, link_of(kind, size), repeats=2) for size in (1024, 10240))
        time, memory = np.divide(large, small)
        report(
            f"`lmmse` with `{csi}` on `{kind}`, 10,240 subcarriers",
            "1,024 subcarriers, equal taps",
            f"{time:.1f}× the time, {memory:.1f}× the memory",
        )


if __name__ == "__main__":
    main()
