"""The two-sided readout of a multi-mode reservoir, fitted one side at a time."""

import numpy as np
from numpy.typing import NDArray

from receivers.reservoir.readout import NormalEquations, gram_matrix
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
        forgetting: float,
    ) -> None:
        self.queue, self.weights, self.delay = queue, list(weights), delay
        self.iterations, self.forgetting = iterations, forgetting
        self.parameters = 2 * sum(side.size for side in weights)
        self._grams = [ridge * np.eye(queue.count, dtype=np.complex64)] * 2
        self._crosses = [np.zeros(side.T.shape, np.complex64) for side in weights]
        self._seen = 0

    def output(self, start: int, stop: int) -> NDArray[np.complex64]:
        left, right = self.weights
        seen = self.queue.seen_by(0, right, start + self.delay, stop + self.delay)
        return (left @ seen.reshape(len(seen), -1)).reshape(-1, stop - start)

    def learn(self, sent: NDArray[np.complex64]) -> None:
        """Every iteration starts from the sums of the earlier samples, so the new ones count once.
        Solving those normal equations gives what RLS reaches column by column."""
        start, stop = self._seen, sent.shape[1] + self.delay
        forgetting = self.forgetting if start else 1.0
        targets = delayed(sent, self.delay, start, stop)
        targets = targets.reshape(len(self.weights[0]), len(self.weights[1]), -1)
        grams, crosses = self._grams.copy(), self._crosses.copy()
        for side in (0, 1) * self.iterations:
            other = self.weights[1 - side]
            columns = len(other) * (stop - start)
            ages = np.arange(columns - 1, -1, -1).reshape(-1, len(other)).T
            scale = (forgetting ** (ages / 2)).astype(np.float32).ravel()
            seen = self.queue.seen_by(side, other, start, stop).reshape(-1, columns)
            seen *= scale
            wanted = targets.swapaxes(0, side).reshape(-1, columns) * scale
            kept = forgetting**columns
            grams[side] = kept * self._grams[side] + gram_matrix(seen.T)
            crosses[side] = kept * self._crosses[side] + (seen @ wanted.conj().T).conj()
            self.weights[side] = NormalEquations(grams[side]).solve(crosses[side]).T
        self._grams, self._crosses, self._seen = grams, crosses, stop
