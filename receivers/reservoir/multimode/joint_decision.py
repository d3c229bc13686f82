"""Deciding all streams of an element together, where an equalizer leaves them correlated errors."""

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from receivers.detection.tree_search import closest_points

_GROUP = 24
"""Neighbouring subcarriers that share a gain and a covariance."""

_PASSES = 3
_MAX_NODES = 10_000


def joint_points(grid: NDArray[np.complex64], slot_format: SlotFormat) -> NDArray[np.complex64]:
    """The likeliest points [streams, symbols, subcarriers] of the equalized `grid`, if that is a
    matrix times the sent points, plus Gaussian noise that is correlated between the streams.

    Matrix and covariance are fitted to the pilots and the decisions, and those are taken anew.
    """
    mask, points = slot_format.pilot_mask, slot_format.nearest(grid)
    starts = np.arange(0, max(mask.shape[1] - _GROUP // 2, 1), _GROUP)
    group = np.minimum(np.arange(mask.shape[1]) // _GROUP, len(starts) - 1)
    seen, identity = grid.transpose(2, 0, 1).astype(complex), np.eye(len(grid))

    def products(left: NDArray, right: NDArray) -> NDArray:
        return np.add.reduceat(left @ right.conj().mT, starts)

    for _ in range(_PASSES):
        sent = np.where(mask, slot_format.pilots, points).transpose(2, 0, 1).astype(complex)
        gains = products(seen, sent) @ np.linalg.inv(products(sent, sent) + 1e-6 * identity)
        errors = seen - gains[group] @ sent
        whitening = np.linalg.inv(np.linalg.cholesky(products(errors, errors) + 1e-6 * identity))
        channel = (whitening @ gains)[None, group].astype(np.complex64)
        whitened = (whitening[group] @ seen).transpose(1, 2, 0).astype(np.complex64)
        points, _ = closest_points(channel, whitened, slot_format.constellations, _MAX_NODES, mask)
    return points
