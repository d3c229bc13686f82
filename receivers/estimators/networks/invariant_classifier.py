"""StructNet-CE's network: channel layer, interference-invariant layer and binary classifier.

Dissertation sections 6.2.1 to 6.2.3. There is one network for each resource block and real stream,
along the first axis of every array here. Its subcarriers share the classifier, and each has a
channel of its own. All is real (equation 6.3), and levels are odd integers.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from channels.support.compiled import kernel
from receivers.detection.tree_search import closest_points
from receivers.learning.activations import tanh
from receivers.learning.optimizers import adam_step

Floats = NDArray[np.float32]

_MAX_NODES = 10_000
"""The search for the nearest vector settles for the best one so far after this many nodes."""


@dataclass(frozen=True, eq=False)
class Networks:
    """The weights, which `train` changes in place."""

    channel: Floats
    """[networks, carriers, inputs, streams]: column `desired` is the channel layer, the others
    belong to the interference-invariant layer."""
    desired: NDArray[np.intp]
    """[networks]"""
    layers: tuple[Floats, Floats, Floats]
    """The classifier, each [networks, inputs + 1, outputs] with the biases last."""
    alphabets: tuple[Constellation, ...]
    """The PAM of each real stream."""

    @classmethod
    def start(
        cls,
        channel: NDArray,
        desired: NDArray,
        alphabets: tuple[Constellation, ...],
        hidden: tuple[int, int],
        rng: np.random.Generator,
    ) -> "Networks":
        """With normal classifier weights of variance 1 / inputs, and biases of 0."""
        layers = []
        for inputs, outputs in itertools.pairwise((channel.shape[2], *hidden, 2)):
            layer = np.zeros((len(channel), inputs + 1, outputs), np.float32)
            layer[:, :-1] = rng.normal(0, inputs**-0.5, layer[:, :-1].shape)
            layers.append(layer)
        weights = np.array(channel, np.float32, order="C")
        return cls(weights, desired, (layers[0], layers[1], layers[2]), alphabets)

    @property
    def parameters(self) -> int:
        return self.channel.size + sum(layer.size for layer in self.layers)

    def of_stream(self, stream: int, channel: Floats) -> "Networks":
        """The classifiers, one for each block, of this real stream, behind another `channel`."""
        chosen = self.desired == stream
        first, second, third = (layer[chosen] for layer in self.layers)
        return Networks(channel, self.desired[chosen], (first, second, third), self.alphabets)

    def nearest_levels(self, received: Floats) -> Floats:
        """[networks, carriers, samples, streams]: the vector of constellation levels that the
        channel takes nearest to `received` [networks, carriers, samples, inputs]."""
        half_steps = np.array([each.half_step for each in self.alphabets], np.float32)
        channel = (self.channel / half_steps).reshape(1, -1, *self.channel.shape[2:])
        grid = received.reshape(-1, *received.shape[2:]).T
        points, _ = closest_points(
            channel.astype(np.complex64), grid.astype(np.complex64), self.alphabets, _MAX_NODES
        )
        return np.rint(points.real.T / half_steps).reshape(*received.shape[:3], -1)

    def amounts(self, nearest: Floats, shifts: NDArray) -> Floats:
        """How much of each channel column is added to a received vector, in the shape of its
        `nearest_levels`. Of the desired column it is `shifts` (equation 6.11). Of an interfering
        one it is minus its level, so that the sum is the same for every constellation point that
        the interferer may have sent (equation 6.10)."""
        amounts = -nearest
        amounts[np.arange(len(amounts)), ..., self.desired] = shifts
        return amounts

    def invariant(self, received: Floats, nearest: Floats, shifts: NDArray) -> Floats:
        """What the classifier sees, in the shape of `received`."""
        return received + self.amounts(nearest, shifts) @ self.channel.mT

    def decide(self, received: Floats, nearest: Floats, levels: int) -> NDArray[np.intp]:
        """[networks, carriers, samples]: the index of the likeliest of `levels` levels. The odds of
        each two neighbours come from shifting them onto −1 and +1 (equation 6.8)."""
        scores = [np.zeros(received.shape[:-1], np.float32)]
        for threshold in range(2 - levels, levels - 1, 2):
            values = _flat(self.invariant(received, nearest, np.array(-threshold)))
            for depth, layer in enumerate(self.layers):
                values = (np.tanh(values) if depth else values) @ layer[:, :-1] + layer[:, -1:]
            scores.append(scores[-1] + (values[..., 1] - values[..., 0]).reshape(scores[0].shape))
        return np.argmax(scores, axis=0)

    def train(self, received: Floats, sent: Floats, epochs: int, every: int, rate: float) -> None:
        """Full-batch Adam on the mean cross-entropy: the classifier in each epoch, and after each
        `every` epochs the channel. `sent` [networks, carriers, pilots] are the desired stream's
        levels, and 0 as padding."""
        labels = np.tile(np.repeat(np.array([0, 1], np.float32), sent.shape[2]), (sent.shape[1], 1))
        twice, shifts = np.tile(received, (1, 1, 2, 1)), 2 * labels - 1 - np.tile(sent, 2)
        used = np.tile(sent != 0, 2).reshape(len(sent), -1)
        truth = labels.ravel(), (used / used.sum(axis=1, keepdims=True)).astype(np.float32)
        moments = [np.zeros((len(each), 2, each[0].size), np.float32) for each in self.layers]
        channel_moments = np.zeros((2, self.channel.size), np.float32)
        slopes = np.empty(twice.shape, np.float32)
        for done in range(0, epochs, every):
            nearest = np.tile(self.nearest_levels(received), (1, 1, 2, 1))
            amounts, count = self.amounts(nearest, shifts), min(every, epochs - done)
            inputs = _flat(twice + amounts @ self.channel.mT)
            _train(inputs, *truth, *self.layers, *moments, done, count, rate, _flat(slopes))
            if count == every:
                gradient = slopes.mT @ amounts
                adam_step(
                    self.channel.ravel(), gradient.ravel(), channel_moments, done // every + 1, rate
                )


def _flat(values: Floats) -> Floats:
    """[networks, carriers, samples, inputs] to [networks, carriers · samples, inputs]."""
    return np.ascontiguousarray(values).reshape(len(values), -1, values.shape[-1])


@kernel(fastmath=True, error_model="numpy")
def _train(
    inputs: Floats,
    labels: Floats,
    shares: Floats,
    first: Floats,
    second: Floats,
    third: Floats,
    first_moments: Floats,
    second_moments: Floats,
    third_moments: Floats,
    done: int,
    epochs: int,
    rate: float,
    slopes: Floats,
) -> None:
    """`epochs` steps of each classifier. `slopes` becomes the loss's gradient in `inputs`."""
    samples = len(labels)
    # Activations are [units + 1, samples], with ones in the last row for the biases.
    given = np.ones((first.shape[1], samples), np.float32)
    low = np.ones((second.shape[1], samples), np.float32)
    high = np.ones((third.shape[1], samples), np.float32)
    error = np.empty((2, samples), np.float32)
    for n in range(len(inputs)):
        for i in range(len(given) - 1):
            for k in range(samples):
                given[i, k] = inputs[n, k, i]
        for step in range(done, done + epochs + 1):
            _activate(first[n], given, low[:-1])
            _activate(second[n], low, high[:-1])
            np.dot(third[n].T, high, error)
            for k in range(samples):
                half = np.float32(0.5)
                belief = half + half * tanh(half * (error[1, k] - error[0, k]))
                error[1, k] = (belief - labels[k]) * shares[n, k]
                error[0, k] = -error[1, k]
            high_error = _propagate(third[n], error, high)
            low_error = _propagate(second[n], high_error, low)
            if step == done + epochs:
                np.dot(low_error.T, first[n, :-1].T, slopes[n])
                break
            adam_step(
                first[n].ravel(), (given @ low_error.T).ravel(), first_moments[n], step + 1, rate
            )
            adam_step(
                second[n].ravel(), (low @ high_error.T).ravel(), second_moments[n], step + 1, rate
            )
            adam_step(third[n].ravel(), (high @ error.T).ravel(), third_moments[n], step + 1, rate)


@kernel(fastmath=True, error_model="numpy")
def _activate(layer: Floats, inputs: Floats, outputs: Floats) -> None:
    flat = np.dot(layer.T, inputs, outputs).ravel()
    for k in range(len(flat)):
        flat[k] = tanh(flat[k])


@kernel(fastmath=True)
def _propagate(layer: Floats, error: Floats, activations: Floats) -> Floats:
    """The gradient after `layer` to the gradient before the tanh that made `activations`."""
    before = layer[:-1] @ error
    flat, values = before.ravel(), activations.ravel()
    for k in range(len(flat)):
        flat[k] *= np.float32(1) - values[k] * values[k]
    return before
