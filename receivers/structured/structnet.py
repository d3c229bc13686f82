"""StructNet: a binary classifier that detects any square QAM, and learns its channel on the way.

    net = StructNet(settings, constellations, channel, rng)
    net.fit(views, pilots, pilot_mask)
    decisions = net.detect(views)
    net.fit(views, decisions.symbols, epochs=2)

`receivers.structured.shifting` says what views and channels are.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from channels.modulation import Constellation
from channels.support.settings import Count
from receivers.structured.classifier import Classifier
from receivers.structured.quadrature import train_on_nodes
from receivers.structured.shifting import BinarySamples, Complexes, Decisions, classify
from receivers.structured.training import TrainingSettings, check_convergence


class StructNetSettings(TrainingSettings):
    """The settings that a receiver with a StructNet inherits. The defaults are RC-Struct's."""

    group: Count = Field(84, ge=1)
    """Neighbouring subcarriers that share a classifier."""
    classifier_per_stream: bool = False
    """Whether each stream has classifiers of its own."""
    learn_channel: bool = False
    """Whether the parameter-estimation layer trains the channel that the shifts follow."""
    channel_learning_rate: float = Field(0.01, gt=0)
    """The step of the parameter-estimation layer, relative to its mean squared shift."""


class Layer(Protocol):
    """A trained layer in front of a StructNet, from views to views."""

    def __call__(self, views: Complexes) -> Complexes: ...

    def learn(self, gradient: Complexes) -> None:
        """Takes one step, given the gradient of the last output."""


class StructNet:
    """The networks of one slot (dissertation sections 2.4.2 and 3.4.1).

    `channel` [streams, width, subcarriers] starts the parameter-estimation layer. Every classifier
    starts as a copy of `start`, or else with random weights.
    """

    def __init__(
        self,
        settings: StructNetSettings,
        constellations: Sequence[Constellation],
        channel: Complexes,
        rng: np.random.Generator,
        start: Classifier | None = None,
    ) -> None:
        self.settings, self.constellations = settings, constellations
        self.channel = np.array(channel, np.complex64)
        self._gain_limit = 10 * max(np.abs(channel).max(), 1)
        streams, width, subcarriers = channel.shape
        groups = np.arange(subcarriers) // settings.group
        stride = (groups[-1] + 1) * settings.classifier_per_stream
        self.network = groups + stride * np.arange(streams)[:, None]
        networks = int(self.network.max()) + 1
        classifier = (
            start.repeated(networks)
            if start
            else Classifier.random(rng, networks, 2 * width, settings.hidden_units, settings.biases)
        )
        self._optimizer = settings.optimizer_for(classifier.parameters)

    @property
    def classifier(self) -> Classifier:
        return Classifier(tuple(self._optimizer.parameters))

    @property
    def trainable_parameters(self) -> int:
        """Real numbers in the classifiers, and in the channel if that is trained."""
        learned = 2 * self.channel.size * self.settings.learn_channel
        return sum(each.size for each in self.classifier.parameters) + learned

    def detect(self, views: Complexes) -> Decisions:
        """Decides every element of `views` [streams, width, symbols, subcarriers]."""
        return classify(self.classifier, views, self.channel, self.constellations, self.network)

    def fit(
        self,
        views: Complexes,
        labels: Complexes,
        weights: ArrayLike = 1.0,
        epochs: int | None = None,
        front: Layer | None = None,
    ) -> float:
        """Trains on, and returns the cross-entropy at the end, in nats; 0 if there are no labels.

        `labels` is [streams, symbols, subcarriers]. `weights` broadcasts to [streams, axes,
        symbols, subcarriers], and is zero where there is no label: a pilot mask will do. In each
        epoch the classifier takes a step with the rest fixed; then the channel and `front` take
        one with the classifier fixed.
        """
        shape = (len(labels), self.constellations[0].axes, *labels.shape[1:])
        weights = np.broadcast_to(weights, shape)
        if not weights.any():
            return 0.0
        samples = BinarySamples(labels, weights, self.constellations, self.network)
        settings, truth = self.settings, samples.labels
        epochs = settings.epochs if epochs is None else epochs
        inputs = samples.inputs(front(views) if front else views, self.channel)
        before = truth.loss(self.classifier.log_odds(inputs, truth.bounds))
        with np.errstate(over="ignore", invalid="ignore"):
            inputs_move = front or settings.learn_channel
            if not inputs_move:
                self._optimizer, epochs = train_on_nodes(self._optimizer, inputs, truth, epochs)
            for _ in range(epochs):
                self._optimizer.step(self.classifier.gradients(inputs, truth.bounds, truth.targets))
                if not inputs_move:
                    continue
                gradient = self.classifier.input_gradient(inputs, truth.bounds, truth.targets)
                if settings.learn_channel:
                    step = samples.channel_gradient(gradient) / np.maximum(samples.leverage, 1e-12)
                    self.channel -= settings.channel_learning_rate * step
                if front:
                    front.learn(samples.view_gradient(gradient))
                inputs = samples.inputs(front(views) if front else views, self.channel)
            after = truth.loss(self.classifier.log_odds(inputs, truth.bounds))
        check_convergence(before, after, [inputs, *self.classifier.parameters])
        # A runaway channel pulls the two classes apart, so the loss does not show it.
        if (gain := np.abs(self.channel).max()) > self._gain_limit:
            raise FloatingPointError(
                f"the parameter-estimation layer's training diverged: a gain grew to {gain:.3g}. "
                "Lower channel_learning_rate."
            )
        return after
