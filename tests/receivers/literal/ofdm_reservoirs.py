"""The reservoirs for OFDM as their papers write them: sample by sample, in double precision.

"D" is the dissertation and "M" the Multi-Mode StructNet paper. Samples are columns.
"""

import numpy as np
from scipy.linalg import block_diag


def activation(values):
    return np.tanh(values.real) + 1j * np.tanh(values.imag)


def past(signal, n):
    return signal[..., n] if n >= 0 else np.zeros_like(signal[..., 0])


def extended_states(signal, input_weights, recurrent_weights):
    """z(n) = [windowed input; state], D equations 2.5 and 2.6."""
    neurons, inputs, window = input_weights.shape
    w_in = input_weights.transpose(0, 2, 1).reshape(neurons, window * inputs).astype(complex)
    state, columns = np.zeros(neurons), []
    for n in range(signal.shape[1]):
        windowed = np.concatenate([past(signal, n - lag) for lag in range(window)])
        state = activation(recurrent_weights @ state + w_in @ windowed)
        columns.append(np.concatenate([windowed, state]))
    return np.array(columns).T


def least_squares(z, labels, ridge):
    """The output weights of D equation 2.10 with a ridge, and the inverse correlation matrix."""
    inverse = np.linalg.inv(z @ z.conj().T + ridge * np.eye(len(z)))
    return labels @ z.conj().T @ inverse, inverse


def rls(weights, inverse, z, labels, forgetting):
    """D equations 3.16 to 3.18 and M equations 15 to 17, with conjugate transposes."""
    for column, label in zip(z.T, labels.T, strict=True):
        error = label - weights @ column
        response = inverse @ column
        gain = response / (forgetting + column.conj() @ response)
        weights = weights + np.outer(error, gain.conj())
        inverse = (inverse - np.outer(gain, column.conj() @ inverse)) / forgetting
    return weights, inverse


def windowed_input(signal, n, window):
    return block_diag(*(past(signal, n - lag) for lag in range(window)))


def feature_queue(signal, inputs, recurrent):
    """G(n) for every sample, M equations 8 and 9."""
    neurons, _, window = inputs[0].shape
    left, right = (
        np.hstack([w, w_in.transpose(0, 2, 1).reshape(neurons, window * w_in.shape[1])])
        for w, w_in in zip(recurrent, inputs, strict=True)
    )
    state, queue = np.zeros((neurons, neurons), complex), []
    for n in range(signal.shape[-1]):
        windowed = windowed_input(signal, n, window)
        state = activation(left @ block_diag(state, windowed) @ right.T)
        queue.append(block_diag(state, state.T, windowed, windowed.T))
    return np.array(queue)


def unfoldings(queue, labels, weights, side):
    """Z and L of M equations 12 and 13, for labels [samples, left, right], in order of time."""
    if side:
        queue, labels = queue.mT, labels.mT
    return np.hstack([g @ weights[1 - side].T for g in queue]), np.hstack(list(labels))


def als(queue, labels, weights, ridge, iterations):
    """M equation 14. Returns both sides' weights and inverse correlation matrices."""
    weights, inverses = list(weights), [None, None]
    for side in (0, 1) * iterations:
        weights[side], inverses[side] = least_squares(
            *unfoldings(queue, labels, weights, side), ridge
        )
    return weights, inverses


def arls(queue, labels, before, inverses_before, forgetting, iterations):
    """Alternating RLS on one OFDM symbol. Every pass starts where the last symbol ended."""
    weights, inverses = list(before), [None, None]
    for side in (0, 1) * iterations:
        z, wanted = unfoldings(queue, labels, weights, side)
        weights[side], inverses[side] = rls(
            before[side], inverses_before[side], z, wanted, forgetting
        )
    return weights, inverses


def two_sided_output(queue, weights):
    """M equation 10, as [streams, samples]."""
    return np.array([(weights[0] @ g @ weights[1].T).ravel() for g in queue]).T
