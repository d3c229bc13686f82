"""The nearest point of a square lattice, compiled."""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import as_parts, kernel


def lattice_index(
    symbols: NDArray[np.complex64], half_step: float, levels: int
) -> NDArray[np.intp]:
    """Return `levels` × the real part's level + the imaginary part's level, for each symbol."""
    parts = as_parts(symbols.reshape(-1))
    index = np.empty(symbols.shape, np.intp)
    _slice(parts, np.float32(0.5 / half_step), levels, index.reshape(-1))
    return index


@kernel()
def _slice(parts: NDArray, scale: np.float32, levels: int, index: NDArray) -> None:
    """Round each axis to its nearest level, and set index = `levels` × real level + imaginary
    level."""
    middle, top, count = np.float32(levels / 2), np.float32(levels - 1), np.int32(levels)
    for n in range(len(index)):
        real = _level(parts[2 * n] * scale + middle, top)
        index[n] = np.int32(real * count + _level(parts[2 * n + 1] * scale + middle, top))


@kernel(inline="always")
def _level(position: np.float32, top: np.float32) -> np.int32:
    position = position if position > 0 else np.float32(0)  # NaN too becomes 0.
    return np.int32(position if position < top else top)
