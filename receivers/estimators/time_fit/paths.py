"""Refits the taps in time as the pulses of a few paths.

A path between two samples fills a dozen taps, so a short channel has far fewer degrees of freedom
than taps. Taken as independent, each of them adds its own noise to the estimate.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from receivers.estimators.fitting import inverse_and_volume
from receivers.estimators.time_fit.echoes import most_lags, pilot_echoes
from receivers.estimators.time_fit.learning import Learned, noise_shown
from receivers.estimators.time_fit.weights import TimeFit, TimePrior, time_prior
from receivers.interface import Observation

_PATHS_PER_SAMPLE = 4
_STEPS = 2
"""Of MacKay's rule for the paths' powers, before the filter's end is chosen and after."""
_INDEPENDENT = 1e-6
"""The share of each tap's power that no path explains. It keeps the prior invertible."""


def pilots_as_paths(slot: Observation, learned: Learned) -> Learned:
    """Return the fit of paths to the pilots, or `learned` if independent taps are likelier. It has
    more lags, since a tail may have passed for noise."""
    form = slot.format
    if not 0 < form.timing_offset < learned.length - 1:
        return learned
    lags = min(learned.length + form.timing_offset, most_lags(form))
    powers = learned.fit.learned_powers().reshape(form.streams, -1)
    powers = np.pad(powers, [(0, 0), (0, lags - learned.length)])
    pulses, shares = _dictionary(form, powers, learned.length)
    echoes = pilot_echoes(slot, lags)
    interference = echoes.interference(powers.sum(axis=0), learned.doppler)
    trust = 1 / (learned.noise_variance + interference)
    tails = np.maximum(powers, pulses**2 @ shares)
    prior = time_prior(form.waveform, learned.doppler, tails.ravel(), echoes.energy(trust))
    model = _Model(prior, *echoes.normal_equations(prior, trust), pulses)
    paths = _likeliest(model, shares, learned.length, form.timing_offset)
    if model.evidence_alone(np.maximum(powers, _INDEPENDENT * tails)) > paths.evidence:
        return learned
    fit = paths.solution[0]
    shown = noise_shown(echoes.residual(fit), trust, interference, paths.degrees_of_freedom)
    noise = min(max(shown, slot.noise_variance), learned.noise_variance)
    return dataclasses.replace(learned, fit=fit, noise_variance=noise)


def as_paths(form: SlotFormat, learned: Learned) -> Learned:
    """Return the fit of paths to the same equations, or `learned` if that is likelier."""
    if not 0 < form.timing_offset < learned.length - 1:
        return learned
    prior, powers = learned.fit.prior, learned.fit.learned_powers().reshape(form.streams, -1)
    pulses, shares = _dictionary(form, powers, learned.length)
    model = _Model(prior, *learned.fit.equations, pulses)
    paths = _likeliest(model, shares, learned.length, form.timing_offset)
    if model.evidence_alone(prior.powers) > paths.evidence:
        return learned
    return dataclasses.replace(learned, fit=paths.solution[0])


def _dictionary(form: SlotFormat, powers: NDArray, length: int) -> tuple[NDArray, NDArray]:
    """Return the pulses [lags, paths] of a channel of about that `length`, and a first guess at
    their powers from those of the taps [streams, lags]."""
    lags, offset = np.arange(powers.shape[1]), form.timing_offset
    delays = np.arange(offset, min(length + offset, len(lags)) - 1, 1 / _PATHS_PER_SAMPLE)
    shares = np.interp(delays, lags, powers.mean(axis=0) + 1e-30) / _PATHS_PER_SAMPLE
    return np.sinc(lags[:, None] - delays), shares


def _likeliest(model: "_Model", powers: NDArray, length: int, offset: int) -> "_Paths":
    """Learn the paths' powers, then the filter's end, and then the powers again."""
    powers = _Paths(model, powers, length).improved().powers
    ends = range(max(length - 2, offset + 1), min(length + offset, len(model.pulses)) + 1)
    tried = (_Paths(model, powers, end) for end in ends)
    return max(tried, key=lambda each: each.evidence).improved()


@dataclass(frozen=True, eq=False)
class _Model:
    """The normal equations of the weights, and the `pulses` [lags, paths] that may make them up."""

    prior: TimePrior
    gram: NDArray[np.complex128]
    cross: NDArray[np.complex128]
    pulses: NDArray[np.float64]

    @cached_property
    def alike(self) -> NDArray[np.bool_]:
        """[weights, weights]: whether two belong to the same stream and term."""
        group = self.prior.tap // len(self.pulses) * len(self.prior.shares) + self.prior.term
        return group[:, None] == group

    def solved(self, precision: NDArray[np.float64]) -> tuple[TimeFit, float]:
        """Return the fit under the inverse covariance `precision`, and its log-likelihood."""
        loading = 1e-11 * self.gram.diagonal().real
        covariance, volume = inverse_and_volume(self.gram + precision, loading)
        weights = covariance @ self.cross
        volume -= np.linalg.slogdet(precision)[1]
        evidence = np.vdot(self.cross, weights).real - weights.shape[1] * volume
        return TimeFit(self.prior, weights, covariance, (self.gram, self.cross)), float(evidence)

    def evidence_alone(self, powers: NDArray) -> float:
        """Return the log-likelihood of independent taps with these `powers`."""
        variances = dataclasses.replace(self.prior, powers=powers.ravel()).variances
        return self.solved(np.diag(1 / variances))[1]


@dataclass(frozen=True, eq=False)
class _Paths:
    """Paths with these `powers`, in a filter that is cut off before the lag `end`."""

    model: _Model
    powers: NDArray[np.float64]
    end: int

    @cached_property
    def _columns(self) -> NDArray[np.float64]:
        """[weights, paths]"""
        prior, lag = self.model.prior, self.model.prior.tap % len(self.model.pulses)
        return (
            self.model.pulses[lag] * (prior.shares[prior.term] ** 0.5 * (lag < self.end))[:, None]
        )

    @cached_property
    def _precision(self) -> NDArray:
        covariance = (self._columns * self.powers) @ self._columns.T * self.model.alike
        own = np.maximum(covariance.diagonal(), self.model.prior.variances)
        return np.linalg.inv(covariance + np.diag(_INDEPENDENT * own))

    @cached_property
    def solution(self) -> tuple[TimeFit, float]:
        return self.model.solved(self._precision)

    @property
    def evidence(self) -> float:
        return self.solution[1]

    @property
    def degrees_of_freedom(self) -> float:
        return len(self._precision) - np.vdot(self._precision, self.solution[0].covariance).real

    def improved(self, steps: int = _STEPS) -> "_Paths":
        """Multiply each power by what the weights show of its path, over what they should."""
        fit, seen, alike = self.solution[0], self._precision @ self._columns, self.model.alike
        moments = (fit.weights @ fit.weights.conj().T).real / fit.weights.shape[1]
        shown = (seen * (moments * alike @ seen)).sum(axis=0)
        expected = (seen * (self._columns - fit.covariance.real * alike @ seen)).sum(axis=0)
        factors = np.where(expected > 0, shown, 0) / np.maximum(expected, 1e-300)
        better = _Paths(self.model, self.powers * np.clip(factors, 1e-4, 1e4), self.end)
        return better.improved(steps - 1) if steps > 1 else better
