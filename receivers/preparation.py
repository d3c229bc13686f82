"""Learning ahead of time: the history that a receiver may study, and what it keeps of it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from channels.fading.response import ChannelResponse
from channels.link import Link
from channels.pilots.base import Filling
from channels.support.seeding import SlotKey
from channels.transmission import Transmission, transmit


class TrainingSeed(int):
    """The seed of a `History`. `SlotDataset` takes it for that of a training set."""


@dataclass(frozen=True)
class History:
    """Slots of a link, with their truth, that are never among the measured ones.

    `dataclasses.replace(history, link=other)` gives the history of another link.
    """

    link: Link
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", TrainingSeed(self.seed))

    def key(self, index: int) -> SlotKey:
        return SlotKey(self.seed, index, history=True)

    def generator(self) -> np.random.Generator:
        """A fresh generator for whatever else `prepare` draws."""
        return self.key(0).generator("weights")

    def response(self, index: int) -> ChannelResponse:
        """The channel of a past slot, from the transmit antennas to the receive antennas."""
        return self.link.draw(self.key(index))

    def transmission(self, index: int, filling: Filling, snr_db: float = 20.0) -> Transmission:
        """A past slot. `snr_db` matters only to links that precode or adapt."""
        return transmit(self.link, self.response(index), self.key(index), filling, snr_db)


@dataclass(frozen=True, eq=False)
class Statistic:
    """A real number, curve or map that describes prepared weights."""

    values: NDArray[np.floating] | float
    dims: tuple[str, ...] = ()
    """A name for each axis of `values`."""
    description: str = ""


@dataclass(frozen=True, eq=False)
class Prepared:
    """What `prepare` returns. It is stored with the result and reused on resuming."""

    arrays: dict[str, NDArray] = field(default_factory=dict)
    """Numeric arrays for `detect`, which must not change them."""
    statistics: dict[str, Statistic] = field(default_factory=dict)
    """These go to the cube's `weights` group and to MLflow."""
