"""Downlink precoders, which serve several users at once. Each subcarrier has its own matrix."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur

from channels.antennas import Antennas
from channels.description import LinkDescription
from channels.precoding.base import Precoding
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError


class MultiUser(Precoding):
    """Maps the streams of all users onto the base station's antennas."""

    separates_users: ClassVar[bool] = True

    def check_link(self, link: LinkDescription) -> None:
        if link.propagation.direction != "downlink":
            raise SettingError(
                "precoding",
                f"{self.kind} is the base station's work. Add 'direction: downlink', or for one "
                "user in the uplink use svd or codebook.",
            )
        self.check(link.propagation.antennas, link.streams_per_user)

    def precode(
        self, known: NDArray[np.complex64], link: LinkDescription, key: SlotKey, noise: float
    ) -> NDArray[np.complex64]:
        return self.matrices(known, link.propagation.antennas.users, link.streams_per_user)

    @abstractmethod
    def check(self, antennas: Antennas, streams: int) -> None:
        """Raises `SettingError`, with a key of the link, unless each user can have `streams`."""

    @abstractmethod
    def beams(self, own: NDArray, others: NDArray, streams: int) -> NDArray:
        """[subcarriers, tx, streams] for one user, from its channel [subcarriers, rx, tx] and the
        other users' [subcarriers, their rx, tx]."""

    def matrices(
        self, channel: NDArray[np.complex64], users: int, streams: int
    ) -> NDArray[np.complex64]:
        """[subcarriers, all rx, tx] to [subcarriers, tx, users × streams]. Every stream has a
        power of 1 over the band."""
        owner = np.arange(channel.shape[1]) * users // channel.shape[1]
        exact = channel.astype(complex)
        beams = [
            self.beams(exact[:, owner == user], exact[:, owner != user], streams)
            for user in range(users)
        ]
        matrices = np.concatenate(beams, axis=-1)
        power = (np.abs(matrices) ** 2).sum(axis=1).mean(axis=0)
        return (matrices / np.sqrt(np.maximum(power, 1e-300))).astype(np.complex64)


class BlockDiagonalization(MultiUser):
    """Each user's strongest modes within the null space of all other users' channels.

    Equations 49 to 53 of the Multi-Mode StructNet paper, with the user's own channel in 52.
    """

    kind: str = "bd"

    def check(self, antennas: Antennas, streams: int) -> None:
        needed = (antennas.users - 1) * antennas.rx.count + streams
        if antennas.tx.count < needed:
            raise SettingError(
                "antennas.tx",
                f"block diagonalization needs {needed} transmit antennas here, not "
                f"{antennas.tx.count}: one for each antenna of the other users, and one for each "
                f"of a user's {streams} streams.",
            )

    def beams(self, own: NDArray, others: NDArray, streams: int) -> NDArray:
        if others.size:
            occupied = np.linalg.qr(_adjoint(others)).Q
            own = own - (own @ occupied) @ _adjoint(occupied)
        strongest = np.linalg.eigh(own @ _adjoint(own)).eigenvectors[..., : -streams - 1 : -1]
        modes = _adjoint(own) @ strongest
        modes /= np.maximum(np.linalg.norm(modes, axis=1, keepdims=True), 1e-150)
        return _smoothed(modes)


class MaximumRatio(MultiUser):
    """Maximum ratio transmission: one stream aimed at each antenna of each user."""

    kind: str = "mrt"

    def check(self, antennas: Antennas, streams: int) -> None:
        if streams != antennas.rx.count:
            raise SettingError(
                "streams",
                f"mrt aims one stream at each of a user's antennas. Use {antennas.rx.count} "
                f"streams, not {streams}, or leave 'streams' out.",
            )

    def beams(self, own: NDArray, others: NDArray, streams: int) -> NDArray:
        return _adjoint(own)


def _adjoint(matrices: NDArray) -> NDArray:
    return matrices.conj().swapaxes(-1, -2)


def _smoothed(modes: NDArray) -> NDArray:
    """[subcarriers, tx, streams]: the same subspaces, in bases that turn as little as possible.

    Singular vectors have arbitrary phases, which would smear the effective impulse response over
    the whole symbol. So each basis is rotated onto its neighbour's, and the rotation that is left
    after one round of the band is spread evenly.
    """
    left, _, right = np.linalg.svd(_adjoint(np.roll(modes, -1, axis=0)) @ modes)
    rotations = np.empty_like(left)
    rotation = np.eye(modes.shape[-1], dtype=complex)
    for subcarrier, step in enumerate(left @ right):
        rotations[subcarrier] = rotation
        rotation = step @ rotation
    phases, axes = schur(rotation, output="complex")
    undo = np.exp(-1j * np.outer(np.arange(len(modes)) / len(modes), np.angle(phases.diagonal())))
    return modes @ (rotations @ (axes * undo[:, None]) @ _adjoint(axes))
