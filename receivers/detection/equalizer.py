"""The linear equalizer of every element of an OFDM grid, compiled."""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import as_parts, kernel
from channels.support.simd import (
    WIDTH,
    filled,
    gather_complex,
    least,
    load,
    load_complex,
    most,
    store,
    store_complex,
)


def equalize(
    channel: NDArray[np.complexfloating],
    grid: NDArray[np.complexfloating],
    noise_variance: float,
    zero_forcing: bool = False,
) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """The unbiased LMMSE estimates of streams of unit energy, and the variances of their errors.

    With A = (HᴴH + σ²I)⁻¹ and e = σ² diag(A), they are A Hᴴy / (1 − e) and e / (1 − e).

    `channel` is [symbols, subcarriers, rx, streams], where one symbol stands for all and is then
    inverted only once. `grid` is [rx, symbols, subcarriers]. Both results are
    [streams, symbols, subcarriers]; the variances have as many symbols as `channel`.
    """
    rx, symbols, subcarriers = grid.shape
    if channel.shape[:-1] not in ((1, subcarriers, rx), (symbols, subcarriers, rx)):
        raise ValueError(f"a channel of shape {channel.shape} does not fit a grid of {grid.shape}")
    if subcarriers < WIDTH:
        repeated = np.arange(WIDTH) % subcarriers
        wide = equalize(channel[:, repeated], grid[..., repeated], noise_variance, zero_forcing)
        return wide[0][..., :subcarriers], wide[1][..., :subcarriers]
    streams = channel.shape[-1]
    estimates = np.empty((streams, symbols, subcarriers), np.complex64)
    variances = np.empty((streams, len(channel), subcarriers), np.float32)
    inputs = (as_parts(each).view(np.complex64) for each in (channel, grid))
    loading = 0.0 if zero_forcing else float(noise_variance)
    _equalize(*inputs, loading, float(noise_variance), estimates, variances)
    return estimates, variances


@kernel(error_model="numpy")
def _equalize(
    channel: NDArray,
    grid: NDArray,
    loading: float,
    noise_variance: float,
    estimates: NDArray,
    variances: NDArray,
) -> None:
    """Solves `WIDTH` subcarriers side by side, in double precision, since HᴴH squares the
    condition number. Each small matrix is a table of complex vectors, row by row."""
    held, subcarriers, rx, streams = channel.shape
    symbols, size = grid.shape[1], 2 * WIDTH
    gains, matched = np.empty(rx * streams * size), np.empty(streams * size)
    factor, inverse = np.empty(streams**2 * size), np.empty(streams**2 * size)
    unbias = np.empty(streams * WIDTH)
    for row in range(held):
        for start in range(0, subcarriers, WIDTH):
            first = min(start, subcarriers - WIDTH)  # The last run overlaps the one before it.
            place = (row * subcarriers + first) * rx * streams
            for entry in range(rx * streams):
                _put(gains, entry, gather_complex(channel, place + entry, rx * streams))
            _factorize(gains, rx, streams, loading, factor)
            _invert(factor, streams, inverse)
            for s in range(streams):
                diagonal = _get(inverse, s * streams + s)[0]
                scale = filled(1) / most(filled(1) - filled(loading) * diagonal, filled(1e-12))
                variance = least(filled(noise_variance) * diagonal * scale, filled(1e12))
                store(unbias, s * WIDTH, scale)
                store(variances, (s * held + row) * subcarriers + first, variance)
            for symbol in range(row, symbols if held == 1 else row + 1):
                place, step = symbol * subcarriers + first, symbols * subcarriers
                for s in range(streams):
                    total = filled(0), filled(0)
                    for r in range(rx):
                        received = load_complex(grid, r * step + place)
                        total = _plus_conjugate(total, _get(gains, r * streams + s), received)
                    _put(matched, s, total)
                for s in range(streams):
                    total, scale = (filled(0), filled(0)), load(unbias, s * WIDTH)
                    for t in range(streams):
                        total = _plus_conjugate(
                            total, _get(inverse, t * streams + s), _get(matched, t)
                        )
                    store_complex(estimates, s * step + place, total[0] * scale, total[1] * scale)


@kernel(inline="always")
def _factorize(gains: NDArray, rx: int, streams: int, loading: float, factor: NDArray) -> None:
    """HᴴH + loading · I = Uᴴ D U, with ones on U's diagonal. `factor` gets U above its diagonal,
    1 / D on it, and −D U, transposed, below it."""
    for s in range(streams):
        pivot = filled(0)
        for t in range(s, streams):
            total = filled(0), filled(0)
            for r in range(rx):
                total = _plus_conjugate(
                    total, _get(gains, r * streams + s), _get(gains, r * streams + t)
                )
            if t == s:  # The two small terms keep a singular channel finite.
                total = total[0] * filled(1 + 1e-14) + filled(loading + 1e-30), total[1]
            for k in range(s):
                total = _plus_conjugate(
                    total, _get(factor, k * streams + s), _get(factor, t * streams + k)
                )
            if t == s:
                pivot = filled(1) / most(total[0], filled(1e-30))
                _put(factor, s * streams + s, (pivot, filled(0)))
            else:
                _put(factor, s * streams + t, (total[0] * pivot, total[1] * pivot))
                _put(factor, t * streams + s, (filled(0) - total[0], filled(0) - total[1]))


@kernel(inline="always")
def _invert(factor: NDArray, streams: int, inverse: NDArray) -> None:
    """The Hermitian inverse from `_factorize`'s result, from its last row upwards."""
    for s in range(streams - 1, -1, -1):
        for t in range(streams - 1, s - 1, -1):
            total = filled(0), filled(0)
            for k in range(s + 1, streams):
                total = _plus_conjugate(
                    total, _get(inverse, t * streams + k), _get(factor, s * streams + k)
                )
            if t == s:
                _put(
                    inverse,
                    s * streams + s,
                    (_get(factor, s * streams + s)[0] - total[0], filled(0)),
                )
            else:
                _put(inverse, s * streams + t, (filled(0) - total[0], filled(0) - total[1]))
                _put(inverse, t * streams + s, (filled(0) - total[0], total[1]))


@kernel(forceinline=True)
def _get(table: NDArray, entry: int) -> tuple:
    return load(table, 2 * WIDTH * entry), load(table, 2 * WIDTH * entry + WIDTH)


@kernel(forceinline=True)
def _put(table: NDArray, entry: int, value: tuple) -> None:
    store(table, 2 * WIDTH * entry, value[0])
    store(table, 2 * WIDTH * entry + WIDTH, value[1])


@kernel(forceinline=True)
def _plus_conjugate(total: tuple, a: tuple, b: tuple) -> tuple:
    """total + conj(a) · b"""
    return total[0] + (a[0] * b[0] + a[1] * b[1]), total[1] + (a[0] * b[1] - a[1] * b[0])
