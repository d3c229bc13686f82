"""The shifting process, which turns the detection of a QAM symbol into binary questions.

A classifier sees a stream through its *view*, [streams, width, symbols, subcarriers]: the `width`
complex values that it reads for one element. The stream's *channel*, [streams, width, subcarriers],
is what a symbol of 1 adds to them. Classifiers work in units in which the levels are odd integers.
For the imaginary part the view is turned by −90°, so that one classifier serves both axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation
from receivers.structured.classifier import Classifier, Labels
from receivers.structured.kernels import Floats

Complexes = NDArray[np.complex64]
_TURNS = np.array([1, -1j], np.complex64)


def joint_views(values: Complexes) -> Complexes:
    """[streams, ...] to [streams, streams, ...]: each stream sees all streams, itself first."""
    return np.stack([np.roll(values, -stream, axis=0) for stream in range(len(values))])


def joint_channel(matrices: Complexes) -> Complexes:
    """Reorder each column of the square `matrices` [subcarriers, outputs, streams] so that its own
    stream comes first, as in `joint_views`."""
    return np.stack([np.roll(column, -stream, axis=0) for stream, column in enumerate(matrices.T)])


def _real(values: Complexes) -> Floats:
    """[width, ...] to [2 · width, samples]: the real parts, then the imaginary parts."""
    return np.concatenate([values.real, values.imag]).reshape(2 * len(values), -1)


class BinarySamples:
    """Two training samples for each labelled amplitude, shifted to +1 and to −1 (equation 3.11).

    `labels` is [streams, symbols, subcarriers], `weights` [streams, axes, symbols, subcarriers],
    zero where there is no label, and `network` [streams, subcarriers] says who learns from what.
    """

    def __init__(
        self,
        labels: Complexes,
        weights: NDArray,
        constellations: Sequence[Constellation],
        network: NDArray[np.intp],
    ) -> None:
        places = np.nonzero(weights)
        owners = network[places[0], places[3]]
        order = np.argsort(owners, kind="stable")
        stream, axis, symbol, subcarrier = places = tuple(each[order] for each in places)
        self._grid = labels.shape
        self._element = np.ravel_multi_index((stream, symbol, subcarrier), labels.shape)
        self._column = np.ravel_multi_index((stream, subcarrier), network.shape)
        half_steps = np.array([each.half_step for each in constellations], np.float32)
        self._scale = _TURNS[axis] / half_steps[stream]
        levels = (labels.take(self._element) * self._scale).real
        # The pilots of a standard need not lie on a level. They are shifted from where they are.
        levels = np.where(abs(levels - np.rint(levels)) < 1e-3, np.rint(levels), levels)
        signs = np.tile(np.array([1, -1], np.float32), len(levels))
        self._shifts = signs - np.repeat(levels, 2).astype(np.float32)
        bounds = 2 * np.searchsorted(owners[order], np.arange(network.max() + 2))
        self.labels = Labels(signs, np.repeat(weights[places], 2).astype(np.float32), bounds)

    def inputs(self, views: Complexes, channel: Complexes) -> Floats:
        """[2 · width, samples]: the shifted views."""
        width = views.shape[1]
        seen = views.swapaxes(0, 1).reshape(width, -1).take(self._element, axis=1) * self._scale
        steps = channel.swapaxes(0, 1).reshape(width, -1).take(self._column, axis=1)
        return _real(seen).repeat(2, axis=1) + _real(steps).repeat(2, axis=1) * self._shifts

    def view_gradient(self, input_gradient: Floats) -> Complexes:
        """From the gradient of `inputs` to that of the views, as ∂/∂real + j ∂/∂imaginary."""
        return _gather(_pair_sums(input_gradient) * self._scale.conj(), self._element, self._grid)

    def channel_gradient(self, input_gradient: Floats) -> Complexes:
        """From the gradient of `inputs` to that of the channel."""
        return _gather(_pair_sums(input_gradient * self._shifts), self._column, self._grid[::2])

    @cached_property
    def leverage(self) -> Floats:
        """[streams, 1, subcarriers]: how strongly the loss depends on each entry of the channel, as
        the sum of its samples' squared shifts, each times its share in the loss."""
        squares = self._shifts**2 * self.labels.shares
        sums = np.bincount(self._column.repeat(2), squares, self._grid[0] * self._grid[2])
        return sums.astype(np.float32).reshape(self._grid[0], 1, -1)


def _pair_sums(gradient: Floats) -> Complexes:
    real, imaginary = np.split(gradient[:, ::2] + gradient[:, 1::2], 2)
    return real + np.complex64(1j) * imaginary


def _gather(values: Complexes, places: NDArray[np.intp], shape: tuple[int, ...]) -> Complexes:
    """Adds `values` [width, samples] at their flat `places` in `shape`, with the width second."""
    sums = np.zeros((len(values), int(np.prod(shape))), np.complex64)
    for row, each in zip(sums, values, strict=True):
        np.add.at(row, places, each)
    return sums.reshape(-1, *shape).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Decisions:
    """The most probable symbols, and how probable they are."""

    symbols: Complexes
    """[streams, symbols, subcarriers]"""
    confidence: Floats
    """[streams, axes, symbols, subcarriers]: the probability of the chosen level."""
    llrs: Floats
    """[streams, symbols, subcarriers, bits_per_symbol]. Positive means 1."""


def classify(
    classifier: Classifier,
    views: Complexes,
    channel: Complexes,
    constellations: Sequence[Constellation],
    network: NDArray[np.intp],
) -> Decisions:
    """Asks the classifier at every boundary between levels, and chains the odds (equation 3.10)."""
    streams, _, symbols, subcarriers = views.shape
    axes, bits = constellations[0].axes, max(each.bits_per_symbol for each in constellations)
    decided = np.zeros((streams, symbols, subcarriers), np.complex64)
    confidence = np.empty((streams, axes, symbols, subcarriers), np.float32)
    llrs = np.zeros((*decided.shape, bits), np.float32)
    for stream, constellation in enumerate(constellations):
        count = len(constellation.levels)
        boundaries = np.arange(2 - count, count - 1, 2, dtype=np.float32)
        seen = views[stream].swapaxes(1, 2)[:, :, None, None] / constellation.half_step
        shifts = channel[stream, :, :, None] * boundaries
        shifted = seen * _TURNS[:axes, None] - shifts[..., None, None]
        starts = np.searchsorted(network[stream], np.arange(network.max() + 2))
        log_odds = classifier.log_odds(_real(shifted), starts * shifted[0, 0].size)
        scores = np.zeros((count, axes, symbols, subcarriers), np.float32)
        np.cumsum(np.moveaxis(log_odds.reshape(shifted.shape[1:]), 0, -1), axis=0, out=scores[1:])
        odds = np.exp(np.maximum(scores - scores.max(axis=0), -60))
        confidence[stream] = 1 / odds.sum(axis=0)
        amplitudes = constellation.levels[scores.argmax(axis=0)]
        decided[stream] = np.tensordot(_TURNS[:axes].conj(), amplitudes, 1)
        ones = constellation.level_bits.T.astype(np.float32)
        ratios = np.log(np.tensordot(ones, odds, 1) / np.tensordot(1 - ones, odds, 1))
        ratios = ratios.reshape(-1, symbols, subcarriers)
        llrs[stream, ..., : len(ratios)] = np.moveaxis(ratios, 0, -1)
    return Decisions(decided, confidence, llrs)
