"""The memory of RC-Struct and RC-AttStructNet-DF, and their hottest kernel's share of the peak."""

from benchmarks.measure import report, seconds  # isort: skip

import dataclasses
import tracemalloc
from typing import Any

import numpy as np

from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import transmit
from receivers import RECEIVERS, History, Observation
from receivers.harness.trial import observe
from receivers.structured.classifier import Classifier, Labels

KEY, SNR_DB = SlotKey(1, 0), 25.0

FLOPS_PER_UNIT = 31
"""For two inputs: 4 for the hidden layer, 16 for tanh, 2 for the output, 9 for the gradients."""


def paper_slot(receiver: Any, subcarriers: int, prefix: int, speed: str) -> Observation:
    array = {"columns": 2, "polarization": "dual"}
    waveform = {"kind": "ofdm", "subcarriers": subcarriers, "symbols": 20, "cyclic_prefix": prefix}
    link = Link.model_validate(
        {
            "waveform": waveform,
            "pilots": {"kind": "block", "size": 4},
            "modulation": "16qam",
            "antennas": {"tx": array, "rx": array},
            "channel": {"kind": "uma", "carrier": "2.5 GHz", "speed": speed},
        }
    )
    prepared = receiver.prepare(History(link, 1)) if receiver.prepares else None
    (reception,) = transmit(link, link.draw(KEY), KEY, receiver.filling).receptions
    return observe(receiver, reception, KEY, SNR_DB, prepared)


def afresh(slot: Observation) -> Observation:
    return dataclasses.replace(slot, rng=KEY.generator("weights"))


def time_and_memory(name: str, kind: str, *link: Any) -> None:
    receiver = RECEIVERS.build(kind)
    slot = paper_slot(receiver, *link)
    time = seconds(lambda: receiver.detect(afresh(slot)), repeats=2)
    tracemalloc.start()
    receiver.detect(afresh(slot))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report(f"{name}, 4×4, {link[0]}×20", "", f"{time:.2f} s, and {peak / 1e6:.0f} MB of arrays")


def kernel() -> None:
    rng, units, samples = np.random.default_rng(1), 128, 32768
    matrix = rng.standard_normal((1024, 1024), np.float32)
    peak = 2 * 1024**3 / seconds(lambda: matrix @ matrix, repeats=10)
    classifier = Classifier.random(rng, 4, 2, units, biases=False)
    inputs = rng.standard_normal((2, samples), np.float32)
    labels = Labels(np.sign(inputs[0]), np.ones(samples, np.float32), np.arange(5) * samples // 4)
    step = seconds(lambda: classifier.gradients(inputs, labels.bounds, labels.targets), repeats=50)
    each = step / (units * samples)
    report(
        "StructNet's forward and backward kernel",
        f"a single-precision matrix product, {peak / 1e9:.0f} GFLOP/s",
        f"{100 * FLOPS_PER_UNIT / each / peak:.0f} % ({1e9 * each:.2f} ns a unit and sample)",
    )


def main() -> None:
    time_and_memory("RC-Struct", "rc-struct", 1024, 160, "5 km/h")
    time_and_memory("RC-AttStructNet-DF", "rc-attstructnet-df", 512, 32, "30 km/h")
    kernel()


if __name__ == "__main__":
    main()
