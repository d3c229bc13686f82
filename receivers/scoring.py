"""Compares a receiver's answer with the truth, which the receiver itself never sees."""

import numpy as np
from numpy.typing import NDArray

from channels.transmission import Reception
from channels.waveforms.ofdm import Ofdm
from receivers.interface import Detection
from receivers.validation import OutputError

COUNTS = (
    "bits",
    "bit_errors",
    "symbols",
    "symbol_errors",
    "info_bits",
    "info_bit_errors",
    "blocks",
    "block_errors",
    "channel_power",
    "channel_error",
)
"""What adds up over users and slots, in pairs: a total, then the part of it that was wrong."""


def score(detection: Detection, reception: Reception) -> dict[str, float]:
    """The `COUNTS` that apply, for a `completed` detection."""
    assert detection.bits is not None
    counts: dict[str, float] = dict.fromkeys(COUNTS[:4], 0)
    for stream, constellation in enumerate(reception.format.constellations):
        wrong = constellation.labels(detection.bits[stream] ^ reception.bits[stream])
        counts["bits"] += wrong.size * constellation.bits_per_symbol
        counts["bit_errors"] += int(np.bitwise_count(wrong).sum())
        counts["symbols"] += wrong.size
        counts["symbol_errors"] += int(np.count_nonzero(wrong))
    if detection.channel_estimate is not None:
        counts |= _channel_error(detection.channel_estimate, reception)
    return counts


def _channel_error(estimate: NDArray, reception: Reception) -> dict[str, float]:
    waveform = reception.format.waveform
    if isinstance(waveform, Ofdm):
        truth, axes = reception.channel.frequency_response(), "[symbols, subcarriers, rx, streams]"
    else:
        centres = waveform.remove_prefix(np.arange(waveform.samples)).mean(axis=-1)
        truth, axes = reception.channel.response.taps(centres), "[symbols, rx, streams, lags]"
        if estimate.ndim == truth.ndim:
            lags = max(truth.shape[-1], estimate.shape[-1])
            truth, estimate = (
                np.pad(taps, [(0, 0)] * 3 + [(0, lags - taps.shape[-1])])
                for taps in (truth, estimate)
            )
    if estimate.shape not in (truth.shape, (1, *truth.shape[1:])):
        raise OutputError(
            f"channel_estimate must have the shape {axes} = {truth.shape}, not {estimate.shape}"
        )
    return {"channel_power": _mean_power(truth), "channel_error": _mean_power(truth - estimate)}


def _mean_power(values: NDArray) -> float:
    return float(np.vdot(values, values).real) / values.size
