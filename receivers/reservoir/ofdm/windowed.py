"""One windowed reservoir with its readout: fitted to the pilots, then updated recursively."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.waveforms.ofdm import as_ofdm
from receivers.reservoir.ofdm.features import Features
from receivers.reservoir.readout import NormalEquations, Sums, gram_matrix
from receivers.reservoir.timing import delayed, pilot_block


@dataclass(kw_only=True, eq=False)
class WindowedEqualizer:
    """An `Equalizer` whose readout answers `delay` samples after the transmitter."""

    features: Features
    delay: int
    weights: NDArray
    """[features, streams]"""
    gram: NDArray
    """The upper triangle of Fᴴ F over all samples so far, as they are weighted now, plus ridge."""
    cross: NDArray
    """Fᴴ · targets, likewise."""
    seen: int
    """The first sample of the features that has not been learned from."""
    forgetting: float
    parameters: int
    sums: dict[int, Sums] = field(default_factory=dict)
    """Those of the pilots, by delay, for the next slot. Decisions would carry their errors on."""

    def output(self, start: int, stop: int) -> NDArray[np.complex64]:
        return self.features.read(self.weights, start + self.delay, stop + self.delay)

    def learn(self, sent: NDArray[np.complex64]) -> None:
        """Solves the weighted normal equations once. Recursive least squares (dissertation
        equations 3.16 to 3.18) reaches the same weights, sample by sample."""
        start, stop = self.seen, sent.shape[1] + self.delay
        rows = self.features.rows(start, stop)
        ages = (self.forgetting ** np.arange(stop - start - 1, -1, -1)).astype(np.float32)
        self.features.accumulate(self.gram, rows, start, self.forgetting)
        self.cross *= self.forgetting ** (stop - start)
        self.cross += _cross(rows, delayed(sent, self.delay, start, stop) * ages)
        self.weights = NormalEquations(self.gram).solve(self.cross)
        self.seen = stop


def fit_windowed(
    features: Features,
    slot_format: SlotFormat,
    delays: Sequence[int],
    ridge: float,
    forgetting: float = 1.0,
    earlier: Mapping[int, Sums] | None = None,
    kept: float = 0.0,
) -> WindowedEqualizer:
    """The regularized least-squares readout of the pilots, at the one of `delays` that leaves the
    least of them unexplained. Dissertation equations 2.10 to 2.12.

    The `earlier` slots' sums count with the weight `kept`, and so does the ridge that they hold.
    If they are given, even as none, the equalizer keeps its own `sums`.
    """
    block, before = pilot_block(slot_format.waveform, slot_format.pilot_mask), earlier or {}
    ridge *= 1 - kept * bool(before)
    if block:
        fits = _fit_block(features, slot_format, delays, ridge, block, before, kept)
    else:
        fits = _fit_elements(features, slot_format, delays, ridge, before, kept)
    remembered = [] if earlier is None else list(fits)
    best = max(remembered or fits, key=lambda fit: fit.explained)
    return WindowedEqualizer(
        features=features,
        delay=best.delay,
        weights=best.weights,
        gram=best.sums.gram.copy() if remembered else best.sums.gram,
        cross=best.sums.cross.copy(),
        seen=block,
        forgetting=forgetting,
        parameters=2 * best.weights.size,
        sums={fit.delay: fit.sums for fit in remembered},
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    delay: int
    sums: Sums
    weights: NDArray

    @property
    def explained(self) -> float:
        energy = self.sums.energy
        return float(np.vdot(self.sums.cross, self.weights).real / energy) if energy else 0.0


def _fit_block(
    features: Features,
    slot_format: SlotFormat,
    delays: Sequence[int],
    ridge: float,
    block: int,
    earlier: Mapping[int, Sums],
    kept: float,
) -> Iterator[_Fit]:
    """All delays share the features of the pilot block, and so one factorization."""
    rows = features.rows(0, block)
    gram = np.zeros((features.count,) * 2, features.precision)
    features.accumulate(gram, rows, 0)
    gram[np.diag_indices_from(gram)] += ridge
    sent = slot_format.waveform.modulate(slot_format.pilots)
    targets = np.stack([delayed(sent, delay, 0, block) for delay in delays])
    cross = _cross(rows, targets.reshape(-1, block)).astype(gram.dtype)
    energies = np.array([np.vdot(each, each).real for each in targets])
    if earlier:
        gram += kept * earlier[delays[0]].gram
        cross += kept * np.hstack([earlier[delay].cross for delay in delays])
        energies += kept * np.array([earlier[delay].energy for delay in delays])
    weights = NormalEquations(gram).solve(cross)
    for index, delay in enumerate(delays):
        own = slice(index * len(sent), (index + 1) * len(sent))
        yield _Fit(delay, Sums(gram, cross[:, own], energies[index]), weights[:, own])


def _fit_elements(
    features: Features,
    slot_format: SlotFormat,
    delays: Sequence[int],
    ridge: float,
    earlier: Mapping[int, Sums],
    kept: float,
) -> Iterator[_Fit]:
    for delay in delays:
        sums = _element_sums(features, slot_format, delay, ridge).after(earlier.get(delay), kept)
        yield _Fit(delay, sums, NormalEquations(sums.gram).solve(sums.cross))


def _element_sums(features: Features, slot_format: SlotFormat, delay: int, ridge: float) -> Sums:
    """Scattered pilots are known only in frequency, so the features are taken there."""
    waveform = slot_format.waveform
    waveform = as_ofdm(waveform)
    spectra = []
    for symbol in np.flatnonzero(slot_format.pilot_mask.any(axis=1)).tolist():
        stop = int(waveform.symbol_stops[symbol]) + delay
        spectrum = waveform.to_frequency(features.rows(stop - waveform.transform_size, stop))
        spectra.append(spectrum[:, slot_format.pilot_mask[symbol]])
    rows = np.concatenate(spectra, axis=1).astype(features.precision)
    targets = slot_format.pilots[:, slot_format.pilot_mask]
    gram, cross = gram_matrix(rows.T), _cross(rows, targets)
    gram[np.diag_indices_from(gram)] += ridge
    return Sums(gram, cross, float(np.vdot(targets, targets).real))


def _cross(rows: NDArray, targets: NDArray) -> NDArray:
    """Fᴴ · targets [features, outputs], from [features, samples] and [outputs, samples]."""
    return (rows @ targets.conj().T).conj()
