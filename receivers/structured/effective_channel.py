"""The gain that is left between a sent symbol and its equalized value."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from channels.slot_format import SlotFormat

_PROFILE_SPAN = 9
"""Neighbouring lags whose powers are averaged for the delay profile."""


def effective_channel(
    grid: NDArray[np.complex64], slot_format: SlotFormat
) -> NDArray[np.complex64]:
    """[streams, subcarriers]: the gain of dissertation equation 2.13, from the pilots in the
    equalized `grid` [streams, symbols, subcarriers].

    It is a mean over the band plus a ripple. The ripple is the LMMSE estimate across subcarriers,
    for the delay profile and the noise that the pilots themselves show. Its lags lie on both sides
    of zero, because an equalizer is not causal.
    """
    pilots, mask = slot_format.pilots, slot_format.pilot_mask
    subcarriers = grid.shape[-1]
    energy = (np.abs(pilots) ** 2).sum(axis=(1, 2))[:, None]
    mean = (grid * pilots.conj()).sum(axis=(1, 2))[:, None] / energy
    residual = (grid - mean[..., None] * pilots) * mask
    noise = (np.abs(residual) ** 2).sum(axis=(1, 2))[:, None] / (mask.sum() * energy)
    taps = fft.ifft((residual * pilots.conj()).sum(axis=1), norm="forward") / energy
    power = uniform_filter1d(np.abs(taps) ** 2, _PROFILE_SPAN, mode="wrap")
    # Beyond this reach lie only noise and the images of a comb of pilots.
    reach = min(slot_format.waveform.cyclic_prefix, mask.any(axis=0).sum() // 8)
    near = np.abs(fft.fftfreq(subcarriers, 1 / subcarriers)) <= reach
    shrinkage = near * np.maximum(power - noise, 0) / np.maximum(power, 1e-30)
    return (mean + fft.fft(taps * shrinkage)).astype(np.complex64)
