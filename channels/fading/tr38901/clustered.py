"""The models of TR 38.901 that are made of rays, and so know the geometry of the arrays."""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from channels.antennas import Antennas, Direction
from channels.fading.base import Scene, gains_in_band
from channels.fading.paths import instants_for, pulses, response_of_paths
from channels.fading.response import ChannelResponse
from channels.fading.tr38901.base import Tr38901, seeded_sionna, sionna_array
from channels.fading.tr38901.rays import Rays
from channels.support.seeding import SlotKey

LINKS_IN_BATCH = 32
"""Users × slots whose rays are drawn at once. A slot's index alone fixes its batch."""


class Clustered(Tr38901):
    """Sionna draws the rays; `channels.fading.tr38901.rays` sums them."""

    calibration_links: ClassVar[int]
    """Links enough to tell the model's mean gain to about 0.1 dB."""

    @abstractmethod
    def sionna_model(self, user: Any, base: Any, direction: Direction) -> Any:
        """The Sionna model between the `user`'s array and the `base` station's."""

    @abstractmethod
    def draw_rays(self, model: Any, slots: int, users: int) -> Rays:
        """The rays of `slots` × `users` links, from Sionna's generators as they stand."""

    @property
    def continues(self) -> bool:
        return True

    def model_for(self, scene: Scene) -> Any:
        return _model(self, scene.antennas, scene.direction)

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        users = scene.antennas.users
        slots = max(1, LINKS_IN_BATCH // users)
        batch, place = divmod(key.index, slots)
        rays = _batch(self, scene.antennas, scene.direction, replace(key, index=batch), slots)
        links = slice(place * users, (place + 1) * users)
        instants = instants_for(scene, self.max_doppler)
        times = scene.start + np.arange(instants.count) / instants.rate
        gains = rays.gains(links, times if scene.start else times.astype(np.float32))
        response = response_of_paths(gains, rays.delays[links], instants, scene, self.taps(scene))
        if self.normalize == "slot":
            return response
        return response.scaled(_mean_gain(self, scene) ** -0.5)


@lru_cache(maxsize=32)
def _model(fading: Clustered, antennas: Antennas, direction: Direction) -> Any:
    tx, rx = (sionna_array(array, fading.motion[0]) for array in (antennas.tx, antennas.rx))
    user, base = (tx, rx) if direction == "uplink" else (rx, tx)
    return fading.sionna_model(user, base, direction)


@lru_cache(maxsize=16)
def _batch(
    fading: Clustered, antennas: Antennas, direction: Direction, key: SlotKey, slots: int
) -> Rays:
    model = _model(fading, antennas, direction)
    with seeded_sionna(key):
        return fading.draw_rays(model, slots, antennas.users)


@lru_cache(maxsize=64)
def _mean_gain(fading: Clustered, scene: Scene) -> float:
    """The mean gain of a pair of antennas within the filter, from a fixed set of links."""
    model = fading.model_for(scene)
    with seeded_sionna(SlotKey(0, 0, history=True)):
        rays = fading.draw_rays(model, fading.calibration_links, 1)
    kept = [
        gains_in_band(pulses(each, scene.sample_rate, fading.taps(scene)), scene)
        for each in rays.delays
    ]
    return float((rays.powers * kept).sum(axis=1).mean())
