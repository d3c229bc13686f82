"""StructNet's binary classifier: two linear layers with tanh between them, many side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from receivers.structured.kernels import Floats, sweep


def xavier(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Glorot's uniform weights for matrices in the last two axes of `shape`."""
    limit = np.float32((6 / (shape[-1] + shape[-2])) ** 0.5)
    return (2 * rng.random(shape, np.float32) - 1) * limit


@dataclass(frozen=True, eq=False)
class Labels:
    """What the networks should answer, for samples that are sorted by network."""

    signs: Floats
    """[samples]: +1 or −1."""
    weights: Floats
    """[samples]: each sample's factor in the loss."""
    bounds: NDArray[np.intp]
    """[networks + 1]: network n has the samples `bounds[n]:bounds[n + 1]`."""

    @cached_property
    def shares(self) -> Floats:
        """[samples]: the weights over the number of their network's samples."""
        counts = np.diff(self.bounds)
        return np.divide(self.weights, np.repeat(counts, counts), dtype=np.float32)

    @cached_property
    def targets(self) -> Floats:
        """[2, samples]: the cross-entropy's derivative, in the form that `sweep` takes."""
        return np.stack([self.shares / 2, -self.shares * self.signs / 2], dtype=np.float32)

    def loss(self, log_odds: Floats) -> float:
        """The weighted mean cross-entropy of all samples, in nats."""
        margins = self.signs * log_odds
        losses = np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0)
        return float(self.weights @ losses / self.weights.sum())


@dataclass(frozen=True, eq=False)
class Classifier:
    """Networks with two outputs, for −1 and +1, and a softmax (dissertation section 2.4.2).

    Inputs are [inputs, samples], with an even number of inputs. The gradients are those of the sum
    over the networks of each one's mean weighted cross-entropy, so the networks learn apart.
    """

    parameters: tuple[Floats, ...]
    """Hidden weights [networks, units, inputs] and output weights [networks, 2, units]; then, if
    there are any, hidden biases [networks, units] and output biases [networks, 2]."""

    @classmethod
    def random(
        cls, rng: np.random.Generator, networks: int, inputs: int, units: int, biases: bool
    ) -> Self:
        """Xavier weights, and biases of zero."""
        weights = xavier(rng, (networks, units, inputs)), xavier(rng, (networks, 2, units))
        zeros = np.zeros((networks, units), np.float32), np.zeros((networks, 2), np.float32)
        return cls(weights + zeros if biases else weights)

    def repeated(self, networks: int) -> Self:
        """`networks` copies of this one network."""
        return type(self)(tuple(np.repeat(each, networks, axis=0) for each in self.parameters))

    def log_odds(self, inputs: Floats, bounds: NDArray[np.intp]) -> Floats:
        """[samples]: log P(+1) / P(−1), equation 3.7. For `bounds`, see `Labels`."""
        return self._sweep(inputs, bounds, _NOTHING, False, False)[0]

    def gradients(self, inputs: Floats, bounds: NDArray[np.intp], targets: Floats) -> list[Floats]:
        """One for each of `parameters`. For `bounds` and `targets`, see `Labels`."""
        return self._sweep(inputs, bounds, targets, True, False)[1]

    def input_gradient(self, inputs: Floats, bounds: NDArray[np.intp], targets: Floats) -> Floats:
        """[inputs, samples]: the gradient for whatever layer makes the inputs."""
        return self._sweep(inputs, bounds, targets, False, True)[2]

    def _sweep(
        self,
        inputs: Floats,
        bounds: NDArray[np.intp],
        targets: Floats,
        to_weights: bool,
        to_inputs: bool,
    ) -> tuple[Floats, list[Floats], Floats]:
        hidden, output, *biases = self.parameters
        networks, units, width = hidden.shape
        if inputs.shape != (width, bounds[-1]) or len(bounds) != networks + 1 or width % 2:
            raise ValueError(f"inputs {inputs.shape} do not fit networks {hidden.shape}")
        biases = biases or [np.zeros((networks, size), np.float32) for size in (units, 2)]
        # The softmax sees only the difference of the two outputs.
        layers = hidden, biases[0], output[:, 1] - output[:, 0], biases[1][:, 1] - biases[1][:, 0]
        sums = tuple(np.zeros_like(each if to_weights else each[:0]) for each in layers)
        log_odds = np.empty(inputs.shape[1], np.float32)
        input_gradient = np.zeros(inputs.shape, np.float32) if to_inputs else _NOTHING
        inputs = np.ascontiguousarray(inputs, np.float32)
        sweep(layers, inputs, bounds, targets, log_odds, sums, input_gradient)
        gradients = [
            sums[0],
            sums[2][:, None] * _SIGNS[:, None],
            sums[1],
            sums[3][:, None] * _SIGNS,
        ]
        return log_odds, gradients[: len(self.parameters)], input_gradient


_NOTHING = np.zeros((0, 0), np.float32)
_SIGNS = np.array([-1, 1], np.float32)
