"""`taps-dd` with a memory, in time: what a slot takes from the earlier ones, and what it leaves."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from channels.waveforms.base import DELAY_DOPPLER
from receivers.detection.time_channel import occupied_bins
from receivers.estimators.fitting import inverse_and_volume
from receivers.estimators.time_fit.echoes import most_lags, pilot_echoes
from receivers.estimators.time_fit.learning import Decisions, Learned, Whiten, learn_from_data
from receivers.estimators.time_fit.weights import TimeFit, TimePrior, solve, time_prior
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


@dataclass(frozen=True, eq=False)
class Past:
    """What the earlier slots have left."""

    track: Track
    powers: NDArray[np.float64]
    """[streams, all lags that are expected]"""


class TimeTracker:
    """Takes the steps of `taps-dd` in one slot, with what the earlier slots say."""

    def __init__(self, slot: Observation, slots: int) -> None:
        form = slot.format
        self._slot, self._slots, self._times = slot, slots, symbol_times(slot)
        self._shape = form.streams, most_lags(form)
        self._past: Past | None = recalled(slot, self._shape)
        self._track = self._past.track if self._past else Track()
        self._continues = self._follows = self._judged = False
        self._difference = np.subtract.outer(*[np.arange(self._shape[1])] * 2)
        occupied = occupied_bins(form.waveform)
        self._overlap = fft.ifft(occupied / occupied.mean()).take(self._difference, mode="wrap")

    def first_fit(self, own: Learned) -> Learned:
        """Return the fit under which the pilots are likeliest: with the forecast, with the
        remembered statistics alone, or their `own`."""
        if self._past is None:
            return own
        waveform, found = self._slot.format.waveform, self._padded(own.fit.prior.powers)
        mixed = self._past.powers + NEW_PROFILE * (found - self._past.powers)
        echoes = pilot_echoes(self._slot, own.length)
        found, mixed = found[:, : own.length], mixed[:, : own.length]
        precision = 1 / (own.noise_variance + echoes.interference(found.sum(axis=0), own.doppler))
        energy = echoes.energy(precision)
        alone = _evidence(own.fit.prior, *echoes.normal_equations(own.fit.prior, precision))
        energy *= 1 + self._track.unbroken
        prior = time_prior(waveform, self._track.doppler, mixed.ravel(), energy)
        gram, cross = echoes.normal_equations(prior, precision)
        earlier = self._forecast(prior)
        fresh = _evidence(prior, gram, cross)
        tracked = _evidence(prior, gram + earlier[0], cross + earlier[1])
        tracked -= _evidence(prior, *earlier)
        # The own tap powers were fitted to these very pilots, which flatters them.
        flattery = np.minimum(np.bincount(own.fit.prior.tap, own.fit.determined), 1).sum()
        if alone - flattery > max(fresh, tracked):
            return own
        self._follows, self._continues = True, tracked > fresh
        return dataclasses.replace(own, fit=self._solve(prior, gram, cross))

    def step(
        self, learned: Learned, rows: NDArray[np.intp], least: float, whitener: Whiten | None
    ) -> Learned:
        """As `learn_from_data`. Once decisions cover the slot, the statistics are judged anew, and
        the fit is left to the next slot."""
        if self._follows:
            learned, least = dataclasses.replace(learned, doppler=self._track.doppler), 0.0
        refitted = learn_from_data(self._slot, learned, rows, least, whitener, self._solve)
        if len(rows) < len(self._times):
            return refitted
        reading = self._reading(learned.fit, refitted)
        powers = self._padded(refitted.fit.learned_powers())
        if not self._judged:
            modes, fastest = Modes.of(powers, self._overlap[None]), fastest_doppler(self._slot)
            self._track, self._continues = self._track.judged(reading, modes, fastest)
            self._judged, self._follows = True, self._past is not None
        track = self._track.followed_by(reading, self._continues, self._slots)
        remember(self._slot, self._shape, Past(track, powers))
        return refitted

    def _solve(self, prior: TimePrior, gram: NDArray, cross: NDArray) -> TimeFit:
        if not self._continues:
            return solve(prior, gram, cross)
        earlier = self._forecast(prior)
        return solve(prior, np.triu(gram + earlier[0]), cross + earlier[1])

    def _forecast(self, prior: TimePrior) -> tuple[NDArray, NDArray]:
        """Return what the earlier slots add to the normal equations of the weights of `prior`."""
        roots, streams = np.sqrt(prior.shares), self._shape[0]
        variation = prior.terms[..., prior.terms.shape[-1] // 2].T * roots
        modes = Modes.of(self._padded(prior.powers), self._overlap[None])
        forecast = self._track.forecast(self._times, variation, modes)
        taps, place = np.unique(prior.tap, return_inverse=True)
        stream, lag = np.divmod(taps, len(prior.powers) // streams)
        own, scale = place * len(roots) + prior.term, roots[prior.term, None]
        gram = forecast.gram(0, stream, lag)[np.ix_(own, own)] / (scale * scale.T)
        return gram, forecast.cross[0, stream[place], lag[place], prior.term] / scale

    def _padded(self, values: NDArray) -> NDArray:
        """[..., taps] to [..., streams, all lags that are expected]."""
        streams, lags = self._shape
        own = values.reshape(*values.shape[:-1], streams, -1)
        return np.pad(own, [(0, 0)] * (own.ndim - 1) + [(0, lags - own.shape[-1])])

    def _reading(self, decided_with: TimeFit, learned: Learned) -> Reading:
        """The likelihood's slope belongs to the fit that gave the decisions. It is the slope at the
        new fit, plus the curvature times the step between them."""
        assert learned.decisions is not None
        decisions, waveform = learned.decisions, self._slot.format.waveform
        echoes, noise = decisions.echoes, learned.noise_variance
        gains, energy = echoes.readings(echoes.residual(learned.fit), np.ones((1, 1)))
        old, new, slopes = (
            np.moveaxis(self._padded(each), 0, -1).astype(complex)
            for each in (
                decided_with.at_symbol_centres(),
                learned.fit.at_symbol_centres(),
                gains * energy,
            )
        )
        errors = fft.ifft(decisions.spectra, axis=1) * waveform.transform_size
        for row, error in enumerate(np.broadcast_to(errors, (len(new), *errors.shape[1:]))):
            loading = error.take(self._difference, axis=0, mode="wrap")
            slopes[row] -= np.tensordot(loading, new[row], ((2, 1), (0, 1))).swapaxes(0, 1)
        slopes += waveform.subcarriers * self._overlap @ (new - old)
        snrs = np.full(len(new), waveform.subcarriers / noise)
        taps, terms = self._overlap @ old, len(learned.fit.prior.terms) + 1
        shares = self._shares(decisions)
        return Reading.of(self._times, snrs, shares, taps[:, None], slopes[:, None] / noise, terms)

    def _shares(self, decisions: Decisions) -> NDArray[np.float64]:
        """[2, symbols]: as if each equalized element were a channel of its own. Pilots have 1."""
        form = self._slot.format
        gains, data = decisions.variances**-0.5, ~form.pilot_mask
        channel, received, sent, covariance = (
            np.hstack(list(each * data))
            for each in (gains, decisions.equalized * gains, decisions.sent, decisions.uncertainty)
        )
        shares = score_variances(
            channel[..., None, None], received[None], sent[None], covariance[None, None]
        )
        shares = 1 + data.mean(axis=1) * (shares - 1)
        if form.waveform.domain == DELAY_DOPPLER:  # Each element is spread over all symbols.
            shares[:] = shares.mean(axis=1, keepdims=True)
        return shares


def _evidence(prior: TimePrior, gram: NDArray, cross: NDArray) -> float:
    """Return the log-likelihood of `prior` for these normal equations, up to a constant."""
    loading = 1 / prior.variances
    inverse, volume = inverse_and_volume(np.triu(gram), loading + 1e-11 * gram.diagonal().real)
    explained = np.vdot(cross, inverse @ cross).real
    return float(explained - cross.shape[1] * (volume - np.log(loading).sum()))
