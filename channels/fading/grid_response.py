"""One slot's channel as the gains of OFDM's subcarriers, where no filter is known."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.fading.response import ChannelResponse
from channels.waveforms.ofdm import Ofdm


@dataclass(frozen=True, eq=False)
class GridResponse(ChannelResponse):
    """A stored frequency response H. It serves `simulate: frequency` alone.

    `coefficients` is H as [symbols or 1, rx, tx, subcarriers], over the root of the number of
    those symbols and subcarriers. Its `gains` are then the mean of |H|².
    """

    @classmethod
    def of(cls, values: NDArray, samples: int, timing_offset: int) -> "GridResponse":
        """From H [symbols or 1, rx, tx, subcarriers]."""
        size = np.float32(len(values) * values.shape[-1])
        return cls(np.ascontiguousarray(values / size**0.5, np.complex64), samples, timing_offset)

    @property
    def values(self) -> NDArray[np.complex64]:
        """H, as [symbols or 1, rx, tx, subcarriers]."""
        size = np.float32(len(self.coefficients) * self.coefficients.shape[-1])
        return self.coefficients * size**0.5

    def scaled(self, factor: ArrayLike) -> "GridResponse":
        return replace(self, coefficients=super().scaled(factor).coefficients)

    def trimmed(self) -> "GridResponse":
        return self

    def at(self, antennas: slice) -> "GridResponse":
        return replace(self, coefficients=self.coefficients[:, antennas])

    def taps(self, instants: ArrayLike) -> NoReturn:
        raise TypeError("a file of frequency responses has no taps. Use frequency_response()")

    def apply(self, signal: NDArray[np.complex64]) -> NoReturn:
        raise TypeError("a file of frequency responses cannot filter time samples")

    def apply_on_grid(self, waveform: Ofdm, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return np.einsum("mrtk,tmk->rmk", self.values, grid)

    def spectra(
        self, waveform: Ofdm, precoder: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """[1, subcarriers, rx, tx]: the mean over the slot."""
        mean = self.values.mean(axis=0, keepdims=True).transpose(0, 3, 1, 2)
        return np.ascontiguousarray(mean) if precoder is None else mean @ precoder

    def frequency_response(
        self, waveform: Ofdm, precoder: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        own = self.values.transpose(0, 3, 1, 2)
        own = own if precoder is None else own @ precoder
        return np.array(np.broadcast_to(own, (waveform.symbols, *own.shape[1:])), order="C")
