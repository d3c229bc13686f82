"""Channels of one tap that stand still within a slot."""

import numpy as np

from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.seeding import SlotKey, complex_normal
from channels.settings import SettingError


class Awgn(Fading):
    """Noise alone: each stream reaches its own receive antenna at the full SNR."""

    kind: str = "awgn"

    @property
    def fades(self) -> bool:
        return False

    def check(self, scene: Scene) -> None:
        if scene.rx != scene.tx:
            raise SettingError(
                "kind",
                f"awgn needs as many receive as transmit antennas, not {scene.rx} and {scene.tx}. "
                "Make them equal, or use rayleigh.",
            )

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        matrix = np.eye(scene.tx, dtype=np.complex64) * scene.tx**0.5
        return ChannelResponse(matrix[None, :, :, None], scene.samples)


class Rayleigh(Fading):
    """Flat Rayleigh fading, independent across antennas and new in each slot."""

    kind: str = "rayleigh"

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        matrix = complex_normal(key.generator("channel"), (scene.rx, scene.tx))
        return ChannelResponse(matrix[None, :, :, None], scene.samples)
