"""Two-dimensional inverse filters, and the linear reservoir that realizes one.

Dissertation section 5.2. Filters are [..., delay, Doppler].
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from receivers.reservoir.otfs.plane import PlaneWeights


def minimum_phase(filters: NDArray) -> NDArray[np.complex128]:
    """The circular filters of the same magnitude response whose cepstrum is causal.

    Causal means at a positive delay, or at delay 0 and a positive Doppler shift. Only this
    half-plane, not a quadrant, can match every magnitude.
    """
    magnitude = np.abs(fft.fft2(filters.astype(complex)))
    floor = 1e-6 * magnitude.max(axis=(-2, -1), keepdims=True)
    cepstrum = fft.ifft2(np.log(np.maximum(magnitude, floor)))
    delay, doppler = (_side(length) for length in filters.shape[-2:])
    fold = 1 + np.where(delay[:, None] != 0, delay[:, None], doppler)
    return fft.ifft2(np.exp(fft.fft2(cepstrum * fold)))


def _side(length: int) -> NDArray[np.intp]:
    """1 in the first half of a circle, −1 in the second, and 0 where they meet."""
    places = np.arange(length)
    return np.sign(places) * np.sign(length - 2 * places)


def wiener_inverse(filters: NDArray, noise_variance: float) -> NDArray[np.complex128]:
    """The circular inverse filters of equation 5.18."""
    response = fft.fft2(filters)
    return fft.ifft2(response.conj() / (np.abs(response) ** 2 + noise_variance))


def iir_denominator(response: NDArray, orders: tuple[int, int]) -> NDArray[np.complex128]:
    """The denominator K, with K[0, 0] = 1, of the all-pole filter whose impulse response begins as
    `response` does, up to a factor. It is [delay order + 1, Doppler order + 1].

    These are the first coefficients of the inverse of the Toeplitz matrix of section 5.2.5.
    """
    shape = (orders[0] + 1, orders[1] + 1)
    start = np.pad(response / response[0, 0], [(0, order) for order in orders])
    denominator = np.zeros(shape, complex)
    for i, j in np.ndindex(shape):
        known = denominator[: i + 1, : j + 1] * start[i::-1, j::-1]
        denominator[i, j] = (i == j == 0) - known.sum()
    return denominator


def iir_weights(denominator: NDArray) -> PlaneWeights:
    """The linear reservoir whose first neuron is its input filtered by 1 / `denominator`.

    Equations 5.9 to 5.12. With orders p and q, the first p neurons hold that output at the last p
    delays, and the other q carry partial sums along the Doppler axis.
    """
    p, q = len(denominator) - 1, denominator.shape[1] - 1
    output = np.zeros((3, p + q), complex)
    output[0, :p] = -denominator[1:, 0]
    output[1, :p], output[1, -1] = -denominator[:p, 1], -1
    output[2, p - 1] = -denominator[p, 1]
    # The share of the present output in each neuron.
    share = np.r_[1, np.zeros(p - 1), denominator[0, :1:-1], 0]
    delay, doppler, diagonal = share[:, None] * output[:, None]
    delay[1:p, : p - 1] += np.eye(p - 1)
    delay[p:-1, :p] += denominator[1:, :1:-1].T
    doppler[p + 1 :, p:-1] += np.eye(q - 1)
    matrices = (share.reshape(-1, 1, 1, 1), delay, doppler, diagonal)
    return PlaneWeights(*(each.astype(np.complex64) for each in matrices))
