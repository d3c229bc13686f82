"""Hard and soft decisions on a square lattice, compiled."""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import as_parts, kernel
from channels.support.elementary import VECTOR, F, decay, log

_RUN = 256
"""Amplitudes that are worked on at once, within the first cache."""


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


def axis_llrs(
    amplitudes: NDArray[np.float32], variances: NDArray[np.float32], levels: NDArray, bits: NDArray
) -> NDArray[np.float32]:
    """Return the exact LLRs [count, bits of an axis, axes] of finite `amplitudes` [count, axes], in
    circular noise of `variances` [count]. `bits` [levels, bits of an axis] labels the `levels`."""
    count, axes = amplitudes.shape
    llrs = np.empty((count, bits.shape[1], axes), np.float32)
    _llrs(amplitudes, variances, levels, bits, llrs)
    return llrs


@kernel(**VECTOR)
def _llrs(
    amplitudes: NDArray, variances: NDArray, levels: NDArray, bits: NDArray, llrs: NDArray
) -> None:
    """With d = (y − level)² / σ², and m₀ and m₁ the least d of the levels whose bit is 0 and 1,
    LLR = m₀ − m₁ + ln Σ₁ exp(m₁ − d) − ln Σ₀ exp(m₀ − d)."""
    own, scale = np.empty(_RUN, np.float32), np.empty(_RUN, np.float32)
    distances = np.empty((len(levels), _RUN), np.float32)
    least, sums = np.empty((2, _RUN), np.float32), np.empty((2, _RUN), np.float32)
    for first in range(0, len(amplitudes), _RUN):
        run, spread, out = amplitudes[first:], variances[first:], llrs[first:]
        count = min(len(run), _RUN)
        for n in range(count):
            scale[n] = F(1) / spread[n]
        for axis in range(run.shape[1]):
            for n in range(count):
                own[n] = run[n, axis]
            for level in range(len(levels)):
                row, centre = distances[level], levels[level]
                for n in range(count):
                    row[n] = (own[n] - centre) * (own[n] - centre) * scale[n]
            for place in range(bits.shape[1]):
                least[:], sums[:] = np.inf, 0
                for level in range(len(levels)):
                    row, low = distances[level], least[bits[level, place]]
                    for n in range(count):
                        low[n] = row[n] if row[n] < low[n] else low[n]
                for level in range(len(levels)):
                    side = bits[level, place]
                    row, low, total = distances[level], least[side], sums[side]
                    for n in range(count):
                        total[n] += decay(low[n] - row[n])
                zero, one, low, high = sums[0], sums[1], least[0], least[1]
                for n in range(count):
                    one[n] = low[n] - high[n] + log(one[n] / zero[n])
                for n in range(count):
                    out[n, place, axis] = one[n]
