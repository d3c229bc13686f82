"""LLRs for the decoder, from whatever a receiver returned."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.modulation import Constellation
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.slot_format import SlotFormat
from receivers.interface import Detection

HARD_LLR = 3.0
"""The confidence given to a bare decision: that of an error rate of 5 %."""

_SUREST_CLASSIFIER = 6.0
"""Wrong feedback pulls the symbols onto wrong points, which no variance shows."""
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
    if detection.bits is None:
        raise ValueError("the receiver returns only decoded bits, so there are no LLRs")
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
    distances = constellation.squared_distances(symbols)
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


def widened_noise(symbols: NDArray, variances: ArrayLike, slot_format: SlotFormat) -> NDArray:
    """Raise the `variances` of unbiased `symbols` [streams, elements] where they show more error.

    A detector's own variance leaves out what it does not model, such as the ageing of its channel
    estimate. At a high SNR that is nearly all of the error, and the LLRs would be far too sure. So
    each stream gets the likeliest factor for each OFDM symbol, if that is significantly above 1.
    Without a code the variances are not used, and are returned as they are.
    """
    stated = np.broadcast_to(variances, symbols.shape)
    if not slot_format.coded:
        return stated
    from receivers.detection.widening import widened

    edges = np.unique(np.r_[0, np.count_nonzero(~slot_format.pilot_mask, axis=1).cumsum()])
    streams = zip(symbols, stated, slot_format.constellations, strict=True)
    return np.stack([widened(own, variance, each, edges) for own, variance, each in streams])


def tempered_llrs(llrs: NDArray, symbols: NDArray, slot_format: SlotFormat) -> NDArray:
    """Limit a classifier's `llrs` to the confidence that the equalized `symbols` justify.

    A classifier that was trained on the pilots stays as sure on a later symbol, however far the
    channel has moved. Without a code the LLRs are returned as they are.
    """
    if not slot_format.coded:
        return llrs
    variances = widened_noise(symbols, estimated_noise(symbols, slot_format), slot_format)
    limit = np.minimum(np.abs(slot_format.llrs(symbols, variances)) + 1, _SUREST_CLASSIFIER)
    return np.clip(llrs, -limit, limit)
