"""Least squares on each subcarrier alone."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation


class LeastSquares(OfdmEstimator):
    """Least squares on each subcarrier alone, held over the slot.

    Subcarriers on which a stream has no pilot are interpolated linearly.
    """

    kind: str = "ls"

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        rows = slot.format.pilot_mask.any(axis=1)
        pilots, received = slot.format.pilots[:, rows], slot.grid[:, rows]
        energy = (pilots.real**2 + pilots.imag**2).sum(axis=1)
        weights = pilots.conj() / np.maximum(energy, 1e-12)[:, None]
        gains = sum(received[:, None, row] * weights[:, row] for row in range(received.shape[1]))
        assert isinstance(gains, np.ndarray)
        gains = fill_gaps(gains, energy > 0, slot.format.precoder_group)
        error = len(energy) * float(np.mean(1 / energy[energy > 0]))
        return ChannelEstimate(gains.transpose(2, 0, 1)[None], slot.noise_variance * (1 + error))


def fill_gaps(
    values: NDArray[np.complex64], known: NDArray[np.bool_], band: int | None = None
) -> NDArray[np.complex64]:
    """Interpolates `values` [..., lines, subcarriers] linearly between the places that are `known`
    [lines, subcarriers], within each run of `band` subcarriers. The ends are held."""
    if known.all():
        return values
    below, above, share = _neighbours(known.tobytes(), known.shape[1], band or known.shape[1])
    flat = values.reshape(*values.shape[:-2], -1)
    filled = flat.take(below, axis=-1)
    filled += share * (flat.take(above, axis=-1) - filled)
    return filled


@lru_cache(maxsize=32)
def _neighbours(pattern: bytes, subcarriers: int, band: int) -> tuple[NDArray, NDArray, NDArray]:
    """Each [lines, subcarriers]: the flat index of the known place below and above, and how far
    along the way between them a place lies."""
    known = np.frombuffer(pattern, bool).reshape(-1, subcarriers)
    index = np.arange(known.size).reshape(known.shape)
    below, above = index.copy(), index.copy()
    for line, first in itertools.product(range(len(known)), range(0, subcarriers, band)):
        run = line, slice(first, first + band)
        if (places := index[run][known[run]]).size:
            after = np.searchsorted(places, index[run], side="right")
            below[run] = places[np.maximum(after - 1, 0)]
            above[run] = places[np.minimum(after, len(places) - 1)]
    return below, above, ((index - below) / np.maximum(above - below, 1)).astype(np.complex64)
