"""What every precoder offers, and the base class of those that serve one user."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.antennas import Array, Direction
from channels.description import LinkDescription
from channels.precoding.sounding import Sounded
from channels.support.seeding import SlotKey
from channels.support.settings import Count, SettingError, errors_under


class Precoding(Sounded):
    """Maps the streams of all users onto the transmit antennas."""

    separates_users: ClassVar[bool] = False
    """Whether it serves several users, with a matrix for each subcarrier."""

    kind: str = ""

    def group(self, subcarriers: int) -> int | None:
        """Return the subcarriers that share a matrix, if the band has several such groups."""
        return None

    @abstractmethod
    def check_link(self, link: LinkDescription) -> None:
        """Raise `SettingError`, with a key of the link, if it cannot serve `link`."""

    @abstractmethod
    def precode(
        self, known: NDArray[np.complex64], link: LinkDescription, key: SlotKey, noise: float
    ) -> NDArray[np.complex64]:
        """From the `known` channel [subcarriers, rx, tx] to [subcarriers, tx, streams], at a mean
        power of 1 for a stream. `noise` is the variance at a receive antenna."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelState:
    """What a `Precoder` chooses from: the sounded channel, and the shape of the link.

    >>> state = ChannelState(channel=np.ones((30, 2, 4)), streams=1, subband=12)
    >>> state.covariances.shape
    (3, 4, 4)
    """

    channel: NDArray[np.complex64]
    """[subcarriers, rx, tx]: H, as the settings `csi` and `delay` leave it."""
    streams: int
    subband: int
    """The subcarriers that share a matrix, from subcarrier 0 on. The last subband may be
    narrower."""
    noise_variance: float = 1.0
    """At a receive antenna, for a total transmit power of 1."""
    array: Array = field(default_factory=Array)
    """The transmit antennas."""
    direction: Direction = "downlink"
    key: SlotKey = field(default_factory=lambda: SlotKey(0, 0))
    """Names the slot, and seeds `rng`."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of random numbers that a precoder may use."""
        return self.key.generator("precoder")

    @property
    def starts(self) -> NDArray[np.intp]:
        """[subbands]: the first subcarrier of each."""
        return np.arange(0, len(self.channel), self.subband)

    @cached_property
    def covariances(self) -> NDArray[np.complex64]:
        """[subbands, tx, tx]: the mean of HᴴH over each subband."""
        bands = np.split(self.channel, self.starts[1:])
        rows = [(band.reshape(-1, band.shape[-1]), len(band)) for band in bands]
        return np.stack([each.conj().T @ each / count for each, count in rows])


class Precoder(Precoding):
    """A precoder for one user, in either direction. Extend it and define `weights`.

    The pilots pass through the precoder, so a receiver sees the streams' effective channel HW.

    >>> class BestAntenna(Precoder):
    ...     def weights(self, state):
    ...         powers = (abs(state.channel) ** 2).sum(axis=(0, 1))
    ...         return np.eye(len(powers))[:, np.argsort(-powers)[: state.streams]]
    >>> BestAntenna().weights(ChannelState(channel=np.array([[[1, 3]]]), streams=1, subband=1))
    array([[0.],
           [1.]])
    """

    subband: Count | None = Field(None, ge=1)
    """The subcarriers that share a matrix. By default the whole band does."""

    @abstractmethod
    def weights(self, state: ChannelState) -> NDArray:
        """Return W as [subbands, tx, streams], or as [tx, streams] for the whole band.

        Its scale is free: one factor for the whole slot brings the total transmit power to 1. So
        W may give some streams or subbands more power than others.
        """

    def check(self, link: LinkDescription) -> None:
        """Raise `SettingError` if this precoder cannot serve `link`."""

    def group(self, subcarriers: int) -> int | None:
        return self.subband if self.subband and self.subband < subcarriers else None

    def check_link(self, link: LinkDescription) -> None:
        if link.propagation.antennas.users > 1:
            raise SettingError(
                "precoding",
                f"'{self.kind}' serves one user. Set 'users: 1', or in the downlink use bd or mrt.",
            )
        with errors_under("precoding"):
            self.check(link)

    def precode(
        self, known: NDArray[np.complex64], link: LinkDescription, key: SlotKey, noise: float
    ) -> NDArray[np.complex64]:
        state = ChannelState(
            channel=known,
            streams=link.streams_per_user,
            subband=self.group(len(known)) or len(known),
            noise_variance=noise,
            array=link.propagation.antennas.tx,
            direction=link.propagation.direction,
            key=key,
        )
        matrices = self.weights(state)[np.arange(len(known)) // state.subband]
        power = (np.abs(matrices) ** 2).sum(axis=1).mean(dtype=float)
        return (matrices / power**0.5).astype(np.complex64)
