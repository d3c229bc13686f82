"""Precoding on the channel's strongest modes, for `svd` and for rank adaptation."""

import numpy as np
from numpy.typing import NDArray

from channels.precoding.base import ChannelState, Precoder


class Svd(Precoder):
    """Sends the streams, at equal power, on the strongest eigenvectors of each subband's mean HᴴH.

    On a flat subband these are the right singular vectors of H.
    """

    kind: str = "svd"

    def weights(self, state: ChannelState) -> NDArray:
        return strongest_modes(state.covariances, state.streams)


def strongest_modes(covariances: NDArray, streams: int) -> NDArray[np.complex64]:
    """[subbands, tx, tx] to [subbands, tx, streams], with orthonormal columns."""
    modes = np.linalg.eigh(covariances).eigenvectors[..., : -streams - 1 : -1]
    # A mode's phase is free: the one nearest to its neighbour's gives the smallest jump.
    turns = np.angle((modes[1:].conj() * modes[:-1]).sum(axis=1)).cumsum(axis=0)
    modes[1:] *= np.exp(1j * turns)[:, None]
    return modes
