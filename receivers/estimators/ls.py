"""Least squares on each subcarrier alone."""

import numpy as np
from numpy.typing import NDArray

from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, smooth_bands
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
        for stream, sounded in enumerate(energy > 0):
            if not sounded.all():
                for band in smooth_bands(slot.format):
                    gains[:, stream, band] = fill_gaps(gains[:, stream, band], sounded[band])
        error = len(energy) * float(np.mean(1 / energy[energy > 0]))
        return ChannelEstimate(gains.transpose(2, 0, 1)[None], slot.noise_variance * (1 + error))


def fill_gaps(values: NDArray[np.complex64], known: NDArray[np.bool_]) -> NDArray[np.complex64]:
    """Interpolates linearly along the last axis between the `known` places; the ends are held."""
    places = np.flatnonzero(known)
    if not places.size:
        return values
    position = np.interp(np.arange(len(known)), places, np.arange(len(places)))
    below = position.astype(int)
    share = (position - below).astype(np.float32)
    above = np.minimum(below + 1, len(places) - 1)
    return values[..., places[below]] * (1 - share) + values[..., places[above]] * share
