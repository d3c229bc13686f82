"""LLRs for the decoder, from whatever a receiver returned."""

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.slot_format import SlotFormat
from receivers.interface import Detection

HARD_LLR = 3.0
"""The confidence given to a bare decision: that of an error rate of 5 %."""

_EM_ROUNDS = 4


def llrs_of(detection: Detection, slot_format: SlotFormat) -> NDArray[np.floating]:
    """[streams, elements, bits_per_symbol], for a `completed` detection: its own LLRs, or else
    those of its symbols, or else those of its bits."""
    symbols, variance = detection.symbols, detection.symbol_noise
    if detection.llrs is not None:
        return detection.llrs
    if symbols is not None and variance is not None:
        return slot_format.llrs(symbols, variance)
    if symbols is not None and not np.allclose(symbols, slot_format.nearest(symbols), atol=1e-5):
        return slot_format.llrs(symbols, estimated_noise(symbols, slot_format))
    assert detection.bits is not None
    return np.where(detection.bits, np.float32(HARD_LLR), np.float32(-HARD_LLR))


def estimated_noise(symbols: NDArray, slot_format: SlotFormat) -> NDArray[np.float32]:
    """[streams, elements]: the variance of the error in unbiased `symbols`, from those alone, for
    each stream and resource block."""
    groups = slot_format.data_index % slot_format.waveform.subcarriers // RESOURCE_BLOCK
    return np.stack(
        [
            _most_likely_variance(stream, each, groups)
            for stream, each in zip(symbols, slot_format.constellations, strict=True)
        ]
    )


def _most_likely_variance(
    symbols: NDArray, constellation: Constellation, groups: NDArray[np.intp]
) -> NDArray[np.floating]:
    """Expectation-maximization. The distance to the nearest point alone would miss most of a
    noise that is larger than the points' spacing."""
    sizes = np.maximum(np.bincount(groups), 1)

    def group_mean(values: NDArray) -> NDArray[np.float32]:
        return np.maximum(np.bincount(groups, values) / sizes, 1e-9).astype(np.float32)[groups]

    parts = np.stack([symbols.real, symbols.imag][: constellation.axes]).astype(np.float32)
    distances = (parts - constellation.levels[:, None, None]) ** 2
    nearest = distances.min(axis=0)
    per_axis = 2 / constellation.axes
    excess_power = group_mean((parts**2).sum(axis=0) - 1)
    variance: NDArray[np.floating] = per_axis * np.maximum(
        group_mean(nearest.sum(axis=0)), excess_power
    )
    for _ in range(_EM_ROUNDS):
        weights = np.exp(np.maximum((nearest - distances) / variance, -30))
        expected = (weights * distances).sum(axis=0) / weights.sum(axis=0)
        variance = per_axis * group_mean(expected.sum(axis=0))
    return variance
