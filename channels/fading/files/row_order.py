"""Tests whether the rows of a channel file come in an order, as positions along a route do."""

import numpy as np
from numpy.typing import NDArray

_NEIGHBOUR_LIMIT, _DRIFT_LIMIT = 3.5, 2.0
"""A random order exceeds each of these in about one file of 2,000, for each feature."""


def row_features(gains: NDArray[np.complex64], delays: NDArray[np.float64]) -> NDArray[np.float64]:
    """Describe each row [rows, features] by what an error rate depends on: its power, its delays,
    the correlation of neighbouring antennas, and how much it changes within a slot."""
    first = gains[..., 0].astype(np.complex128)
    powers = (np.abs(first) ** 2).sum(axis=(1, 2))
    total = np.maximum(powers.sum(axis=1), 1e-300)
    if not delays.shape[-1]:  # Of a frequency response, the subcarriers' correlation tells.
        near = (first[..., 1:] * first[..., :-1].conj()).sum(axis=(1, 2, 3)) / total
        moments = [abs(near), np.angle(near)]
    else:
        moments = [(powers * delays.mean(axis=1) ** order).sum(axis=1) / total for order in (1, 2)]
    rx = (first[:, 1:] * first[:, :-1].conj()).sum(axis=(1, 2, 3)) / total
    tx = (first[:, :, 1:] * first[:, :, :-1].conj()).sum(axis=(1, 2, 3)) / total
    change = (np.abs(gains[..., -1] - gains[..., 0]) ** 2).sum(axis=(1, 2, 3)) / total
    features = [total, *moments, abs(rx), rx.real, rx.imag, abs(tx), tx.real, tx.imag, change]
    return np.stack(features, axis=1)


def shows_order(features: NDArray[np.float64]) -> bool:
    """Tell whether any feature's ranks follow their neighbours', or drift along the file."""
    rows = len(features)
    for feature in features.T:
        if np.ptp(feature) <= 1e-5 * np.abs(feature).max():  # constant up to rounding
            continue
        _, inverse, counts = np.unique(feature, return_inverse=True, return_counts=True)
        ranks = (np.cumsum(counts) - counts / 2)[inverse]
        ranks = (ranks - ranks.mean()) / ranks.std()
        neighbours, drift = abs(ranks[1:] @ ranks[:-1]), np.abs(np.cumsum(ranks)).max()
        if max(neighbours / _NEIGHBOUR_LIMIT, drift / _DRIFT_LIMIT) > rows**0.5:
            return True
    return False
