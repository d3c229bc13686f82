"""The clustered delay line of TR 38.901, section 7.7.1, which Sionna draws."""

from typing import Annotated, Any, ClassVar, Literal

from channels.antennas import Direction
from channels.fading.tr38901.base import ON_CPU
from channels.fading.tr38901.clustered import Clustered
from channels.fading.tr38901.delay_line import DelayLine
from channels.fading.tr38901.rays import Rays, sionna_rays
from channels.support.settings import Neutral, any_case

Travel = Literal["sphere", "horizontal"]


class Cdl(DelayLine, Clustered):
    """Clustered delay line of TR 38.901. The user travels in a new direction in each slot."""

    kind: str = "cdl"
    calibration_links: ClassVar[int] = 128

    travel: Annotated[Travel, any_case(Travel), Neutral("sphere")] = "sphere"
    """`sphere` draws the direction of travel in three dimensions, as Sionna does. `horizontal`
    keeps the user on the ground, where the same speed fades faster."""

    def sionna_model(self, user: Any, base: Any, direction: Direction) -> Any:
        from sionna.phy.channel.tr38901 import CDL

        carrier, speed = self.motion
        return CDL(
            self.profile,
            self.delay_spread,
            carrier,
            ut_array=user,
            bs_array=base,
            direction=direction,
            min_speed=speed,
            max_speed=speed,
            spec_version=self.spec_version,
            **ON_CPU,
        )

    def draw_rays(self, model: Any, slots: int, users: int) -> Rays:
        if self.travel == "horizontal":
            model._ut_velocity = _horizontal(model._get_velocity(slots * users), self.motion[1])
        try:
            return sionna_rays(model, "_cir_gen", slots * users, 1, 1.0)
        finally:
            model._ut_velocity = None


def _horizontal(velocities: Any, speed: float) -> Any:
    """Turn [links, 3] velocities into the horizontal plane, each at its own heading."""
    import torch

    heading = torch.atan2(velocities[:, 1], velocities[:, 0])
    return speed * torch.stack([heading.cos(), heading.sin(), 0 * heading], dim=-1)
