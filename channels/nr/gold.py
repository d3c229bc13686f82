"""The pseudo-random sequence of TS 38.211, section 5.2.1, which scrambles data and makes pilots."""

import numpy as np
from numpy.typing import NDArray

CELL_ID = 1
"""The identity that scrambles the data and the pilots of every link."""

_SKIPPED = 1600


def gold_sequence(length: int, start: int) -> NDArray[np.uint8]:
    """Return the first `length` bits of the sequence whose c_init is `start`."""
    first = _shift_register(_SKIPPED + length, 1, (0, 3))
    return (first ^ _shift_register(_SKIPPED + length, start, (0, 1, 2, 3)))[_SKIPPED:]


def _shift_register(length: int, start: int, taps: tuple[int, ...]) -> NDArray[np.uint8]:
    """x(n + 31) = Σ x(n + tap). Modulo 2 this also holds with all distances doubled, so the known
    part nearly doubles in each step."""
    bits, known = np.zeros(length, np.uint8), 31
    bits[:known] = (start >> np.arange(known)) & 1
    while known < length:
        stride = 1 << (known // 31).bit_length() - 1
        new = bits[known : known + 28 * stride]
        for tap in taps:
            new ^= bits[known - (31 - tap) * stride :][: len(new)]
        known += len(new)
    return bits
