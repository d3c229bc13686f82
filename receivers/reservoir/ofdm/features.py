"""What a readout sees: a sliding window over the input, and the reservoir's states."""

import numpy as np
from numpy.typing import NDArray

from receivers.reservoir.recurrence import filtered, windows
from receivers.reservoir.timing import delayed

_MOST_IN_DOUBLE = 1024
"""Above this many features the factorization takes all the time, and runs in single precision."""


class Features:
    """The features of `signal` [inputs, samples] and `states` [neurons, samples]: the inputs at
    lag 0, then at lag 1 and so on through the window, then the states."""

    def __init__(
        self, signal: NDArray[np.complex64], states: NDArray[np.complex64], window: int
    ) -> None:
        self.signal, self.states, self.window = signal, states, window
        self.count = window * len(signal) + len(states)
        self.precision = np.complex128 if self.count <= _MOST_IN_DOUBLE else np.complex64
        self._lagged = windows(signal, window).transpose(1, 0, 2)

    def rows(self, start: int, stop: int) -> NDArray[np.complex64]:
        """[features, stop − start]"""
        rows = np.empty((self.count, stop - start), np.complex64)
        lagged = self._lagged[..., start:stop]
        rows[: self.count - len(self.states)].reshape(lagged.shape)[...] = lagged
        rows[self.count - len(self.states) :] = self.states[:, start:stop]
        return rows

    def read(self, weights: NDArray, start: int, stop: int) -> NDArray[np.complex64]:
        """[outputs, stop − start]: the readout with `weights` [features, outputs]."""
        direct, recurrent = np.split(weights.astype(np.complex64), [self.count - len(self.states)])
        filters = direct.reshape(self.window, len(self.signal), -1).T
        signal = delayed(self.signal, self.window - 1, start, stop + self.window - 1)
        output = filtered(filters, signal)[:, self.window - 1 :]
        return output + recurrent.T @ self.states[:, start:stop]

    def accumulate(self, gram: NDArray, rows: NDArray, start: int, forgetting: float = 1.0) -> None:
        """Ages the upper triangle of `gram` = Fᴴ F by the `rows` that begin at `start`, and adds
        them, each weighted by `forgetting` to the power of its age.

        Only the products with lag 0 and with the states are summed over time. One lag later on
        both sides, a sum is the same but for its first and its last sample.
        """
        inputs, direct = len(self.signal), self.count - len(self.states)
        samples = rows.shape[1]
        ages = forgetting ** np.arange(samples - 1, -1, -1)
        rows = rows.astype(self.precision, copy=False)
        summed = np.concatenate([rows[:inputs], rows[direct:]]).conj() * ages.astype(
            rows.real.dtype
        )
        sums = summed @ rows.T
        before = self.rows(start - 1, start)[:, 0] if start else np.zeros_like(rows[:, 0])
        ends = np.stack([before, rows[:, -1]])[:, :direct]
        signed = ends.conj().T * np.array([ages[0], -1 / forgetting], rows.dtype)
        kept = forgetting**samples
        band = sums[:inputs, :direct]
        for first in range(0, direct, inputs):
            lag = slice(first, first + inputs)
            gram[lag, first:direct] *= kept
            gram[lag, first:direct] += band
            band = band[:, :-inputs] * (1 / forgetting)
            band += signed[lag] @ ends[:, first : direct - inputs]
        gram[:, direct:] *= kept
        gram[:, direct:] += sums[inputs:].conj().T
