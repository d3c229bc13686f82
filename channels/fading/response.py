"""One slot's channel as a filter whose taps are polynomials in time, and its fast application."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

from channels.waveforms.ofdm import Ofdm

_MANY_TAPS = 12
"""From this length on, fast convolution is quicker than a matrix product."""
_CHUNK = 1024
"""Samples filtered at once: few enough for the delayed copies to stay in the cache."""


def time_basis(instants: ArrayLike, terms: int, samples: int) -> NDArray[np.float64]:
    """[instants, terms]: Legendre polynomials of mean power 1 over a slot of `samples`."""
    position = 2 * np.asarray(instants, float) / max(samples - 1, 1) - 1
    return legendre.legvander(position, terms - 1) * np.sqrt(2 * np.arange(terms) + 1)


@lru_cache(maxsize=16)
def _sample_basis(terms: int, samples: int) -> NDArray[np.float32]:
    return np.ascontiguousarray(time_basis(np.arange(samples), terms, samples).T, np.float32)


@dataclass(frozen=True, eq=False)
class ChannelResponse:
    """y[r, n] = Σ h[r, t, l](n) · x[t, n − l], summed over transmit antennas t and lags l ≥ 0.

    `coefficients` is [terms, rx, tx, taps], and h(n) their sum weighted by `time_basis`. A path of
    no delay peaks at lag `timing_offset`; the lags before it hold the pulse's precursors.
    """

    coefficients: NDArray[np.complex64]
    samples: int
    timing_offset: int = 0

    @property
    def gains(self) -> NDArray[np.float32]:
        """[rx, tx]: the power gain, averaged over the slot and the band."""
        return (np.abs(self.coefficients) ** 2).sum(axis=(0, 3))

    def scaled(self, factor: ArrayLike) -> "ChannelResponse":
        """This channel times an amplitude `factor`, a scalar, [tx] or [rx, tx]."""
        scaled = self.coefficients * np.asarray(factor, np.float32)[..., None]
        return ChannelResponse(scaled, self.samples, self.timing_offset)

    def trimmed(self) -> "ChannelResponse":
        """This channel without the last terms, as far as those are 100 dB below the rest."""
        tail = np.cumsum((np.abs(self.coefficients) ** 2).sum(axis=(1, 2, 3))[::-1], dtype=float)
        terms = max(1, int(np.count_nonzero(tail > 1e-10 * tail[-1])))
        return ChannelResponse(self.coefficients[:terms], self.samples, self.timing_offset)

    def at(self, antennas: slice) -> "ChannelResponse":
        """The channel to some of the receive antennas."""
        return ChannelResponse(self.coefficients[:, antennas], self.samples, self.timing_offset)

    def taps(self, instants: ArrayLike) -> NDArray[np.complex64]:
        """[instants, rx, tx, taps] at sample indices, which need not be whole."""
        basis = time_basis(instants, len(self.coefficients), self.samples)
        return np.tensordot(basis.astype(np.complex64), self.coefficients, axes=1)

    def apply(self, signal: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """[tx, samples] to [rx, samples], with silence before the slot."""
        terms, rx, tx, taps = self.coefficients.shape
        if terms == taps == 1:
            return self.coefficients[0, :, :, 0] @ signal
        basis = _sample_basis(terms, self.samples)
        if taps >= _MANY_TAPS and signal.shape == (tx, self.samples):
            from channels.fading.overlap_save import convolve

            return convolve(self.coefficients, basis, signal)
        filters = self.coefficients[..., ::-1].reshape(terms * rx, tx * taps)
        padded = np.pad(signal.astype(np.complex64, copy=False), ((0, 0), (taps - 1, 0)))
        delayed = sliding_window_view(padded, self.samples, axis=1)
        received = np.empty((rx, self.samples), np.complex64)
        for start in range(0, self.samples, _CHUNK):
            part = slice(start, start + _CHUNK)
            filtered = (filters @ delayed[..., part].reshape(tx * taps, -1)).reshape(terms, rx, -1)
            filtered[1:] *= basis[1:, None, part]
            filtered.sum(axis=0, out=received[:, part])
        return received

    def apply_on_grid(self, waveform: Ofdm, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """[tx, symbols, subcarriers] to [rx, symbols, subcarriers], with each element's gain as in
        `frequency_response`, and without any leakage between elements."""
        terms, rx, tx, taps = self.coefficients.shape
        phasors = _delay_phasors(waveform, taps, self.timing_offset)
        by_sender = self.coefficients.transpose(2, 1, 0, 3).astype(np.complex64, order="C")
        spectra = by_sender.reshape(-1, taps) @ phasors.T
        means = _window_means(waveform, terms, self.samples)
        received = np.zeros((rx, *waveform.shape), np.complex64)
        for own, sent in zip(spectra.reshape(tx, rx, terms, -1), grid, strict=True):
            gains = own if terms == 1 else (means @ own.view(np.float32)).view(np.complex64)
            received += gains * sent
        return received

    def spectra(
        self, waveform: Ofdm, precoder: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """[terms, subcarriers, rx, tx]: each term's spectrum; the first is the slot's mean. A
        `precoder` [subcarriers, tx, streams] turns the last axis into streams.

        The phase ramp of `timing_offset` is left out, as `demodulate(advance=timing_offset)` does.
        """
        terms, rx, tx, taps = self.coefficients.shape
        delay_phasors = _delay_phasors(waveform, taps, self.timing_offset)
        spectra = delay_phasors @ self.coefficients.reshape(terms, rx * tx, taps).transpose(0, 2, 1)
        spectra = spectra.reshape(terms, -1, rx, tx)
        return spectra if precoder is None else spectra @ precoder

    def frequency_response(
        self, waveform: Ofdm, precoder: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """[symbols, subcarriers, rx, tx]: each element's gain, averaged over its FFT window."""
        spectra = self.spectra(waveform, precoder)
        if len(spectra) == 1:
            return spectra.repeat(waveform.symbols, axis=0)
        parts = spectra.reshape(len(spectra), -1).view(spectra.real.dtype)
        response = _window_means(waveform, len(spectra), self.samples) @ parts
        return response.view(spectra.dtype).reshape(waveform.symbols, *spectra.shape[1:])


@lru_cache(maxsize=16)
def _window_means(waveform: Ofdm, terms: int, samples: int) -> NDArray[np.float32]:
    """[symbols, terms]: the mean of each polynomial over each FFT window."""
    return np.ascontiguousarray(waveform.remove_prefix(_sample_basis(terms, samples)).mean(-1).T)


@lru_cache(maxsize=16)
def _delay_phasors(waveform: Ofdm, taps: int, timing_offset: int) -> NDArray[np.complex64]:
    phase = np.outer(waveform.frequencies, np.arange(taps) - timing_offset)
    return np.exp(-2j * np.pi * phase).astype(np.complex64)
