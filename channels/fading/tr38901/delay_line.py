"""What tapped and clustered delay lines share: a fixed profile of paths."""

import re
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, model_validator

from channels.fading.base import Scene
from channels.fading.paths import pulses, tap_count
from channels.fading.tr38901.base import SPEED_OF_LIGHT, Tr38901
from channels.support.quantities import Hertz, Seconds
from channels.support.settings import SettingError, any_case

Profile = Literal["A", "B", "C", "D", "E"]


def without_family(profile: object) -> str:
    """Drop a leading `TDL-` or `CDL-` from the name of a profile."""
    return re.sub(r"(?i)^[ct]dl\W?", "", str(profile))


class DelayLine(Tr38901):
    """A fixed profile of paths. Each user has a draw of its own."""

    profile: Annotated[Profile, any_case(Profile), BeforeValidator(without_family)]
    """A to C have no line of sight; D and E have one."""
    delay_spread: Seconds
    """The RMS delay spread."""
    carrier: Hertz | None = None  # type: ignore[assignment]
    """The carrier frequency, which turns `speed` into a Doppler shift."""
    doppler: Hertz | None = None
    """The largest Doppler shift, in place of `carrier` and `speed`."""

    @model_validator(mode="after")
    def _check_motion(self) -> Self:
        if self.speed and self.doppler is not None:
            raise SettingError("doppler", "takes the place of 'speed'. Give only one of them.")
        if self.speed and self.carrier is None:
            raise SettingError(
                "carrier", "'speed' needs one, such as '3.5 GHz'. Or give 'doppler' instead."
            )
        return self

    @property
    def max_doppler(self) -> float:
        return super().max_doppler if self.speed else self.doppler or 0.0

    @property
    def motion(self) -> tuple[float, float]:
        if self.carrier and not self.doppler:
            return self.carrier, self.speed
        return SPEED_OF_LIGHT, self.max_doppler  # At a wavelength of 1 m, m/s are hertz.

    def paths(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the paths' delays in seconds, and their shares of the mean power."""
        table = self.table(f"{self.kind.upper()}-{self.profile}")
        return np.array(table["delays"]) * self.delay_spread, power_shares(table["powers"])

    def sampled_paths(self, scene: Scene) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return `paths` as they are at the sample rate of `scene`."""
        return self.paths()

    def taps(self, scene: Scene) -> int:
        span = self.whole_sample_span(scene)
        if span is not None:
            return tap_count(span, 1.0)
        return tap_count(self.paths()[0].max(), scene.sample_rate)

    def whole_sample_span(self, scene: Scene) -> int | None:
        return None if self.delay_spread else 0

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        delays, shares = self.sampled_paths(scene)
        return shares @ pulses(delays, scene.sample_rate, self.taps(scene)) ** 2


def power_shares(powers_db: ArrayLike) -> NDArray[np.float64]:
    """Return each path's share of the whole power."""
    powers = 10 ** (np.array(powers_db) / 10)
    return powers / powers.sum()
