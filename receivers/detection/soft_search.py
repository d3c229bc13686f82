"""Exact max-log LLRs of every element of an OFDM grid, by compiled sphere searches.

A bit's LLR needs the least distance ‖y − Hx‖² for each of its two values. Each stream in turn is
put at the root of the tree, where its bits are known at once. Below each of its points, an ordinary
search then runs only within the radius that could still improve one of those bits.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.support.compiled import kernel
from receivers.detection.enumeration import CHOSEN, COST
from receivers.detection.subtree_search import SWEPT, search_below_root
from receivers.detection.tree_search import sorted_qr


def distance_gaps(
    channel: NDArray[np.complexfloating],
    received: NDArray[np.complexfloating],
    constellations: Sequence[Constellation],
    max_nodes: int,
) -> tuple[NDArray[np.float32], int]:
    """Return the max-log LLRs times the noise variance, [streams, elements, bits_per_symbol], and
    the number of elements whose search was cut off after `max_nodes` nodes.

    `channel` is [elements, rx, streams] and `received` [elements, rx].

    >>> from channels.modulation import constellation
    >>> distance_gaps(np.ones((1, 1, 1)), np.array([[0.5]]), [constellation("bpsk")], 100)
    (array([[[-2.]]], dtype=float32), 0)
    """
    streams, width = len(constellations), max(each.bits_per_axis for each in constellations)
    rows = _system_rows(channel, received, [each.half_step for each in constellations])
    widths = np.zeros((rows.shape[1] - 1, 2), np.int64)
    level_bits = np.zeros((streams, 2**width, width), np.uint8)
    for stream, each in enumerate(constellations):
        widths[stream, : each.axes] = each.bits_per_axis
        level_bits[stream, : 2**each.bits_per_axis, : each.bits_per_axis] = each.level_bits
    least = np.full((len(received), streams, 2, width, 2), np.finfo(np.float32).max, float)
    capped = _search_elements(rows, widths, level_bits, max_nodes, least)
    most = max(each.bits_per_symbol for each in constellations)
    gaps = np.zeros((streams, len(received), most), np.float32)
    for stream, each in enumerate(constellations):
        found = least[:, stream, : each.axes, : each.bits_per_axis].swapaxes(1, 2)
        gap = (found[..., 0] - found[..., 1]).reshape(len(received), each.bits_per_symbol)
        gaps[stream, :, : each.bits_per_symbol] = gap
    return gaps, capped


def _system_rows(channel: NDArray, received: NDArray, half_steps: list[float]) -> NDArray:
    """[elements, streams + 1, rx]: the channel's columns for integer levels, then y. The search
    needs three streams, so silent ones with an antenna of their own fill up."""
    elements, rx, streams = channel.shape
    silent = max(SWEPT // 2 + 1 - streams, 0)
    rows = np.zeros((elements, streams + silent + 1, rx + silent), np.complex128)
    rows[:, :streams, :rx] = channel.swapaxes(1, 2) * np.array(half_steps)[:, None]
    rows[:, streams:-1, rx:] = np.eye(silent)
    rows[:, -1, :rx] = received
    return rows


@kernel(fastmath=True, error_model="numpy")
def _search_elements(
    rows: NDArray, widths: NDArray, level_bits: NDArray, max_nodes: int, least: NDArray
) -> int:
    """Fill `least` [elements, streams, axes, bits of an axis, the bit's value]."""
    streams, capped = len(widths), 0
    columns, triangle = np.empty_like(rows[0]), np.zeros((2 * streams, 2 * streams + 1))
    order, counts = np.empty(streams, np.int64), np.empty(2 * streams, np.int64)
    best, scratch = np.zeros(2 * streams), np.empty((5, 2 * streams + 1))
    ranked, costs = np.empty((2, level_bits.shape[1]), np.int64), np.empty((2, level_bits.shape[1]))
    tree = triangle, counts, order, best, scratch
    for element in range(len(rows)):
        budget, found = max_nodes, least[element]
        for root in range(len(found)):
            for s in range(streams + 1):
                for r in range(columns.shape[1]):
                    columns[s, r] = rows[element, s, r]
            sorted_qr(columns, order, triangle, root)
            for level in range(2 * streams):
                counts[level] = 1 << widths[order[level // 2], level % 2]
            _rank_root_levels(triangle, counts, columns[streams], ranked, costs)
            for level in range(2 * streams - 2):
                scale = 1 / triangle[level, level]
                for later in range(level + 1, 2 * streams + 1):
                    triangle[level, later] *= scale
            budget = _search_root(tree, ranked, costs, widths, level_bits, budget, found)
        capped += budget < 0
    return capped


@kernel(fastmath=True, error_model="numpy", inline="always")
def _rank_root_levels(
    triangle: NDArray, counts: NDArray, unexplained: NDArray, ranked: NDArray, costs: NDArray
) -> None:
    """List the levels on both axes of the root by their cost. The first axis also bears the part of
    the distance that no point changes."""
    size, floor = len(counts), 0.0
    for each in unexplained:
        floor += each.real**2 + each.imag**2
    for axis in range(2):
        row = size - 2 + axis
        count, gain, target = counts[row], triangle[row, row], triangle[row, size]
        position = min(max((target / gain + count - 1) / 2, -1.0), float(count))
        above = min(max(int(np.ceil(position)), 0), count)
        below = above - 1
        for rank in range(count):
            if below >= 0 and (above >= count or 2 * position < below + above):
                level, below = below, below - 1
            else:
                level, above = above, above + 1
            ranked[axis, rank] = level
            costs[axis, rank] = (target - gain * (2 * level + 1 - count)) ** 2 + floor * (1 - axis)


# It allocates nothing, and counting references to its arrays would take a third of the time.
@kernel(fastmath=True, error_model="numpy", _nrt=False)
def _search_root(
    tree: tuple,
    ranked: NDArray,
    costs: NDArray,
    widths: NDArray,
    level_bits: NDArray,
    budget: int,
    found: NDArray,
) -> int:
    """Search below each point of the root that could improve a bit, and return the nodes left."""
    triangle, counts, order, best, scratch = tree
    free, root = len(counts) - 2, order[-1]
    for i in range(counts[free]):
        for j in range(counts[free + 1]):
            radius, cost = 0.0, costs[0, i] + costs[1, j]
            for axis in range(2):
                level = ranked[axis, j if axis else i]
                scratch[CHOSEN, free + axis] = 2 * level + 1 - counts[free + axis]
                for bit in range(widths[root, axis]):
                    radius = max(radius, found[root, axis, bit, level_bits[root, level, bit]])
            if cost >= radius:
                continue
            scratch[COST, free] = cost
            cost, budget = search_below_root(triangle, counts, radius, budget, best, scratch)
            if cost >= radius:
                continue
            for row in range(len(counts)):
                stream, axis, level = order[row // 2], row % 2, int(best[row] + counts[row]) // 2
                for bit in range(widths[stream, axis]):
                    value = level_bits[stream, level, bit]
                    found[stream, axis, bit, value] = min(found[stream, axis, bit, value], cost)
    return budget
