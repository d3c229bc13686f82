"""The Bayesian fit of taps that vary from sample to sample: its prior, and its solution.

A tap is one lag of one stream, numbered stream by stream. It is a sum of a few terms in time, the
eigenfunctions of a Jakes spectrum over the slot. A weight belongs to one tap and one term.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import j0

from channels.fading.response import time_basis
from channels.waveforms.base import Waveform
from receivers.detection.time_channel import sample_instants
from receivers.estimators.fitting import (
    STILL_BONUS,
    STRONGEST_TAPS,
    doppler_cost,
    jakes_modes,
    loaded_inverse,
)

MAX_DOPPLER = 0.45
"""Cycles per symbol. The pilots read a tap once a symbol, so half a cycle would alias."""

_LEAST_TAP_SNR = 0.3
"""Over all equations. No tap's power is put lower, so that one that was missed can return."""
_LEAST_WEIGHT_SNR = 0.05
"""Over all equations. A weaker weight costs time and gains nothing measurable."""
_MAX_WEIGHTS = 1200


@dataclass(frozen=True, eq=False)
class TimePrior:
    """The weights that are fitted, and what is expected of them."""

    terms: NDArray[np.float32]
    """[terms, symbols, samples of a symbol]: orthogonal over the slot, and of mean power 1."""
    tap: NDArray[np.intp]
    """[weights]"""
    term: NDArray[np.intp]
    """[weights]"""
    powers: NDArray[np.float64]
    """[taps]"""
    shares: NDArray[np.float64]
    """[terms]: each one's share of a tap's power."""

    @property
    def variances(self) -> NDArray[np.float64]:
        """[weights]"""
        return self.powers[self.tap] * self.shares[self.term]


def time_prior(waveform: Waveform, doppler: float, powers: NDArray, energy: NDArray) -> TimePrior:
    """Return the prior of taps with these `powers`, and Doppler shifts up to `doppler` cycles per
    symbol. `energy` [taps] is what the equations hold of each tap, over the noise."""
    terms, shares = _jakes_terms(waveform, doppler)
    powers = np.maximum(powers, _LEAST_TAP_SNR / energy.max())
    snrs = np.outer(powers * energy, shares)
    least = np.sort(snrs, axis=None)[-_MAX_WEIGHTS:][0]
    tap, term = np.nonzero(snrs >= min(max(least, _LEAST_WEIGHT_SNR), snrs.max()))
    used = term.max() + 1
    return TimePrior(terms[:used], tap, term, powers, shares[:used])


@dataclass(frozen=True, eq=False)
class TimeFit:
    """The posterior of the weights."""

    prior: TimePrior
    weights: NDArray[np.complex128]
    """[weights, rx]"""
    covariance: NDArray[np.complex128]
    """[weights, weights], the same at every antenna."""
    equations: tuple[NDArray, NDArray]
    """The `gram` and `cross` that `solve` was given."""

    @property
    def coefficients(self) -> NDArray[np.complex64]:
        """[rx, terms, taps]: the weights, with zeros for those that were not fitted."""
        prior, rx = self.prior, self.weights.shape[1]
        coefficients = np.zeros((rx, len(prior.terms), len(prior.powers)), np.complex64)
        coefficients[:, prior.term, prior.tap] = self.weights.T
        return coefficients

    @property
    def determined(self) -> NDArray[np.float64]:
        """[weights]: from 0 for one that the prior decides, to 1 for one that the equations do."""
        return np.maximum(1 - self.covariance.diagonal().real / self.prior.variances, 1e-9)

    def at_symbol_centres(self) -> NDArray[np.complex64]:
        """[rx, symbols, taps]"""
        terms = self.prior.terms
        return terms[..., terms.shape[-1] // 2].T @ self.coefficients

    def learned_powers(self) -> NDArray[np.float64]:
        """[taps]: the powers that make the slot likelier, by one step of MacKay's evidence rule."""
        prior, taps = self.prior, len(self.prior.powers)
        found = (np.abs(self.weights) ** 2).mean(axis=1) / prior.shares[prior.term]
        determined = np.bincount(prior.tap, self.determined, taps)
        return np.bincount(prior.tap, found, taps) / np.maximum(determined, 1e-9)


def solve(prior: TimePrior, gram: NDArray, cross: NDArray) -> TimeFit:
    """Solve normal equations that are divided by the noise: the upper triangle of `gram`
    [weights, weights], and `cross` [weights, rx]."""
    loading = 1 / prior.variances
    covariance = loaded_inverse(gram, loading + 1e-11 * gram.diagonal().real)
    return TimeFit(prior, covariance @ cross, covariance, (gram, cross))


def likeliest_doppler(readings: NDArray, variances: NDArray, rows: NDArray, symbols: int) -> float:
    """Return the largest Doppler shift, in cycles per symbol, of the Jakes spectrum under which the
    strongest taps' `readings` [rx, rows, taps] are likeliest. Their errors have `variances` [taps].
    """
    powers = (np.abs(readings) ** 2).mean(axis=(0, 1))
    strongest = np.argsort(powers / variances)[-STRONGEST_TAPS:]
    candidates, gains, modes = _candidates(tuple(rows.tolist()), symbols)
    observed = (np.abs(modes @ readings.T[strongest, None]) ** 2).mean(axis=-1)
    cost = len(readings) * doppler_cost(observed, gains, powers[strongest], variances[strongest])
    cost[0] -= STILL_BONUS
    return float(candidates[np.argmin(cost)])


@lru_cache(maxsize=32)
def _candidates(rows: tuple[int, ...], symbols: int) -> tuple[NDArray, NDArray, NDArray]:
    """The Doppler shifts to try. For each, the eigenvalues [candidates, rows] of the correlation
    between `rows`, and its eigenvectors as rows."""
    candidates = np.r_[0, np.geomspace(0.01 / symbols, MAX_DOPPLER, 36)]
    gains, modes = jakes_modes(candidates, np.array(rows))
    return candidates, gains, modes.swapaxes(1, 2).astype(complex)


@lru_cache(maxsize=40)
def _jakes_terms(waveform: Waveform, doppler: float) -> tuple[NDArray[np.float32], NDArray]:
    """The terms [terms, symbols, samples of a symbol] and their shares, the strongest first."""
    phase = np.pi * doppler * waveform.symbols
    degree = int(phase + 3 * phase ** (1 / 3)) + 6
    nodes, widths = legendre.leggauss(degree + 8)
    polynomials = time_basis((nodes + 1) / 2, degree, 2) * widths[:, None] / 2
    shares, modes = np.linalg.eigh(
        polynomials.T @ j0(phase * np.subtract.outer(nodes, nodes)) @ polynomials
    )
    kept = np.flatnonzero(shares > 1e-9)[::-1]
    terms = time_basis(sample_instants(waveform), degree, waveform.samples) @ modes[:, kept]
    return np.ascontiguousarray(np.moveaxis(terms, -1, 0), np.float32), shares[kept]
