"""MMNet against a batched torch version, and the memory of the receivers for massive MIMO."""

from benchmarks.measure import report, report_speedup, seconds  # isort: skip

import tracemalloc
from functools import partial
from typing import Any

import torch

from channels.link import Link
from channels.support.seeding import SlotKey, complex_normal
from channels.transmission import transmit
from receivers import RECEIVERS, Observation, Receiver
from receivers.harness.trial import observe
from tests.receivers.literal import mmnet

KEY, SNR_DB = SlotKey(1, 0), 15.0
FAST_STEPS, TORCH_STEPS = 50, 4
CROSSED = {"columns": 2, "polarization": "dual"}
SMALL = {"tx": CROSSED, "rx": CROSSED}
MASSIVE = {"tx": 2, "users": 2, "rx": {"rows": 8, "columns": 8}}


def received(settings: Any, antennas: dict[str, Any], symbols: int) -> tuple[Receiver, Observation]:
    link = Link.model_validate(
        {
            "waveform": {
                "kind": "ofdm",
                "subcarriers": 512,
                "cyclic_prefix": 32,
                "symbols": symbols,
            },
            "pilots": {"kind": "block", "size": 4},
            "modulation": "16qam",
            "antennas": antennas,
            "channel": {"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h", "los": False},
        }
    )
    receiver = RECEIVERS.build(settings).for_link(link)
    (reception,) = transmit(link, link.draw(KEY), KEY, receiver.filling).receptions
    return receiver, observe(receiver, reception, KEY, SNR_DB)


def report_memory(work: str, receiver: Receiver, slot: Observation) -> None:
    tracemalloc.start()
    receiver.detect(slot)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report(work, "peak of its arrays", f"{peak / 1e6:.0f} MB")


def torch_step(slot: Observation, batch: int) -> float:
    """The seconds of one step of Adam for all subcarriers, `batch` at a time by `torch.vmap`."""
    pilots, seen = (
        torch.tensor(each[:, :4, :batch]).permute(2, 0, 1).contiguous()
        for each in (slot.format.pilots, slot.grid)
    )
    antennas = seen.shape[1]
    channel = torch.tensor(complex_normal(slot.rng, (batch, antennas, 4))) / antennas**0.5
    gains = channel.mH[:, None].repeat(1, 10, 1, 1).resolve_conj().requires_grad_()
    sharpness = torch.ones(batch, 10, 4, 2, requires_grad=True)
    levels = torch.tensor(slot.format.constellations[0].levels)
    losses = torch.vmap(mmnet.loss, (0, 0, None, 0, 0, None, 0))
    optimizer = torch.optim.Adam([gains, sharpness], lr=0.001)

    def step() -> None:
        optimizer.zero_grad()
        losses(
            channel, seen, slot.noise_variance, gains, sharpness, levels, pilots
        ).sum().backward()
        optimizer.step()

    return seconds(step, TORCH_STEPS) * slot.grid.shape[-1] / batch


def unfolded(name: str, antennas: dict[str, Any], iterations: int) -> None:
    receiver, slot = received({"kind": "mmnet", "iterations": 0}, antennas, 16)
    trained = receiver.model_copy(update={"iterations": FAST_STEPS})
    fixed = seconds(partial(receiver.detect, slot), 2)
    step = (seconds(partial(trained.detect, slot), 2) - fixed) / FAST_STEPS

    report_speedup(
        f"`mmnet`, {name}, {iterations:,} iterations (scaled from {FAST_STEPS})",
        "torch, with `torch.vmap` over the subcarriers (scaled from its quickest iteration)",
        fixed + iterations * step,
        iterations * min(torch_step(slot, batch) for batch in (128, 512)),
    )
    report_memory(f"`mmnet`, {name}", receiver.model_copy(update={"iterations": 1}), slot)


def main() -> None:
    report_memory("Multi-Mode StructNet, 64×4", *received("multimode-structnet", MASSIVE, 16))
    unfolded("4×4", SMALL, 500)
    unfolded("64×4", MASSIVE, 2000)


if __name__ == "__main__":
    main()
