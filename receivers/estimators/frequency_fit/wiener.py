"""LMMSE estimation from the pilots, for paths that are equally likely at every delay."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv

from receivers.estimators.frequency_fit.doppler import jakes_variation, measure_doppler
from receivers.estimators.frequency_fit.sounding import Sounding, delay_window
from receivers.estimators.frequency_fit.sparse_pilots import fit_paths, too_few_pilots
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation

LATE_LAGS = 16
"""Lags searched past the prefix: a late path leaks into the next symbol, but mostly stays."""

_SEARCH_ANTENNAS = 8
_SUSPECT = 1.1
"""A residual this many times the noise holds more than noise."""


def estimate_from_pilots(slot: Observation) -> ChannelEstimate:
    """The LMMSE estimate across subcarriers, held over the slot, from pilots of either filling.

    Its response is [1, subcarriers, rx, streams].

    >>> from channels import Link, SlotKey, transmit
    >>> grid = {"kind": "ofdm", "subcarriers": 24, "cyclic_prefix": 4}
    >>> link, key = Link(waveform=grid, pilots="scattered", channel="awgn"), SlotKey(1, 0)
    >>> (sent,) = transmit(link, link.draw(key), key, "orthogonal").receptions
    >>> rng = key.generator("weights")
    >>> slot = Observation(samples=sent.signal, format=sent.format, noise_variance=0.1, rng=rng)
    >>> estimate_from_pilots(slot).response.shape
    (1, 24, 1, 1)
    """
    return fit_still(slot).estimate(slot.noise_variance)


def fit_still(slot: Observation, late: int = 0) -> TapFit:
    """Taps of equal mean power that stand still, fitted to the pilots.

    They span the prefix and `late` more lags, and further if the pilots show paths there: echoes
    that the prefix misses, or the early half of a precoded channel, which is two-sided.
    """
    if too_few_pilots(slot.format):
        return fit_paths(slot)
    fit = _fit_flat(slot, delay_window(slot.format, late=late))
    if fit.residual_variance < _SUSPECT * slot.noise_variance or _spans_the_filter(fit):
        return fit
    lags = _lags_with_paths(fit, slot)
    return fit if lags == fit.sounding.lags else _fit_flat(slot, lags)


def _spans_the_filter(fit: TapFit) -> bool:
    """Whether no path can lie outside the lags of `fit`. With a guard band a search would mistake
    the side lobes of the paths inside for such paths."""
    form, lags = fit.sounding.format, fit.sounding.lags
    inside = lags[0] <= -form.timing_offset and 0 < form.taps <= lags[-1] + form.timing_offset + 1
    return inside and form.waveform.occupancy < 1


def _fit_flat(slot: Observation, lags: range) -> TapFit:
    sounding = Sounding.of_pilots(slot.format, slot.grid, lags)
    return fit_taps(sounding, TapPrior.flat(sounding, slot.noise_variance))


def _lags_with_paths(fit: TapFit, slot: Observation) -> range:
    """The lags of `fit`, widened to all at which its residual stands out from white noise."""
    slot_format, lags = slot.format, fit.sounding.lags
    rows = np.flatnonzero(slot_format.pilot_mask.any(axis=1))
    residual = slot.grid[:_SEARCH_ANTENNAS].copy()
    channel = fit.response()[0, :, :_SEARCH_ANTENNAS]
    residual[:, rows] -= (channel @ slot_format.pilots[:, rows].transpose(2, 0, 1)).transpose(
        1, 2, 0
    )
    wide = delay_window(slot_format, slot_format.waveform.cyclic_prefix + LATE_LAGS, LATE_LAGS)
    left = Sounding.of_pilots(slot_format, residual, wide)
    energy = left.sent_energy.sum(axis=0)[..., None, None] + 1e-9
    powers = (np.abs(left.cross.sum(axis=0)) ** 2 / energy).reshape(-1, len(wide))
    # Noise alone exceeds this at one lag in 10,000.
    limit = fit.residual_variance * gammainccinv(len(powers), 1e-4)
    found = [*np.array(wide)[powers.sum(axis=0) > limit].tolist(), lags[0], lags[-1]]
    return range(min(found), max(found) + 1, lags.step)


def unexplained(fit: TapFit, slot: Observation) -> float:
    """The noise variance, with the distortion that only the residual of `fit` shows."""
    return max(fit.residual_variance, slot.noise_variance)


def measured_variation(still: TapFit, least_doppler: float = 0) -> NDArray[np.float64]:
    """The `TapPrior.variation` that the pilots show, down to terms far below the noise."""
    prior, symbols = still.prior, still.sounding.format.waveform.symbols
    tolerance = 0.03 * min(prior.noise_variance / prior.powers.sum(), 1)
    return jakes_variation(max(measure_doppler(still), least_doppler), symbols, tolerance)


class PilotsOnly(OfdmEstimator):
    """LMMSE across subcarriers, held over the slot."""

    kind: str = "pilots"

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return estimate_from_pilots(slot)


class Interpolated(OfdmEstimator):
    """LMMSE across subcarriers and symbols, for the Doppler spread that the pilots show."""

    kind: str = "interpolated"

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        fit = fit_still(slot)
        variation = measured_variation(fit)
        if variation.shape[1] > 1:
            fit = fit_taps(fit.sounding, dataclasses.replace(fit.prior, variation=variation))
        noise = unexplained(fit, slot)
        if noise > _SUSPECT * slot.noise_variance:
            fit = fit_taps(fit.sounding, dataclasses.replace(fit.prior, noise_variance=noise))
        return fit.estimate(slot.noise_variance)
