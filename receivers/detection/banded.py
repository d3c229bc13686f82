"""Regularized least squares for a circular filter with varying taps, whose Gram matrix is a band.

The kernels keep real and imaginary parts apart, so that their inner loops use vector instructions.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel


def solve_banded(
    gains: NDArray, lags: NDArray, received: NDArray, known: NDArray, ridge: float, places: NDArray
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
    """Return (HᴴH + ridge)⁻¹ Hᴴ (received − H · known), and the diagonal of that inverse.

    H has the `gains` [rx, blocks, samples, lags, streams] at ascending `lags`. `received` is [rx,
    blocks, samples]. `known` and both results are [streams, blocks, samples]. `places` [streams,
    samples] numbers a block's unknowns so that those which meet in a sample lie close together.
    One whose place is −1 is left out, and its results are 0.
    """
    solution, diagonal = np.zeros(known.shape, np.complex64), np.zeros(known.shape)
    lags, places = lags.astype(np.int64), np.ascontiguousarray(places, np.int64)
    width, used = _band_width(places, lags[-1] - lags[0]), places >= 0
    order = places[used]
    for block in range(known.shape[1]):
        taps = _extended_parts(np.ascontiguousarray(gains[:, block], np.complex64), lags[-1])
        parts = (np.ascontiguousarray(each[:, block], np.complex64) for each in (received, known))
        vector = _matched(taps, lags, *parts, places, width)
        band = _gram_band(taps, lags, places, width)
        # The small term keeps a singular channel finite.
        band[:, 0, 0] += ridge + 1e-13 * band[:, 0, 0].max() + 1e-30
        _solve(band, vector)
        solution[:, block][used] = vector[order]
        diagonal[:, block][used] = _inverse_diagonal(band)[order]
    return solution, diagonal


@kernel()
def _band_width(places: NDArray, span: int) -> int:
    """The half-width of the band of HᴴH, diagonal included, when the unknowns are ordered by
    `places` and the channel is `span` + 1 samples long."""
    streams, samples = places.shape
    width = 1
    for first in range(samples):
        low, high = places.size, 0
        for stream in range(streams):
            for step in range(span + 1):
                place = places[stream, (first + step) % samples]
                if place >= 0:
                    low, high = min(low, place), max(high, place)
        width = max(width, high - low + 1)
    return width


@kernel()
def _extended_parts(gains: NDArray, more: int) -> NDArray:
    """[rx, samples, lags, streams] to [rx, lags, streams, 2, samples + `more`], circularly."""
    rx, samples, lags, streams = gains.shape
    parts = np.empty((rx, lags * streams, 2, samples + more), np.float32)
    flat = gains.reshape(rx, samples, -1)
    for r in range(rx):
        for n in range(samples + more):
            row = flat[r, n % samples]
            for tap in range(len(row)):
                parts[r, tap, 0, n], parts[r, tap, 1, n] = row[tap].real, row[tap].imag
    return parts.reshape(rx, lags, streams, 2, -1)


@numba.njit(inline="always")
def _add_products(total: NDArray, left: NDArray, right: NDArray, start: int) -> None:
    """total += conj(left) · right, from `start` on in those two. All are [2, samples]."""
    a, b, c, d = left[0, start:], left[1, start:], right[0, start:], right[1, start:]
    real, imaginary = total[0], total[1]
    for n in range(len(real)):
        real[n] += np.float64(a[n]) * c[n] + np.float64(b[n]) * d[n]
        imaginary[n] += np.float64(a[n]) * d[n] - np.float64(b[n]) * c[n]


@kernel(fastmath=True)
def _matched(
    taps: NDArray, lags: NDArray, received: NDArray, known: NDArray, places: NDArray, width: int
) -> NDArray:
    """Hᴴ (received − H · known) in the order of `places`, and `width` zeros."""
    streams, samples = places.shape
    matched, rest = np.zeros((streams, 2, samples)), np.empty((2, taps.shape[-1]))
    for r in range(len(taps)):
        left = received[r].astype(np.complex128)
        for s in range(streams):
            for sent in np.flatnonzero(known[s]):
                for tap in range(len(lags)):
                    n = int(sent + lags[tap])
                    gain = complex(taps[r, tap, s, 0, n], taps[r, tap, s, 1, n])
                    left[n if n < samples else n % samples] -= gain * known[s, sent]
        for n in range(rest.shape[1]):
            rest[0, n], rest[1, n] = left[n % samples].real, left[n % samples].imag
        for s in range(streams):
            for tap in range(len(lags)):
                _add_products(matched[s], taps[r, tap, s], rest, lags[tap])
    vector = np.zeros(places.max() + 1 + width, np.complex128)
    for s in range(streams):
        for m in range(samples):
            if places[s, m] >= 0:
                vector[places[s, m]] = complex(matched[s, 0, m], matched[s, 1, m])
    return vector


@kernel(fastmath=True)
def _gram_band(taps: NDArray, lags: NDArray, places: NDArray, width: int) -> NDArray:
    """band[i, :, d] = the parts of (HᴴH)[i, i + d]. It runs on with `width` rows of zeros."""
    streams, samples = places.shape
    band, total = np.zeros((places.max() + 1 + width, 2, width)), np.empty((2, samples))
    index = np.full(lags[-1] + 1, -1)
    index[lags] = np.arange(len(lags))
    for step in range(lags[-1] - lags[0] + 1):
        for s in range(streams):
            later = np.roll(places[s], -step)
            for t in range(streams if step else s + 1):
                # Sample m of stream t meets sample m + step of stream s.
                total.fill(0)
                for tap, lag in enumerate(lags):
                    if lag >= step and index[lag - step] >= 0:
                        for r in range(len(taps)):
                            _add_products(
                                total, taps[r, tap, t], taps[r, index[lag - step], s], lag
                            )
                for m in range(samples):
                    i, j = places[t, m], later[m]
                    if i >= 0 and j >= 0:
                        twice = 2 if step and i == j else 1
                        band[min(i, j), 0, abs(j - i)] += twice * total[0, m]
                        band[min(i, j), 1, abs(j - i)] += np.sign(j - i) * total[1, m]
    return band


@kernel(fastmath=True, error_model="numpy")
def _solve(band: NDArray, vector: NDArray) -> None:
    """In place: `vector` becomes the solution, and `band` the factors Uᴴ D U, with 1 / D in place
    of the ones on the diagonal of U."""
    width = band.shape[2]
    unknowns = len(band) - width
    # Rows are updated in whole vectors of 4, as far as the band is wide: the rest meets zeros.
    row = np.zeros((2, 2 * width))
    for i in range(unknowns):
        pivot = 1 / band[i, 0, 0]
        for d in range(width):
            row[0, d], row[1, d] = band[i, 0, d], band[i, 1, d]
        for d in range(1, width):
            a, b = row[0, d] * pivot, -row[1, d] * pivot
            vector[i + d] -= complex(a, b) * vector[i]
            target = np.uint32(i + d)
            for k in range(min((width - d + 3) & -4, width)):
                real, imaginary = row[0, np.uint32(d + k)], row[1, np.uint32(d + k)]
                band[target, 0, k] -= a * real - b * imaginary
                band[target, 1, k] -= a * imaginary + b * real
            band[i, 0, d], band[i, 1, d] = a, -b
        band[i, 0, 0] = pivot
    for i in range(unknowns - 1, -1, -1):
        total = vector[i] * band[i, 0, 0]
        for d in range(1, width):
            total -= complex(band[i, 0, d], band[i, 1, d]) * vector[i + d]
        vector[i] = total


@kernel(fastmath=True)
def _inverse_diagonal(factors: NDArray) -> NDArray:
    """Takahashi's recurrence, which needs the inverse only within the band."""
    width = factors.shape[2]
    unknowns = len(factors) - width
    size = (width + 7) & -8
    # Entry (i, j) of the inverse lies at [i, :, j], with both modulo the size.
    inverse, row = np.zeros((size, 2, size)), np.empty((2, size))
    diagonal = np.empty(unknowns)
    for i in range(unknowns - 1, -1, -1):
        own = i % size
        row.fill(0)
        for d in range(1, width):
            other = np.uint32(own + d - size * (own + d >= size))
            a, b = factors[i, 0, d], factors[i, 1, d]
            for k in range(size):
                row[0, k] -= a * inverse[other, 0, k] - b * inverse[other, 1, k]
                row[1, k] -= a * inverse[other, 1, k] + b * inverse[other, 0, k]
        total = factors[i, 0, 0]
        for d in range(1, width):
            other = np.uint32(own + d - size * (own + d >= size))
            real, imaginary = row[0, other], row[1, other]
            total -= factors[i, 0, d] * real + factors[i, 1, d] * imaginary
            inverse[own, 0, other], inverse[own, 1, other] = real, imaginary
            inverse[other, 0, own], inverse[other, 1, own] = real, -imaginary
        inverse[own, 0, own], inverse[own, 1, own] = total, 0
        diagonal[i] = total
    return diagonal
