"""The two-dimensional reservoir: a window slides over a grid and drives a recurrent network."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from channels.support.compiled import kernel
from receivers.learning.activations import tanh


@dataclass(frozen=True, eq=False)
class PlaneWeights:
    """The fixed weights of dissertation equation 4.17."""

    input: NDArray[np.complex64]
    """W_i [neurons, rx, delay window, Doppler window]"""
    delay: NDArray[np.complex64]
    """W_r [neurons, neurons], on the state one delay bin earlier."""
    doppler: NDArray[np.complex64]
    """W_c, on the state one Doppler bin earlier."""
    diagonal: NDArray[np.complex64]
    """W_d, on the state one bin earlier in both."""


def circular_filter(filters: NDArray, grid: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """[delay, Doppler, outputs]: the circular convolution of `grid` [rx, delay, Doppler] with
    `filters` [outputs, rx, delay window, Doppler window], summed over the antennas."""
    outputs, rx, height, width = filters.shape
    _, delays, dopplers = grid.shape
    padded = np.zeros((rx, height, dopplers, outputs), np.complex64)
    padded[:, :, :width] = np.moveaxis(filters, 0, -1)
    bins = np.arange(dopplers)
    circulant = padded[:, :, (bins - bins[:, None]) % dopplers]
    rows = np.concatenate([np.roll(each, lag, 0) for each in grid for lag in range(height)], axis=1)
    filtered = rows @ circulant.reshape(rows.shape[1], dopplers * outputs)
    return filtered.reshape(delays, dopplers, outputs)


def plane_states(
    drive: NDArray[np.complex64], weights: PlaneWeights, shape: tuple[int, int], linear: bool
) -> NDArray[np.complex64]:
    """[*shape, neurons]: the states of equation 4.17, from zeros outside the plane.

    `drive` [delay, Doppler, neurons] is the weighted input, repeated circularly to fill `shape`.
    The activation is tanh of each part, or none if `linear`.
    """
    delays, dopplers = shape
    neurons = drive.shape[-1]
    # The cells of one antidiagonal do not depend on each other. Stored side by side, behind a
    # border of zeros, they advance together by matrix products.
    fronts = np.zeros((delays + dopplers + 1, dopplers + 1, neurons), np.complex64)
    front, cell, neuron = fronts.strides
    states = as_strided(fronts[2:, 1:], (*shape, neurons), (front, front + cell, neuron))
    if neurons:
        for top in range(0, delays, len(drive)):
            for left in range(0, dopplers, drive.shape[1]):
                tile = states[top : top + len(drive), left : left + drive.shape[1]]
                tile[:] = drive[: len(tile), : tile.shape[1]]
        recurrent = np.stack([weights.delay.T, weights.doppler.T, weights.diagonal.T])
        # Row 2k answers the real part of neuron k, and row 2k + 1 its imaginary part.
        real = np.ascontiguousarray(np.stack([recurrent, 1j * recurrent], axis=2), np.complex64)
        _advance(fronts.view(np.float32), real.view(np.float32).reshape(3, 2 * neurons, -1), linear)
    return states


@kernel(fastmath=True, error_model="numpy")
def _advance(fronts: NDArray[np.float32], weights: NDArray[np.float32], linear: bool) -> None:
    """u[m, n] = f(input[m, n] + u[m−1, n] W₀ + u[m, n−1] W₁ + u[m−1, n−1] W₂), computed one anti-
    diagonal of the plane after another. f is tanh, unless `linear`."""
    for front in range(2, len(fronts)):
        state = fronts[front, 1:].ravel()
        delay = np.dot(fronts[front - 1, 1:], weights[0]).ravel()
        doppler = np.dot(fronts[front - 1, :-1], weights[1]).ravel()
        diagonal = np.dot(fronts[front - 2, :-1], weights[2]).ravel()
        for k in range(len(state)):
            total = state[k] + delay[k] + doppler[k] + diagonal[k]
            state[k] = total if linear else tanh(total)
