"""Channel estimation from pilots that lie on top of the data."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count
from channels.waveforms.grid_only import GridOnly
from receivers.detection.soft_symbols import soft_symbols
from receivers.estimators.base import Estimator
from receivers.estimators.frequency_fit.tap_fit import TapFit, fit_taps
from receivers.estimators.frequency_fit.taps import (
    _LEAST_DOPPLER,
    DecisionDirectedTaps,
    Taps,
    _fit_profile,
    _learned_powers,
)
from receivers.estimators.frequency_fit.wiener import unexplained
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.truth import mean_power

_MOST_ROUNDS = 8
"""Choices of the delay profile and the Doppler spread, each from better decisions."""
_STEPS = 8
"""The most steps of expectation–maximization under one such choice."""
_SETTLED = 0.02
"""The steps end when one moves the channel by less than this share of its error variance."""


class SuperimposedTaps(OfdmEstimator):
    """`taps` under superimposed pilots: LMMSE from the pilots, with the data counted as noise."""

    kind: str = "taps"

    def check(self, link: Link) -> None:
        """Every stream has pilots in every subband."""

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return _estimate(_from_pilots(slot), slot, slot.noise_variance)


class CancellingTaps(SuperimposedTaps):
    """`taps-dd` under superimposed pilots. It starts as `SuperimposedTaps`. Then, in turns, it
    takes the pilots off, decides the data softly, and fits the taps to pilots and data together."""

    kind: str = "taps-dd"
    passes: Count = Field(1, ge=0, le=100)
    """How often the estimate must settle again, under statistics that the decisions show."""

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return self.estimate_behind(slot, None)

    def estimate_behind(
        self, slot: Observation, whitener: None, priors: NDArray | None = None
    ) -> ChannelEstimate:
        """`estimate`, with a decoder's extrinsic LLRs [streams, elements, bits] as `priors`."""
        llrs = None if priors is None else priors.reshape(*slot.format.pilots.shape, -1)
        fit, settled = _from_pilots(slot), 0
        for round_ in range(_MOST_ROUNDS + self.passes):
            if round_:
                fit = _from_decisions(slot, *_decided(fit, slot, unexplained(fit, slot), llrs))
            fit, at_rest = _settled(fit, slot, llrs)
            if (settled := settled + at_rest) > self.passes:
                break
        return _estimate(fit, slot, unexplained(fit, slot))


def under_superimposed(estimator: Estimator | None) -> Estimator:
    """Return the estimator that does the work of `estimator` under superimposed pilots."""
    if estimator is None:
        return CancellingTaps()
    given = estimator.model_dump(exclude_defaults=True)
    if type(estimator) is DecisionDirectedTaps and given.keys() <= {"passes"}:
        return CancellingTaps(**given)
    return SuperimposedTaps() if type(estimator) is Taps and not given else estimator


def _estimate(fit: TapFit, slot: Observation, noise: float) -> ChannelEstimate:
    return fit.estimate(slot.noise_variance, noise - slot.noise_variance)


def _from_pilots(slot: Observation) -> TapFit:
    data = max(mean_power(slot.grid) - slot.noise_variance, 0) * slot.format.data_gain**2
    return _fit_known(slot, slot.format.pilots, slot.noise_variance + data)


def _from_decisions(slot: Observation, means: NDArray, covariance: NDArray) -> TapFit:
    """Soft decisions follow the noise. Taken for pilots as they are, they would raise the gain."""
    powers = np.mean(np.abs(means) ** 2, axis=(1, 2))
    spreads = np.einsum("ssmk->s", covariance).real / means[0].size
    known = means * (1 + spreads / powers)[:, None, None]
    return _fit_known(slot, known.astype(np.complex64), slot.noise_variance)


def _fit_known(slot: Observation, known: NDArray[np.complex64], noise: float) -> TapFit:
    """Fit taps as if `known` were sent on every element."""
    everywhere = np.ones_like(slot.format.pilot_mask)
    form = dataclasses.replace(slot.format, pilots=known, pilot_mask=everywhere, pilot_share=0.0)
    samples: Any = GridOnly(slot.grid)
    view = dataclasses.replace(slot, samples=samples, format=form, noise_variance=noise)
    fit = _fit_profile(view, _LEAST_DOPPLER).taps
    return dataclasses.replace(fit, sounding=dataclasses.replace(fit.sounding, format=slot.format))


def _decided(
    fit: TapFit, slot: Observation, noise: float, llrs: NDArray | None
) -> tuple[NDArray, NDArray]:
    """Return the posterior means and covariances of what was sent: pilots and data together."""
    form, channel, gain = slot.format, fit.response(), np.float32(slot.format.data_gain)
    rest = slot.grid - (channel @ form.pilots.transpose(1, 2, 0)[..., None])[..., 0].transpose(
        2, 0, 1
    )
    variance = noise + np.broadcast_to(fit.error, form.waveform.symbols)
    means, covariance = soft_symbols(gain * channel, rest, variance, 0.0, form.constellations, llrs)
    return form.pilots + gain * means, gain**2 * covariance


def _settled(fit: TapFit, slot: Observation, llrs: NDArray | None) -> tuple[TapFit, bool]:
    """Take steps of expectation–maximization, and tell whether they have come to rest. A start's
    residual holds the data or their errors, so the first step assumes the thermal noise alone."""
    rows, noise = np.arange(slot.format.waveform.symbols), slot.noise_variance
    for _ in range(_STEPS):
        fit.sounding.record(rows, slot.grid, *_decided(fit, slot, noise, llrs))
        prior = dataclasses.replace(fit.prior, powers=_learned_powers(fit), noise_variance=noise)
        before, fit = fit.response(), fit_taps(fit.sounding, prior)
        noise = unexplained(fit, slot)
        if mean_power(fit.response() - before) * slot.format.streams < _SETTLED * fit.error.mean():
            return fit, True
    return fit, False
