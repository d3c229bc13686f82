"""The one-dimensional reservoir: a sliding window over the input drives a recurrent network."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from channels.support.compiled import kernel
from receivers.learning.activations import tanh


def windows(signal: NDArray, window: int) -> NDArray:
    """[..., samples] to a read-only view [..., window, samples], in which entry (lag, n) is sample
    n − lag. Before the signal there is silence."""
    padded = np.pad(signal, [(0, 0)] * (signal.ndim - 1) + [(window - 1, 0)])
    return sliding_window_view(padded, signal.shape[-1], axis=-1)[..., ::-1, :]


def filtered(filters: NDArray, signal: NDArray) -> NDArray:
    """[outputs, samples]: `filters` [outputs, inputs, window] times the `windows` of `signal`
    [inputs, samples], by overlap-save convolution."""
    outputs, inputs, window = filters.shape
    samples = signal.shape[-1]
    if window == 1:
        return filters[..., 0] @ signal
    size = min(4 << (window - 1).bit_length(), fft.next_fast_len(samples + window - 1))
    step = size - window + 1
    blocks = -(-samples // step)
    padded = np.zeros((inputs, blocks * step + window - 1), signal.dtype)
    padded[:, window - 1 : window - 1 + samples] = signal
    spectra = fft.fft(sliding_window_view(padded, size, axis=1)[:, ::step].T, axis=0)
    mixed = np.ascontiguousarray(spectra) @ np.ascontiguousarray(fft.fft(filters.T, size, axis=0))
    output = fft.ifft(mixed.T, axis=-1)[..., window - 1 :]
    return output.reshape(outputs, blocks * step)[:, :samples]


def reservoir_states(
    signal: NDArray[np.complex64],
    input_weights: NDArray[np.complex64],
    recurrent_weights: NDArray[np.complex64],
) -> NDArray[np.complex64]:
    """[neurons, samples]: s(n) = tanh(W · s(n − 1) + W_in · window(n)), from a state of zeros.

    Dissertation equation 2.5. `signal` is [inputs, samples], `input_weights` [neurons, inputs,
    window] and `recurrent_weights` [neurons, neurons].
    """
    if len(recurrent_weights) == 0:
        return np.zeros((0, signal.shape[-1]), np.complex64)
    return recur(filtered(input_weights, signal).T, recurrent_weights).T


def recur(drive: NDArray, recurrent_weights: NDArray) -> NDArray[np.complex64]:
    """[samples, neurons]: s(n) = tanh(W · s(n − 1) + drive(n)), for `drive` of the same shape."""
    states = np.array(drive, np.complex64, order="C")
    # Row 2k answers the real part of neuron k, and row 2k + 1 its imaginary part.
    responses = np.stack([recurrent_weights.T, 1j * recurrent_weights.T], axis=1)
    real_weights = np.ascontiguousarray(responses, np.complex64).view(np.float32)
    _recur(states.view(np.float32), real_weights.reshape(2 * len(responses), 2 * len(responses)))
    return states


@kernel(fastmath=True, error_model="numpy")
def _recur(states: NDArray[np.float32], weights: NDArray[np.float32]) -> None:
    """s[n] = tanh(input[n] + s[n−1] W), in place: `states` holds the weighted inputs on entry."""
    samples, size = states.shape
    previous = np.zeros(size, np.float32)
    for n in range(samples):
        state = states[n]
        for source in range(0, size, 2):
            real, imaginary = previous[source], previous[source + 1]
            for k in range(size):
                state[k] += weights[source, k] * real + weights[source + 1, k] * imaginary
        for k in range(size):
            state[k] = previous[k] = tanh(state[k])
