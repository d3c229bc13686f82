"""The two-sided readout of a multi-mode reservoir, fitted one side at a time."""

import numpy as np
from numpy.typing import NDArray

from receivers.reservoir.multimode.projected_gram import ProjectedGram
from receivers.reservoir.multimode.two_mode import FeatureQueue, Sides
from receivers.reservoir.readout import NormalEquations
from receivers.reservoir.timing import delayed


class AlternatingEqualizer:
    """An `Equalizer` with the output left · G(n) · rightᵀ, `delay` samples after the transmitter.

    `weights` are [outputs, features] for each side; stream s is entry s of the output, row by row.
    The first `learn` is alternating least squares (Multi-Mode StructNet, equations 12 to 14), with
    `ridge` on both sides. Each later one is alternating RLS (equations 15 to 17).
    """

    def __init__(
        self,
        queue: FeatureQueue,
        weights: Sides,
        *,
        delay: int,
        ridge: float,
        iterations: int,
        feedback_iterations: int,
        forgetting: float,
    ) -> None:
        self.queue, self.weights, self.delay = queue, list(weights), delay
        self.iterations, self.feedback_iterations = iterations, feedback_iterations
        self.forgetting = forgetting
        self.parameters = 2 * sum(side.size for side in weights)
        # For each side, the upper triangle of the Gram matrix of [features, targets].
        self._sums = [
            np.eye(queue.count + len(side), dtype=np.complex64, order="F") * np.float32(ridge)
            for side in weights
        ]
        self._seen = 0

    def state(self) -> tuple[list[NDArray], list[NDArray]]:
        """Return the weights and the sums as they are now. Later learning leaves them alone."""
        return list(self.weights), list(self._sums)

    def resume(self, state: tuple[list[NDArray], list[NDArray]], kept: float) -> None:
        """Start from an earlier slot's `state`, whose sums count with the weight `kept`. The ridge
        makes up for what they lose of theirs."""
        self.weights, pairs = list(state[0]), zip(self._sums, state[1], strict=True)
        self._sums = [np.asfortranarray((1 - kept) * ridge + kept * old) for ridge, old in pairs]

    def output(self, start: int, stop: int) -> NDArray[np.complex64]:
        left, right = self.weights
        return self.queue.read(left, right, start + self.delay, stop + self.delay)

    def learn(self, sent: NDArray[np.complex64]) -> None:
        """Every iteration starts from the sums of the earlier samples, so the new ones count once.
        Solving those normal equations gives what RLS reaches column by column."""
        start, stop, features = self._seen, sent.shape[1] + self.delay, self.queue.count
        forgetting = self.forgetting if start else 1.0
        targets = delayed(sent, self.delay, start, stop)
        targets = targets.reshape(len(self.weights[0]), len(self.weights[1]), -1)
        stretches = {
            outputs: ProjectedGram(self.queue, targets, start, outputs, forgetting)
            for outputs in set(targets.shape[:2])
        }
        sums = self._sums.copy()
        for side in (0, 1) * (self.feedback_iterations if start else self.iterations):
            other = self.weights[1 - side]
            sums[side] = stretches[len(other)].added_to(self._sums[side], side, other)
            gram, cross = np.split(sums[side][:features], [features], axis=1)
            self.weights[side] = NormalEquations(gram).solve(cross).T
        self._sums, self._seen = sums, stop
