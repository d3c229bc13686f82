"""Layered offset min-sum decoding of a quasi-cyclic LDPC code, in 16-bit vector lanes.

A belief is negative for a 1. Each column of the base graph is stored twice in a row, in the
rotation in which a layer last wrote it, so that any cyclic shift is a plain offset.
"""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel
from channels.support.simd import (
    LANES,
    both,
    equal,
    filled_lanes,
    least,
    load,
    minus,
    most,
    negative_lanes,
    plus,
    store,
    with_sign,
    xor,
)

_STEPS = 32
"""Integer steps in an LLR of 1."""
_OFFSET = 14
"""Subtracted from each message's size, since the minimum overstates the exact rule's."""
_LARGEST_INPUT, _LARGEST_MESSAGE = 30 * _STEPS, 30 * _STEPS
"""With these, the belief of a bit in 30 checks stays within 16 bits."""


def decode(
    llrs: NDArray,
    starts: NDArray,
    columns: NDArray,
    shifts: NDArray,
    lifting: int,
    iterations: int,
    found: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Decode [blocks, variables] from their `llrs`, positive for 1, into `found`: the bits, the
    summed messages and whether each block is a codeword. Layer n of the base graph has the edges
    `starts[n]` up to `starts[n + 1]`, each with a column and a shift."""
    scaled = np.clip(llrs * np.float32(-_STEPS), -_LARGEST_INPUT, _LARGEST_INPUT)
    inputs = np.rint(scaled, out=scaled).astype(np.int16, order="C")
    graph = (each.astype(np.intp) for each in (starts, columns, shifts))
    shape = llrs.shape[1] // lifting, lifting
    inputs, decided, soft = (each.reshape(len(each), *shape) for each in (inputs, *found[:2]))
    _decode(inputs, *graph, iterations, decided, soft, found[2])


@kernel(error_model="numpy")
def _decode(
    inputs: NDArray,
    starts: NDArray,
    columns: NDArray,
    shifts: NDArray,
    iterations: int,
    decided: NDArray,
    soft: NDArray,
    valid: NDArray,
) -> None:
    """Layered decoding of each block, which stops as soon as all parity checks hold."""
    blocks, width, lifting = inputs.shape
    padded = -(-lifting // LANES) * LANES
    stride = lifting + padded
    beliefs, messages = (
        np.zeros(width * stride, np.int16),
        np.empty(len(columns) * padded, np.int16),
    )
    others = np.empty(np.diff(starts).max() * padded, np.int16)
    rotations, places = np.empty(width, np.intp), np.empty(len(columns), np.intp)
    for block in range(blocks):
        messages[:], rotations[:] = 0, 0
        for column in range(width):
            own, given = beliefs[column * stride :], inputs[block, column]
            second = own[lifting:]
            for lane in range(lifting):
                own[lane] = second[lane] = given[lane]
        graph = (starts, columns, shifts, rotations, places)
        for _ in range(iterations):
            for layer in range(len(starts) - 1):
                _locate(graph, layer, lifting, stride)
                _update(beliefs, messages, others, graph, layer, lifting, padded)
            if _is_codeword(beliefs, graph, lifting, stride):
                valid[block] = True
                break
        for column in range(width):
            own, bits = (
                beliefs[column * stride + lifting - rotations[column] :],
                decided[block, column],
            )
            for lane in range(lifting):
                bits[lane] = own[lane] < 0
            for lane in range(lifting if block < len(soft) else 0):
                soft[block, column, lane] = (inputs[block, column, lane] - own[lane]) / _STEPS


@kernel(inline="always")
def _locate(graph: tuple, layer: int, lifting: int, stride: int) -> None:
    """Find where each edge of the layer starts to read its column."""
    starts, columns, shifts, rotations, places = graph
    for edge in range(starts[layer], starts[layer + 1]):
        turn = shifts[edge] - rotations[columns[edge]]
        places[edge] = columns[edge] * stride + turn + lifting * (turn < 0)


@kernel(inline="always")
def _update(
    beliefs: NDArray,
    messages: NDArray,
    others: NDArray,
    graph: tuple,
    layer: int,
    lifting: int,
    padded: int,
) -> None:
    """One layer of offset min-sum. With q = belief − message on each edge, the new message is Π
    sign(q) · max(min |q| − offset, 0) over the check's other edges, and belief = q + message."""
    starts, columns, shifts, rotations, places = graph
    first, end, zero, offset = (
        starts[layer],
        starts[layer + 1],
        filled_lanes(0),
        filled_lanes(_OFFSET),
    )
    for edge in range(first, end):
        place, own, local = places[edge], edge * padded, (edge - first) * padded
        for lane in range(0, padded, LANES):
            store(
                others, local + lane, minus(load(beliefs, place + lane), load(messages, own + lane))
            )
        places[edge], rotations[columns[edge]] = columns[edge] * (lifting + padded), shifts[edge]
    # Downwards, so that the second copy overwrites what the last vector spills beyond the first.
    for lane in range(padded - LANES, -1, -LANES):
        smallest = second = filled_lanes(_LARGEST_MESSAGE)
        parity = zero
        for edge in range(end - first):
            value = load(others, edge * padded + lane)
            size = with_sign(value, value)
            second, smallest = least(second, most(smallest, size)), least(smallest, size)
            parity = xor(parity, value)
        usual = most(minus(smallest, offset), zero)
        change = xor(usual, most(minus(second, offset), zero))
        for edge in range(first, end):
            value = load(others, (edge - first) * padded + lane)
            size = xor(usual, both(change, equal(with_sign(value, value), smallest)))
            message = with_sign(size, xor(parity, value))
            store(messages, edge * padded + lane, message)
            belief, place = plus(value, message), places[edge] + lane
            store(beliefs, place, belief)
            store(beliefs, place + lifting, belief)


@kernel(inline="always")
def _is_codeword(beliefs: NDArray, graph: tuple, lifting: int, stride: int) -> bool:
    """Whether H x = 0 for the signs x of the beliefs."""
    starts, places = graph[0], graph[4]
    for layer in range(len(starts) - 1):
        _locate(graph, layer, lifting, stride)
        for lane in range(0, lifting, LANES):
            parity = filled_lanes(0)
            for edge in range(starts[layer], starts[layer + 1]):
                parity = xor(parity, load(beliefs, places[edge] + lane))
            if negative_lanes(parity) & ((1 << min(lifting - lane, LANES)) - 1):
                return False
    return True
