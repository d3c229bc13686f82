"""The maximum-likelihood points of every element of an OFDM grid, by a compiled sphere search."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.support.compiled import as_parts, kernel
from receivers.detection.enumeration import (
    CENTRE,
    CHOSEN,
    COST,
    first_level,
    next_level,
)


def closest_points(
    channel: NDArray[np.complexfloating],
    grid: NDArray[np.complexfloating],
    constellations: Sequence[Constellation],
    max_nodes: int,
    skip: NDArray[np.bool_] | None = None,
) -> tuple[NDArray[np.complex64], int]:
    """The points x [streams, symbols, subcarriers] that minimize ‖y − Hx‖², and the number of
    elements whose search was cut off after `max_nodes` nodes, with the best x found by then.

    `channel` is [symbols or 1, subcarriers, rx, streams] and `grid` [rx, symbols, subcarriers].
    The elements in `skip` [symbols, subcarriers] are left at zero.
    """
    sizes = np.array([(len(c.levels), len(c.levels) ** (c.axes - 1)) for c in constellations])
    half_steps = np.array([each.half_step for each in constellations])
    points = np.zeros((len(constellations), *grid.shape[1:]), np.complex64)
    wanted = np.ones(grid.shape[1:], bool) if skip is None else ~skip
    gains, received = as_parts(channel).view(np.complex64), as_parts(grid).view(np.complex64)
    return points, _search_grid(gains, received, wanted, sizes, half_steps, max_nodes, points)


@kernel(error_model="numpy")
def _search_grid(
    channel: NDArray,
    grid: NDArray,
    wanted: NDArray,
    sizes: NDArray,
    half_steps: NDArray,
    max_nodes: int,
    points: NDArray,
) -> int:
    """Find the x that minimizes |y − H x|² on each wanted element. Returns the number of searches
    that `max_nodes` cut short."""
    streams, capped = len(points), 0
    columns = np.empty((streams + 1, len(grid)), np.complex128)
    triangle = np.zeros((2 * streams, 2 * streams + 1))
    order, counts = np.empty(streams, np.int64), np.empty(2 * streams, np.int64)
    best, scratch = np.zeros(2 * streams), np.empty((5, 2 * streams + 1))
    for symbol in range(grid.shape[1]):
        for k in range(grid.shape[2]):
            if not wanted[symbol, k]:
                continue
            for r in range(len(grid)):
                for s in range(streams):
                    columns[s, r] = channel[min(symbol, len(channel) - 1), k, r, s] * half_steps[s]
                columns[streams, r] = grid[r, symbol, k]
            sorted_qr(columns, order, triangle, -1)
            for level in range(2 * streams):
                counts[level] = sizes[order[level // 2], level % 2]
            capped += _search(triangle, counts, max_nodes, best, scratch)
            for p in range(streams):
                point = complex(best[2 * p], best[2 * p + 1])
                points[order[p], symbol, k] = point * half_steps[order[p]]
    return capped


@kernel(fastmath=True, error_model="numpy")
def sorted_qr(columns: NDArray, order: NDArray, triangle: NDArray, root: int) -> None:
    """Gram–Schmidt on the rows of `columns`, weakest first, so that the search starts with the
    strongest, or with the stream `root` if there is one. The last row is y, and keeps what the
    streams cannot explain. `triangle` becomes [R, Qᴴy], real and imaginary parts in turn."""
    streams, rx = len(order), columns.shape[1]
    for p in range(streams):
        order[p] = p
    for p in range(streams):
        weakest, least = p, 1e300
        for s in range(p, streams):
            power = 0.0
            for r in range(rx):
                power += columns[s, r].real ** 2 + columns[s, r].imag ** 2
            if power < least and (order[s] != root or p == streams - 1):
                weakest, least = s, power
        order[p], order[weakest] = order[weakest], order[p]
        for r in range(rx):
            columns[p, r], columns[weakest, r] = columns[weakest, r], columns[p, r]
        for row in range(2 * p):
            for part in range(2):
                a, b = 2 * p + part, 2 * weakest + part
                triangle[row, a], triangle[row, b] = triangle[row, b], triangle[row, a]
        least = max(least, 1e-200)
        norm = triangle[2 * p, 2 * p] = triangle[2 * p + 1, 2 * p + 1] = np.sqrt(least)
        for s in range(p + 1, streams + 1):
            inner = 0j
            for r in range(rx):
                inner += columns[p, r].conjugate() * columns[s, r]
            share, entry = inner * (1 / least), inner * (1 / norm)
            for r in range(rx):
                columns[s, r] -= share * columns[p, r]
            triangle[2 * p, 2 * s], triangle[2 * p + 1, 2 * s] = entry.real, entry.imag
            if s < streams:
                triangle[2 * p, 2 * s + 1], triangle[2 * p + 1, 2 * s + 1] = -entry.imag, entry.real


@kernel(fastmath=True, error_model="numpy")
def _search(
    triangle: NDArray, counts: NDArray, max_nodes: int, best: NDArray, scratch: NDArray
) -> bool:
    """Depth first, the nearer level first (Schnorr–Euchner), in a sphere that shrinks to each leaf
    found. Levels are odd integers, `counts` on each axis. Returns whether it was cut off."""
    size = len(counts)
    chosen, centre, cost = scratch[CHOSEN], scratch[CENTRE], scratch[COST]
    level, radius, nodes, descended = size - 1, 1e300, 0, True
    cost[size] = 0.0
    while level < size:
        edge = counts[level] - 1.0
        if descended:
            rest = triangle[level, size]
            for later in range(level + 1, size):
                rest -= triangle[level, later] * chosen[later]
            nearest = first_level(scratch, level, rest / triangle[level, level], edge)
        else:
            nearest = next_level(scratch, level, edge)
        total = cost[level + 1] + (triangle[level, level] * (centre[level] - nearest)) ** 2
        nodes += 1
        if nodes > max_nodes and nodes > size:
            return True
        chosen[level] = nearest
        descended = nearest <= edge and total < radius
        if descended and level > 0:
            cost[level] = total
            level -= 1
            continue
        if descended:
            radius, descended = total, False
            for each in range(size):
                best[each] = chosen[each]
        level += 1
    return False
