"""What the last slots of a sequence say of a slot's taps.

Each slot leaves a `Reading`. In the eigenvectors of the delay profile, as the band sees it, the
readings fall apart into scalar Gaussian processes. All have the correlation

    J₀(2π · doppler · symbols between) · persistence ^ (slots between),

or none across a break. The Doppler spread, the persistence and the breaks are those under which the
readings are likeliest. So a channel that is drawn or precoded anew only loses its forecast.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from pydantic import Field
from scipy.linalg import block_diag
from scipy.special import j0

from channels.link import Link
from channels.support.settings import Count, SettingError
from receivers.interface import Observation

Remembered = Annotated[Count, Field(ge=0, le=16)]
"""A number of earlier slots. The time to judge their statistics grows with its cube."""
NEW_PROFILE = 0.25
"""The share of a slot's first delay profile that comes from its own pilots."""

_DOPPLERS = np.r_[0, np.geomspace(3e-5, 0.45, 35)]
"""Largest Doppler shifts, in cycles per symbol."""
_PERSISTENCES = (1.0, 0.999, 0.99, 0.9)
_QUANTILE = 0.7
"""Of the Doppler spread's posterior. Too low a spread does more harm than too high a one."""
_JUDGED = 48
"""The statistics are chosen on so many of the strongest modes."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One slot's taps h [symbols], as `values` = overlap · `mixing` h + noise. The noise has the
    covariance of the overlap across lags, and is white otherwise."""

    times: NDArray[np.float64]
    """[symbols], in symbols since the start of the sequence."""
    mixing: NDArray[np.float64]
    """[terms, symbols]"""
    values: NDArray[np.complex128]
    """[bands, streams, lags, terms, rx]"""
    run: int = 0
    """The number of breaks before this slot."""

    @classmethod
    def of(
        cls,
        times: NDArray,
        snrs: NDArray,
        shares: NDArray,
        taps: NDArray,
        slopes: NDArray,
        terms: int,
    ) -> "Reading":
        """Keep `terms` polynomials of the Laplace approximation of each symbol's likelihood.

        It is taken at some estimate, for which `taps` are overlap · estimate and `slopes` the
        gradient of the log-likelihood, both [symbols, bands, streams, lags, rx]. With known data
        its curvature would be `snrs` [symbols] times the overlap. Decisions have `shares` of that,
        the `score_variances` over the noise.

        A reading is trusted by the square of the smaller share. Where decisions are unsure their
        errors also persist from slot to slot, and a track that trusts them stays on a wrong course.
        """
        mean, turning = np.clip(shares, 1e-3, 1)
        trust, symbols = np.minimum(mean, turning) ** 2, len(times)
        roots = np.sqrt(np.maximum(snrs * trust, 1e-30))
        polynomials = legendre.legvander(np.linspace(-1, 1, symbols), min(terms, symbols) - 1)
        basis = np.linalg.qr(polynomials * roots[:, None])[0].T
        steps = np.tensordot(basis / roots * trust / mean, slopes, 1)
        values = np.tensordot(basis * roots, taps, 1) + steps
        return cls(times, basis * roots, np.moveaxis(values, 0, 3))


def score_variances(
    channel: NDArray, received: NDArray, sent: NDArray, covariance: NDArray
) -> NDArray[np.float64]:
    """[2, rows]: the information on the channel H in soft decisions, on a scale on which known
    symbols give the noise variance.

    That is the variance of the score s = (y − H x̂) x̂ᴴ − H C: first over all directions, and then
    along those that turn or mix the streams, Hᴴs − sᴴH, of which unsure decisions tell least.
    `channel` is [rows or 1, elements, rx, streams], `received` [rx, rows, elements], `sent`
    [streams, rows, elements], and `covariance` [streams, streams, rows, elements].
    """
    means = sent.transpose(1, 2, 0)[..., None].astype(np.complex64)
    spread = covariance.transpose(2, 3, 0, 1).astype(np.complex64)
    residual = received.transpose(1, 2, 0)[..., None] - channel @ means
    score = residual * means.conj().mT - channel @ spread
    turning = channel.conj().mT @ score
    seen = [
        (np.abs(each) ** 2).sum(axis=(1, 2, 3)) for each in (score, turning - turning.conj().mT)
    ]
    powers = (np.abs(sent) ** 2 + np.einsum("ss...->s...", covariance).real).sum(axis=0)
    gains = (np.abs(channel) ** 2).sum(axis=(2, 3))
    known = [len(received) * powers.sum(axis=1), 2 * (gains * powers).sum(axis=1)]
    return np.array(seen) / (np.array(known) + 1e-30)


@dataclass(frozen=True, eq=False)
class Modes:
    """The eigenvectors V and the eigenvalues g of Bᵀ · overlap · B, where BBᵀ is the covariance of
    a stream's taps."""

    gains: NDArray[np.float64]
    """[bands, streams, modes]: g."""
    analysis: NDArray[np.complex128]
    """[bands, streams, modes, lags]: (BV)ᴴ / √g, which whitens a reading."""
    duals: NDArray[np.complex128]
    """[bands, streams, lags, modes]: (Bᵀ)⁺ V, whose adjoint takes taps to modes of power 1."""

    @classmethod
    def of(cls, powers: NDArray, overlap: NDArray, shapes: NDArray | None = None) -> "Modes":
        """From `powers` [streams, lags] and `overlap` [bands, lags, lags]. The taps are
        independent, or else sums of the orthogonal `shapes` [lags, shapes]."""
        if shapes is None:
            shapes = np.eye(powers.shape[1])[:, powers.any(axis=0)]
        roots = np.sqrt(powers)[..., None] * shapes
        gains, vectors = np.linalg.eigh(roots.mT @ overlap[:, None] @ roots)
        gains = np.where(gains > 1e-12 * gains.max(), gains, 0)
        sizes = np.sqrt(np.where(gains > 0, gains, np.inf))[..., None]
        norms = (roots**2).sum(axis=1, keepdims=True)
        duals = roots / np.where(norms > 0, norms, np.inf) @ vectors
        return cls(gains, (roots @ vectors).conj().mT / sizes, duals)

    def observed(self, readings: tuple[Reading, ...]) -> NDArray[np.complex128]:
        """[bands, streams, modes, terms of all readings, rx]: √g · mixing · mode + white noise."""
        values = np.concatenate([each.values for each in readings], axis=3)
        flat = self.analysis @ values.reshape(*values.shape[:3], -1)
        return flat.reshape(*self.gains.shape, *values.shape[3:])


@dataclass(frozen=True, eq=False)
class Forecast:
    """What earlier slots add to the normal equations of a slot's weights, with noise of power 1."""

    duals: NDArray[np.complex128]
    information: NDArray[np.float64]
    """[bands, streams, modes, terms, terms]"""
    cross: NDArray[np.complex128]
    """[bands, streams, lags, terms, rx]"""
    evidence: float
    """What it adds to the log-likelihood of a fit, whatever the slot holds."""

    def gram(self, band: int, stream: NDArray[np.intp], lag: NDArray[np.intp]) -> NDArray:
        """[taps × terms, taps × terms], for taps that are sorted by their stream."""
        blocks, terms = [], self.cross.shape[3]
        for each in np.unique(stream):
            duals = self.duals[band, each, lag[stream == each]]
            weighted = duals[:, None, None] * np.moveaxis(self.information[band, each], 0, -1)
            block = weighted.reshape(-1, duals.shape[1]) @ duals.conj().T
            blocks.append(block.reshape(-1, terms, len(duals)).mT.reshape(len(duals) * terms, -1))
        return block_diag(*blocks)


@dataclass(frozen=True, eq=False)
class Track:
    """The readings of the last slots, the oldest first, and the statistics that they show."""

    readings: tuple[Reading, ...] = ()
    doppler: float = 0.0
    """In cycles per symbol."""
    persistence: float = 1.0

    @property
    def unbroken(self) -> int:
        """Count the readings since the last break."""
        return sum(each.run == self.readings[-1].run for each in self.readings)

    def judged(self, reading: Reading, modes: Modes, fastest: float) -> tuple["Track", bool]:
        """Return this track with the statistics that are likeliest once `reading` follows it, and
        whether that reading continues it. The Doppler spread is at most `fastest`."""
        dopplers = _DOPPLERS[fastest >= _DOPPLERS]
        readings = self.followed_by(reading, True, len(self.readings) + 1).readings
        options = [(each, True) for each in _PERSISTENCES] if self.readings else []
        options.append((self.persistence, False))
        span, own = _Span(readings), len(reading.mixing)
        links = np.stack([span.links(each) for each, _ in options])
        links[-1, :-own, -own:] = links[-1, -own:, :-own] = 0
        strongest = np.argsort(modes.gains, axis=None)[-_JUDGED:]
        observed = modes.observed(readings)
        observed = observed.reshape(-1, *observed.shape[3:])[strongest]
        costs = _costs(span.jakes(dopplers)[:, None] * links, modes.gains.flat[strongest], observed)
        cumulative = np.cumsum(np.exp(costs.min() - costs).sum(axis=1))
        doppler = int(np.searchsorted(cumulative, _QUANTILE * cumulative[-1]))
        persistence, continues = options[int(costs[doppler].argmin())]
        return Track(self.readings, float(_DOPPLERS[doppler]), persistence), continues

    def followed_by(self, reading: Reading, continues: bool, slots: int) -> "Track":
        """Return the track with `reading` as the last of at most so many `slots`."""
        run = self.readings[-1].run + (not continues) if self.readings else 0
        readings = (*self.readings, dataclasses.replace(reading, run=run))
        return dataclasses.replace(self, readings=readings[-slots:])

    def forecast(self, times: NDArray, variation: NDArray, modes: Modes) -> Forecast:
        """Predict the weights of the columns of `variation` [symbols or 1, terms], in the slot at
        `times`. For each mode that gives a mean μ and a covariance P in place of 0 and I. So it
        adds P⁻¹ − I to the Gram matrix, and P⁻¹ μ to the cross terms."""
        readings, terms = self.readings[-self.unbroken :], variation.shape[1]
        weights = np.linalg.pinv(np.broadcast_to(variation, (len(times), terms)))
        span = _Span((*readings, dataclasses.replace(readings[-1], times=times, mixing=weights)))
        covariance = span.jakes(np.array([self.doppler]))[0] * span.links(self.persistence)
        spreads, turn = np.linalg.eigh(covariance[:-terms, :-terms])
        shared, gains = covariance[-terms:, :-terms] @ turn, modes.gains[..., None, None]
        filters = np.sqrt(gains) * shared / (gains * np.maximum(spreads, 0) + 1)
        means = filters @ turn.T @ modes.observed(readings)
        left, axes = np.linalg.eigh(np.eye(terms) - np.sqrt(gains) * filters @ shared.T)
        left = np.maximum(left, 1e-10)
        precision = axes / left[..., None, :] @ axes.mT
        weighted = precision @ means
        cross = modes.duals @ weighted.reshape(*modes.gains.shape, -1)
        return Forecast(
            modes.duals,
            precision - np.eye(terms),
            cross.reshape(*cross.shape[:3], terms, -1),
            float(np.vdot(means, weighted).real + means.shape[-1] * np.log(left).sum()),
        )


@dataclass(frozen=True, eq=False)
class _Span:
    """The correlations between the terms of some readings."""

    readings: tuple[Reading, ...]

    def jakes(self, dopplers: NDArray) -> NDArray[np.float64]:
        """[dopplers, terms, terms]"""
        times = np.concatenate([each.times for each in self.readings])
        distances, index = np.unique(np.abs(times[:, None] - times), return_inverse=True)
        mixing = block_diag(*(each.mixing for each in self.readings))
        table = j0(2 * np.pi * np.outer(dopplers, distances))
        return np.stack([mixing @ each[index] @ mixing.T for each in table])

    def links(self, persistence: float) -> NDArray[np.float64]:
        """[terms, terms]"""
        slots, runs = self._places
        return persistence ** np.abs(slots[:, None] - slots) * (runs[:, None] == runs)

    @cached_property
    def _places(self) -> NDArray[np.float64]:
        places = [(each.times[0] / len(each.times), each.run) for each in self.readings]
        return np.repeat(places, [len(each.mixing) for each in self.readings], axis=0).T


def _costs(covariances: NDArray, gains: NDArray, observed: NDArray) -> NDArray[np.float64]:
    """Return the negative log-likelihood of `observed` [modes, terms, rx] under each of the
    `covariances` [..., terms, terms]: Σ ln v + |z|² / v, where v = gain · eigenvalue + 1."""
    modes, terms, rx = observed.shape
    parts = np.ascontiguousarray(observed.swapaxes(0, 1)).view(float).reshape(terms, -1)
    costs = []
    for each in covariances:
        spreads, turn = np.linalg.eigh(each)
        turned = (turn.mT @ parts).reshape(*spreads.shape, modes, -1)
        variances = np.maximum(spreads, 0)[..., None] * gains + 1
        seen = np.einsum("...r,...r->...", turned, turned)
        costs.append((rx * np.log(variances) + seen / variances).sum(axis=(-2, -1)))
    return np.array(costs)


def symbol_times(slot: Observation) -> NDArray[np.float64]:
    """[symbols]: in symbols since the start of the sequence."""
    waveform = slot.format.waveform
    first = round(slot.format.start / waveform.slot_duration * waveform.symbols, 6)
    return np.arange(waveform.symbols, dtype=np.float64) + float(first)


def fastest_doppler(slot: Observation) -> float:
    """Return the largest Doppler shift that the pilot symbols can follow, in cycles per symbol.
    What decisions show beyond it are their own errors."""
    mask = slot.format.pilot_mask
    rows = np.flatnonzero(mask.any(axis=1))
    return 0.5 / int(np.diff(rows).max() if len(rows) > 1 else len(mask))


def recalled(slot: Observation, layout: object) -> Any:
    """Return what an earlier slot has left with `remember`, if it had the same `layout` of taps.
    However often a slot is estimated, it never gets its own."""
    for start, (own, state) in sorted(slot.memory.get("taps-dd", {}).items(), reverse=True):
        if start < slot.format.start:
            return state if own == layout else None
    return None


def remember(slot: Observation, layout: object, state: object) -> None:
    """Leave `state` for the next slot, and drop what no slot will ask for again."""
    kept, now = slot.memory.get("taps-dd", {}), slot.format.start
    earlier = sorted(each for each in kept if each < now)[-1:]
    slot.memory["taps-dd"] = {each: kept[each] for each in earlier} | {now: (layout, state)}


def require_sequence(key: str, link: Link) -> None:
    """Refuse the setting `key`, which asks for a memory, where no slot follows another."""
    if link.sequence is None:
        raise SettingError(
            key,
            "remembers the earlier slots of a sequence, and the slots of this link are "
            "independent. Add 'sequence: {slots: 10}' to the link, or leave 'memory' out.",
        )
