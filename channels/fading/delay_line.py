"""The tapped and the clustered delay lines of TR 38.901, section 7.7, drawn by Sionna."""

import re
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from channels.antennas import Array
from channels.fading.base import Scene
from channels.fading.paths import instants_for, pulses, response_of_paths, tap_count
from channels.fading.response import ChannelResponse
from channels.fading.tr38901 import ON_CPU, Tr38901, seed_sionna, sionna_array
from channels.quantities import Seconds
from channels.seeding import SlotKey
from channels.settings import any_case

Profile = Literal["A", "B", "C", "D", "E"]

_LAST_DELAY = {"A": 9.6586, "B": 4.7834, "C": 8.6523, "D": 12.525, "E": 20.6519}
"""Each profile's longest delay in delay spreads, so that planning does without Sionna."""


def _without_family(profile: object) -> str:
    return re.sub(r"(?i)^[ct]dl\W?", "", str(profile))


class DelayLine(Tr38901):
    """A fixed profile of paths. Each user has a draw of its own."""

    profile: Annotated[Profile, any_case(Profile), BeforeValidator(_without_family)]
    """A to C have no line of sight; D and E have one."""
    delay_spread: Seconds
    """The RMS delay spread."""

    @abstractmethod
    def sionna_model(self, scene: Scene) -> Any:
        """The Sionna model between the base station and one user."""

    @abstractmethod
    def path_powers(self, model: Any, scene: Scene) -> tuple[NDArray, NDArray]:
        """Each path's mean power for a pair of antennas, and its delay in seconds."""

    def taps(self, scene: Scene) -> int:
        return tap_count(_LAST_DELAY[self.profile] * self.delay_spread, scene.sample_rate)

    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        model, mean_gain = _model_and_mean_gain(self, scene)
        instants = instants_for(scene, self.max_doppler)
        seed_sionna(key)
        gains, delays = model(scene.antennas.users, instants.count, instants.rate)
        return response_of_paths(
            gains.numpy()[:, 0, :, 0] * mean_gain**-0.5,
            delays.numpy()[:, 0, 0],
            instants,
            scene,
            self.taps(scene),
        )


@lru_cache(maxsize=32)
def _model_and_mean_gain(line: DelayLine, scene: Scene) -> tuple[Any, float]:
    model = line.sionna_model(scene)
    powers, delays = line.path_powers(model, scene)
    kept = (pulses(delays, scene.sample_rate, line.taps(scene)) ** 2).sum(axis=-1)
    return model, float(powers @ kept)


class Tdl(DelayLine):
    """Tapped delay line of TR 38.901, with no correlation between antennas."""

    kind: str = "tdl"

    def sionna_model(self, scene: Scene) -> Any:
        from sionna.phy.channel.tr38901 import TDL

        return TDL(
            self.profile,
            self.delay_spread,
            self.carrier,
            min_speed=self.speed,
            max_speed=self.speed,
            num_rx_ant=scene.antennas.rx.count,
            num_tx_ant=scene.antennas.tx.count,
            spec_version=self.spec_version,
            **ON_CPU,
        )

    def path_powers(self, model: Any, scene: Scene) -> tuple[NDArray, NDArray]:
        return model.mean_powers.numpy().real, model.delays.numpy()


class Cdl(DelayLine):
    """Clustered delay line of TR 38.901. The user travels in a new direction in each slot."""

    kind: str = "cdl"

    def sionna_model(self, scene: Scene) -> Any:
        from sionna.phy.channel.tr38901 import CDL

        tx, rx = scene.antennas.tx, scene.antennas.rx
        user, base = (tx, rx) if scene.direction == "uplink" else (rx, tx)
        return CDL(
            self.profile,
            self.delay_spread,
            self.carrier,
            ut_array=sionna_array(user, self.carrier),
            bs_array=sionna_array(base, self.carrier),
            direction=scene.direction,
            min_speed=self.speed,
            max_speed=self.speed,
            spec_version=self.spec_version,
            **ON_CPU,
        )

    def path_powers(self, model: Any, scene: Scene) -> tuple[NDArray, NDArray]:
        """The mean of TR 38.901 equations 7.5-22 and 7.5-29 over phases and couplings of rays."""
        from sionna.phy.channel.tr38901 import models

        table = models.load_json(
            models.parameter_file(f"CDL-{self.profile}.json", self.spec_version)
        )
        tx, rx = scene.antennas.tx, scene.antennas.rx
        user, base = (tx, rx) if scene.direction == "uplink" else (rx, tx)
        powers = 10 ** (np.array(table["powers"]) / 10)
        powers /= powers.sum()
        powers *= self._element_gain(base, table, "D", facing=0)
        powers *= self._element_gain(user, table, "A", facing=180)
        if "dual" in (tx.polarization, rx.polarization):
            leakage = np.full(len(powers), 10 ** (-table["xpr"] / 10))
            leakage[: int(table["los"])] = 0
            powers *= (1 + leakage) / 2
        return powers, np.array(table["delays"]) * self.delay_spread

    def _element_gain(
        self, array: Array, table: dict[str, Any], end: str, facing: float
    ) -> NDArray[np.float64]:
        """[clusters]: the element's mean gain towards the rays' departures (D) or arrivals (A)."""
        import torch

        offsets = np.tile(np.r_[_RAY_OFFSETS, -_RAY_OFFSETS], (len(table["powers"]), 1))
        offsets[: int(table["los"])] = 0
        azimuth = np.c_[table[f"ao{end.lower()}"]] + table[f"cAS{end}"] * offsets - facing
        zenith = np.c_[table[f"zo{end.lower()}"]] + table[f"cZS{end}"] * offsets
        azimuth, zenith = np.broadcast_arrays(
            (azimuth[:, None] + 180) % 360 - 180, zenith[..., None]
        )
        fields = sionna_array(array, self.carrier).ant_pol1.field(
            torch.tensor(np.radians(zenith)), torch.tensor(np.radians(azimuth))
        )
        return sum(field.numpy() ** 2 for field in fields).mean(axis=(1, 2))


_RAY_OFFSETS = np.array(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551]
)
"""TR 38.901 table 7.5-3: the angles of a cluster's rays, in units of its spread."""
