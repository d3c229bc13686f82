"""The tapped delay line. Sionna draws the profiles of TR 38.901, section 7.7.2."""

import re
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from channels.fading.base import Scene, gains_in_band
from channels.fading.paths import instants_for, pulses, response_of_paths
from channels.fading.response import ChannelResponse
from channels.fading.tr38901.base import ON_CPU, seeded_sionna
from channels.fading.tr38901.delay_line import DelayLine, Profile, power_shares, without_family
from channels.fading.tr38901.sionna_tdl import gains_at
from channels.fading.tr38901.tap_profiles import (
    SATELLITE_PROFILES,
    Correlation,
    correlated,
    direct_gains,
    fixed_profile,
    jakes_gains,
)
from channels.support.quantities import Seconds
from channels.support.seeding import SlotKey
from channels.support.settings import Neutral, SettingError, any_case
from channels.support.sionna_tables import import_sionna

FixedProfile = Literal["TDLA30", "TDLB100", "TDLC300", "TDLC60", "TDLD30", "EPA", "EVA", "ETU"]
TdlProfile = Literal[Profile, FixedProfile, "NTN-TDL-A", "NTN-TDL-B", "NTN-TDL-C", "NTN-TDL-D"]

_WITH_LINE_OF_SIGHT = ("D", "E", "TDLD30", "NTN-TDL-C", "NTN-TDL-D")


def _tdl_name(profile: object) -> str:
    bare = without_family(profile)
    return f"TDL{bare}" if re.match(r"(?i)[a-e]\W?\d", bare) else bare


class Tdl(DelayLine):
    """Tapped delay line: a profile of TR 38.901, of the NR or LTE conformance tests, or your own.

    >>> Tdl(profile="TDLC300", doppler="100 Hz").max_doppler
    100.0
    >>> Tdl(delays=["0 ns", "1 us"], powers_db=[0, 0]).paths()[1]
    array([0.5, 0.5])
    """

    kind: str = "tdl"
    profile: Annotated[TdlProfile, any_case(TdlProfile), BeforeValidator(_tdl_name)] | None = None  # type: ignore[assignment]
    """A to E of TR 38.901, and the satellite profiles NTN-TDL-A to D of TR 38.811, are scaled to
    `delay_spread`. Those of the conformance tests, from TDLA30 to ETU, have fixed delays."""
    delay_spread: Seconds | None = None  # type: ignore[assignment]
    """The RMS delay spread of a profile that can be scaled."""
    delays: tuple[Seconds, ...] | None = Field(None, min_length=1)
    """The delays of your own Rayleigh taps, in place of `profile`. They count from the first."""
    powers_db: tuple[Annotated[float, Field(ge=-300, le=300)], ...] | None = None
    """The mean power of each of `delays`. Only their differences matter."""
    k_factor_db: float | None = Field(None, ge=-100, le=100)
    """Makes the earliest of `delays` Rician: the power of its line of sight over the rest of it."""
    correlation: Annotated[Correlation, any_case(Correlation), Neutral("low")] = "low"
    """Between the antennas of a row, as in TS 38.104: `low` is none, `medium` is 0.9 at the
    receiver and 0.3 at the transmitter, and `high` is 0.9 at both."""

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        return self.check_table()

    def check_table(self) -> Self:
        """Raise `SettingError` unless the settings give one table of delays and powers."""
        if (self.profile is None) == (self.delays is None):
            names = ", ".join(get_args(TdlProfile))
            raise SettingError(
                "profile", f"give either a profile ({names}), or your own delays and powers_db."
            )
        delays, powers = len(self.delays or ()), len(self.powers_db or ())
        if delays != powers:
            raise SettingError(
                "powers_db", f"needs one power for each of the {delays} 'delays', not {powers}."
            )
        if self._scalable and self.delay_spread is None:
            raise SettingError(
                "delay_spread", f"profile {self.profile} needs one, such as '100 ns'."
            )
        if not self._scalable and self.delay_spread is not None:
            raise SettingError(
                "delay_spread",
                "scales only the profiles A to E and NTN-TDL, and "
                f"{self.profile or 'a list of delays'} is fixed. Leave this key out.",
            )
        if self.k_factor_db is not None and not self.delays:
            raise SettingError(
                "k_factor_db", "serves your own 'delays'. A profile has its own line of sight."
            )
        if self.correlation != "low" and self._has_line_of_sight:
            raise SettingError(
                "correlation",
                "TS 38.104 defines none for a line of sight. Use low, another profile, or cdl.",
            )
        return self

    @property
    def _scalable(self) -> bool:
        return self.drawn_by_sionna or self.profile in SATELLITE_PROFILES

    @property
    def drawn_by_sionna(self) -> bool:
        return self.profile in get_args(Profile)

    @property
    def _has_line_of_sight(self) -> bool:
        """Whether the first of `paths` is one."""
        return self.profile in _WITH_LINE_OF_SIGHT or self.k_factor_db is not None

    @property
    def continues(self) -> bool:
        return True

    def paths(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if self.profile in SATELLITE_PROFILES:
            spreads, levels = SATELLITE_PROFILES[self.profile]
            return np.array(spreads) * self.delay_spread, power_shares(levels)
        if self._scalable:
            return super().paths()
        if not (self.delays and self.powers_db):
            delays, powers_db = fixed_profile(str(self.profile))
            return delays, power_shares(powers_db)
        delays, shares = np.array(self.delays) - min(self.delays), power_shares(self.powers_db)
        if self.k_factor_db is None:
            return delays, shares
        direct = shares[delays.argmin()] / (1 + 10 ** (-self.k_factor_db / 10))
        shares[delays.argmin()] -= direct
        return np.r_[0, delays], np.r_[direct, shares]

    def whole_sample_span(self, scene: Scene) -> int | None:
        if self.drawn_by_sionna:
            return super().whole_sample_span(scene)
        return _whole_sample_span(self, scene.sample_rate)

    def check(self, scene: Scene) -> None:
        super().check(scene)
        arrays = scene.antennas.tx, scene.antennas.rx
        if self.correlation != "low" and any(max(each.shape[1:]) < each.count for each in arrays):
            raise SettingError(
                "correlation",
                f"{self.correlation} is defined for one row of single-polarized antennas. Give the "
                "antennas as counts, or use cdl, which knows their geometry.",
            )

    def model_for(self, scene: Scene) -> Any:
        """The Sionna model between the base station and one user, for the profiles A to E."""
        return _sionna_tdl(self, scene)

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        instants, antennas = instants_for(scene, self.max_doppler), scene.antennas
        times = scene.start + np.arange(instants.count) / instants.rate
        if self.drawn_by_sionna:
            model = self.model_for(scene)
            with seeded_sionna(key):
                if scene.start:
                    gains = gains_at(model, antennas.users, times)
                else:
                    drawn, _ = model(antennas.users, instants.count, instants.rate)
                    gains = drawn.numpy()[:, 0, :, 0]
            delays = np.tile(model.delays.numpy(), (antennas.users, 1))
        else:
            delays, shares = self.paths()
            shape = antennas.users, antennas.rx.count, antennas.tx.count, len(delays)
            rng = key.generator("channel")
            gains = jakes_gains(rng, shape, self.max_doppler, times)
            if self._has_line_of_sight:
                gains[..., 0, :] = direct_gains(rng, antennas.users, self.max_doppler, times)
            gains = gains * np.sqrt(shares, dtype=np.float32)[:, None]
        gains = correlated(gains, self.correlation) * mean_gain(self, scene) ** -0.5
        return response_of_paths(gains, delays, instants, scene, self.taps(scene))


@lru_cache(maxsize=32)
def _whole_sample_span(line: Tdl, sample_rate: float) -> int | None:
    lags = line.paths()[0] * sample_rate
    return round(lags.max()) if np.abs(lags - lags.round()).max() < 1e-3 else None


@lru_cache(maxsize=32)
def mean_gain(line: Tdl, scene: Scene) -> float:
    """Return the share of the paths' power that the filter keeps within the band."""
    if scene.band == 1:
        return float(line.delay_profile(scene).sum())
    delays, shares = line.sampled_paths(scene)
    return float(shares @ gains_in_band(pulses(delays, scene.sample_rate, line.taps(scene)), scene))


@lru_cache(maxsize=32)
def _sionna_tdl(line: Tdl, scene: Scene) -> Any:
    import_sionna()
    from sionna.phy.channel.tr38901 import TDL

    carrier, speed = line.motion
    return TDL(
        line.profile,
        line.delay_spread,
        carrier,
        min_speed=speed,
        max_speed=speed,
        num_rx_ant=scene.antennas.rx.count,
        num_tx_ant=scene.antennas.tx.count,
        spec_version=line.spec_version,
        **ON_CPU,
    )
