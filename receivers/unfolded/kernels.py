"""MMNet's layers, forward and backward, compiled. Every inner loop runs over `LANES` subcarriers.

Complex vectors are [2 · streams, LANES], with real and imaginary parts in turn, and matrices
[columns, 2 · streams, LANES]. The receive antennas have been multiplied out beforehand.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

LANES = 64
LEAST_VARIANCE = np.float32(1e-6)
"""Added to the denoiser's variance, which would otherwise vanish without noise."""

_compiled = njit(cache=True, fastmath=True, error_model="numpy")
_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)


@_compiled
def forward(inputs: tuple, layers: tuple, alphabet: tuple, tape: tuple) -> None:
    """Fills `tape`. `receivers.unfolded.network` describes the arguments."""
    gram, matched, surplus = inputs
    products, leak, noise, sharpness = layers
    estimates, linear, slopes, pulls, excess, variances = tape
    streams = len(gram)
    for layer in range(len(products)):
        for sample in range(len(matched)):
            x, z, pull = estimates[layer, sample], linear[layer, sample], pulls[layer, sample]
            for d in range(2 * streams):
                for k in range(LANES):
                    z[d, k] = x[d, k] + products[layer, streams + sample, d, k]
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
                    to_products[layer, streams + sample, d, k] = to_z[d, k]
                for k in range(LANES):
                    to_x[d, k] = to_z[d, k] - _TWO * to_error[k] * pull[sample, d, k]
            _product_gradients(
                to_z, products[layer], estimates[layer, sample], to_products[layer], to_x
            )


@_compiled
def _subtract_product(out: NDArray, matrix: NDArray, vector: NDArray) -> None:
    for c in range(len(out) // 2):
        for s in range(len(out) // 2):
            for k in range(LANES):
                a, b = matrix[c, 2 * s, k], matrix[c, 2 * s + 1, k]
                real, imaginary = vector[2 * c, k], vector[2 * c + 1, k]
                out[2 * s, k] -= a * real - b * imaginary
                out[2 * s + 1, k] -= a * imaginary + b * real


@_compiled
def _product_gradients(
    to_out: NDArray, matrix: NDArray, vector: NDArray, to_matrix: NDArray, to_vector: NDArray
) -> None:
    """The way back through `_subtract_product`."""
    for c in range(len(to_out) // 2):
        for s in range(len(to_out) // 2):
            for k in range(LANES):
                a, b = to_out[2 * s, k], to_out[2 * s + 1, k]
                real, imaginary = vector[2 * c, k], vector[2 * c + 1, k]
                to_matrix[c, 2 * s, k] -= a * real + b * imaginary
                to_matrix[c, 2 * s + 1, k] -= b * real - a * imaginary
            for k in range(LANES):
                a, b = to_out[2 * s, k], to_out[2 * s + 1, k]
                real, imaginary = matrix[c, 2 * s, k], matrix[c, 2 * s + 1, k]
                to_vector[2 * c, k] -= a * real + b * imaginary
                to_vector[2 * c + 1, k] -= b * real - a * imaginary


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
    work = np.empty((7, LANES), np.float32)
    for d in range(len(z)):
        step, top = _TWO * half_steps[d], np.float32(counts[d] - 1)
        for k in range(LANES):
            nearest = min(max(np.floor(z[d, k] / step + (top + _ONE) / _TWO), _ZERO), top)
            work[0, k], work[1, k] = nearest, z[d, k] - (nearest - top / _TWO) * step
            work[2, k] = sharpness[d, k] * sharpness[d, k] / variance[k]
            work[3, k] = work[4, k] = work[5, k] = work[6, k] = _ZERO
        for level in range(counts[d]):
            for k in range(LANES):
                offset = (np.float32(level) - work[0, k]) * step
                score = offset * (_TWO * work[1, k] - offset)
                odds = _exp(work[2, k] * score)
                work[3, k] += odds
                work[4, k] += odds * offset
                work[5, k] += odds * offset * offset
                work[6, k] += odds * offset * score
        for k in range(LANES):
            share = _ONE / work[3, k]
            first, second = work[4, k] * share, work[5, k] * share
            mean[d, k] = (work[0, k] - top / _TWO) * step + first
            slope[0, d, k] = _TWO * work[2, k] * (second - first * first)
            slope[1, d, k] = work[6, k] * share - first * (_TWO * work[1, k] * first - second)


@njit(cache=True, fastmath=True, inline="always")
def _exp(value: np.float32) -> np.float32:
    """exp of a negative number, as a polynomial to the 32nd power, which vectorizes."""
    x = min(max(value, np.float32(-40)), _ZERO) * np.float32(1 / 32)
    y = np.float32(1 / 24) + x * (np.float32(1 / 120) + x * np.float32(1 / 720))
    y = _ONE + x * (_ONE + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * y)))
    y = (y * y) * (y * y)
    y = (y * y) * (y * y)
    return y * y * np.float32(value > np.float32(-40))
