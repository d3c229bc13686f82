"""The compiled forward and backward passes of many small networks with one tanh layer.

Samples lie along the last axis, sorted by network: network n has `bounds[n]:bounds[n + 1]`. They
are taken in blocks whose activations stay in the cache, and every inner loop runs over samples, so
that it vectorizes for layers of any size. Inputs come in pairs, a real and an imaginary part.
"""

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel
from receivers.learning.activations import tanh

Floats = NDArray[np.float32]
BLOCK = 384

# All of fastmath but its reciprocals: a division is faster than the steps that would replace it.
_kernel = kernel(fastmath={"contract", "reassoc", "nnan", "ninf", "nsz"}, error_model="numpy")


@_kernel
def sweep(
    layers: tuple[Floats, Floats, Floats, Floats],
    inputs: Floats,
    bounds: NDArray[np.intp],
    targets: Floats,
    log_odds: Floats,
    gradients: tuple[Floats, Floats, Floats, Floats],
    input_gradient: Floats,
) -> None:
    """Fills `log_odds` [samples], and adds to those of the two gradients that are not empty.

    `layers` and `gradients` are the hidden weights [networks, units, inputs] and biases [networks,
    units], and the one output's weights [networks, units] and bias [networks]. `targets`
    [2, samples] holds a and b, for a loss whose derivative is a · tanh(log_odds / 2) + b.
    """
    weights, biases, readout, offset = layers
    activations = np.empty((weights.shape[1], BLOCK), np.float32)
    errors = np.empty(BLOCK, np.float32)
    for n in range(len(weights)):
        for start in range(bounds[n], bounds[n + 1], BLOCK):
            stop = min(start + BLOCK, bounds[n + 1])
            output, error = log_odds[start:stop], errors[: stop - start]
            output[:] = offset[n]
            _forward(weights[n], biases[n], readout[n], inputs, start, activations, output)
            if targets.size == 0:
                continue
            gain, shift = targets[0, start:stop], targets[1, start:stop]
            for k in range(len(error)):
                error[k] = gain[k] * tanh(np.float32(0.5) * output[k]) + shift[k]
            if gradients[0].size:
                sums = gradients[0][n], gradients[1][n], gradients[2][n]
                _to_weights(readout[n], inputs, start, activations, error, sums)
                for k in range(len(error)):
                    gradients[3][n] += error[k]
            if input_gradient.size:
                _to_inputs(weights[n], readout[n], start, activations, error, input_gradient)


@_kernel
def _forward(
    weights: Floats,
    biases: Floats,
    readout: Floats,
    inputs: Floats,
    start: int,
    activations: Floats,
    output: Floats,
) -> None:
    """a = tanh(W x + b) and output += rᵀa, for the samples x from `start` on."""
    count = len(output)
    first, second = inputs[0, start:], inputs[1, start:]
    for unit in range(len(weights)):
        row, bias, gain = activations[unit], biases[unit], readout[unit]
        a, b = weights[unit, 0], weights[unit, 1]
        if len(inputs) == 2:
            for k in range(count):
                row[k] = value = tanh(bias + a * first[k] + b * second[k])
                output[k] += gain * value
            continue
        for k in range(count):
            row[k] = bias + a * first[k] + b * second[k]
        for pair in range(2, len(inputs), 2):
            real, imaginary = inputs[pair, start:], inputs[pair + 1, start:]
            a, b = weights[unit, pair], weights[unit, pair + 1]
            for k in range(count):
                row[k] += a * real[k] + b * imaginary[k]
        for k in range(count):
            row[k] = value = tanh(row[k])
            output[k] += gain * value


@_kernel
def _to_weights(
    readout: Floats,
    inputs: Floats,
    start: int,
    activations: Floats,
    error: Floats,
    sums: tuple[Floats, Floats, Floats],
) -> None:
    """Add the gradients of W, b and r to `sums`. With δ = error · r · (1 − a²), they are δ xᵀ, δ
    and error · a."""
    weight_sums, bias_sums, readout_sums = sums
    for pair in range(0, len(inputs), 2):
        real, imaginary = inputs[pair, start:], inputs[pair + 1, start:]
        for unit in range(len(readout)):
            row = activations[unit]
            a = b = bias = gain = np.float32(0)
            for k in range(len(error)):
                weighted = error[k] * row[k]
                slope = error[k] - weighted * row[k]
                gain += weighted
                bias += slope
                a += slope * real[k]
                b += slope * imaginary[k]
            weight_sums[unit, pair] += readout[unit] * a
            weight_sums[unit, pair + 1] += readout[unit] * b
            if pair == 0:
                bias_sums[unit] += readout[unit] * bias
                readout_sums[unit] += gain


@_kernel
def _to_inputs(
    weights: Floats, readout: Floats, start: int, activations: Floats, error: Floats, sums: Floats
) -> None:
    """Add the gradient of the inputs to `sums`: Wᵀδ, with δ = error · r · (1 − a²)."""
    for pair in range(0, len(sums), 2):
        real, imaginary = sums[pair, start:], sums[pair + 1, start:]
        for unit in range(len(readout)):
            row = activations[unit]
            a, b = readout[unit] * weights[unit, pair], readout[unit] * weights[unit, pair + 1]
            for k in range(len(error)):
                slope = error[k] - error[k] * row[k] * row[k]
                real[k] += a * slope
                imaginary[k] += b * slope
