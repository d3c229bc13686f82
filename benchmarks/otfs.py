"""An OTFS slot against Sionna's channel, and the receivers' growth with the grid."""

from benchmarks.measure import report, report_speedup, seconds  # isort: skip

import dataclasses
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

from channels.fading.response import ChannelResponse
from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import transmit
from receivers import RECEIVERS, History, Observation, Receiver, simulate
from receivers.harness.trial import observe

KEY, SNR_DB = SlotKey(1, 0), 10.0


def paper_link(subcarriers: int = 1024) -> Link:
    """The dissertation's link. A wider one keeps its overhead, and its delays in samples."""
    scale = subcarriers // 1024
    return Link.model_validate(
        {
            "waveform": {"kind": "otfs", "subcarriers": subcarriers, "cyclic_prefix": 72},
            "pilots": {"kind": "block", "size": 48 * scale},
            "channel": {
                "kind": "cdl",
                "profile": "C",
                "delay_spread": f"{10 / scale} ns",
                "carrier": "4 GHz",
                "speed": "150 km/h",
                "normalize": "slot",
            },
        }
    )


def received(settings: Any, link: Link) -> tuple[Receiver, Observation]:
    receiver = RECEIVERS.build(settings).for_link(link)
    prepared = receiver.prepare(History(link, 1)) if receiver.prepares else None
    (reception,) = transmit(link, link.draw(KEY), KEY, receiver.filling).receptions
    return receiver, observe(receiver, reception, KEY, SNR_DB, prepared)


def cost(settings: Any, subcarriers: int) -> tuple[float, int]:
    """Seconds and peak bytes of one detection."""
    receiver, slot = received(settings, paper_link(subcarriers))
    time = seconds(partial(receiver.detect, slot), repeats=5)
    tracemalloc.start()
    receiver.detect(slot)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak


def growth() -> None:
    for kind, changes in (("rc2d", {}), ("rc1d", {}), ("lmmse", {"csi": "perfect"})):
        small, large = (cost({"kind": kind, **changes}, size) for size in (1024, 10240))
        time, memory = np.divide(large, small)
        report(
            f"`{kind}` on OTFS, 10,240 subcarriers",
            "1,024 subcarriers, equal taps",
            f"{time:.1f}× the time, {memory:.1f}× the memory",
        )


def end_to_end() -> None:
    import torch
    from sionna.phy.channel import TimeChannel

    link = paper_link()
    waveform, offset = link.waveform, link.channel.timing_offset
    receiver = RECEIVERS.build("lmmse").for_link(link)
    stock = TimeChannel(
        link.channel.model_for(link.scene),
        waveform.sample_rate,
        waveform.samples,
        l_min=-offset,
        l_max=link.taps - 1 - offset,
        normalize_channel=True,
        device="cpu",
    )

    wire = ChannelResponse(np.ones((1, 1, 1, 1), np.complex64), waveform.samples, offset)

    def with_stock_channel() -> None:
        (sent,) = transmit(link, wire, KEY, receiver.filling).receptions
        signal = stock(torch.from_numpy(sent.signal)[None, None]).numpy()[0, 0]
        reception = dataclasses.replace(sent, signal=signal[:, : waveform.samples])
        symbols = receiver.detect(observe(receiver, reception, KEY, SNR_DB)).symbols
        assert np.mean(reception.format.decide(symbols) != reception.bits) < 0.2

    report_speedup(
        "an OTFS slot, 1024×14, CDL-C, `lmmse`, end to end",
        "Sionna's `TimeChannel`, which OTFS needs, and our receiver",
        seconds(lambda: simulate(receiver, link, KEY, SNR_DB), repeats=7),
        seconds(with_stock_channel, repeats=2),
    )


def main() -> None:
    growth()
    end_to_end()


if __name__ == "__main__":
    main()
