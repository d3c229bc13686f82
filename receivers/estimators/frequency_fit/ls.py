"""Least squares on each subcarrier alone."""

import itertools
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.support.settings import Neutral, any_case
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.needs import Need, needs

OverTime = Literal["mean", "linear"]


@needs(Need.BARE_PILOTS)
class LeastSquares(OfdmEstimator):
    """Least squares on each subcarrier alone, or on those that a cover code spans.

    Subcarriers on which a stream has no pilot are interpolated linearly.
    """

    kind: str = "ls"
    over_time: Annotated[OverTime, any_case(OverTime), Neutral("mean")] = "mean"
    """`mean` averages the pilot symbols, and holds that over the slot. `linear` joins the
    estimates of single symbols by straight lines, and holds the first and the last."""

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        if self.over_time == "linear":
            response, error = linear_in_time(slot.grid, slot.format)
            return ChannelEstimate(response, slot.noise_variance * (1 + error))
        rows, weights, known, error = _mean_weights(slot.format)
        received = slot.grid[:, rows]
        gains = sum(received[:, None, row] * weights[:, row] for row in range(received.shape[1]))
        assert isinstance(gains, np.ndarray)
        gains = despread(gains, known, slot.format.cover)
        gains = fill_gaps(gains, known, slot.format.precoder_group)
        return ChannelEstimate(gains.transpose(2, 0, 1)[None], slot.noise_variance * (1 + error))


@lru_cache(maxsize=4)
def _mean_weights(slot_format: SlotFormat) -> tuple[NDArray, NDArray, NDArray[np.bool_], float]:
    """Return the pilot symbols, the weights of their elements, each stream's sounded subcarriers,
    and the error that noise of variance 1 adds to an antenna."""
    rows = np.flatnonzero(slot_format.pilot_mask.any(axis=1))
    pilots = slot_format.pilots[:, rows]
    energy = (pilots.real**2 + pilots.imag**2).sum(axis=1)
    weights, known = pilots.conj() / np.maximum(energy, 1e-12)[:, None], energy > 0
    return rows, weights, known, len(energy) * float(np.mean(1 / energy[known])) / slot_format.cover


def linear_in_time(
    grid: NDArray[np.complex64], slot_format: SlotFormat
) -> tuple[NDArray[np.complex64], float]:
    """The channel [symbols, subcarriers, rx, streams] from the orthogonal pilots in `grid`, each
    element alone, interpolated over subcarriers and then over symbols. Also returns the error that
    noise of variance 1 adds through it to an antenna."""
    symbols = np.arange(slot_format.waveform.symbols)
    response = np.empty((*grid.shape[1:], len(grid), slot_format.streams), np.complex64)
    error = 0.0
    for stream, pilots in enumerate(slot_format.pilots):
        rows = np.flatnonzero(pilots.any(axis=1))
        known = pilots[rows] != 0
        gains: NDArray = grid[:, rows] / np.where(known, pilots[rows], 1)
        if slot_format.cover > 1:  # Cover codes also span pilot symbols that are neighbours.
            together = abs(rows[:, None] - rows) <= 1
            gains = (together / together.sum(axis=1)).astype(np.float32) @ gains
        gains = despread(gains, known, slot_format.cover)
        gains = fill_gaps(gains, known, slot_format.precoder_group)
        weights = np.stack([np.interp(symbols, rows, unit) for unit in np.eye(len(rows))], axis=1)
        response[..., stream] = (weights.astype(np.float32) @ gains).transpose(1, 2, 0)
        error += np.mean(np.abs(pilots[rows][known]) ** -2) * np.sum(weights**2) / len(symbols)
    return response, float(error) / slot_format.cover


def despread(values: NDArray, known: NDArray[np.bool_], cover: int) -> NDArray:
    """Average `values` [..., lines, subcarriers] over each run of `cover` places that are `known`
    [lines, subcarriers]. That cancels the streams with another cover code."""
    if cover == 1:
        return values
    runs, values = values[..., known].reshape(*values.shape[:-2], -1, cover), values.copy()
    values[..., known] = runs.mean(axis=-1).repeat(cover, axis=-1)
    return values


def fill_gaps(
    values: NDArray[np.complex64], known: NDArray[np.bool_], band: int | None = None
) -> NDArray[np.complex64]:
    """Interpolates `values` [..., lines, subcarriers] linearly between the places that are `known`
    [lines, subcarriers], within each run of `band` subcarriers. The ends are held."""
    if known.all():
        return values
    below, above, share = _neighbours(known.tobytes(), known.shape[1], band or known.shape[1])
    flat = values.reshape(*values.shape[:-2], -1)
    filled = flat.take(below, axis=-1)
    filled += share * (flat.take(above, axis=-1) - filled)
    return filled


@lru_cache(maxsize=32)
def _neighbours(pattern: bytes, subcarriers: int, band: int) -> tuple[NDArray, NDArray, NDArray]:
    """Each [lines, subcarriers]: the flat index of the known place below and above, and how far
    along the way between them a place lies."""
    known = np.frombuffer(pattern, bool).reshape(-1, subcarriers)
    index = np.arange(known.size).reshape(known.shape)
    below, above = index.copy(), index.copy()
    for line, first in itertools.product(range(len(known)), range(0, subcarriers, band)):
        run = line, slice(first, first + band)
        if (places := index[run][known[run]]).size:
            after = np.searchsorted(places, index[run], side="right")
            below[run] = places[np.maximum(after - 1, 0)]
            above[run] = places[np.minimum(after, len(places) - 1)]
    return below, above, ((index - below) / np.maximum(above - below, 1)).astype(np.complex64)
