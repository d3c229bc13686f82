"""`taps-dd` with a memory, on OFDM: what a slot takes from the earlier ones, and what it leaves."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from receivers.estimators.frequency_fit.evidence import jakes_variation
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps, overlaps
from receivers.estimators.tracking import (
    NEW_PROFILE,
    Modes,
    Reading,
    Track,
    fastest_doppler,
    recalled,
    remember,
    score_variances,
    symbol_times,
)
from receivers.interface import Observation

_TOLERANCE = 0.003
"""Relative to the noise: the power of a variation in time that is not fitted."""


@dataclass(frozen=True, eq=False)
class Past:
    """What the earlier slots have left."""

    track: Track
    powers: NDArray[np.float64]
    modes: NDArray[np.float64] | None
    """With `powers`, the delay profile as in `TapPrior`."""
    tally: NDArray[np.float64]
    """[2, streams, lags]: the energy of each tap's weights, and how many of them were determined,
    summed over the slots with forgetting."""


class Tracker:
    """Accompanies the passes of `taps-dd` through one slot, from the `fit` to its pilots on."""

    def __init__(self, slot: Observation, fit: TapFit, slots: int) -> None:
        sounding = self._sounding = fit.sounding
        self._slot, self._slots, self._times = slot, slots, symbol_times(slot)
        self._layout = sounding.lags, sounding.cross.shape
        self._past: Past | None = recalled(slot, self._layout)
        self._track, self._continues = self._past.track if self._past else Track(), False
        lags = np.arange(len(sounding.lags))
        self._difference = lags[:, None] - lags + len(lags) - 1
        self._overlap = overlaps(sounding)[:, self._difference].conj()
        self._decided_with = np.zeros(sounding.cross.mT.shape, complex)
        self._scores = np.full((2, len(self._times)), np.inf)
        self._fastest = fastest_doppler(slot)
        self.tally = self._past.tally if self._past else None

    def sounded_slots(self, fit: TapFit) -> int:
        """Count the slots that `fit` rests on."""
        return 1 + self._track.unbroken * (fit.prior.forecast is not None)

    def first_fit(self, own: TapFit) -> TapFit:
        """Return the fit under which the pilots are likeliest: with the forecast, with the
        remembered statistics alone, or their `own`."""
        if self._past is None:
            return own
        profiles = [(self._past.powers, self._past.modes), (own.prior.powers, own.prior.modes)]
        if self._past.modes is None and own.prior.modes is None:
            profiles = [
                (self._past.powers + NEW_PROFILE * (own.prior.powers - self._past.powers), None)
            ]
        elif self._past.modes is own.prior.modes:
            del profiles[1]
        priors = [dataclasses.replace(own.prior, powers=p, modes=m) for p, m in profiles]
        fits = (self._fit(prior, forecast) for prior in priors for forecast in (True, False))
        best = max(fits, key=lambda fit: fit.evidence)
        # The own tap powers were fitted to these very pilots, which flatters them.
        flattery = np.minimum(own.determined, 1).sum() * (own.prior.modes is None)
        return own if own.evidence - flattery > best.evidence else best

    def note(
        self, fit: TapFit, rows: NDArray, received: NDArray, sent: NDArray, covariance: NDArray
    ) -> None:
        """Measure the information in the decisions that `fit` gave, with the arguments of
        `Sounding.record`. Those sums count an unsure decision as fully as a pilot, though it mostly
        repeats `fit`."""
        error = np.broadcast_to(fit.error, self._times.shape)[rows]
        scores = score_variances(fit.response(rows), received, sent, covariance)
        self._scores[:, rows] = scores / (1 + error / fit.prior.noise_variance)
        self._decided_with[rows] = self._taps(fit)[rows]

    def revised(self, fit: TapFit, powers: NDArray) -> TapFit:
        """Judge the statistics anew, now that decisions cover the slot, and fit under them."""
        prior = dataclasses.replace(fit.prior, powers=powers)
        modes = Modes.of(powers, self._overlap, prior.modes)
        self._track, self._continues = self._track.judged(self._reading(fit), modes, self._fastest)
        return self._fit(prior, self._continues) if self._past else fit

    def keep(self, fit: TapFit, powers: NDArray) -> None:
        """Leave the slot's last `fit` to the next slot."""
        track = self._track.followed_by(self._reading(fit), self._continues, self._slots)
        tally = np.stack([(np.abs(fit.weights) ** 2).sum(axis=(0, 3, 4)), fit.determined])
        tally = tally * (fit.prior.modes is None) + (0 if self.tally is None else self.tally)
        past = Past(track, powers, fit.prior.modes, tally * self._slots / (self._slots + 1))
        remember(self._slot, self._layout, past)

    def _fit(self, prior: TapPrior, forecasts: bool) -> TapFit:
        """Fit under the track's Doppler spread, and with its forecast if that is asked for."""
        tolerance = _TOLERANCE * min(prior.noise_variance / prior.powers.sum(), 1)
        variation = jakes_variation(self._track.doppler, len(self._times), tolerance)
        forecast = None
        if forecasts:
            modes = Modes.of(prior.powers, self._overlap, prior.modes)
            forecast = self._track.forecast(self._times, variation, modes)
        prior = dataclasses.replace(prior, variation=variation, forecast=forecast)
        return fit_taps(self._sounding, prior)

    def _taps(self, fit: TapFit) -> NDArray[np.complex128]:
        """[symbols, bands, streams, lags, rx]"""
        variation = np.broadcast_to(fit.prior.variation, (len(self._times), fit.weights.shape[3]))
        return np.tensordot(variation, fit.weights, (1, 3))

    def _reading(self, fit: TapFit) -> Reading:
        sounding, noise = self._sounding, max(fit.prior.noise_variance, fit.residual_variance)
        decided = np.isfinite(self._scores[0])
        taps = np.where(decided.reshape(-1, 1, 1, 1, 1), self._decided_with, self._taps(fit))
        slopes = sounding.cross.mT.copy()
        for row, correlation in enumerate(sounding.correlation):
            slopes[row] -= (correlation[..., self._difference] @ taps[row][:, None]).sum(axis=2)
        snrs = sounding.sent_energy.sum(axis=1).mean(axis=1) / noise
        seen, terms = self._overlap[:, None] @ taps, fit.weights.shape[3] + 1
        return Reading.of(self._times, snrs, self._scores / noise, seen, slopes / noise, terms)
