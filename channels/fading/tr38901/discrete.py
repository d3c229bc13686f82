"""A few paths with one Doppler shift each: the channel of most papers on OTFS and AFDM."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.fading.base import Scene
from channels.fading.paths import instants_for, response_of_paths
from channels.fading.response import ChannelResponse
from channels.fading.tr38901.tap_profiles import DIRECT_SHIFT, correlated, direct_gains
from channels.fading.tr38901.tdl import Tdl, mean_gain
from channels.support.quantities import Seconds
from channels.support.seeding import SlotKey, complex_normal
from channels.support.settings import Count, SettingError, any_case

OnGrid = Literal["none", "delay", "doppler", "both"]

_PLANNED_DELAYS = 256
"""So many evenly spaced delays stand for random ones in the mean profile."""
_NEARLY = 1.01
"""A largest Doppler shift reaches a bin that it misses only by the rounding of its digits."""


class DiscretePaths(Tdl):
    """A few Rayleigh paths, each with one delay and one Doppler shift, as in the OTFS papers.

    Path p has the shift ν cos θₚ, where ν is the largest shift and θₚ a uniform angle.

    >>> DiscretePaths(profile="EVA", carrier="4 GHz", speed="500 km/h", on_grid="delay").moves
    True
    """

    kind: str = "paths"
    count: Count | None = Field(None, ge=1, le=1000)
    """In place of `profile` or `delays`: so many paths of equal mean power. The first has no delay,
    and each other one a uniformly random delay up to `max_delay`."""
    max_delay: Seconds | None = None
    """The largest delay of the paths of `count`."""
    on_grid: Annotated[OnGrid, any_case(OnGrid)] = "none"
    """What is rounded to the delay-Doppler grid: each `delay` to whole samples, each `doppler`
    shift to whole cycles in a slot, or `both`."""

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if self.count is None and self.max_delay is None:
            if self.profile is None and self.delays is None:
                raise SettingError(
                    "count", "give 'count' and 'max_delay', a 'profile', or 'delays' and powers_db."
                )
            return self.check_table()
        if self.count is None or self.max_delay is None:
            raise SettingError("count", "goes with 'max_delay': {count: 4, max_delay: 2 us}.")
        for key in ("profile", "delays", "powers_db", "delay_spread", "k_factor_db"):
            if getattr(self, key) is not None:
                raise SettingError(key, "'count' draws the delays. Give only one of the two.")
        return self

    def paths(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if self.count is None or self.max_delay is None:
            return super().paths()
        later = np.full(_PLANNED_DELAYS, (self.count - 1) / _PLANNED_DELAYS)
        return np.r_[0, np.linspace(0, self.max_delay, len(later))], np.r_[1, later] / self.count

    def sampled_paths(self, scene: Scene) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        delays, shares = self.paths()
        return self._placed(delays, scene), shares

    def _placed(self, delays: NDArray[np.float64], scene: Scene) -> NDArray[np.float64]:
        if self.on_grid not in ("delay", "both"):
            return delays
        return np.rint(delays * scene.sample_rate) / scene.sample_rate

    def whole_sample_span(self, scene: Scene) -> int | None:
        if self.on_grid in ("delay", "both"):
            return round(self.paths()[0].max() * scene.sample_rate)
        return None if self.max_delay else super().whole_sample_span(scene)

    def _doppler_step(self, scene: Scene) -> float:
        """The width of a Doppler bin in hertz, or 0 if the shifts are not rounded."""
        if self.on_grid not in ("doppler", "both"):
            return 0.0
        grid = scene.waveform
        return scene.sample_rate / (grid.samples if grid.blocks > 1 else grid.block_length)

    def check(self, scene: Scene) -> None:
        super().check(scene)
        if 0 < _NEARLY * self.max_doppler < (step := self._doppler_step(scene)):
            raise SettingError(
                "on_grid",
                f"a Doppler bin is {step:,.0f} Hz wide, so all shifts up to "
                f"{self.max_doppler:,.0f} Hz would become 0. Use 'delay', more symbols, or a "
                "higher speed.",
            )

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        rng, antennas = key.generator("channel"), scene.antennas
        instants = instants_for(scene, self.max_doppler)
        times = scene.start + np.arange(instants.count) / instants.rate
        delays, shares = self.paths()
        if self.count is not None and self.max_delay is not None:
            shares = np.full(self.count, 1 / self.count)
            delays = self.max_delay * rng.random((antennas.users, self.count))
            delays[:, 0] = 0
        shifts = self.max_doppler * np.cos(2 * np.pi * rng.random((antennas.users, len(shares))))
        if step := self._doppler_step(scene):
            most = _NEARLY * self.max_doppler // step
            shifts = np.rint(shifts / step).clip(-most, most) * step
        shape = antennas.users, antennas.rx.count, antennas.tx.count, len(shares), 1
        turning = np.exp(2j * np.pi * shifts[:, None, None, :, None] * times)
        gains = complex_normal(rng, shape) * turning
        if self._has_line_of_sight:
            direct = DIRECT_SHIFT * self.max_doppler
            direct = min(round(direct / step), most) * step if step else direct
            gains[..., 0, :] = direct_gains(rng, antennas.users, direct / DIRECT_SHIFT, times)
        gains *= np.sqrt(shares / mean_gain(self, scene))[:, None]
        mixed = correlated(gains.astype(np.complex64), self.correlation)
        return response_of_paths(
            mixed, self._placed(delays, scene), instants, scene, self.taps(scene)
        )
