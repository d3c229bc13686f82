"""LMMSE estimation from the pilots, for paths that may lie anywhere within the cyclic prefix."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from receivers.estimators.doppler import jakes_variation, measure_doppler
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.estimators.sounding import Sounding, delay_window
from receivers.estimators.tap_fit import TapFit, TapPrior, fit_taps
from receivers.interface import Observation


def estimate_from_pilots(slot: Observation) -> ChannelEstimate:
    """The LMMSE estimate across subcarriers, held over the slot, from pilots of either filling.

    Its response is [1, subcarriers, rx, streams].
    """
    return fit_still(slot).estimate(slot.noise_variance)


def fit_still(slot: Observation, beyond_prefix: int = 0) -> TapFit:
    """Taps of equal mean power that stand still, fitted to the pilots."""
    lags = delay_window(slot.format, beyond_prefix)
    sounding = Sounding.of_pilots(slot.format, slot.grid, lags)
    return fit_taps(sounding, TapPrior.flat(sounding, slot.noise_variance))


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
        return fit.estimate(slot.noise_variance)
