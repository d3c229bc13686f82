"""The posterior means and variances of the sent symbols, by expectation propagation.

Each stream's constellation is replaced by a complex Gaussian, which is refined in rounds until the
stream's mean and variance are those that the constellation itself would give.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from channels.modulation import Constellation
from receivers.detection import priors

_ROUNDS = 5
_STEP = 0.8
"""The share of each update that is taken."""


def soft_symbols(
    channel: NDArray[np.complex64],
    grid: NDArray[np.complex64],
    noise_variance: NDArray[np.floating],
    distortion: float,
    constellations: Sequence[Constellation],
    llrs: NDArray | None = None,
) -> tuple[NDArray, NDArray]:
    """The posterior means [streams, symbols, subcarriers] of the sent symbols, and their
    covariances [streams, streams, symbols, subcarriers].

    `channel` is [symbols or 1, subcarriers, rx, streams], `grid` [rx, symbols, subcarriers] and
    `noise_variance` [symbols]. The transmitter adds Gaussian `distortion` of this variance. `llrs`
    [streams, symbols, subcarriers, bits] are a decoder's priors.
    """
    adjoint = channel.conj().swapaxes(2, 3)
    noise = noise_variance[:, None]
    gram = np.ascontiguousarray((adjoint @ channel).transpose(2, 3, 0, 1)) / noise
    matched = (adjoint @ grid.transpose(1, 2, 0)[..., None])[..., 0].transpose(2, 0, 1)
    matched = np.ascontiguousarray(matched) / noise
    streams = np.arange(len(gram))
    precision, shift = np.ones(matched.shape), np.zeros_like(matched)
    for round_ in range(_ROUNDS):
        covariance = gram.copy()
        covariance[streams, streams] += precision
        _invert(covariance)
        mean = (covariance * (matched + shift)).sum(axis=1)
        variance = covariance[streams, streams].real
        others_precision = np.maximum(1 / variance - precision, 1e-6)
        others_shift = mean / variance - shift
        # Of what the other streams leave uncertain, this share is put down to the distortion.
        blur = 1 - 1 / (1 + distortion * others_precision)
        centre = others_shift / others_precision
        seen = constellations, centre, others_precision * (1 - blur)
        moments = map(point_moments, *seen) if llrs is None else map(_with_priors, *seen, llrs)
        point, posterior = map(np.stack, zip(*moments, strict=True))
        if round_ == _ROUNDS - 1:
            break
        sent = point + blur * (centre - point)
        spread = np.maximum(
            (1 - blur) ** 2 * posterior + blur / others_precision, 0.05 / others_precision
        )
        wanted = 1 / spread - others_precision
        step = _STEP * (wanted > 0)
        precision += step * (wanted - precision)
        shift += step * (sent / spread - others_shift - shift)
    scale = np.sqrt(posterior / variance)
    return point, covariance * (scale[:, None] * scale)


def point_moments(
    points: Constellation, centre: NDArray, precision: NDArray
) -> tuple[NDArray, NDArray]:
    """Mean and variance of a point with likelihood exp(−precision · |x − centre|²)."""
    if not points.separable:
        offsets = np.subtract.outer(points.points, centre)
        weights = softmax(-(np.abs(offsets) ** 2) * precision, axis=0)
        shift = (weights * offsets).sum(axis=0)
        return centre + shift, (weights * np.abs(offsets - shift) ** 2).sum(axis=0)
    levels = points.levels[:, None, None, None]
    parts = np.stack([centre.real, centre.imag][: points.axes], dtype=np.float32)
    distance = (parts - levels) ** 2 * precision.astype(np.float32)
    weights = np.exp(np.maximum(distance.min(axis=0) - distance, -40))
    weights /= weights.sum(axis=0)
    mean = (weights * levels).sum(axis=0)
    variance = (weights * (levels - mean) ** 2).sum(axis=(0, 1))
    return mean[0] + (1j * mean[1] if points.axes == 2 else 0j), variance


def _with_priors(
    points: Constellation, centre: NDArray, precision: NDArray, llrs: NDArray
) -> tuple[NDArray, NDArray]:
    seen = centre.ravel(), precision.ravel()
    mean, variance = priors.moments(points, llrs.reshape(centre.size, -1), seen)
    return mean.reshape(centre.shape), variance.reshape(centre.shape)


def _invert(matrix: NDArray) -> None:
    """Gauss–Jordan in place on positive definite [size, size, ...]."""
    for p, pivot in enumerate(matrix):
        factor = 1 / pivot[p].real
        pivot[p] = 1
        pivot *= factor
        for s, row in enumerate(matrix):
            if s != p:
                factor = row[p].copy()
                row[p] = 0
                row -= factor * pivot
