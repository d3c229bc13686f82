"""The linear equations between a slot's taps and what was received, given what was sent."""

from collections.abc import Iterator
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import blas

from channels.slot_format import SlotFormat
from channels.waveforms.base import DELAY_DOPPLER, Waveform
from channels.waveforms.ofdm import Ofdm
from receivers.estimators.time_fit.weights import TimeFit, TimePrior
from receivers.interface import Observation

_CHUNK = 2**17
"""Values of the regressors that are worked on at once."""


def most_lags(slot_format: SlotFormat) -> int:
    """Count the lags that a receiver expects at most: the prefix, and the tail of a last pulse."""
    waveform, offset = slot_format.waveform, slot_format.timing_offset
    return min(max(waveform.cyclic_prefix, offset) + offset + 1, waveform.block_length)


def delayed(
    waveform: Waveform, signal: NDArray, lags: int, rows: NDArray, columns: NDArray
) -> NDArray:
    """[streams, symbols, samples of a symbol] to [taps, rows, columns]: each stream at each lag,
    circular in every block."""
    blocks = signal.reshape(len(signal), waveform.blocks, -1)
    padded = np.concatenate([blocks[..., waveform.block_length - lags + 1 :], blocks], axis=-1)
    places = rows[:, None] * waveform.transform_size + columns
    places += (places // waveform.block_length + 1) * (lags - 1)
    copies = padded.reshape(len(signal), -1).take(places - np.arange(lags)[:, None, None], axis=1)
    return copies.reshape(-1, *places.shape)


class Echoes:
    """One equation for each antenna and each time sample in `columns` of the symbols `rows`."""

    def __init__(
        self, slot: Observation, grid: NDArray, lags: int, rows: NDArray, columns: NDArray
    ) -> None:
        waveform = self.waveform = slot.format.waveform
        self.rows, self.columns = rows, columns
        sent = waveform.remove_prefix(waveform.modulate(grid))
        self.copies = delayed(waveform, sent, lags, rows, columns)
        self.received = self.seen(self._select(waveform.remove_prefix(slot.samples)))
        """[rx, rows, equations]"""
        self.still = self.seen(self.copies)
        """[taps, rows, equations]: what a constant tap of gain 1 gives."""

    def seen(self, samples: NDArray) -> NDArray:
        """Time samples [..., rows, columns] as the equations see them."""
        return samples

    def _select(self, samples: NDArray) -> NDArray:
        return samples.take(self.columns, axis=-1).take(self.rows, axis=-2)

    def regressors(self, prior: TimePrior) -> Iterator[tuple[slice, NDArray]]:
        """Yield some of the rows at a time, with their regressors [weights, rows, equations]."""
        terms = self._select(prior.terms)
        step = max(_CHUNK // (len(prior.tap) * len(self.columns)), 1)
        for first in range(0, len(self.rows), step):
            part = slice(first, first + step)
            yield part, self.copies[prior.tap, part] * terms[prior.term, part]

    def energy(self, precision: NDArray) -> NDArray:
        """[taps]: what the equations hold of each, over noise of inverse variance `precision`."""
        return np.einsum("tre,re->t", np.abs(self.still) ** 2, precision)

    def normal_equations(self, prior: TimePrior, precision: NDArray) -> tuple[NDArray, NDArray]:
        """Return the Gram matrix's upper triangle and the cross terms [weights, rx], for equations
        whose noise has the inverse variance `precision` [rows, equations]."""
        size, root = len(prior.tap), np.sqrt(precision)
        gram = np.zeros((size, size), complex, order="F")
        cross = np.zeros((size, len(self.received)), complex)
        for part, regressors in self.regressors(prior):
            matrix = (regressors * root[part]).reshape(size, -1)
            targets = (self.received[:, part] * root[part]).reshape(len(self.received), -1)
            gram = blas.zherk(1, matrix.T, 1, gram, trans=2, overwrite_c=1)
            cross += (matrix @ targets.conj().T).conj()
        return gram, cross

    def residual(self, fit: TimeFit) -> NDArray:
        """[rx, rows, equations]: what the fitted taps leave of the received values."""
        terms, coefficients = self._select(fit.prior.terms), fit.coefficients
        filtered = coefficients @ self.copies.reshape(len(self.copies), -1)
        return self.received - self.seen((filtered.reshape(-1, *terms.shape) * terms).sum(axis=1))

    def readings(self, residual: NDArray, precision: NDArray) -> tuple[NDArray, NDArray]:
        """Return each tap's least-squares gain in each row of `residual`, [rx, rows, taps], as if
        it were the only tap. Also return its energy over the noise, [rows, taps]."""
        weighted = (self.still.conj() * precision.astype(np.float32)).transpose(1, 2, 0)
        energy = np.einsum("ret,tre->rt", weighted, self.still).real.astype(float)
        energy = np.maximum(energy, 1e-6 * energy.max())
        return (residual.swapaxes(0, 1) @ weighted).swapaxes(0, 1) / energy, energy


class PilotSamples(Echoes):
    """The time samples that hold echoes of the pilots, where those take whole symbols or whole
    delay rows."""

    def __init__(self, slot: Observation, lags: int) -> None:
        form, waveform = slot.format, slot.format.waveform
        mask, every = form.pilot_mask, np.arange(waveform.transform_size)
        whole = np.all(mask, axis=0 if waveform.domain == DELAY_DOPPLER else 1, keepdims=True)
        known = np.broadcast_to(whole, (1, waveform.symbols, len(every)))
        rows = np.flatnonzero(known[0].any(axis=1))
        reached = np.flatnonzero(known[0, rows[0]])[:, None] + np.arange(lags)
        super().__init__(slot, form.pilots, lags, rows, np.unique(reached % len(every)))
        self._exposure = delayed(waveform, ~known, lags, rows, self.columns).astype(float)

    def interference(self, profile: NDArray, doppler: float) -> NDArray:
        """[rows, equations]: the power of the data's echoes, given the power at each lag."""
        return np.tensordot(profile, self._exposure, 1)


class PilotElements(Echoes):
    """The elements of the grid that hold echoes of the pilots, where pilots and data share their
    time samples, as in AFDM. A delay must shift every element by the same offset."""

    def __init__(self, slot: Observation, lags: int) -> None:
        form, waveform = slot.format, slot.format.waveform
        rows, columns = np.arange(waveform.symbols), np.arange(waveform.transform_size)
        probe = np.zeros((1, *waveform.shape), np.complex64)
        probe[0, 0, waveform.subcarriers // 2] = 1
        probe = waveform.remove_prefix(waveform.modulate(probe))
        moved = np.zeros((lags, waveform.symbols, len(columns)), np.complex64)
        moved[:, :1] = delayed(waveform, probe, lags, rows[:1], columns)
        footprints = np.abs(waveform.demodulate(waveform.add_prefix(moved))[:, 0]) ** 2
        spectra = fft.rfft(fft.ifftshift(footprints.astype(float), axes=-1))
        if _is_plain_ofdm(waveform):  # A symbol without pilots tells nothing.
            rows = np.flatnonzero(form.pilot_mask.any(axis=1))
        self._exposure = spectra[:, None] * fft.rfft(~form.pilot_mask[rows])
        exposure = fft.irfft(self._exposure, waveform.subcarriers)
        data = footprints.sum(axis=-1)[:, None, None]
        self._elements = np.flatnonzero((exposure < 0.9 * data).any(axis=(0, 1)))
        super().__init__(slot, form.pilots, lags, rows, columns)

    def seen(self, samples: NDArray) -> NDArray:
        waveform = self.waveform
        if _is_plain_ofdm(waveform):
            grid = waveform.to_frequency(samples)
        else:
            grid = waveform.demodulate(waveform.add_prefix(samples))
        return grid.take(self._elements, axis=-1)

    def regressors(self, prior: TimePrior) -> Iterator[tuple[slice, NDArray]]:
        count = -(-len(prior.tap) * self.copies[0].size // _CHUNK)
        parts = np.array_split(np.arange(len(prior.tap)), min(count, len(prior.tap)))
        terms = prior.terms[:, self.rows]
        products = (self.copies[prior.tap[each]] * terms[prior.term[each]] for each in parts)
        yield slice(None), np.concatenate([self.seen(each) for each in products])

    def interference(self, profile: NDArray, doppler: float) -> NDArray:
        """[rows, equations]: the power of the data's echoes, given the power at each lag. A shift
        of ν spacings leaks (ν / d)² of an element's power to the one d places away."""
        size = self.waveform.subcarriers
        leak = np.r_[
            0, doppler**2 / 2 * (np.pi / size / np.sin(np.pi * np.arange(1, size) / size)) ** 2
        ]
        leak[0] = 1 - leak.sum()
        spectrum = np.tensordot(profile, self._exposure, 1) * fft.rfft(leak)
        return np.maximum(fft.irfft(spectrum, size)[:, self._elements], 0)


def _is_plain_ofdm(waveform: Waveform) -> TypeGuard[Ofdm]:
    return isinstance(waveform, Ofdm) and type(waveform).demodulate is Ofdm.demodulate


def pilot_echoes(slot: Observation, lags: int) -> PilotSamples | PilotElements:
    """Return the equations that the pilots give for so many `lags`."""
    mask = slot.format.pilot_mask
    axis = 0 if slot.format.waveform.domain == DELAY_DOPPLER else 1
    whole = np.array_equal(mask.all(axis=axis), mask.any(axis=axis))
    return PilotSamples(slot, lags) if whole else PilotElements(slot, lags)
