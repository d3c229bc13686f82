"""The urban macro and micro cells of TR 38.901, section 7.5, drawn by Sionna."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from channels.antennas import Antennas, Direction
from channels.fading.base import Normalization, Scene
from channels.fading.paths import instants_for, pulses, response_of_paths, tap_count
from channels.fading.response import ChannelResponse
from channels.fading.tr38901 import ON_CPU, Tr38901, seed_sionna, sionna_array
from channels.quantities import Seconds
from channels.seeding import SlotKey
from channels.settings import any_case

_CALIBRATION_DROPS = 2048


class Urban(Tr38901):
    """One sector with outdoor users, dropped anew in each slot. No path loss, no shadowing."""

    normalize: Annotated[Normalization, any_case(Normalization)] = "slot"
    """`slot` scales each user's channel to unit power in every slot, as ideal power control does.
    `ensemble` divides by the model's mean gain."""
    los: bool = False
    """Whether the users have a line of sight."""
    max_delay: Seconds = 3e-6
    """Where the channel filter ends, as in Sionna's time-domain channel. Later paths are lost."""

    def taps(self, scene: Scene) -> int:
        return tap_count(self.max_delay, scene.sample_rate)

    def drop(self, model: Any, drops: int, users: int) -> None:
        """Places the users of `model` in the sector."""
        from sionna.phy.channel import gen_single_sector_topology

        topology = gen_single_sector_topology(
            drops,
            users,
            self.kind,
            indoor_probability=0.0,
            min_ut_velocity=self.speed,
            max_ut_velocity=self.speed,
            **ON_CPU,
        )
        model.reset_topology()
        model.set_topology(*topology, los=self.los)

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        model = _sionna_model(self, scene.antennas, scene.direction)
        scale = 1.0 if self.normalize == "slot" else _mean_gain(self, scene) ** -0.5
        instants = instants_for(scene, self.max_doppler)
        users = scene.antennas.users
        seed_sionna(key)
        self.drop(model, 1, users)
        gains, delays = (each[0].numpy() for each in model(instants.count, instants.rate))
        gains = gains.swapaxes(1, 2).reshape(users, gains.shape[1], *gains.shape[3:])
        return response_of_paths(
            gains * scale, delays.reshape(users, -1), instants, scene, self.taps(scene)
        )


class Uma(Urban):
    """Urban macro cell of TR 38.901, with a new drop of outdoor users in each slot."""

    kind: str = "uma"


class Umi(Urban):
    """Urban micro cell (street canyon) of TR 38.901, with a new drop in each slot."""

    kind: str = "umi"


@lru_cache(maxsize=16)
def _sionna_model(cell: Urban, antennas: Antennas, direction: Direction) -> Any:
    from sionna.phy.channel.tr38901 import UMa, UMi

    tx, rx = antennas.tx, antennas.rx
    user, base = (tx, rx) if direction == "uplink" else (rx, tx)
    return {"uma": UMa, "umi": UMi}[cell.kind](
        cell.carrier,
        "low",
        sionna_array(user, cell.carrier),
        sionna_array(base, cell.carrier),
        direction,
        enable_pathloss=False,
        enable_shadow_fading=False,
        spec_version=cell.spec_version,
        **ON_CPU,
    )


@lru_cache(maxsize=16)
def _mean_gain(cell: Urban, scene: Scene) -> float:
    """The mean gain of a pair of antennas, from a fixed set of drops, to about 0.1 dB."""
    tx, rx = (
        array.model_copy(update={"rows": 1, "columns": 1})
        for array in (scene.antennas.tx, scene.antennas.rx)
    )
    model = _sionna_model(cell, Antennas(tx=tx, rx=rx), scene.direction)
    seed_sionna(SlotKey(0, 0, history=True))
    cell.drop(model, _CALIBRATION_DROPS, 1)
    gains, delays = (each.numpy() for each in model(1, 1.0))
    shaped = gains[:, 0, :, 0, :, :, 0] @ pulses(delays[:, 0], scene.sample_rate, cell.taps(scene))
    return float((np.abs(shaped) ** 2).sum(axis=-1).mean())
