"""The Schnorr–Euchner order, in which both sphere searches try the levels of one axis.

Levels are the odd integers from −edge to edge. The nearest to the centre comes first, and then the
others in the order of their distance, from either side.
"""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel

CHOSEN, CENTRE, _BELOW, _ABOVE, COST = range(5)
"""The rows of a search's `scratch`, which has a column for each axis."""

_inlined = kernel(fastmath=True, error_model="numpy", inline="always")


@_inlined
def nearest_level(centre: float, edge: float) -> float:
    """Return the odd integer within ± `edge` that lies nearest to `centre`."""
    return min(max(2 * np.floor((centre + edge + 1) / 2) - edge, -edge), edge)


@_inlined
def first_level(scratch: NDArray, axis: int, centre: float, edge: float) -> float:
    """Begin the axis at the level nearest to `centre`, and return that."""
    nearest = nearest_level(centre, edge)
    scratch[CENTRE, axis] = centre
    scratch[_BELOW, axis], scratch[_ABOVE, axis] = nearest - 2, nearest + 2
    return nearest


@_inlined
def next_level(scratch: NDArray, axis: int, edge: float) -> float:
    """Return the nearest level not yet tried. It exceeds `edge` once none is left."""
    below, above = scratch[_BELOW, axis], scratch[_ABOVE, axis]
    if below >= -edge and (above > edge or 2 * scratch[CENTRE, axis] < below + above):
        scratch[_BELOW, axis] = below - 2
        return below
    scratch[_ABOVE, axis] = above + 2
    return above
