"""The CRCs and the LDPC encoder of TS 38.212, compiled, on the base graphs that Sionna ships."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.coding.belief_propagation import Graph
from channels.nr.segmentation import LIFTINGS
from channels.support.compiled import kernel
from channels.support.sionna_tables import sionna_file

CRC16, CRC24A, CRC24B = 0x11021, 0x1864CFB, 0x1800063
"""The generator polynomials of section 5.1, highest power first."""


def with_crc(bits: NDArray[np.uint8], polynomial: int) -> NDArray[np.uint8]:
    """Append the CRC of TS 38.212, 5.1, to each row of `bits` [blocks, bits]."""
    degree = polynomial.bit_length() - 1
    parity = remainders(bits, polynomial)[:, None] >> np.arange(degree - 1, -1, -1)
    return np.concatenate([bits, (parity & 1).astype(np.uint8)], axis=1)


def remainders(bits: NDArray[np.uint8], polynomial: int) -> NDArray[np.int64]:
    """[blocks]: the CRC of each row as a number. It is 0 for a row that ends in its own CRC."""
    return _remainders(np.ascontiguousarray(bits), polynomial, polynomial.bit_length() - 1)


@kernel()
def _remainders(bits: NDArray[np.uint8], polynomial: int, degree: int) -> NDArray[np.int64]:
    """Return a(D) · D^degree mod g(D), for each row a of `bits` and the `polynomial` g."""
    found = np.empty(len(bits), np.int64)
    for block in range(len(bits)):
        register = np.int64(0)
        for bit in bits[block]:
            register ^= np.int64(bit) << (degree - 1)
            register = (register << 1) ^ (polynomial & -(register >> (degree - 1)))
        found[block] = register
    return found


@cache
def _edges(base_graph: int) -> NDArray[np.intp]:
    """[edges, 10]: the row, the column, and the shift in each set of lifting sizes."""
    lines = sionna_file(f"phy/fec/ldpc/codes/5G_bg{base_graph}.csv").read_text().split("\n")[2:]
    edges = np.array([[int(cell or 0) for cell in line.split(";")] for line in lines if line])
    edges[:, 0] = np.maximum.accumulate(edges[:, 0])
    return edges


@lru_cache(maxsize=64)
def graph_of(base_graph: int, lifting: int, layers: tuple[int, ...]) -> Graph:
    """Return the parity checks in some `layers` of a base graph (TS 38.212, tables 5.3.2-2 and
    5.3.2-3). The layers must include the first four."""
    edges = _edges(base_graph)
    edges = edges[np.isin(edges[:, 0], layers)]
    starts = np.r_[np.searchsorted(edges[:, 0], layers), len(edges)]
    offsets = 2 * lifting * edges[:, 1] + edges[:, 2 + LIFTINGS[lifting]] % lifting
    variables = (int(edges[:, 1].max()) + 1) * lifting
    return Graph(lifting, variables, starts.astype(np.uint64), offsets.astype(np.uint64))


def add_parity(words: NDArray[np.uint8], graph: Graph) -> None:
    """Fill in the parity bits of `words` [blocks, length], so that H x = 0 for the checks of
    `graph` (TS 38.212, 5.3.2). The parity bits must be 0 on entry."""
    columns, shifts = np.divmod(graph.offsets.astype(np.intp), 2 * graph.lifting)
    by_column = words.reshape(len(words), -1, graph.lifting)
    _add_parity(by_column, graph.layer_starts.astype(np.intp), columns, shifts)


@kernel()
def _add_parity(words: NDArray, starts: NDArray, columns: NDArray, shifts: NDArray) -> None:
    """In the sum of the first four layers, all parity columns but the first cancel. With that one
    known, each layer gives its last column."""
    lifting, first = words.shape[2], columns[starts[1] - 2]
    turn = 0
    for edge in range(starts[4]):
        if columns[edge] == first:  # Two of these three shifts are equal.
            turn ^= shifts[edge]
    total = np.empty(lifting, np.uint8)
    for word in words:
        total[:] = 0
        for edge in range(starts[4]):
            _add_shifted(total, word[columns[edge]], shifts[edge])
        _add_shifted(word[first], total, (lifting - turn) % lifting)
        for layer in range(len(starts) - 1):
            last = starts[layer + 1] - 1
            if layer != 3:
                for edge in range(starts[layer], last):
                    _add_shifted(word[columns[last]], word[columns[edge]], shifts[edge])


@kernel(inline="always")
def _add_shifted(total: NDArray, column: NDArray, shift: int) -> None:
    """total[n] ^= column[(n + shift) mod lifting]."""
    late, wrapped = column[shift:], total[len(total) - shift :]
    for lane in range(len(late)):
        total[lane] ^= late[lane]
    for lane in range(shift):
        wrapped[lane] ^= column[lane]


@kernel()
def add_llrs(beliefs: NDArray, places: NDArray, llrs: NDArray, scrambling: NDArray) -> None:
    """Descramble the flat `llrs`, and add each to the belief at its place."""
    for at in range(len(places)):
        beliefs[places[at]] += -llrs[at] if scrambling[at] else llrs[at]
