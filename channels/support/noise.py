"""Gaussian noise for the grid, by Box and Muller's method in vector instructions.

It is several times as fast as NumPy's ziggurat, which the time domain keeps for its stored slots.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel
from channels.support.elementary import VECTOR, F, log

_SINE = tuple(F((-1) ** n / math.factorial(2 * n + 1)) for n in reversed(range(6)))
_COSINE = tuple(F((-1) ** n / math.factorial(2 * n)) for n in reversed(range(7)))


def grid_noise(
    rngs: Iterable[np.random.Generator], shape: tuple[int, ...]
) -> NDArray[np.complex64]:
    """Return circular Gaussian numbers of variance 1, with one generator for each of `shape[0]`."""
    noise = np.empty(shape, np.complex64)
    for rng, own in zip(rngs, noise.reshape(shape[0], -1), strict=True):
        _box_muller(rng.bit_generator.random_raw(len(own)).view(np.uint32), own.view(np.float32))
    return noise


@kernel(**VECTOR)
def _box_muller(words: NDArray[np.uint32], parts: NDArray[np.float32]) -> None:
    """Make a number of each two words. Its phase takes 24 bits and its power 40, so that the tail
    is exact down to a probability of 1e-12."""
    for n in range(len(words) // 2):
        first, second = words[2 * n], words[2 * n + 1]
        coarse, fine = np.int32(second >> 8), np.int32((second & 255) << 8 | first & 255)
        uniform = F(coarse) * F(2.0**-24) + (F(fine) + F(0.5)) * F(2.0**-40)
        radius = np.sqrt(max(-log(uniform), F(0)))
        half = (F(np.int32(first >> 8)) - F(2**23)) * F(np.pi * 2.0**-24)
        sine, cosine, square = F(0), F(0), half * half
        for term in _SINE:
            sine = sine * square + term
        for term in _COSINE:
            cosine = cosine * square + term
        sine *= half
        parts[2 * n] = radius * (cosine - sine) * (cosine + sine)
        parts[2 * n + 1] = radius * F(2) * sine * cosine
