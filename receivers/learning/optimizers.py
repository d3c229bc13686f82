"""Gradient descent on NumPy arrays, in place, with the conventions of `torch.optim`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels.support.compiled import kernel

Arrays = Sequence[NDArray[np.float32]]


class Sgd:
    """Gradient descent with momentum."""

    def __init__(self, parameters: Arrays, learning_rate: float, momentum: float) -> None:
        self.parameters, self.learning_rate, self.momentum = parameters, learning_rate, momentum
        self._velocities = [np.zeros_like(each) for each in parameters]

    def step(self, gradients: Arrays) -> None:
        for values, velocity, gradient in zip(
            self.parameters, self._velocities, gradients, strict=True
        ):
            velocity *= self.momentum
            velocity += gradient
            values -= self.learning_rate * velocity


class Adam:
    """Adam (Kingma and Ba) with the decay rates 0.9 and 0.999, for contiguous `parameters`."""

    def __init__(self, parameters: Arrays, learning_rate: float) -> None:
        self.parameters, self.learning_rate = parameters, learning_rate
        self._moments = [np.zeros((2, each.size), np.float32) for each in parameters]
        self._steps = 0

    def step(self, gradients: Arrays) -> None:
        self._steps += 1
        for values, moments, gradient in zip(
            self.parameters, self._moments, gradients, strict=True
        ):
            flat = values.reshape(-1, copy=False)
            adam_step(flat, gradient.ravel(), moments, self._steps, self.learning_rate)


@kernel(error_model="numpy", inline="always")
def adam_step(values: NDArray, gradient: NDArray, moments: NDArray, step: int, size: float) -> None:
    """Take Adam's step number `step`, from 1: values −= size · m̂ / (√v̂ + ε). `moments` [2,
    values] holds m and v, the running means of the gradient and of its square."""
    rate, boost = np.float32(size / (1 - 0.9**step)), np.float32(1 / (1 - 0.999**step))
    mean, square = moments[0], moments[1]
    for k in range(len(values)):
        mean[k] += np.float32(0.1) * (gradient[k] - mean[k])
        square[k] += np.float32(0.001) * (gradient[k] * gradient[k] - square[k])
        values[k] -= rate * mean[k] / (np.sqrt(square[k] * boost) + np.float32(1e-8))
