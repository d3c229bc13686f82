"""The fit for grids whose pilots are fewer than the taps of the channel filter.

The taps cannot be told apart then. But a path is a pulse that spans many taps, so a short channel
has far fewer degrees of freedom than taps. The prior here is one of paths, with an exponential
delay profile whose decay is the likeliest for the slot.
"""

import dataclasses
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from receivers.estimators.frequency_fit.sounding import Sounding, resolved_lags
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps
from receivers.interface import Observation

_DECAYS = 8


def too_few_pilots(slot_format: SlotFormat) -> bool:
    """Tell whether `delay_window` would have to leave out taps that lie within the prefix."""
    resolved, offset, waveform = (
        resolved_lags(slot_format),
        slot_format.timing_offset,
        slot_format.waveform,
    )
    if not (offset and slot_format.taps) or slot_format.precoder_group:
        return False
    if resolved >= waveform.transform_size:
        return False
    return resolved < max(3 * offset, min(slot_format.taps, offset + waveform.cyclic_prefix + 1))


def fit_paths(slot: Observation) -> TapFit:
    """Fit paths that stand still to the pilots."""
    offset = slot.format.timing_offset
    span = min(slot.format.taps - 2 * offset - 1, slot.format.waveform.cyclic_prefix)
    lags = range(-offset, max(span, 0) + offset + 1)
    sounding = Sounding.of_pilots(slot.format, slot.grid, lags)
    flat = TapPrior.flat(sounding, slot.noise_variance)
    priors = (dataclasses.replace(flat, modes=modes) for modes in _path_modes(lags))
    return max((fit_taps(sounding, prior) for prior in priors), key=lambda fit: fit.evidence)


@lru_cache(maxsize=16)
def _path_modes(lags: range) -> list[NDArray[np.float64]]:
    """For each decay, the `TapPrior.modes` of paths between lag 0 and the last pulse's peak."""
    span = max(lags[-1] + lags[0], 1)
    delays = np.linspace(0, span, 16 * span + 1)
    pulses, found = np.sinc(np.array(lags)[:, None] - delays), []
    for decay in np.geomspace(0.05, 2 * span, _DECAYS):
        shares = np.exp(-delays / decay) + 1e-7
        gains, modes = np.linalg.eigh(pulses * (len(lags) * shares / shares.sum()) @ pulses.T)
        kept = gains > 1e-12 * gains[-1]
        found.append(modes[:, kept] * np.sqrt(gains[kept]))
    return found
