"""The urban macro and micro cells of TR 38.901, section 7.5, drawn by Sionna."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError, ValidatorFunctionWrapHandler, field_validator

from channels.antennas import Direction
from channels.fading.base import Normalization, Scene
from channels.fading.paths import pulses, tap_count
from channels.fading.tr38901.base import ON_CPU
from channels.fading.tr38901.clustered import Clustered
from channels.fading.tr38901.rays import Rays, sionna_rays
from channels.support.quantities import Seconds, Share
from channels.support.settings import Neutral, any_case


class Urban(Clustered):
    """One sector whose users are dropped anew in each slot. No path loss, no shadowing."""

    calibration_links: ClassVar[int] = 2048

    normalize: Annotated[Normalization, any_case(Normalization)] = "slot"
    """`slot` scales each user's channel to unit power in every slot, as ideal power control does.
    `ensemble` divides by the model's mean gain."""
    los: bool | Literal["distance"] = False
    """Whether the outdoor users have a line of sight. `distance` draws it for each, with the
    probability of table 7.4.2-1."""
    indoor: Annotated[Share, Neutral(0.0)] = 0.0
    """The share of the users that are indoors. TR 38.901 evaluates with 80 %."""
    max_delay: Seconds = 3e-6
    """Where the channel filter ends, as in Sionna's time-domain channel. Later paths are lost."""

    @field_validator("los", mode="wrap")
    @classmethod
    def _check_los(cls, los: object, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(los.lower() if isinstance(los, str) else los)
        except ValidationError:
            raise ValueError(f"'{los}' is not known. Choose from: true, false, distance.") from None

    @field_validator("indoor")
    @classmethod
    def _check_indoor(cls, share: float) -> float:
        if share > 1:
            raise ValueError("at most 100 % of the users can be indoors")
        return share

    def taps(self, scene: Scene) -> int:
        return tap_count(self.max_delay, scene.sample_rate)

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        """Where distance decides the line of sight, this takes the longer profile without one."""
        outdoors = self._profile_of("LoS" if self.los is True else "NLoS", scene)
        return (1 - self.indoor) * outdoors + self.indoor * self._profile_of("O2I", scene)

    def _profile_of(self, state: str, scene: Scene) -> NDArray[np.float64]:
        """Exponential profiles, averaged over the log-normal delay spread of table 7.5-6."""
        table = self.table(f"{self._sionna_name}_{state}")
        carrier = max(self.carrier / 1e9, 6 if self.kind == "uma" else 2)
        mean, deviation = (
            table[f"{name}a"] * math.log10(table[f"{name}b"] + carrier) + table[f"{name}c"]
            for name in ("muDS", "sigmaDS")
        )
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        spreads = 10 ** (mean + deviation * nodes)
        edges = np.linspace(0, self.max_delay, 257)
        shares = -np.diff(weights / weights.sum() @ np.exp(-edges / spreads[:, None]))
        return shares @ pulses(edges[:-1], scene.sample_rate, self.taps(scene)) ** 2

    @property
    def _sionna_name(self) -> str:
        return {"uma": "UMa", "umi": "UMi"}[self.kind]

    def sionna_model(self, user: Any, base: Any, direction: Direction) -> Any:
        from sionna.phy.channel import tr38901

        return getattr(tr38901, self._sionna_name)(
            self.carrier,
            "low",
            user,
            base,
            direction,
            enable_pathloss=False,
            enable_shadow_fading=False,
            spec_version=self.spec_version,
            **ON_CPU,
        )

    def drop(self, model: Any, drops: int, users: int) -> None:
        """Places the users of `model` in the sector."""
        from sionna.phy.channel import gen_single_sector_topology

        topology = gen_single_sector_topology(
            drops,
            users,
            self.kind,
            indoor_probability=self.indoor,
            min_ut_velocity=self.speed,
            max_ut_velocity=self.speed,
            **ON_CPU,
        )
        model.reset_topology()
        model.set_topology(*topology, los="random" if self.los == "distance" else self.los)

    def draw_rays(self, model: Any, slots: int, users: int) -> Rays:
        self.drop(model, slots, users)
        return sionna_rays(model, "_cir_sampler", 1, 1.0)


class Uma(Urban):
    """Urban macro cell of TR 38.901, with a new drop of users in each slot."""

    kind: str = "uma"


class Umi(Urban):
    """Urban micro cell (street canyon) of TR 38.901, with a new drop in each slot."""

    kind: str = "umi"
