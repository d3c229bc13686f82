"""What a channel makes of a sent grid, and a slot with another received grid."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from receivers.interface import Observation


def through(channel: NDArray, sent: NDArray) -> NDArray[np.complex64]:
    """Send a grid through `channel` [symbols or 1, subcarriers, rx, streams]: from
    [streams, symbols, subcarriers] to [rx, symbols, subcarriers]."""
    return np.einsum("nkrs,snk->rnk", channel, sent)


def with_grid(slot: Observation, grid: NDArray[np.complex64]) -> Observation:
    """Return `slot` with another grid, for estimators and detectors that read nothing else."""
    changed = dataclasses.replace(slot)
    vars(changed)["grid"] = grid
    return changed
