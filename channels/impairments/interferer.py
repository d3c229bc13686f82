"""A transmitter of another cell, on the same band."""

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, SerializeAsAny

from channels.antennas import Antennas
from channels.description import LinkDescription, Propagation
from channels.fading.base import Fading
from channels.fading.flat import Rayleigh
from channels.fading.kinds import CHANNELS
from channels.impairments.base import Impairment, Site, Stage
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError


class Interferer(Impairment):
    """A co-channel interferer with one antenna and a fading channel of its own.

    It sends the link's waveform and modulation, in step with the link, with random data on every
    element. So it disturbs pilots and data alike.

    >>> Interferer(sir_db=10, channel="rayleigh").stage
    'air'
    """

    stage: ClassVar[Stage] = "air"

    kind: str = "interferer"
    sir_db: float = Field(ge=-100, le=300)
    """The mean signal power that the SNR refers to, over the interferer's mean power at a receive
    antenna."""
    channel: Annotated[SerializeAsAny[Fading] | None, CHANNELS] = None
    """Its fading model. By default the link's, drawn independently; beside `awgn` or a channel
    file, `rayleigh`."""

    def check(self, link: LinkDescription) -> None:
        if self.channel is not None and self.channel.reads_file:
            raise SettingError(
                "channel",
                "an interferer needs a new channel in every slot, which a file cannot promise. "
                "Use a model, such as rayleigh or tdl.",
            )
        try:
            self._fading(link).check(self._propagation(link).scene)
        except SettingError as error:
            raise SettingError(
                "channel",
                f"'{self._fading(link).kind}' cannot serve an interferer with one antenna: "
                f"{error.message} For the interferer alone, set 'channel: rayleigh'.",
            ) from None

    def warnings(self, link: LinkDescription) -> list[str]:
        if self.channel is not None or not link.channel.reads_file:
            return []
        return [
            "the interferer has flat Rayleigh fading, and not a channel from the link's file. "
            "Give it a 'channel' to choose its model"
        ]

    def _fading(self, link: LinkDescription) -> Fading:
        reusable = link.channel.fades and not link.channel.reads_file
        return self.channel or (link.channel if reusable else Rayleigh())

    def _propagation(self, link: LinkDescription) -> Propagation:
        """From the interferer's antenna to all receive antennas of `link`."""
        theirs, fading = link.propagation, self._fading(link)
        users = theirs.antennas.users if theirs.direction == "downlink" else 1
        antennas = Antennas(rx=theirs.antennas.rx, users=users)
        return replace(theirs, channel=fading, antennas=antennas)

    def apply(self, signal: NDArray[np.complex64], site: Site) -> NDArray[np.complex64]:
        own, key = self._propagation(site.link), site.key
        # One seed for all slots, since channel models draw neighbouring slots in a batch.
        seed = int(Site(site.link, SlotKey(key.seed, 0), site.label).generator().integers(2**63))
        response = own.draw(replace(key, seed=seed))
        points = site.link.constellation.points.astype(np.complex64) * 10 ** (-self.sir_db / 20)
        grid = points.take(site.generator().integers(len(points), size=(1, *own.waveform.shape)))
        received = response.apply(own.waveform.modulate(grid))
        received += signal
        return received
