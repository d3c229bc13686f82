"""The plain classifier that StructNet is compared with: one output for each level, no shifting."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from receivers.structured.classifier import xavier
from receivers.structured.kernels import Floats
from receivers.structured.training import TrainingSettings, check_convergence


class MultiClass:
    """Networks of two linear layers with tanh between them (dissertation section 3.7.3), in an
    array of any `shape`. Inputs broadcast to [*shape, samples, inputs]."""

    def __init__(
        self,
        settings: TrainingSettings,
        shape: tuple[int, ...],
        inputs: int,
        classes: int,
        rng: np.random.Generator,
    ) -> None:
        self.settings, units = settings, settings.hidden_units
        self._weights = xavier(rng, (*shape, inputs, units)), xavier(rng, (*shape, units, classes))
        self._biases = tuple(np.zeros((*shape, 1, size), np.float32) for size in (units, classes))
        self.parameters = [*self._weights, *(self._biases if settings.biases else ())]

    def log_probabilities(self, inputs: Floats) -> Floats:
        """[*shape, samples, classes]"""
        return self._forward(inputs)[1]

    def gradients(self, inputs: Floats, labels: NDArray[np.integer]) -> list[Floats]:
        """Those of each network's mean cross-entropy, for `labels` [*shape, samples]."""
        hidden, logs = self._forward(inputs)
        error = (np.exp(logs) - (labels[..., None] == np.arange(logs.shape[-1]))) / logs.shape[-2]
        slope = (error @ self._weights[1].mT) * (1 - hidden * hidden)
        sums = [each.sum(axis=-2, keepdims=True) for each in (slope, error)]
        return [inputs.mT @ slope, hidden.mT @ error, *sums][: len(self.parameters)]

    def fit(self, inputs: Floats, labels: NDArray[np.integer]) -> float:
        """Trains, and returns the cross-entropy at the end, in nats."""
        optimizer = self.settings.optimizer_for(self.parameters)
        before = self._loss(inputs, labels)
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(self.settings.epochs):
                optimizer.step(self.gradients(inputs, labels))
            after = self._loss(inputs, labels)
        check_convergence(before, after, self.parameters)
        return after

    def _forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        hidden = inputs @ self._weights[0]
        hidden += self._biases[0]
        np.tanh(hidden, out=hidden)
        return hidden, log_softmax(hidden @ self._weights[1] + self._biases[1], axis=-1)

    def _loss(self, inputs: Floats, labels: NDArray[np.integer]) -> float:
        logs = np.take_along_axis(self.log_probabilities(inputs), labels[..., None], axis=-1)
        return -float(logs.mean())
