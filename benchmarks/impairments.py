"""What the impairments add to a slot, and how the compensating receivers grow with the band."""

from benchmarks.measure import report, seconds  # isort: skip

import tracemalloc
from collections.abc import Callable
from itertools import count
from typing import Any

from channels import Link, SlotKey, transmit
from channels.fading.tr38901.clustered import LINKS_IN_BATCH
from receivers import RECEIVERS
from receivers.harness.trial import observe, receive

ARRAY = {"columns": 2, "polarization": "dual"}
FRONT_END = {
    "offset": {"kind": "cfo", "offset": "200 Hz"},
    "jitter": {"kind": "phase-noise", "linewidth": "20 Hz"},
    "mixer": {"kind": "iq-imbalance", "gain_db": 0.5, "phase": "2 deg"},
    "converter": {"kind": "adc", "bits": 6},
}
INTERFERER = {"neighbour": {"kind": "interferer", "sir_db": 15}}


def link_with(subcarriers: int = 512, **settings: Any) -> Link:
    """The link of the manifest mimo-4x4."""
    defaults = {
        "waveform": {
            "kind": "ofdm",
            "subcarriers": subcarriers,
            "symbols": 20,
            "cyclic_prefix": 32,
        },
        "pilots": {"kind": "block", "size": 4},
        "modulation": "16qam",
        "antennas": {"tx": ARRAY, "rx": ARRAY},
        "channel": {"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h"},
    }
    return Link.model_validate(defaults | settings)


def slot_seconds(impairments: dict[str, Any], csi: str, seed: int) -> float:
    """Of whole batches of new slots, each drawn, sent, received and scored."""
    link, batches = link_with(impairments=impairments), count()
    receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi, "track_phase": False}).for_link(link)

    def batch() -> None:
        first = next(batches) * LINKS_IN_BATCH
        for key in (SlotKey(seed, first + index) for index in range(LINKS_IN_BATCH)):
            transmission = transmit(link, link.draw(key), key, receiver.filling)
            receive(receiver, transmission, key, 20)

    return seconds(batch, 2) / LINKS_IN_BATCH


def overhead() -> None:
    cases = {"all five impairments": FRONT_END | INTERFERER, "all but the interferer": FRONT_END}
    seeds = count()  # New seeds, or a later case would find its channels' rays cached.
    for csi in ("perfect", "pilots"):
        clean = slot_seconds({}, csi, next(seeds))
        for name, impairments in cases.items():
            impaired = slot_seconds(impairments, csi, next(seeds))
            report(
                f"a 4×4 UMa slot with {name}, `lmmse` on `csi: {csi}`, no tracking",
                "the clean link",
                f"{impaired / clean - 1:+.0%} ({impaired:.3g} s against {clean:.3g} s)",
            )


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def detection_cost(setting: str, subcarriers: int, **impaired: Any) -> tuple[float, int]:
    link, key = link_with(subcarriers, **impaired), SlotKey(1, 0)
    receiver = RECEIVERS.build({"kind": "lmmse", setting: True}).for_link(link)
    (reception,) = transmit(link, link.draw(key), key, receiver.filling).receptions
    slot = observe(receiver, reception, key, 25)
    return seconds(lambda: receiver.detect(slot), 2), peak_bytes(lambda: receiver.detect(slot))


def growth() -> None:
    """On a flat channel, so that the prefix serves both bands."""
    cases: dict[str, dict[str, Any]] = {
        "whiten": {"impairments": INTERFERER},
        "cancel_distortion": {"amplifier": {"kind": "rapp", "backoff_db": 3}},
        "track_phase": {"impairments": FRONT_END},
    }
    for setting, impaired in cases.items():
        small, large = (
            detection_cost(setting, n, channel="rayleigh", **impaired) for n in (256, 2560)
        )
        report(
            f"`lmmse` with `{setting}`, 4×4, 2,560 subcarriers",
            "256 subcarriers",
            f"{large[0] / small[0]:.1f}× the time ({large[0]:.3g} s), "
            f"{large[1] / small[1]:.1f}× the memory",
        )


def main() -> None:
    overhead()
    growth()


if __name__ == "__main__":
    main()
