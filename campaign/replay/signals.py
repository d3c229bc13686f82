"""The arrays of one slot at one receiver, truth and answer side by side."""

import numpy as np
from numpy.typing import NDArray

from channels.fading.grid_response import GridResponse
from channels.transmission import Reception, noise_variance
from channels.waveforms.grid_only import GridOnly
from receivers.harness.scoring import confusion
from receivers.interface import Detection


def signals(reception: Reception, detection: Detection, snr_db: float) -> dict[str, NDArray]:
    """For a `completed` detection. docs/replay.md gives the shapes."""
    form, variance = reception.format, noise_variance(snr_db)
    waveform = form.waveform
    samples = reception.samples(variance)
    if isinstance(samples, GridOnly):
        received = {"grid": samples.grid, "noiseless_grid": reception.signal}
    else:
        received = {"samples": samples, "noiseless_samples": reception.signal}
    if isinstance(response := reception.channel.response, GridResponse):
        received["channel_response"] = reception.channel.frequency_response()
    else:
        received["channel_taps"] = response.taps(waveform.symbol_centres)
    arrays = received | {
        "noise_variance": variance,
        "timing_offset": form.timing_offset,
        "precoder": reception.channel.precoder,
        "pilots": form.pilots,
        "pilot_mask": form.pilot_mask,
        "sent_bits": reception.bits,
        "sent_symbols": form.symbols(reception.bits),
        "equalized_symbols": detection.symbols,
        "symbol_noise": detection.symbol_noise,
        "llrs": detection.llrs,
        "channel_estimate": detection.channel_estimate,
    }
    if detection.bits is not None:
        arrays |= _decisions(reception, detection)
    if detection.decoded_bits is not None and reception.blocks is not None:
        arrays |= {"messages": reception.blocks.messages, "decoded_bits": detection.decoded_bits}
    return {name: np.asarray(value) for name, value in arrays.items() if value is not None}


def _decisions(reception: Reception, detection: Detection) -> dict[str, NDArray]:
    form = reception.format
    assert detection.bits is not None
    decided = form.symbols(detection.bits)
    errors = np.zeros((form.streams, *form.waveform.shape), bool)
    errors[:, ~form.pilot_mask] = form.symbols(reception.bits) != decided
    return {
        "decided_bits": detection.bits,
        "decided_symbols": decided,
        "symbol_errors": errors,
        "confusion": confusion(detection, reception),
    }
