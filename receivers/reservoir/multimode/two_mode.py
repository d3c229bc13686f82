"""The features of a two-mode reservoir: matrices that a readout multiplies from both sides."""

import numpy as np
from numpy.typing import NDArray

from receivers.reservoir.recurrence import reservoir_states, windows
from receivers.reservoir.weights import input_weights, recurrent_weights

Sides = tuple[NDArray[np.complex64], NDArray[np.complex64]]
"""Weights for the left of a matrix, and for its right."""


def two_mode_weights(
    rng: np.random.Generator,
    neurons: int,
    shape: tuple[int, int],
    window: int,
    spectral_radius: float,
    input_scale: float,
) -> tuple[Sides, Sides]:
    """Input weights [neurons, rows or columns, window] and recurrent weights [neurons, neurons].
    The radius and the scale are those of both sides together."""
    scale, radius = (input_scale * window**0.5) ** 0.5, spectral_radius**0.5
    left, right = (input_weights(rng, (neurons, size, window), scale) for size in shape)
    return (left, right), (
        recurrent_weights(rng, neurons, radius),
        recurrent_weights(rng, neurons, radius),
    )


def two_mode_states(
    signal: NDArray[np.complex64], inputs: Sides, recurrent: Sides
) -> NDArray[np.complex64]:
    """[neurons, neurons, samples] for `signal` [rows, columns, samples].

    Equation 8 of Multi-Mode StructNet, with blockdiag(previous state, windowed input) between the
    two weight matrices. That is an ordinary reservoir whose weights are Kronecker products.
    """
    rows, columns, samples = signal.shape
    neurons, _, window = inputs[0].shape
    joint = np.einsum("irt,jct->ijrct", *inputs).reshape(neurons**2, rows * columns, window)
    states = reservoir_states(signal.reshape(-1, samples), joint, np.kron(*recurrent))
    return np.ascontiguousarray(states).reshape(neurons, neurons, samples)


class FeatureQueue:
    """G(n) = blockdiag(state, stateᵀ, windowed input, windowed inputᵀ) of equation 9, without its
    zeros. `signal` is [rows, columns, samples] and `states` [neurons, neurons, samples]."""

    def __init__(
        self, signal: NDArray[np.complex64], states: NDArray[np.complex64], window: int
    ) -> None:
        self.signal, self.states, self.window = signal, states, window
        self._blocks = []
        for matrices, lags in ((states, 1), (signal, window)):
            lagged = windows(matrices, lags).transpose(2, 0, 1, 3)
            self._blocks += [lagged, lagged.swapaxes(1, 2)] if matrices.size else []
        self.count = sum(block.shape[0] * block.shape[1] for block in self._blocks)

    def project(self, side: int, other: NDArray, start: int, out: NDArray[np.complex64]) -> None:
        """Fills `out` [features, outputs, samples] with what the weights of `side` multiply from
        `start` on, once the `other` side's [outputs, features] are applied. Z₁ and Z₂ of equations
        12 and 13."""
        _, outputs, samples = out.shape
        own = others = 0
        for block in self._blocks:
            matrices = (block.swapaxes(1, 2) if side else block)[..., start : start + samples]
            lags, kept, summed, _ = matrices.shape
            weights = other[:, others : others + lags * summed].reshape(outputs, lags, 1, summed)
            target = out[own : own + lags * kept].reshape(lags, kept, outputs, samples)
            np.matmul(np.ascontiguousarray(weights.transpose(1, 2, 0, 3)), matrices, out=target)
            own, others = own + lags * kept, others + lags * summed

    def read(self, left: NDArray, right: NDArray, start: int, stop: int) -> NDArray[np.complex64]:
        """[outputs of left × outputs of right, stop − start]: left · G(n) · rightᵀ, equation 10."""
        projected = np.empty((self.count, len(right), stop - start), np.complex64)
        self.project(0, right, start, out=projected)
        return (left @ projected.reshape(self.count, -1)).reshape(-1, stop - start)
