"""The correlations of known and received symbols, from which the channel's taps are fitted.

The gain of subcarrier k is Σ tap(lag) · exp(−2πj · frequency(k) · lag). Where precoders cut the
grid into bands, each band has taps of its own, on a coarser grid of lags.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.slot_format import SlotFormat
from channels.waveforms.base import Waveform
from channels.waveforms.ofdm import as_ofdm
from receivers.estimators.ofdm import smooth_bands

_AT_ONCE = 2**14
"""Products of sent and received symbols that stay in the processor's cache."""
OVERSAMPLING = 3
"""Taps for each delay that a narrow band can resolve, so that it can follow paths between them."""


@lru_cache(maxsize=4)
def resolved_lags(slot_format: SlotFormat) -> int:
    """Count the taps that the pilots can tell apart, for each stream."""
    rows = slot_format.pilot_mask.any(axis=1)
    subcarriers = int((slot_format.pilots[:, rows] != 0).any(axis=1).sum(axis=-1).min())
    elements = int(slot_format.pilot_mask.sum()) // slot_format.streams
    # The pilots' spacing decides this, and a guard band leaves that as it is.
    return int(min(subcarriers // slot_format.cover, elements) / slot_format.waveform.occupancy)


def delay_window(slot_format: SlotFormat, early: int = 0, late: int = 0) -> range:
    """The lags at which a receiver looks for taps: from the pulse's precursors to the end of the
    prefix, and `early` and `late` more, but no more than its pilots can tell apart."""
    waveform, resolved = slot_format.waveform, resolved_lags(slot_format)
    first = -min(slot_format.timing_offset, resolved // 3)
    last = min(waveform.cyclic_prefix, first + max(resolved, 1) - 1)
    spare = max(resolved - (last - first + 1), 0) // 2
    first, last = first - min(early, spare), last + min(late, spare)
    width = slot_format.precoder_group or waveform.transform_size
    step = max(waveform.transform_size // (OVERSAMPLING * width), 1)
    if step == 1:
        return range(first, last + 1)
    return range((first // step - 2) * step, last + 3 * step, step)


@lru_cache(maxsize=32)
def delay_phasors(waveform: Waveform, lags: range) -> NDArray[np.complex128]:
    """[subcarriers, lags]: what each tap adds to each subcarrier's gain."""
    return np.exp(-2j * np.pi * np.outer(as_ofdm(waveform).frequencies, lags))


@lru_cache(maxsize=32)
def _analysis(waveform: Waveform, lags: range) -> NDArray[np.complex128]:
    return delay_phasors(waveform, lags).conj()


def lag_differences(lags: range) -> range:
    """All differences between two of `lags`, ascending."""
    return range(lags[0] - lags[-1], lags[-1] - lags[0] + 1, lags.step)


@dataclass(frozen=True, eq=False)
class Sounding:
    """Sums over the known elements of each OFDM symbol, which `record` fills in."""

    format: SlotFormat
    lags: range
    correlation: NDArray[np.complex128]
    """[symbols, bands, streams, streams, lag differences]: of the sent streams with each other."""
    cross: NDArray[np.complex128]
    """[symbols, bands, streams, rx, lags]: of the received symbols with the sent ones."""
    energy: NDArray[np.float64]
    """[symbols]: received, at all antennas together."""
    elements: NDArray[np.int64]
    """[symbols]"""

    @classmethod
    def of_pilots(cls, slot_format: SlotFormat, grid: NDArray, lags: range) -> "Sounding":
        """From the pilots in `grid` [rx, symbols, subcarriers], in either filling."""
        rows, known, silent = pilots_alone(slot_format, lags)
        symbols, bands, streams = silent.cross.shape[:3]
        cross = np.zeros((symbols, bands, streams, len(grid), len(lags)), complex)
        correlation, elements = silent.correlation.copy(), silent.elements.copy()
        sounding = cls(slot_format, lags, correlation, cross, np.zeros(symbols), elements)
        sounding._record_received(rows, grid[:, rows] * known, slot_format.pilots[:, rows])
        return sounding

    @property
    def sent_energy(self) -> NDArray[np.float64]:
        """[symbols, bands, streams]"""
        return self.correlation[..., len(self.lags) - 1].diagonal(0, 2, 3).real

    @property
    def received_power(self) -> float:
        """Of a known element at one antenna, noise included."""
        return float(self.energy.sum() / (self.elements.sum() * self.cross.shape[3]))

    def record(
        self,
        rows: NDArray[np.intp],
        received: NDArray,
        sent: NDArray,
        covariance: NDArray | None = None,
    ) -> None:
        """Replaces the sums of the symbols `rows` by those of `received` [rx, rows, subcarriers]
        and `sent` [streams, rows, subcarriers]. If these are only the means of what was sent,
        `covariance` [streams, streams, rows, subcarriers] is its uncertainty."""
        self._record_sent(rows, sent, covariance)
        self._record_received(rows, received, sent)

    def _record_sent(self, rows: NDArray, sent: NDArray, covariance: NDArray | None) -> None:
        sent = np.ascontiguousarray(sent.swapaxes(0, 1), complex)
        products = sent.conj()[:, :, None] * sent[:, None]
        if covariance is not None:
            products += covariance.transpose(2, 1, 0, 3)
        self.elements[rows] = np.einsum("nssk->nk", products).astype(bool).sum(axis=1)
        self.correlation[rows] = self._to_lags(products, lag_differences(self.lags))

    def _record_received(self, rows: NDArray, received: NDArray, sent: NDArray) -> None:
        sent = np.ascontiguousarray(sent.swapaxes(0, 1), complex).conj()[:, :, None]
        received = np.ascontiguousarray(received.swapaxes(0, 1), complex)[:, None]
        step = max(_AT_ONCE // (sent.shape[1] * received[:1].size or 1), 1)
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            self.cross[rows[part]] = self._to_lags(sent[part] * received[part], self.lags)
        self.energy[rows] = [np.vdot(each, each).real for each in received]

    def _to_lags(self, values: NDArray, lags: range) -> NDArray[np.complex128]:
        """[rows, a, b, subcarriers] to [rows, bands, a, b, lags]: Σₖ value · exp(2πj fₖ lag)."""
        waveform, bands = as_ofdm(self.format.waveform), smooth_bands(self.format)
        if len(bands) == 1 and waveform.subcarriers * len(lags) <= _AT_ONCE:
            sums = values.reshape(-1, waveform.subcarriers) @ _analysis(waveform, lags)
            return sums.reshape(len(values), 1, *values.shape[1:-1], -1)
        if len(bands) == 1 and waveform.occupancy < 1:
            taps = waveform.to_time(values).take(lags, axis=-1, mode="wrap")
            return taps[:, None] * waveform.transform_size**0.5
        matrix = delay_phasors(waveform, lags)
        if len(bands) == 1:
            spectrum = fft.ifft(values, norm="forward", overwrite_x=True)
            return (spectrum.take(lags, axis=-1, mode="wrap") * matrix[0].conj())[:, None]
        flat = values.reshape(-1, waveform.subcarriers)
        sums = [flat[:, band] @ matrix[band].conj() for band in bands]
        return np.stack([each.reshape(*values.shape[:-1], -1) for each in sums], axis=1)


@lru_cache(maxsize=4)
def pilots_alone(slot_format: SlotFormat, lags: range) -> tuple[NDArray, NDArray, Sounding]:
    """Return the pilot symbols, their elements with a pilot, and the sums without antennas."""
    symbols, streams = slot_format.waveform.symbols, slot_format.streams
    shape = (symbols, len(smooth_bands(slot_format)), streams)
    silent = Sounding(
        slot_format,
        lags,
        np.zeros((*shape, streams, 2 * len(lags) - 1), complex),
        np.zeros((*shape, 0, len(lags)), complex),
        np.zeros(symbols),
        np.zeros(symbols, np.int64),
    )
    rows = np.flatnonzero(slot_format.pilot_mask.any(axis=1))
    silent._record_sent(rows, slot_format.pilots[:, rows], None)
    return rows, np.any(slot_format.pilots[:, rows], axis=0), silent
