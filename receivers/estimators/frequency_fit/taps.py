"""The strong baselines: fit only the few taps that the slot shows, then refit with the data."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count
from channels.waveforms.base import TIME_FREQUENCY
from receivers.detection.soft_symbols import soft_symbols
from receivers.detection.whitening import Whitener
from receivers.estimators.base import Estimator
from receivers.estimators.fitting import (
    rings,
)
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps
from receivers.estimators.frequency_fit.wiener import (
    LATE_LAGS,
    fit_still,
    measured_variation,
    unexplained,
)
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, interference
from receivers.estimators.time_fit.taps import DecisionDirectedTimeTaps, TimeTaps
from receivers.interface import Observation

_LEAST_TAP_SNR = 1.0
"""Over all known elements of a band. A weaker tap costs time and gains nothing measurable."""

_LEAST_DOPPLER = 0.004
"""Cycles per symbol. Noisy pilots can hide a slow variation that the data will show."""


class Taps(OfdmEstimator):
    """LMMSE from the pilots, with the delay profile, Doppler spread and noise that they show."""

    kind: str = "taps"

    def for_link(self, link: Link) -> Estimator:
        if link.waveform.domain == TIME_FREQUENCY or type(self) is not Taps:
            return self
        return TimeTaps()

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return _fit_pilots(slot).estimate(slot.noise_variance)


class DecisionDirectedTaps(OfdmEstimator):
    """`taps`, refitted with soft decisions on the data as further pilots."""

    kind: str = "taps-dd"
    passes: Count = Field(1, ge=0, le=100)
    """How often all data are decided and the taps fitted again, once the decisions cover the
    slot."""

    def for_link(self, link: Link) -> Estimator:
        if link.waveform.domain == TIME_FREQUENCY or type(self) is not DecisionDirectedTaps:
            return self
        return DecisionDirectedTimeTaps(passes=self.passes)

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return self.estimate_behind(slot, None)

    def estimate_behind(self, slot: Observation, whitener: Whitener | None) -> ChannelEstimate:
        """`estimate`, with the decisions made behind `whitener`."""
        fit, mask = _fit_pilots(slot, _LEAST_DOPPLER), slot.format.pilot_mask
        rows = np.flatnonzero(~mask.all(axis=1))
        ring = rings(mask, rows)
        for each in np.unique(ring):
            fit = _refit(fit, slot, rows[ring == each], whitener)
        for _ in range(self.passes):
            fit = _refit(fit, slot, rows, whitener)
        return fit.estimate(slot.noise_variance)


def _fit_pilots(slot: Observation, least_doppler: float = 0) -> TapFit:
    fit = fit_still(slot, LATE_LAGS)
    varying = measured_variation(fit, least_doppler)
    for variation in (fit.prior.variation, varying, varying):
        prior = dataclasses.replace(_learned_prior(fit, slot), variation=variation)
        fit = fit_taps(fit.sounding, prior)
    return fit


def _refit(
    fit: TapFit, slot: Observation, rows: NDArray[np.intp], whitener: Whitener | None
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
        channel, grid, variance, distortion, slot_format.constellations
    )
    data, pilots = ~slot_format.pilot_mask[rows], slot_format.pilots[:, rows]
    # Other users disturb the data, but not this user's pilots; their own pilots are left out.
    trust = np.where(data, (noise / (noise + others)) ** 0.5, pilots.any(axis=0)).astype(np.float32)
    sent = np.where(data, decided, pilots)
    fit.sounding.record(rows, received * trust, sent * trust, covariance * (data * trust**2))
    return fit_taps(fit.sounding, _learned_prior(fit, slot))


def _learned_prior(fit: TapFit, slot: Observation) -> TapPrior:
    """The tap powers that make the slot likelier: one step of MacKay's evidence rule."""
    rx, noise = fit.weights.shape[-1], unexplained(fit, slot)
    if fit.prior.modes is not None:  # The pilots cannot tell single taps' powers.
        return dataclasses.replace(fit.prior, noise_variance=noise)
    powers = (np.abs(fit.weights) ** 2).sum(axis=(0, 3, 4)) / (rx * fit.determined + 1e-12)
    # Few antennas tell little of one stream's profile, so the other streams have a say.
    totals = powers.sum(axis=1, keepdims=True) + 1e-30
    powers = (rx * powers + totals * (powers / totals).mean(axis=0) * 2) / (rx + 2)
    energy = fit.sounding.sent_energy.sum(axis=0).max(axis=0)[:, None]
    kept = (powers * energy > _LEAST_TAP_SNR * noise) | (
        powers == powers.max(axis=1, keepdims=True)
    )
    return TapPrior(np.maximum(powers, 1e-30) * kept, fit.prior.variation, noise)
