"""The peak-to-average power ratio (PAPR) of a slot's signal."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.waveforms.base import Waveform

OVERSAMPLING = 4
"""The peaks lie between the samples. Four times as many find them to about 0.2 dB."""


def papr_db(waveform: Waveform, signal: NDArray[np.complex64]) -> float:
    """Return the highest power of `signal` [antennas, samples] over its mean power, in dB, averaged
    over the antennas. Each block is interpolated within its band, without its prefix.

    >>> from channels.waveforms.ofdm import Ofdm
    >>> waveform = Ofdm(subcarriers=10, symbols=1, cyclic_prefix=2)
    >>> round(papr_db(waveform, waveform.modulate(np.ones((1, 1, 10), np.complex64))), 3)
    10.0
    """
    size, ratios = waveform.block_length, []
    upper = (size + 1) // 2
    for samples in signal:
        blocks = waveform.remove_prefix(samples).reshape(-1, size)
        spectrum = fft.fft(blocks)
        padded = np.zeros((len(blocks), OVERSAMPLING * size), np.complex64)
        padded[:, :upper] = spectrum[:, :upper]
        padded[:, (OVERSAMPLING - 1) * size + upper :] = spectrum[:, upper:]
        peak = OVERSAMPLING * np.abs(fft.ifft(padded, overwrite_x=True)).max()
        if peak > 0:
            ratios.append(peak**2 * blocks.size / np.vdot(blocks, blocks).real)
    return float(np.mean(10 * np.log10(ratios))) if ratios else 0.0
