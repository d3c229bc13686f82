"""The low-PAPR sequences of type 1: TS 38.211, section 5.2.2."""

import math

import numpy as np
from numpy.typing import NDArray

_GROUP = 1
"""The sequence group u. It is `CELL_ID` modulo 30, as there is no hopping."""

_PHASES = {
    6: (-3, 3, -1, -1, 3, -3),
    12: (-3, 3, 1, -3, 1, 3, -1, -1, 1, 3, 3, 3),
    18: (3, -3, 3, -1, 1, 3, -3, -1, -3, -3, -1, -3, 3, 1, -1, 3, -3, 3),
    24: (-1, -3, 3, 1, 1, -3, 1, -3, -3, 1, -3, -1, -1, 3, -3, 3, 3, 3, -3, 1, 3, 3, -3, -3),
}
"""That group's rows of tables 5.2.2.2-1 to -4, in steps of π/4."""


def low_papr_sequence(length: int) -> NDArray[np.complex128]:
    """Return the base sequence. From a `length` of 36 on it is the Zadoff–Chu sequence
    exp(−jπ q m (m + 1) / N) of the largest prime N below `length`, extended cyclically."""
    if length in _PHASES:
        return np.exp(0.25j * np.pi * np.array(_PHASES[length]))
    places = np.arange(length)
    if length == 30:
        return np.exp(-1j * np.pi * (_GROUP + 1) * (places + 1) * (places + 2) / 31)
    prime = next(n for n in range(length - 1, 1, -1) if all(n % d for d in range(2, n)))
    root, places = math.floor(prime * (_GROUP + 1) / 31 + 0.5), places % prime
    return np.exp(-1j * np.pi * root * places * (places + 1) / prime)
