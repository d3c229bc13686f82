"""OFDM with a cyclic prefix."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.waveforms.base import Waveform


class Ofdm(Waveform):
    """OFDM with a cyclic prefix on every symbol.

    Subcarrier k lies at (k − subcarriers // 2) spacings from the carrier, so neighbours in the
    grid are neighbours in frequency.
    """

    kind: str = "ofdm"

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """[subcarriers], in cycles per sample."""
        return (np.arange(self.subcarriers) - self.subcarriers // 2) / self.subcarriers

    @property
    def symbol_centres(self) -> NDArray[np.floating]:
        """[symbols]: the middle of each symbol's FFT window, as a sample index in the slot."""
        starts = np.arange(self.symbols) * (self.subcarriers + self.cyclic_prefix)
        return starts + self.cyclic_prefix + (self.subcarriers - 1) / 2

    def to_time(self, grid: NDArray) -> NDArray:
        """[..., subcarriers] to the samples of those symbols, without prefix."""
        return fft.ifft(fft.ifftshift(grid, axes=-1), norm="ortho", overwrite_x=True)

    def to_frequency(self, rows: NDArray) -> NDArray:
        """The inverse of `to_time`."""
        return fft.fftshift(fft.fft(rows, norm="ortho"), axes=-1)

    def modulate(self, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self.add_prefix(self.to_time(grid))

    def demodulate(self, samples: NDArray[np.complex64], advance: int = 0) -> NDArray[np.complex64]:
        return self.to_frequency(self.remove_prefix(samples, advance))
