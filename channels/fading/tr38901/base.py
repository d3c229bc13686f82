"""What the models that Sionna draws have in common. Sionna is imported on the first draw."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from channels.antennas import Array
from channels.fading.base import Fading, Scene
from channels.fading.paths import MAX_DOPPLER_CYCLES, MAX_TAPS, PULSE_REACH
from channels.support.quantities import Hertz, MetresPerSecond
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError
from channels.support.sionna_tables import import_sionna, sionna_table

SPEED_OF_LIGHT = 299_792_458.0

ON_CPU: dict[str, Any] = {"precision": "single", "device": "cpu"}
"""Arguments for every Sionna object: on a GPU it would draw other numbers."""


class Tr38901(Fading):
    """A model of 3GPP TR 38.901."""

    carrier: Hertz
    """The carrier frequency."""
    speed: MetresPerSecond = 0.0
    """The user's speed."""
    spec_version: Literal["16.1", "19.2"] = "19.2"
    """The edition of TR 38.901 whose tables are used."""

    @field_validator("spec_version", mode="before")
    @classmethod
    def _as_text(cls, version: object) -> str:
        return str(version)

    @model_validator(mode="after")
    def _check_carrier(self) -> Self:
        if self.carrier is not None and self.carrier <= 0:
            raise SettingError("carrier", "must be above 0 Hz, such as '3.5 GHz'.")
        return self

    @property
    def timing_offset(self) -> int:
        return PULSE_REACH

    @property
    def moves(self) -> bool:
        return self.max_doppler > 0

    @property
    def max_doppler(self) -> float:
        return self.speed * self.carrier / SPEED_OF_LIGHT

    @property
    def motion(self) -> tuple[float, float]:
        """The carrier frequency and the speed that give `max_doppler`."""
        return self.carrier, self.speed

    def table(self, name: str) -> dict[str, Any]:
        """The parameters of the model `name`, such as `CDL-C`."""
        edition = self.spec_version.replace(".", "_")
        return sionna_table(f"phy/channel/tr38901/models/v{edition}/{name}.json")

    def check(self, scene: Scene) -> None:
        cycles = self.max_doppler * scene.samples / scene.sample_rate
        if cycles > MAX_DOPPLER_CYCLES:
            raise SettingError(
                "speed" if self.speed else "doppler",
                f"the Doppler phase rotates {cycles:.0f} times within a slot, and the limit is "
                f"{MAX_DOPPLER_CYCLES}. Lower it, or shorten the slot.",
            )
        if self.taps(scene) > MAX_TAPS:
            raise SettingError(
                "",
                f"the channel's delays span {self.taps(scene):,} samples, and the limit is "
                f"{MAX_TAPS:,}. Check the unit of the delay.",
            )


def seed_sionna(key: SlotKey) -> None:
    """Set Sionna's global generators, and with them torch's, to the start of the slot."""
    from sionna.phy import config

    config.seed = key.torch_seed()


@contextmanager
def seeded_sionna(key: SlotKey) -> Iterator[None]:
    """Seed Sionna's global generators for the slot, and put them and torch's back afterwards."""
    import_sionna()
    import torch
    from sionna.phy import config

    settings = dict(vars(config))  # Seeding replaces Sionna's generators, so these stay untouched.
    devices = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else ()
    try:
        with torch.random.fork_rng(devices):
            seed_sionna(key)
            yield
    finally:
        vars(config).update(settings)


def sionna_array(array: Array, carrier: float) -> Any:
    """`array` as Sionna's `AntennaArray`."""
    import_sionna()
    from sionna.phy.channel.tr38901 import AntennaArray

    return AntennaArray(
        num_rows=array.rows,
        num_cols=array.columns,
        polarization=array.polarization,
        polarization_type="cross" if array.polarization == "dual" else "V",
        antenna_pattern=array.pattern,
        carrier_frequency=carrier,
        **ON_CPU,
    )
