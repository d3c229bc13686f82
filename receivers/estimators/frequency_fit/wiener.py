"""LMMSE estimation from the pilots, under the statistics that make those pilots likeliest."""

from typing import ClassVar

from receivers.estimators.frequency_fit import profiles
from receivers.estimators.frequency_fit.modes import Readings
from receivers.estimators.frequency_fit.pilot_fit import EXPLAINED, PilotFit, fit_likeliest
from receivers.estimators.frequency_fit.profiles import Profile
from receivers.estimators.frequency_fit.sounding import Sounding
from receivers.estimators.frequency_fit.tap_fit import TapFit
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.needs import Need, needs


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


def fit_pilots(slot: Observation, still: bool = False, late: bool = False) -> PilotFit:
    """Fit taps to the pilots. With `still` they do not vary, though the channel may.

    Their profile is flat over the prefix, or over a wider window if that is likelier. Where the
    pilots are few, it is the likeliest of a family. With `late` it always reaches past the prefix.
    """

    def among(lags: range, candidates: tuple[Profile, ...]) -> PilotFit:
        readings = Readings.of(Sounding.of_pilots(slot.format, slot.grid, lags))
        return fit_likeliest(slot, readings, candidates, still=still)

    if profiles.has_few_pilots(slot.format):
        return among(*profiles.family(slot.format))
    windows = profiles.windows(slot.format)
    first, *wider = windows[late and len(windows) > 1 :]
    best = among(first, profiles.flat(first))
    for lags in wider:
        if best.taps.prior.noise_variance < EXPLAINED * (slot.noise_variance + best.leakage):
            break
        best = max(
            best,
            among(lags, profiles.with_tails(lags, windows[0])),
            key=lambda fit: fit.taps.evidence,
        )
    return best


def fit_still(slot: Observation) -> TapFit:
    """Fit taps that stand still to the pilots."""
    return fit_pilots(slot, still=True).taps


def unexplained(fit: TapFit, slot: Observation) -> float:
    """The noise variance, with the distortion that only the residual of `fit` shows."""
    return max(fit.residual_variance, slot.noise_variance)


@needs(Need.BARE_PILOTS)
class PilotsOnly(OfdmEstimator):
    """LMMSE across subcarriers, held over the slot."""

    revision: ClassVar[int] = 2

    kind: str = "pilots"

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return estimate_from_pilots(slot)


@needs(Need.BARE_PILOTS)
class Interpolated(OfdmEstimator):
    """LMMSE across subcarriers and symbols, for the Doppler spread that the pilots show."""

    revision: ClassVar[int] = 2

    kind: str = "interpolated"

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        return fit_pilots(slot).estimate(slot)
