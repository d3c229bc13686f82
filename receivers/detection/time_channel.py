"""The channel of a slot that is equalized in time: taps that vary from sample to sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse import csr_array

from channels.waveforms.base import Waveform


@dataclass(frozen=True, eq=False)
class OtfsChannel:
    """Taps that vary from sample to sample, and act circularly on each block with a prefix."""

    waveform: Waveform
    gains: NDArray[np.complex64]
    """[rx, symbols, samples of a symbol, lags, streams], at each sample outside the prefixes."""
    lags: NDArray[np.intp]
    """[lags], in samples, ascending."""
    noise_variance: float
    """What the taps leave unexplained at an antenna: the noise, and their own error."""

    def matrix(self) -> csr_array:
        """H of dissertation equation B.1, sparse: from the sent samples [symbols, subcarriers,
        streams] to the received ones [rx, symbols, subcarriers], both flattened."""
        rx, symbols, subcarriers, lags, streams = self.gains.shape
        samples = np.arange(symbols * subcarriers, dtype=np.int32)
        blocks = samples.reshape(self.waveform.blocks, -1)
        sources = np.stack([np.roll(blocks, lag, axis=1) for lag in self.lags], axis=-1)
        columns = sources[..., None] * streams + np.arange(streams, dtype=np.int32)
        starts = np.arange(rx * len(samples) + 1, dtype=np.int32) * (lags * streams)
        return csr_array(
            (self.gains.ravel(), np.tile(columns.ravel(), rx), starts),
            shape=(rx * len(samples), len(samples) * streams),
        )

    def symbol_taps(self) -> NDArray[np.complex64]:
        """[symbols, rx, streams, every lag from 0]: the taps at the middle of each symbol."""
        rx, symbols, subcarriers, _, streams = self.gains.shape
        middle = self.gains[:, :, [(subcarriers - 1) // 2, subcarriers // 2]].mean(axis=2)
        taps = np.zeros((symbols, rx, streams, self.lags[-1] + 1), np.complex64)
        taps[..., self.lags] = middle.transpose(1, 0, 3, 2)
        return taps

    def lmmse_gains(self) -> NDArray[np.complex128]:
        """[symbols, bins of the FFT, streams, streams]: (HᴴH + σ²)⁻¹HᴴH, if the taps stood still
        at the middle of each symbol."""
        taps, streams = self.symbol_taps(), self.gains.shape[-1]
        size = self.waveform.transform_size
        spectra = fft.fft(taps.astype(complex), size * -(-taps.shape[-1] // size))
        spectra = spectra[..., :: spectra.shape[-1] // size]
        gram = np.einsum("nrsf,nrtf->nfst", spectra.conj(), spectra)
        loading = self.noise_variance + 1e-13 * np.abs(gram).max() + 1e-30
        if streams == 1:
            return gram / (gram + loading)
        return np.linalg.solve(gram + loading * np.eye(streams), gram)


def occupied_bins(waveform: Waveform) -> NDArray[np.bool_]:
    """[bins of the FFT]: false in a guard band and at a DC null."""
    occupied = np.zeros(waveform.transform_size, bool)
    occupied[getattr(waveform, "bins", slice(None))] = True
    return occupied


def sample_instants(waveform: Waveform) -> NDArray[np.intp]:
    """[symbols, subcarriers]: the place in the slot of each sample outside the prefixes."""
    return waveform.remove_prefix(np.arange(waveform.samples))
