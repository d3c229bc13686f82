"""Channels of one tap that stand still within a slot."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.support.seeding import SlotKey, complex_normal
from channels.support.settings import SettingError


class Awgn(Fading):
    """Noise alone: each receive antenna hears one transmit antenna, in turn, at the full SNR."""

    kind: str = "awgn"

    @property
    def fades(self) -> bool:
        return False

    def check(self, scene: Scene) -> None:
        if scene.rx % scene.tx:
            raise SettingError(
                "kind",
                "awgn needs as many receive as transmit antennas, or a multiple of that, not "
                f"{scene.rx} and {scene.tx}. Make them equal, or use rayleigh.",
            )

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        matrix = np.tile(np.eye(scene.tx, dtype=np.complex64), (scene.rx // scene.tx, 1))
        matrix *= scene.tx**0.5
        return ChannelResponse(matrix[None, :, :, None], scene.samples)


class Rayleigh(Fading):
    """Flat Rayleigh or Rician fading, independent across antennas and new in each slot."""

    kind: str = "rayleigh"
    k_factor_db: float | None = Field(None, ge=-100, le=100)
    """Rician fading: the power of the line of sight over that of the scattered paths. Each user's
    line of sight has rank one, with a random phase at each antenna."""

    @property
    def new_in_each_slot(self) -> bool:
        return True

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        rng = key.generator("channel")
        matrix = complex_normal(rng, (scene.rx, scene.tx))
        if self.k_factor_db is not None:
            factor = 10 ** (self.k_factor_db / 10)
            matrix = (matrix + factor**0.5 * _line_of_sight(scene, rng)) / (1 + factor) ** 0.5
        return ChannelResponse(matrix[None, :, :, None], scene.samples)


def _line_of_sight(scene: Scene, rng: np.random.Generator) -> NDArray[np.complex64]:
    """[rx, tx] of magnitude 1."""
    users, rx, tx = scene.antennas.users, scene.antennas.rx.count, scene.antennas.tx.count
    each_user = np.exp(2j * np.pi * (rng.random((users, rx, 1)) + rng.random((users, 1, tx))))
    return np.concatenate(each_user, int(scene.direction == "uplink"), dtype=np.complex64)
