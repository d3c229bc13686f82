"""What tapped and clustered delay lines share: a fixed profile of paths."""

import re
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator

from channels.fading.base import Scene
from channels.fading.paths import pulses, tap_count
from channels.fading.tr38901.base import Tr38901
from channels.support.quantities import Seconds
from channels.support.settings import any_case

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

    def paths(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the paths' delays in seconds, and their shares of the mean power."""
        table = self.table(f"{self.kind.upper()}-{self.profile}")
        return np.array(table["delays"]) * self.delay_spread, power_shares(table["powers"])

    def taps(self, scene: Scene) -> int:
        span = self.whole_sample_span(scene)
        if span is not None:
            return tap_count(span, 1.0)
        return tap_count(self.paths()[0].max(), scene.sample_rate)

    def whole_sample_span(self, scene: Scene) -> int | None:
        return None if self.delay_spread else 0

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        delays, shares = self.paths()
        return shares @ pulses(delays, scene.sample_rate, self.taps(scene)) ** 2


def power_shares(powers_db: ArrayLike) -> NDArray[np.float64]:
    """Return each path's share of the whole power."""
    powers = 10 ** (np.array(powers_db) / 10)
    return powers / powers.sum()
