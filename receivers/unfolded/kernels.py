"""MMNet's layers, forward and backward, compiled. Every inner loop runs over `LANES` subcarriers.

Complex vectors are [2 · streams, LANES], with real and imaginary parts in turn, and matrices
[streams, 2 · columns, LANES]. The receive antennas have been multiplied out beforehand. A loop
that writes to two rows of one array is not vectorized, so no loop here does.
"""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel

LANES = 64
LEAST_VARIANCE = np.float32(1e-6)
"""Added to the denoiser's variance, which would otherwise vanish without noise."""

_compiled = kernel(fastmath=True, error_model="numpy")
_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)
_NEAREST, _GAP, _PRECISION, _SUM, _FIRST, _SECOND, _MIXED = range(0, 7 * LANES, LANES)
"""Where the denoiser's running values start in its work array."""


@_compiled
def forward(inputs: tuple, layers: tuple, alphabet: tuple, tape: tuple) -> None:
    """Run MMNet's layers, z = x + Θ (y − H x) and then x = E[symbol | z], and record them on
    `tape`. `receivers.unfolded.network` describes the arguments."""
    gram, matched, surplus = inputs
    products, leak, noise, sharpness = layers
    estimates, linear, slopes, pulls, excess, variances = tape
    streams = len(gram)
    for layer in range(len(products)):
        for sample in range(len(matched)):
            x, z, pull = estimates[layer, sample], linear[layer, sample], pulls[layer, sample]
            for d in range(2 * streams):
                for k in range(LANES):
                    z[d, k] = x[d, k] + products[layer, d // 2, 2 * (streams + sample) + d % 2, k]
                    pull[d, k] = matched[sample, d, k]
            _subtract_product(z, products[layer], x)
            _subtract_product(pull, gram, x)
            error, variance = excess[layer, sample], variances[layer, sample]
            for k in range(LANES):
                error[k] = surplus[sample, k]
            for d in range(2 * streams):
                for k in range(LANES):
                    error[k] -= x[d, k] * (pull[d, k] + matched[sample, d, k])
            for k in range(LANES):
                error[k] = max(error[k], _ZERO)
                variance[k] = leak[layer, k] * error[k] + noise[layer, k] + LEAST_VARIANCE
            mean = estimates[layer + 1, sample]
            _denoise(z, variance, sharpness[layer], alphabet, mean, slopes[layer, sample])


@_compiled
def backward(gram: NDArray, layers: tuple, tape: tuple, labels: NDArray, gradients: tuple) -> None:
    """Adds to `gradients`, shaped like `layers`, those of the squared error's mean over layers and
    samples."""
    products, leak, _, sharpness = layers
    estimates, _, slopes, pulls, excess, variances = tape
    to_products, to_leak, to_noise, to_sharpness = gradients
    streams = len(gram)
    weight = np.float32(2 / (len(products) * len(labels)))
    to_x, to_z = np.empty((2 * streams, LANES), np.float32), np.empty_like(labels[0])
    to_variance, to_error = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    for sample in range(len(labels)):
        to_x.fill(0)
        for layer in range(len(products) - 1, -1, -1):
            mean, slope, pull = estimates[layer + 1, sample], slopes[layer, sample], pulls[layer]
            error, variance = excess[layer, sample], variances[layer, sample]
            to_variance.fill(0)
            for d in range(2 * streams):
                for k in range(LANES):
                    to_x[d, k] += weight * (mean[d, k] - labels[sample, d, k])
                for k in range(LANES):
                    to_z[d, k] = to_x[d, k] * slope[0, d, k]
                for k in range(LANES):
                    share = to_x[d, k] * slope[1, d, k] * sharpness[layer, d, k] / variance[k]
                    to_sharpness[layer, d, k] += _TWO * share
                    to_variance[k] -= share * sharpness[layer, d, k] / variance[k]
            for k in range(LANES):
                to_leak[layer, k] += to_variance[k] * error[k]
                to_noise[layer, k] += to_variance[k]
            for k in range(LANES):
                to_error[k] = to_variance[k] * leak[layer, k] * np.float32(error[k] > _ZERO)
            for d in range(2 * streams):
                for k in range(LANES):
                    to_products[layer, d // 2, 2 * (streams + sample) + d % 2, k] = to_z[d, k]
                for k in range(LANES):
                    to_x[d, k] = to_z[d, k] - _TWO * to_error[k] * pull[sample, d, k]
            _product_gradients(
                to_z, products[layer], estimates[layer, sample], to_products[layer], to_x
            )


@_compiled
def add_multiples(out: NDArray, factors: NDArray, rows: NDArray) -> None:
    """`out` += `factors`[..., None] · `rows` for three axes, in one pass."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            factor = factors[i, j]
            for k in range(out.shape[2]):
                out[i, j, k] += factor * rows[i, j, k]


@_compiled
def _subtract_product(out: NDArray, matrix: NDArray, x: NDArray) -> None:
    for s in range(len(matrix)):
        for c in range(0, len(x), 2):
            for k in range(LANES):
                out[2 * s, k] -= matrix[s, c, k] * x[c, k] - matrix[s, c + 1, k] * x[c + 1, k]
            for k in range(LANES):
                out[2 * s + 1, k] -= matrix[s, c, k] * x[c + 1, k] + matrix[s, c + 1, k] * x[c, k]


@_compiled
def _product_gradients(
    to_out: NDArray, matrix: NDArray, x: NDArray, to_matrix: NDArray, to_x: NDArray
) -> None:
    """Backpropagate through `_subtract_product`, from `to_out` to `to_matrix` and `to_x`."""
    for s in range(len(matrix)):
        real, imaginary = to_out[2 * s], to_out[2 * s + 1]
        for c in range(0, len(x), 2):
            for k in range(LANES):
                to_matrix[s, c, k] -= real[k] * x[c, k] + imaginary[k] * x[c + 1, k]
            for k in range(LANES):
                to_matrix[s, c + 1, k] -= imaginary[k] * x[c, k] - real[k] * x[c + 1, k]
            for k in range(LANES):
                to_x[c, k] -= real[k] * matrix[s, c, k] + imaginary[k] * matrix[s, c + 1, k]
            for k in range(LANES):
                to_x[c + 1, k] -= imaginary[k] * matrix[s, c, k] - real[k] * matrix[s, c + 1, k]


@_compiled
def _denoise(
    z: NDArray,
    variance: NDArray,
    sharpness: NDArray,
    alphabet: tuple,
    mean: NDArray,
    slope: NDArray,
) -> None:
    """The posterior mean of each amplitude, and its derivatives by `z` and by the precision.
    Levels are counted from the nearest one, which keeps the small moments accurate."""
    half_steps, counts = alphabet
    work = np.empty(7 * LANES, np.float32)
    for d in range(len(z)):
        step, top = _TWO * half_steps[d], np.float32(counts[d] - 1)
        middle, per_step = top / _TWO, _ONE / step
        for k in range(LANES):
            nearest = min(max(np.rint(z[d, k] * per_step + middle), _ZERO), top)
            work[_NEAREST + k], work[_GAP + k] = nearest, z[d, k] - (nearest - middle) * step
            work[_PRECISION + k] = sharpness[d, k] * sharpness[d, k] / variance[k]
        for k in range(_SUM, 7 * LANES):
            work[k] = _ZERO
        for level in range(counts[d]):
            for k in range(LANES):
                offset = (np.float32(level) - work[_NEAREST + k]) * step
                score = offset * (_TWO * work[_GAP + k] - offset)
                odds = _exp(work[_PRECISION + k] * score)
                work[_SUM + k] += odds
                work[_FIRST + k] += odds * offset
                work[_SECOND + k] += odds * offset * offset
                work[_MIXED + k] += odds * offset * score
        for k in range(LANES):
            share = _ONE / work[_SUM + k]
            first, second = work[_FIRST + k] * share, work[_SECOND + k] * share
            mean_score = _TWO * work[_GAP + k] * first - second
            work[_MIXED + k] = work[_MIXED + k] * share - first * mean_score
            mean[d, k] = (work[_NEAREST + k] - middle) * step + first
            slope[0, d, k] = _TWO * work[_PRECISION + k] * (second - first * first)
        for k in range(LANES):
            slope[1, d, k] = work[_MIXED + k]


@kernel(fastmath=True, inline="always")
def _exp(value: np.float32) -> np.float32:
    """exp of a negative number, as a polynomial to the 32nd power, which vectorizes."""
    x = min(max(value, np.float32(-40)), _ZERO) * np.float32(1 / 32)
    y = np.float32(1 / 24) + x * (np.float32(1 / 120) + x * np.float32(1 / 720))
    y = _ONE + x * (_ONE + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * y)))
    y = (y * y) * (y * y)
    y = (y * y) * (y * y)
    return y * y * np.float32(value > np.float32(-40))
