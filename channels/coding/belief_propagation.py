"""Sum-product decoding of a quasi-cyclic LDPC code, compiled, with early stopping.

The schedule is flooding and the updates are exact, as in Sionna's decoder. Messages are held as
likelihood ratios P(1)/P(0), so a round needs no logarithm, and the copies of one edge of the base
graph are updated together in vector registers.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numba import njit
from numpy.typing import NDArray

from channels.coding import min_sum
from channels.coding.decoders import Algorithm
from channels.support.compiled import kernel

MAX_LLR = 20.0
SURE_LLR = 100.0

_ALMOST_SURE = 1 - 1e-7
"""Caps a check's message at an LLR of 16.8. Thirty of them still multiply within a double."""


@dataclass(frozen=True, eq=False)
class Graph:
    """A base graph whose every edge stands for `lifting` edges, cyclically shifted."""

    lifting: int
    variables: int
    layer_starts: NDArray[np.uint64]
    """[layers + 1]: the first edge of each row of the base graph."""
    offsets: NDArray[np.uint64]
    """[edges]: 2 × lifting × column + shift. Each column is stored twice in a row, which makes a
    cyclic shift a plain offset."""

    @classmethod
    def of(cls, parity_checks: Any, lifting: int) -> Self:
        """From the lifted matrix, in SciPy's CSR format."""
        base = parity_checks[::lifting]
        column, shift = np.divmod(base.indices, lifting)
        offsets = 2 * lifting * column + shift
        return cls(lifting, base.shape[1], base.indptr.astype(np.uint64), offsets.astype(np.uint64))

    def decode(
        self, llrs: NDArray[np.floating], iterations: int, decoder: Algorithm = "sum-product"
    ) -> NDArray[np.uint8]:
        """[blocks, variables], positive for 1, to the decided bits."""
        return self._run(llrs, iterations, decoder, 0)[0]

    def extrinsic(self, llrs: NDArray, iterations: int, decoder: Algorithm) -> NDArray[np.float32]:
        """[blocks, variables]: the sum of the checks' messages to each bit, or ±`SURE_LLR` in a
        block that has become a codeword."""
        decided, messages, valid = self._run(llrs, iterations, decoder, len(llrs))
        messages[valid] = np.where(decided[valid], SURE_LLR, -SURE_LLR)
        return messages

    def _run(
        self, llrs: NDArray, iterations: int, decoder: Algorithm, soft_blocks: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.float32], NDArray[np.bool_]]:
        """The bits, the summed messages in the first `soft_blocks`, and which blocks are valid."""
        decided, valid = np.empty(llrs.shape, np.uint8), np.zeros(len(llrs), bool)
        found = decided, np.empty((soft_blocks, llrs.shape[1]), np.float32), valid
        if decoder == "min-sum":
            columns, shifts = np.divmod(self.offsets, 2 * self.lifting)
            min_sum.decode(
                llrs, self.layer_starts, columns, shifts, self.lifting, iterations, found
            )
            return found
        ratios = np.exp(np.clip(llrs, -MAX_LLR, MAX_LLR), dtype=np.float32)
        degree = int(np.diff(self.layer_starts).max())
        lifting = np.uint64(self.lifting)
        _decode(ratios, self.layer_starts, self.offsets, lifting, degree, iterations, *found)
        return found


@kernel(error_model="numpy")
def _decode(
    ratios: NDArray[np.float32],
    starts: NDArray[np.uint64],
    offsets: NDArray[np.uint64],
    lifting: np.uint64,
    degree: int,
    iterations: int,
    decided: NDArray[np.uint8],
    soft: NDArray[np.float32],
    valid: NDArray[np.bool_],
) -> None:
    """Flooding sum-product decoding, on likelihood ratios in place of their logarithms: a check
    sends tanh(m/2) = Π tanh(L/2) over its other variables."""
    variables, lanes = ratios.shape[1], np.int64(lifting)
    beliefs, incoming = np.empty(2 * variables), np.empty(2 * variables)
    messages = np.empty(len(offsets) * lanes)
    soft_bits, products = np.empty(degree * lanes), np.empty(degree * lanes)
    running = np.empty(lanes)
    for block in range(len(ratios)):
        messages[:] = 1
        incoming[:] = 1
        _update_variables(ratios[block], incoming, lifting, beliefs)
        for _ in range(iterations):
            _update_checks(
                beliefs, starts, offsets, lifting, messages, incoming, soft_bits, products, running
            )
            _update_variables(ratios[block], incoming, lifting, beliefs)
            if _is_codeword(beliefs, starts, offsets, lifting, running):
                valid[block] = True
                break
        for first in range(0, variables, lanes):
            for lane in range(lanes):
                decided[block, first + lane] = beliefs[2 * first + lane] > 1
            for lane in range(lanes if block < len(soft) else 0):
                own = ratios[block, first + lane]
                soft[block, first + lane] = np.log(beliefs[2 * first + lane] / own)


@njit(error_model="numpy")
def _update_variables(
    ratios: NDArray[np.float32], incoming: NDArray, lifting: np.uint64, beliefs: NDArray
) -> None:
    """Multiplies each bit's own ratio with all messages to it, and clears those."""
    for column in range(np.uint64(len(ratios)) // lifting):
        first = column * lifting
        low, high = first + first, first + first + lifting
        for lane in range(lifting):
            beliefs[low + lane] = (
                ratios[first + lane] * incoming[low + lane] * incoming[high + lane]
            )
        for lane in range(lifting):
            beliefs[high + lane] = beliefs[low + lane]
    incoming[:] = 1


@njit(error_model="numpy")
def _update_checks(
    beliefs: NDArray,
    starts: NDArray[np.uint64],
    offsets: NDArray[np.uint64],
    lifting: np.uint64,
    messages: NDArray,
    incoming: NDArray,
    soft_bits: NDArray,
    products: NDArray,
    running: NDArray,
) -> None:
    """The tanh rule. A soft bit is P(0) − P(1); each edge gets the product of all the others'."""
    for layer in range(len(starts) - 1):
        first, end = starts[layer], starts[layer + 1]
        running[:] = _ALMOST_SURE
        for edge in range(first, end):
            variable, own, local = offsets[edge], edge * lifting, (edge - first) * lifting
            for lane in range(lifting):
                belief, message = beliefs[variable + lane], messages[own + lane]
                soft_bits[local + lane] = soft_bit = (message - belief) / (message + belief)
                products[local + lane] = running[lane]
                running[lane] *= soft_bit
        running[:] = 1
        for step in range(end - first):
            edge = end - np.uint64(1) - step
            variable, own, local = offsets[edge], edge * lifting, (edge - first) * lifting
            for lane in range(lifting):
                others = products[local + lane] * running[lane]
                running[lane] *= soft_bits[local + lane]
                messages[own + lane] = message = (1 - others) / (1 + others)
                incoming[variable + lane] *= message


@njit(error_model="numpy")
def _is_codeword(
    beliefs: NDArray,
    starts: NDArray[np.uint64],
    offsets: NDArray[np.uint64],
    lifting: np.uint64,
    signs: NDArray,
) -> bool:
    for layer in range(len(starts) - 1):
        signs[:] = 1
        for edge in range(starts[layer], starts[layer + 1]):
            variable = offsets[edge]
            for lane in range(lifting):
                signs[lane] *= -1.0 if beliefs[variable + lane] > 1 else 1.0
        for lane in range(lifting):
            if signs[lane] < 0:
                return False
    return True
