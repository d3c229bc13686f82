"""The strong baselines: fit only the few taps that the slot shows, then refit with the data."""

import dataclasses
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count, Neutral
from channels.waveforms.base import TIME_FREQUENCY
from receivers.detection.received import through, with_grid
from receivers.detection.soft_symbols import soft_symbols
from receivers.detection.whitening import Whitener, fit_whitener
from receivers.estimators.base import Estimator
from receivers.estimators.fitting import (
    rings,
)
from receivers.estimators.frequency_fit.pilot_fit import PilotFit, fit_likeliest
from receivers.estimators.frequency_fit.profiles import Profile
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps
from receivers.estimators.frequency_fit.tracker import Tracker
from receivers.estimators.frequency_fit.wiener import (
    fit_pilots,
    fit_still,
    unexplained,
)
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, interference
from receivers.estimators.time_fit.taps import DecisionDirectedTimeTaps, TimeTaps
from receivers.estimators.tracking import Remembered, require_sequence
from receivers.interface import Observation
from receivers.needs import Need, needs

_STEPS = 3
_CAUTION = 0.15
"""The observations that a tap's earlier power counts as, against those that the slot gives."""
_NEGLIGIBLE = 1.0
"""A tap is left out if its power is below this share of the noise that fitting it would add."""

_LEAST_DOPPLER = 0.004
"""Cycles per symbol. Noisy pilots can hide a slow variation that the data will show."""


@needs(Need.BARE_PILOTS)
class Taps(OfdmEstimator):
    """LMMSE from the pilots, with the delay profile, Doppler spread and noise that they show."""

    revision: ClassVar[int] = 2

    kind: str = "taps"

    def for_link(self, link: Link) -> Estimator:
        if link.waveform.domain == TIME_FREQUENCY or type(self) is not Taps:
            return self
        return TimeTaps()

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return _fit_profile(slot).estimate(slot)


@needs(Need.BARE_PILOTS | Need.POINTS)
class DecisionDirectedTaps(OfdmEstimator):
    """`taps`, refitted with soft decisions on the data as further pilots."""

    revision: ClassVar[int] = 2

    kind: str = "taps-dd"
    passes: Count = Field(1, ge=0, le=100)
    """How often all data are decided and the taps fitted again, once the decisions cover the
    slot."""
    memory: Annotated[Remembered, Neutral(0)] = 0
    """In a sequence: the earlier slots from which the delay profile, the Doppler spread and the
    taps are tracked, such as 4. With 0 each slot stands alone."""

    def check(self, link: Link) -> None:
        super().check(link)
        if self.memory:
            require_sequence("csi.memory", link)

    def for_link(self, link: Link) -> Estimator:
        if link.waveform.domain == TIME_FREQUENCY or type(self) is not DecisionDirectedTaps:
            return self
        return DecisionDirectedTimeTaps(passes=self.passes, memory=self.memory)

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return self.estimate_behind(slot, None)

    def estimate_behind(
        self, slot: Observation, whitener: Whitener | None, priors: NDArray | None = None
    ) -> ChannelEstimate:
        """`estimate`, with the decisions made behind `whitener`, and with a decoder's extrinsic
        LLRs [streams, elements, bits_per_symbol] as `priors`."""
        start, mask = _fit_profile(slot, _LEAST_DOPPLER), slot.format.pilot_mask
        if whitener is not None:
            start = _without_interference(start, slot)
        fit, llrs = start.taps, None
        if priors is not None:
            llrs = np.zeros((len(priors), *mask.shape, priors.shape[-1]), np.float32)
            llrs[:, ~mask] = priors
        rows = np.flatnonzero(~mask.all(axis=1))
        ring = rings(mask, rows)
        tracker = Tracker(slot, fit, self.memory) if self.memory else None
        if tracker:
            fit = tracker.first_fit(fit)
        for each in np.unique(ring):
            fit = _refit(fit, slot, rows[ring == each], whitener, llrs, tracker)
        if tracker:
            fit = tracker.revised(fit, _learned_powers(fit, tracker))
        for _ in range(self.passes):
            fit = _refit(fit, slot, rows, whitener, llrs, tracker)
        if tracker:
            tracker.keep(fit, _learned_powers(fit, tracker))
        return start.estimate(slot, fit)


def _without_interference(start: PilotFit, slot: Observation) -> PilotFit:
    """Correct the motion in `start` by what the pilots show once the interference is suppressed.

    Interference can hide a slow variation. It is also alike at all antennas, so by chance it can
    pass for a fast one. Suppressing it makes a true one seem slower, but not by half.
    """
    form, prior = slot.format, start.taps.prior
    residual = slot.grid - through(start.taps.response(), form.pilots)
    whitener = fit_whitener(residual, form.pilot_mask, slot.noise_variance + start.taps.error.min())
    still = through(fit_still(slot).response(), form.pilots)
    cleaned = with_grid(slot, still + whitener.suppress(slot.grid - still))
    moving = _fit_profile(cleaned, _LEAST_DOPPLER)
    if prior.variation.shape[1] > 1 and start.doppler < 2 * moving.doppler:
        return start
    prior = dataclasses.replace(prior, variation=moving.taps.prior.variation)
    taps = fit_taps(start.taps.sounding, prior)
    return dataclasses.replace(moving, taps=taps, readings=start.readings)


def _fit_profile(slot: Observation, least_doppler: float = 0) -> PilotFit:
    """Learn the power of each tap, in turn with the Doppler spread and the noise."""
    fit = fit_pilots(slot, late=True)
    least_doppler = max(least_doppler, fit.doppler)
    power = TapPrior.flat(fit.taps.sounding, slot.noise_variance).powers[0].sum()
    for _ in range(_STEPS):
        learned = (Profile(_learned_powers(fit.taps) / power, fit.taps.prior.modes),)
        fit = fit_likeliest(slot, fit.readings, learned, fit, least_doppler=least_doppler)
    return fit


def _refit(
    fit: TapFit,
    slot: Observation,
    rows: NDArray[np.intp],
    whitener: Whitener | None,
    llrs: NDArray | None,
    tracker: Tracker | None = None,
) -> TapFit:
    """One step of expectation–maximization, in which the data of the symbols `rows` are decided."""
    slot_format, received = slot.format, slot.grid[:, rows]
    noise, others = unexplained(fit, slot), interference(slot)
    error = np.broadcast_to(fit.error, slot_format.waveform.symbols)[rows]
    # What the fit leaves beyond the noise is taken to have come through the channel, as the
    # distortion of an amplifier does.
    distortion = (noise - slot.noise_variance) / fit.sounding.received_power
    channel, grid, variance = fit.response(rows), received, slot.noise_variance + others + error
    if whitener is not None:
        channel, grid = whitener.apply(channel, grid, rows)
        variance, distortion = 1 + error * whitener.gain, 0.0
    decided, covariance = soft_symbols(
        channel,
        grid,
        variance,
        distortion,
        slot_format.constellations,
        None if llrs is None else llrs[:, rows],
    )
    data, pilots = ~slot_format.pilot_mask[rows], slot_format.pilots[:, rows]
    # Other users disturb the data, but not this user's pilots; their own pilots are left out.
    trust = np.where(data, (noise / (noise + others)) ** 0.5, pilots.any(axis=0)).astype(np.float32)
    sent = np.where(data, decided, pilots)
    known = rows, received * trust, sent * trust, covariance * (data * trust**2)
    fit.sounding.record(*known)
    if tracker:
        tracker.note(fit, *known)
    powers = _learned_powers(fit, tracker)
    return fit_taps(
        fit.sounding, dataclasses.replace(fit.prior, powers=powers, noise_variance=noise)
    )


def _learned_powers(fit: TapFit, tracker: Tracker | None = None) -> NDArray[np.float64]:
    """Return tap powers that make the slot likelier: a step towards MacKay's Σ |weight|² / Σ d,
    where d says how far the data determine a weight. The more they do, the longer the step."""
    prior, sounding, rx = fit.prior, fit.sounding, fit.weights.shape[-1]
    if prior.modes is not None:  # The pilots cannot tell single taps' powers.
        return prior.powers
    occupancy, old = sounding.format.waveform.occupancy, prior.powers
    shown, determined = (np.abs(fit.weights) ** 2).sum(axis=(0, 3, 4)), fit.determined
    if tracker and tracker.tally is not None:
        shown, determined = shown + tracker.tally[0], determined + tracker.tally[1] * (old > 0)
    shown = shown / np.where(old > 0, old, np.inf)
    shown, expected = (_pooled(each, rx, occupancy) for each in (shown, rx * determined))
    powers = old * ((shown + 1e-12) / (expected + 1e-12)) ** (expected / (expected + _CAUTION))
    energy = sounding.sent_energy.sum(axis=0).max(axis=0)[:, None]
    least = _NEGLIGIBLE * prior.noise_variance * occupancy / energy
    if tracker:
        least /= tracker.sounded_slots(fit)
    return powers * (powers >= np.minimum(least, 0.1 * powers.max(axis=1, keepdims=True)))


def _pooled(values: NDArray, rx: int, occupancy: float) -> NDArray:
    """[streams, lags], summed over lags that the band cannot resolve. Few antennas tell little of
    one stream's profile, so the other streams have a say."""
    values = values + (values.sum(axis=0) - values) * 2 / (rx + 2)
    lags = np.arange(values.shape[1])
    return values @ np.maximum(1 - np.abs(lags[:, None] - lags) * occupancy, 0)
