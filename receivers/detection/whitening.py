"""The covariance of interference across the antennas, estimated in the slot, and its whitening."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

_SEGMENTS = 4
"""Stretches of the slot that may each have a covariance of their own."""
_LEAST_GAIN = 0.01
"""In held-out log-likelihood for each element. Below it, the residual is taken to be white."""


@dataclass(frozen=True, eq=False)
class Whitener:
    """For each tile of the grid, a matrix that leaves white noise of variance 1."""

    matrices: NDArray[np.complex64]
    """[segments, subcarriers, rx, rx]"""
    segments: NDArray[np.intp]
    """[symbols]: the segment of each."""

    @property
    def gain(self) -> float:
        """The mean variance that white noise of variance 1 has behind the whitener."""
        return float(np.mean(np.abs(self.matrices) ** 2)) * self.matrices.shape[-1]

    def apply(
        self, channel: NDArray, grid: NDArray, rows: NDArray[np.intp] | slice = slice(None)
    ) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        """Whiten a `channel` [rows or 1, subcarriers, rx, streams] and a `grid` [rx, rows,
        subcarriers], which hold the symbols `rows`."""
        segments = self.segments[rows]
        channel = np.broadcast_to(channel, (len(segments), *channel.shape[1:]))
        white_channel, white_grid = np.empty(channel.shape, np.complex64), np.empty_like(grid)
        for segment in np.unique(segments):
            own, matrices = segments == segment, self.matrices[segment]
            white_grid[:, own] = (matrices @ grid[:, own].transpose(2, 0, 1)).transpose(1, 2, 0)
            gains = channel[own].transpose(1, 2, 0, 3)
            white = (matrices @ gains.reshape(*gains.shape[:2], -1)).reshape(gains.shape)
            white_channel[own] = white.transpose(2, 0, 1, 3)
        return white_channel, white_grid

    def suppress(self, residual: NDArray) -> NDArray[np.complex64]:
        """Weight a `residual` [rx, symbols, subcarriers] by R⁻¹, scaled so that the directions
        without interference stay as they are."""
        inverse = self.matrices.conj().swapaxes(-1, -2) @ self.matrices
        inverse /= (np.abs(self.matrices) ** 2).sum(axis=-1).max()
        return np.einsum("nkab,bnk->ank", inverse[self.segments], residual)


def fit_whitener(
    residual: NDArray[np.complex64],
    used: NDArray[np.bool_],
    floor: float,
    spread: NDArray[np.complex64] | None = None,
) -> Whitener:
    """Whiten what the `residual` [rx, symbols, subcarriers] shows on the elements `used`.

    The covariance is averaged over as many subcarriers and symbols as predict held-out subcarriers
    best, and no direction is taken to have less noise than `floor`. Where the residual comes from
    soft decisions, `spread` [symbols, subcarriers, rx, streams] is a square root of the covariance
    that their uncertainty adds.
    """
    rx, symbols, subcarriers = residual.shape
    segments = np.arange(symbols) * min(_SEGMENTS, symbols) // symbols
    columns = residual.transpose(1, 2, 0)[..., None]
    if spread is not None:
        columns = np.concatenate([columns, spread], axis=-1)
    width = 2 * max(2, rx // 2)
    scatter, counts = _tile_sums(columns * used[..., None, None], used, segments, width)
    best = _best_smoothing(scatter, counts, floor)
    total, count = scatter.sum(axis=0), counts.sum(axis=0)
    if best is None:
        level = max(np.einsum("tbrr->", total).real / (rx * count.sum()), floor)
        matrices = np.broadcast_to(np.eye(rx) * level**-0.5, total.shape)
    else:
        values, vectors = local_covariances(total, count, best, floor)
        matrices = vectors.conj().swapaxes(-1, -2) * values[..., None] ** -0.5
        matrices = np.broadcast_to(matrices, total.shape)
    return Whitener(matrices.astype(np.complex64)[:, np.arange(subcarriers) // width], segments)


def _tile_sums(
    columns: NDArray, used: NDArray[np.bool_], segments: NDArray[np.intp], width: int
) -> tuple[NDArray, NDArray]:
    """The scatter matrices [2, segments, tiles, rx, rx] of the even and the odd subcarriers in each
    tile of `width`, and their numbers of elements [2, segments, tiles]."""
    symbols, subcarriers, rx, depth = columns.shape
    missing = -subcarriers % width
    shape = (symbols, (subcarriers + missing) // width, width // 2, 2)
    columns = np.pad(columns, [(0, 0), (0, missing), (0, 0), (0, 0)]).reshape(*shape, rx, depth)
    counts = np.pad(used, [(0, 0), (0, missing)]).reshape(shape).sum(axis=2)
    scatters, totals = [], []
    for segment in np.unique(segments):
        own = columns[segments == segment].transpose(3, 1, 4, 0, 2, 5).reshape(2, shape[1], rx, -1)
        scatters.append(own @ own.conj().swapaxes(-1, -2))
        totals.append(counts[segments == segment].sum(axis=0).T)
    return np.stack(scatters, axis=1).astype(complex), np.stack(totals, axis=1).astype(float)


def _best_smoothing(scatter: NDArray, counts: NDArray, floor: float) -> tuple[float, float] | None:
    """The reaches, in segments and in tiles, under which the even subcarriers predict the odd ones
    best. None if white noise does as well."""
    (_, segments, tiles, rx, _), held = scatter.shape, counts[1].sum()
    if not (held and counts[0].sum()):
        return None
    power = np.einsum("htbrr->h", scatter).real
    level = max(power[0] / (rx * counts[0].sum()), floor)
    white = held * rx * np.log(level) + power[1] / level

    def cost(reaches: tuple[float, float]) -> float:
        values, vectors = local_covariances(scatter[0], counts[0], reaches, floor)
        along = (vectors.conj() * (scatter[1] @ vectors)).sum(axis=-2).real
        return float((counts[1][..., None] * np.log(values) + along / values).sum())

    in_time = [np.inf, 1.5] if segments > 1 and counts.sum(axis=(0, 2)).all() else [np.inf]
    in_frequency = [np.inf, *(reach for reach in (1.5, 3, 6, 12, 32) if reach < tiles)]
    costs = {reaches: cost(reaches) for reaches in product(in_time, in_frequency)}
    best = min(costs, key=lambda reaches: costs[reaches])
    return best if white - costs[best] > max(_LEAST_GAIN * held, 5) else None


def local_covariances(
    scatter: NDArray, counts: NDArray, reaches: tuple[float, ...], floor: float
) -> tuple[NDArray, NDArray]:
    """Eigenvalues and eigenvectors of the local means of `scatter`. An axis of endless reach gets
    the length 1."""
    for axis, reach in enumerate(reaches):
        scatter, counts = _smoothed(scatter, axis, reach), _smoothed(counts, axis, reach)
    counts = np.maximum(counts, 1e-9)[..., None]
    values, vectors = np.linalg.eigh(scatter / counts[..., None])
    # Noise alone scatters the eigenvalues up to the edge of Marchenko and Pastur's law.
    edge = floor * (1 + np.sqrt(values.shape[-1] / np.maximum(counts, 1))) ** 2
    return np.where(values > edge, values, floor), vectors


def _smoothed(values: NDArray, axis: int, reach: float) -> NDArray:
    from scipy.ndimage import convolve1d

    if np.isinf(reach):
        return values.sum(axis=axis, keepdims=True)
    distances = np.arange(1 - np.ceil(reach), np.ceil(reach))
    return convolve1d(values, 1 - (distances / reach) ** 2, axis=axis, mode="constant")
