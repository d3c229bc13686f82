"""A link: everything between the bits and the receive antennas."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import SerializeAsAny, model_validator

from channels.antennas import Antennas, Direction
from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.kinds import CHANNELS, PILOTS, WAVEFORMS
from channels.modulation import Constellation, Modulation, constellation
from channels.pilots.base import NoPilots, Pilots
from channels.seeding import SlotKey
from channels.settings import SettingError, Settings, any_case
from channels.waveforms.base import Waveform

MAX_SLOT_VALUES = 2**29
"""Transmit antennas × receive antennas × samples: 4 GiB of channel coefficients."""


class Link(Settings):
    """What is sent, and what the air does to it."""

    waveform: Annotated[SerializeAsAny[Waveform], WAVEFORMS]
    """The waveform and its grid."""
    pilots: Annotated[SerializeAsAny[Pilots], PILOTS] = NoPilots()
    """Where the pilots lie. Each receiver chooses their filling."""
    modulation: Annotated[Modulation, any_case(Modulation)] = "qpsk"
    """The constellation of every stream."""
    antennas: Antennas = Antennas()
    """The arrays, and the number of users."""
    channel: Annotated[SerializeAsAny[Fading], CHANNELS]
    """The fading model."""
    direction: Annotated[Direction, any_case(Direction)] = "uplink"
    """Whether the users transmit (`uplink`) or receive."""

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        scene = self.scene
        if scene.rx * scene.tx * scene.samples > MAX_SLOT_VALUES:
            raise SettingError(
                "antennas",
                f"{scene.rx} × {scene.tx} antennas × {scene.samples:,} samples is beyond the "
                f"limit of {MAX_SLOT_VALUES:,}.",
            )
        with _blame("channel"):
            self.channel.check(scene)
        with _blame("pilots"):
            self.pilots.check(self.waveform, self.streams_per_receiver)
        return self

    @property
    def scene(self) -> Scene:
        waveform = self.waveform
        return Scene(self.antennas, self.direction, waveform.sample_rate, waveform.samples)

    @property
    def constellation(self) -> Constellation:
        """The nominal constellation; adaptation may choose another in a slot."""
        return constellation(self.modulation)

    @property
    def total_streams(self) -> int:
        """The nominal number of streams, of all users together."""
        return self.scene.tx

    @property
    def streams_per_receiver(self) -> int:
        """The most streams that one receiver has to detect."""
        return self.total_streams

    @property
    def pilot_mask(self) -> NDArray[np.bool_]:
        """[symbols, subcarriers]: true where no stream carries data."""
        return self.pilots.mask(self.waveform, self.total_streams)

    @property
    def taps(self) -> int:
        """The length of the channel filter, in samples."""
        return self.channel.taps(self.scene)

    @property
    def needs_snr(self) -> bool:
        """Whether what is sent depends on the SNR, as with precoding and adaptation."""
        return False

    @property
    def bits_vary(self) -> bool:
        """Whether the number of bits differs from slot to slot."""
        return False

    def snr_db(self, ebn0_db: float) -> float:
        """The SNR at `ebn0_db`, from nominal values. Prefix and pilots are not charged."""
        bits = self.streams_per_receiver * self.constellation.bits_per_symbol
        return ebn0_db + 10 * float(np.log10(bits))

    def warnings(self) -> list[str]:
        """What is allowed here, but likely to surprise."""
        prefix = self.waveform.cyclic_prefix
        if prefix >= self.taps - 1:
            return []
        return [
            f"the cyclic prefix of {prefix} samples is shorter than the channel filter's span of "
            f"{self.taps - 1}: expect an error floor at high SNR"
        ]

    def draw(self, key: SlotKey) -> ChannelResponse:
        """The slot's channel, from all transmit antennas to all receive antennas."""
        return self.channel.draw(self.scene, key)


@contextmanager
def _blame(part: str) -> Iterator[None]:
    """Puts `part` before the key of a `SettingError`."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{part}.{error.key}".rstrip("."), error.message) from None
