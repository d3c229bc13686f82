"""The two-sided readout of a multi-mode reservoir, fitted one side at a time."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import cherk

from receivers.reservoir.readout import NormalEquations
from receivers.reservoir.timing import delayed
from receivers.reservoir.two_mode import FeatureQueue, Sides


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

    def output(self, start: int, stop: int) -> NDArray[np.complex64]:
        return self.queue.read(*self.weights, start + self.delay, stop + self.delay)

    def learn(self, sent: NDArray[np.complex64]) -> None:
        """Every iteration starts from the sums of the earlier samples, so the new ones count once.
        Solving those normal equations gives what RLS reaches column by column."""
        start, stop, features = self._seen, sent.shape[1] + self.delay, self.queue.count
        forgetting = self.forgetting if start else 1.0
        targets = delayed(sent, self.delay, start, stop)
        targets = targets.reshape(len(self.weights[0]), len(self.weights[1]), -1)
        sums = self._sums.copy()
        for side in (0, 1) * (self.feedback_iterations if start else self.iterations):
            other = self.weights[1 - side]
            rows = np.empty((len(sums[side]), len(other), stop - start), np.complex64)
            self.queue.project(side, other, start, out=rows[:features])
            rows[features:] = targets.swapaxes(0, side)
            sums[side] = _updated(self._sums[side], rows, forgetting)
            gram, cross = np.split(sums[side][:features], [features], axis=1)
            self.weights[side] = NormalEquations(gram).solve(cross).T
        self._sums, self._seen = sums, stop


def _updated(sums: NDArray, rows: NDArray[np.complex64], forgetting: float) -> NDArray:
    """`sums` after one step of forgetting for each column of `rows` [:, outputs, samples], which
    arrive sample by sample. Overwrites `rows`."""
    _, outputs, samples = rows.shape
    ages = np.arange(outputs * samples)[::-1].reshape(samples, outputs).T
    if forgetting < 1:
        parts = rows.view(np.float32)
        parts *= (forgetting ** (ages / 2)).astype(np.float32).repeat(2, axis=1)
    columns = rows.reshape(len(rows), -1).T
    return cherk(1.0, columns, beta=forgetting**ages.size, c=sums, trans=2)
