"""Flat, real Gaussian channels that are chosen to be well conditioned."""

from functools import lru_cache

import numpy as np
from pydantic import Field

from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError

_BATCH = 32
_TRIALS = 1000
_SIMULATED = 64
"""Up to this size the limit is found by drawing matrices."""
_LEAST_SHARE = 0.005


class Gaussian(Fading):
    """A real Gaussian matrix for each slot, drawn again until its condition number is low enough.

    Dissertation section 3.7.1. The mean gain stays 1, because the norm of a Gaussian matrix is
    independent of its condition number.
    """

    kind: str = "gaussian"
    max_condition: float = Field(1.5, gt=1)
    """The limit on the ratio of the largest singular value to the smallest."""

    def check(self, scene: Scene) -> None:
        least = _least_limit(scene.rx, scene.tx)
        if self.max_condition < least:
            raise SettingError(
                "max_condition",
                f"hardly any {scene.rx}×{scene.tx} Gaussian channel has a condition number below "
                f"{self.max_condition:g}. Use at least {least:g}, or rayleigh.",
            )

    @property
    def new_in_each_slot(self) -> bool:
        return True

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        rng = key.generator("channel")
        batch = _BATCH if min(scene.rx, scene.tx) <= _SIMULATED else 1
        while True:
            matrices = rng.standard_normal((batch, scene.rx, scene.tx))
            kept = matrices[np.linalg.cond(matrices) < self.max_condition].astype(np.complex64)
            if len(kept):
                return ChannelResponse(kept[:1, :, :, None], scene.samples)


@lru_cache
def _least_limit(rx: int, tx: int) -> float:
    """The condition number that one channel in 200 stays below, rounded up to a tenth."""
    if min(rx, tx) > _SIMULATED:
        # Large matrices: the edges of Marchenko and Pastur's law, or Edelman's law if square.
        small, large = sorted((rx, tx))
        edges = (large**0.5 + small**0.5) / max(large**0.5 - small**0.5, 1e-9)
        return float(np.ceil(10 * (0.53 * small if rx == tx else min(edges, small)))) / 10
    rng = np.random.default_rng(0)
    numbers = [np.linalg.cond(rng.standard_normal((rx, tx))) for _ in range(_TRIALS)]
    return float(np.ceil(10 * np.quantile(numbers, _LEAST_SHARE))) / 10
