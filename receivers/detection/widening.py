"""The factor by which equalized symbols show more error than their stated variance, compiled."""

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.support.compiled import kernel
from channels.support.elementary import VECTOR, F, decay, log

_EM_ROUNDS = 4
_EVIDENCE = 3.0
"""The gain in log-likelihood below which a stated variance is believed."""


def widened(
    symbols: NDArray, variances: NDArray, constellation: Constellation, edges: NDArray[np.intp]
) -> NDArray[np.float32]:
    """Return the `variances` of `symbols` [elements], times the likeliest factor of each run
    between two `edges` where that is significantly above 1."""
    parts = np.array(symbols, np.complex64).reshape(-1, 1).view(np.float32)
    found = np.maximum(variances, np.float32(1e-12), dtype=np.float32)
    if constellation.separable:
        parts = parts[:, : constellation.axes].T[None]
        points = np.array(constellation.levels)[:, None]
    else:
        parts, points = (
            parts.T[:, None],
            np.array(constellation.points).view(np.float32).reshape(-1, 2),
        )
    _widen(np.ascontiguousarray(parts), points, edges, found)
    return found


@kernel(**VECTOR)
def _widen(parts: NDArray, points: NDArray, edges: NDArray, variances: NDArray) -> None:
    """Expectation–maximization: factor = 2 E[d] for each real dimension, where d = |y − x|² / σ²
    and x has the posterior weights exp(−d / factor).

    `parts` is [dimensions of a point, independent parts, elements], and `points` [points,
    dimensions].
    """
    dimensions, axes, _ = parts.shape
    longest = axes * np.diff(edges).max()
    distances = np.empty((len(points), longest), np.float32)
    nearest, total, moment = np.empty((3, longest), np.float32)
    for run in range(len(edges) - 1):
        own = variances[edges[run] : edges[run + 1]]
        size = len(own)
        count = axes * size
        nearest[:], distances[:] = np.inf, 0
        for point in range(len(points)):
            row = distances[point]
            for dimension in range(dimensions):
                centre = points[point, dimension]
                for axis in range(axes):
                    values, target = parts[dimension, axis, edges[run] :], row[axis * size :]
                    for n in range(size):
                        target[n] += (values[n] - centre) * (values[n] - centre) / own[n]
            for n in range(count):
                nearest[n] = row[n] if row[n] < nearest[n] else nearest[n]
        factor, stated, gain = 1.0, 0.0, 0.0
        for step in range(_EM_ROUNDS + 1):
            scale = F(1 / max(factor, 1.0))
            total[:], moment[:] = 0, 0
            for row in distances:
                for n in range(count):
                    weight = decay((nearest[n] - row[n]) * scale)
                    total[n] += weight
                    moment[n] += weight * row[n]
            expected = fit = F(0)
            for n in range(count):
                expected += moment[n] / total[n]
                fit += log(total[n]) - nearest[n] * scale
            factor = 2 * expected / (dimensions * count)
            likelihood = fit + np.log(scale) * dimensions * count / 2
            stated = stated if step else likelihood
            gain = likelihood - stated
            if step == 0 and factor <= 1 + size**-0.5:
                break
        if gain > _EVIDENCE and factor > 1:
            own *= F(factor)
