"""The normal equations of one side of a two-sided readout, for any weights on the other side.

Alternating solvers need them many times for the same samples. Each entry is a sum over time of
products of two inputs, weighted by the other side. Over a stretch with silence around it, that sum
depends only on the difference of the two lags. So the correlations are taken once, and each call
weights them and takes away the few columns that reach beyond the stretch.
"""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg.blas import cherk

from channels.support.compiled import kernel
from receivers.reservoir.multimode.two_mode import FeatureQueue
from receivers.reservoir.timing import delayed

_STATES, _SIGNAL, _TARGETS = range(3)


class ProjectedGram:
    """The samples of `queue` from `start` on that have `targets` [left, right, samples].

    Each sample gives one column for each of `outputs`, the other side's. Earlier columns are
    weighted by `forgetting` to the power of their age.
    """

    def __init__(
        self, queue: FeatureQueue, targets: NDArray, start: int, outputs: int, forgetting: float
    ) -> None:
        window, stop = queue.window, start + targets.shape[-1]
        reach = window - 1
        roots = (forgetting ** (outputs * np.arange(stop - start + reach)[::-1] / 2)).astype("f4")
        signal = delayed(queue.signal, reach, start, stop + reach) * roots
        before = [(0, 0), (0, 0), (reach, 0)]
        states, targets = (
            np.pad(each, before) * roots for each in (queue.states[..., start:stop], targets)
        )
        self._sources, self._lags = (states, signal, targets), (1, window, 1)
        self._kept = forgetting ** (outputs * (stop - start))
        self._output_scale = forgetting ** (np.arange(outputs)[::-1] / 2)
        self._lag_scale = forgetting ** (-outputs * np.arange(window) / 2)
        head, tail = signal[..., :reach], signal[..., stop - start :]
        ends = np.concatenate([tail, np.zeros_like(head), head], axis=-1)
        no_states = np.zeros((*states.shape[:2], ends.shape[-1]), np.complex64)
        self._ends = FeatureQueue(ends, no_states, window) if reach else None
        self._correlations: dict[tuple[int, int], NDArray] = {}
        self._tables: dict[tuple[int, bool, int, bool], NDArray] = {}

    def added_to(self, earlier: NDArray, side: int, other: NDArray) -> NDArray[np.complex64]:
        """The upper triangle of the Gram matrix of [features of `side`, targets], in Fortran
        order: the `earlier` one aged, plus these samples with the `other` side's weights."""
        blocks, row, column = [], 0, 0
        other = np.concatenate([other, np.eye(len(other))], axis=1)
        other = (other * self._output_scale[:, None]).astype(np.complex64)
        for source, transposed in [*product((_STATES, _SIGNAL), (0, 1)), (_TARGETS, 0)]:
            flipped, lags = transposed != side, self._lags[source]
            kept, summed = self._sources[source].shape[:2][:: -1 if flipped else 1]
            if kept:
                weights = other[:, column : column + lags * summed].reshape(-1, lags, summed)
                weights *= self._lag_scale[:lags, None]  # In place: the ends need it too.
                blocks.append((source, flipped, row, kept, np.ascontiguousarray(weights)))
            row, column = row + lags * kept, column + lags * summed
        gram = np.zeros_like(earlier)
        for first, second in product(blocks, repeat=2):
            lags, later_lags = self._lags[first[0]], self._lags[second[0]]
            if lags < later_lags or (lags == later_lags and (lags > 1 or first[2] <= second[2])):
                table = self._table(*first[:2], *second[:2])
                _weigh(table, first[2:], second[2:], earlier.T, np.float32(self._kept), gram.T)
        if self._ends is None:
            return gram
        reach = self._ends.window - 1
        beyond = np.zeros((len(gram), len(other), 2 * reach), np.complex64)
        self._ends.project(side, other, reach, out=beyond)
        columns = beyond.reshape(len(gram), -1).T
        return cherk(-1.0, columns, beta=1.0, c=gram, trans=2, overwrite_c=1)

    def _table(self, first: int, first_flipped: bool, second: int, second_flipped: bool) -> NDArray:
        """[lag differences, pairs of summed indices, pairs of kept indices]"""
        key = first, first_flipped, second, second_flipped
        if key not in self._tables:
            if (first, second) not in self._correlations:
                self._correlations[first, second] = _correlate(
                    self._sources[first], self._sources[second], self._lags[second]
                )
            kept = 1 + first_flipped, 3 + second_flipped
            table = self._correlations[first, second].transpose(0, 3 - kept[0], 7 - kept[1], *kept)
            shape = len(table), table.shape[1] * table.shape[2], -1
            self._tables[key] = np.ascontiguousarray(table).reshape(shape)
        return self._tables[key]


def _correlate(first: NDArray, second: NDArray, lags: int) -> NDArray[np.complex64]:
    """[lags, a, b, c, d]: Σ conj(first[a, b, n]) · second[c, d, n − lag], by overlap-save."""
    shape, samples = (lags, *first.shape[:2], *second.shape[:2]), first.shape[-1]
    first, second = first.reshape(-1, samples), second.reshape(-1, samples)
    if lags == 1:
        return (first.conj() @ second.T).reshape(shape)
    fill = -samples % lags
    blocks = np.pad(first, [(0, 0), (0, fill)]).reshape(len(first), -1, lags)
    spans = sliding_window_view(np.pad(second, [(0, 0), (lags, fill)]), 2 * lags, axis=1)[:, ::lags]
    left = fft.fft(blocks.transpose(2, 0, 1), 2 * lags, axis=0).conj()
    spectra = np.ascontiguousarray(left) @ np.ascontiguousarray(fft.fft(spans.T, axis=0))
    inverse = fft.ifft(np.eye(2 * lags, dtype=np.complex64))[lags:0:-1]
    return (np.ascontiguousarray(inverse) @ spectra.reshape(2 * lags, -1)).reshape(shape)


@kernel(fastmath=True)
def _weigh(
    table: NDArray, first: tuple, second: tuple, earlier: NDArray, kept: float, gram: NDArray
) -> None:
    """The entries of the transposed `gram` between two blocks, each (first row, rows for a lag,
    weights [outputs, lags, summed]), where the second block's lag is not the smaller."""
    (row, height, weights), (column, width, later_weights) = first, second
    outputs, lags, summed = weights.shape
    later_summed = later_weights.shape[2]
    for difference in range(len(table)):
        pairs = np.zeros((min(lags, len(table) - difference), table.shape[1]), np.complex64)
        for lag in range(len(pairs)):
            for output in range(outputs):
                for b in range(summed):
                    weight = np.conj(weights[output, lag, b])
                    for c in range(later_summed):
                        later = later_weights[output, lag + difference, c]
                        pairs[lag, b * later_summed + c] += weight * later
        sums = np.dot(pairs, table[difference])
        for lag in range(len(pairs)):
            for c in range(width):
                j = column + (lag + difference) * width + c
                for a in range(height):
                    i, value = row + lag * height + a, sums[lag, a * width + c]
                    if i <= j:
                        gram[j, i] = kept * earlier[j, i] + value
                    else:
                        gram[i, j] = kept * earlier[i, j] + np.conj(value)
