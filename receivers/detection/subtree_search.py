"""The closest point below one point of the tree's root, within a given radius."""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel
from receivers.detection.enumeration import (
    CENTRE,
    CHOSEN,
    COST,
    first_level,
    nearest_level,
    next_level,
)

SWEPT = 4
"""The axes at the bottom of the tree, those of two streams, that are swept and not searched."""

_inlined = kernel(fastmath=True, error_model="numpy", inline="always")


@_inlined
def search_below_root(
    triangle: NDArray, counts: NDArray, radius: float, budget: int, best: NDArray, scratch: NDArray
) -> tuple[float, int]:
    """Search depth first, the nearer level first, in a sphere that shrinks to each leaf found.

    Levels are odd integers, `counts` on each axis. Right of its diagonal, `triangle` is divided by
    that diagonal. `scratch` holds the root's two levels and their cost. Return the last radius,
    and what is left of the `budget` of nodes. Once that is spent, the first descent is the last.
    """
    free = len(counts) - 2
    level, descended = free - 1, True
    while level < free:
        if level < SWEPT:
            radius, nodes = _sweep(triangle, counts, radius, best, scratch)
            level, descended, budget = SWEPT, False, budget - nodes
            continue
        edge = counts[level] - 1.0
        if descended:
            nearest = first_level(
                scratch, level, _centre(triangle, level, level + 1, scratch), edge
            )
        elif budget < 0:
            break
        else:
            nearest = next_level(scratch, level, edge)
        step = triangle[level, level] * (scratch[CENTRE, level] - nearest)
        total = scratch[COST, level + 1] + step**2
        scratch[CHOSEN, level], scratch[COST, level] = nearest, total
        descended = nearest <= edge and total < radius
        level, budget = level - 1 if descended else level + 1, budget - 1
    return radius, budget


@_inlined
def _sweep(
    triangle: NDArray, counts: NDArray, radius: float, best: NDArray, scratch: NDArray
) -> tuple[float, int]:
    """Try the points of the last stream but one in the sphere, each with the last stream's nearest.
    Most nodes lie here, and a plain loop over them is faster than the search's branches."""
    spent, gain = scratch[COST, SWEPT], triangle[2, 2]
    real, imaginary = _centre(triangle, 2, SWEPT, scratch), _centre(triangle, 3, SWEPT, scratch)
    real_edge, imaginary_edge = counts[2] - 1.0, counts[3] - 1.0
    least_real = (gain * (real - nearest_level(real, real_edge))) ** 2
    least_imaginary = (gain * (imaginary - nearest_level(imaginary, imaginary_edge))) ** 2
    room = radius - spent
    if least_real + least_imaginary >= room:
        return radius, 1
    x_from, x_count = _within(real, np.sqrt(room - least_imaginary) / gain, real_edge)
    y_from, y_count = _within(imaginary, np.sqrt(room - least_real) / gain, imaginary_edge)
    last_gain, last_edges = triangle[0, 0], (counts[0] - 1.0, counts[1] - 1.0)
    u_start, v_start = _centre(triangle, 0, SWEPT, scratch), _centre(triangle, 1, SWEPT, scratch)
    along, across = triangle[0, 2], triangle[1, 2]
    for i in range(x_count):
        x = x_from + 2 * i
        row_cost = spent + (gain * (real - x)) ** 2
        for j in range(y_count):
            y = y_from + 2 * j
            u, v = u_start - along * x + across * y, v_start - across * x - along * y
            a, b = nearest_level(u, last_edges[0]), nearest_level(v, last_edges[1])
            total = row_cost + (gain * (imaginary - y)) ** 2
            total += last_gain**2 * ((u - a) ** 2 + (v - b) ** 2)
            if total < radius:
                radius, best[0], best[1], best[2], best[3] = total, a, b, x, y
                for each in range(SWEPT, len(counts)):
                    best[each] = scratch[CHOSEN, each]
    return radius, 1 + x_count


@_inlined
def _centre(triangle: NDArray, row: int, first_known: int, scratch: NDArray) -> float:
    """The amplitude on the axis `row` that fits best, given the choices from `first_known` on."""
    size = len(triangle)
    rest = triangle[row, size]
    for later in range(first_known, size):
        rest -= triangle[row, later] * scratch[CHOSEN, later]
    return rest


@_inlined
def _within(centre: float, reach: float, edge: float) -> tuple[float, int]:
    """The first of the levels within `reach` of `centre`, and their number."""
    first = min(max(np.ceil((centre - reach + edge) / 2), 0.0), edge)
    last = min(max(np.floor((centre + reach + edge) / 2), 0.0), edge)
    return 2 * first - edge, int(last - first) + 1
