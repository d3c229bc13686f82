"""The fit of the taps to one slot's pilots, under the statistics that are likeliest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from receivers.estimators.frequency_fit.evidence import (
    TRUST,
    Choice,
    choose,
    fastest_followed,
    jakes_variation,
    leakage,
)
from receivers.estimators.frequency_fit.modes import Basis, Readings
from receivers.estimators.frequency_fit.profiles import Profile
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, fit_taps, least_noise
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Observation

EXPLAINED = 1.1
"""If a fit leaves less than this many times the expected noise, a richer one can gain little."""

_MOST_CLIMBS = 6


@dataclass(frozen=True, eq=False)
class PilotFit:
    """A fit to the pilots, and the statistics that they showed."""

    taps: TapFit
    readings: Readings
    doppler: float
    leakage: float
    """The power that this Doppler spread moves between subcarriers."""

    def estimate(self, slot: Observation, refitted: TapFit | None = None) -> ChannelEstimate:
        """Return the channel of these taps, or of the `refitted` ones. Its variance also holds the
        leakage, and whatever more the pilots showed."""
        noise = slot.noise_variance + self.leakage
        excess = max(self.taps.prior.noise_variance - noise, 0.0)
        return (refitted or self.taps).estimate(noise, excess)


def fit_likeliest(
    slot: Observation,
    readings: Readings,
    candidates: tuple[Profile, ...],
    start: PilotFit | None = None,
    still: bool = False,
    least_doppler: float = 0.0,
) -> PilotFit:
    """Fit taps under the likeliest of the `candidates`, Doppler spreads and noise variances.

    Readings that are not exact are completed with an earlier fit: the `start`, or one made here.
    """
    model = _Model(readings, candidates, least_noise(readings.sounding, slot.noise_variance), still)
    if readings.is_exact:
        choice = model.choose(readings)
        return model.fit(choice, least_doppler)
    if start is None:
        plain = Choice(0, 0.0, model.noise)
        start = model.fit(plain)
        choice = model.choose(readings.completed(start.taps, slot.grid))
        if still or choice == plain:
            return start if choice == plain else model.fit(choice)
        start = model.climbed(choice)
        if len(candidates) == 1:
            return start
    profile = 0
    if len(candidates) > 1:
        profile = model.choose(readings.completed(start.taps, slot.grid)).profile
    return model.fit(Choice(profile, start.doppler, model.noise_left_by(start)), least_doppler)


@dataclass(frozen=True, eq=False)
class _Model:
    """One slot's pilots, and the profiles that may explain them."""

    readings: Readings
    candidates: tuple[Profile, ...]
    noise: float
    """The stated variance."""
    still: bool

    @cached_property
    def power(self) -> float:
        """Of one stream's channel."""
        return float(TapPrior.flat(self.readings.sounding, self.noise).powers[0].sum())

    @cached_property
    def bases(self) -> list[Basis]:
        return [group.basis(self.candidates) for group in self.readings.groups]

    def choose(self, readings: Readings) -> Choice:
        return choose(readings, self.bases, self.power, self.noise)

    def fit(self, choice: Choice, least_doppler: float = 0.0) -> PilotFit:
        sounding, profile = self.readings.sounding, self.candidates[choice.profile]
        form, doppler = sounding.format, max(choice.doppler, least_doppler)
        tolerance = 0.03 * min(choice.noise_variance / (self.power * form.streams), 1)
        prior = TapPrior(
            np.full((form.streams, len(sounding.lags)), self.power) * profile.powers,
            jakes_variation(0.0 if self.still else doppler, form.waveform.symbols, tolerance),
            choice.noise_variance,
            profile.modes,
        )
        if self.readings.is_exact:
            taps = self.readings.fit(self.bases, choice.profile, prior, self.power)
        else:
            taps = fit_taps(sounding, prior)
        leaked = float(leakage(sounding, choice.doppler, self.power))
        return PilotFit(taps, self.readings, doppler, leaked)

    def noise_left_by(self, fit: PilotFit) -> float:
        """The noise that the residual of `fit` shows, as `choose` would estimate it."""
        taps, least = fit.taps, self.noise + fit.leakage / 2
        spare = taps.weights.shape[-1] * max(
            taps.sounding.elements.sum() - taps.determined.sum(), 0
        )
        return max((spare * taps.residual_variance + TRUST * least) / (spare + TRUST), least)

    def climbed(self, choice: Choice) -> PilotFit:
        """Improve the Doppler spread and the noise of `choice` by their exact likelihood. Completed
        readings only hint at them, since they take on the errors of the fit that completed them."""
        best, fastest = self.fit(choice), fastest_followed(self.readings)
        for _ in range(_MOST_CLIMBS):
            noise, doppler = self.noise_left_by(best), best.doppler
            if abs(np.log(noise / best.taps.prior.noise_variance)) > np.log(EXPLAINED):
                best = self.fit(Choice(choice.profile, doppler, noise))
            noise = best.taps.prior.noise_variance
            for other in (doppler / 2, min(max(2 * doppler, fastest / 50), fastest)):
                if other != doppler:
                    tried = self.fit(Choice(choice.profile, other, noise))
                    if tried.taps.evidence > best.taps.evidence + 1:
                        best = tried
                        break
            if best.doppler == doppler and noise < 1.5 * self.noise_left_by(best):
                break
        return best
