"""The readout of an OTFS reservoir: its fit to the pilots, and how far that fit can be trusted."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.pilots.block import BlockPilots
from channels.support.settings import Count, SettingError
from channels.waveforms.base import DELAY_DOPPLER
from receivers.detection.soft_bits import widened_noise
from receivers.interface import Detection, Observation
from receivers.reservoir.readout import NormalEquations, Sums, gram_matrix

Lengths = Annotated[tuple[Annotated[Count, Field(ge=0, le=1024)], ...], Field(min_length=1)]
"""Forget lengths: delays of the output, among which the best fit chooses."""

_RIDGE = 1e-11
"""Of a feature's energy: one that repeats others up to rounding then gets no weight of its own."""


class PilotFit:
    """The least-squares readout from `features` [pilots, features] to `targets` [pilots, streams].

    Dissertation equations 4.5 and 4.23. The sums of `earlier` slots count with the weight `kept`.
    """

    def __init__(
        self, features: NDArray, targets: NDArray, earlier: Sums | None = None, kept: float = 0.0
    ) -> None:
        self.features, self.targets = features.astype(complex), targets
        cross, energy = (targets.conj().T @ self.features).conj().T, np.vdot(targets, targets).real
        self.sums = Sums(gram_matrix(self.features), cross, float(energy)).after(earlier, kept)
        gram = self.sums.gram
        self._equations = NormalEquations(gram, _RIDGE * gram.diagonal().real)
        self.weights = self._equations.solve(self.sums.cross)
        self.residuals = targets - self.features @ self.weights
        self.loss = float(np.vdot(self.residuals, self.residuals).real)
        self.total_loss = self.loss
        """With the earlier slots' loss, as they are weighted."""
        if earlier is not None:
            self.total_loss = self.sums.energy - float(np.vdot(self.sums.cross, self.weights).real)

    def held_out(self) -> NDArray[np.complex128]:
        """[pilots, streams]: each pilot as predicted by the fit to all the others."""
        inverse = self._equations.solve(np.eye(len(self.weights), dtype=complex))
        leverage = np.vecdot(self.features, self.features @ inverse).real
        return self.targets - self.residuals / np.maximum(1 - leverage, 1e-6)[:, None]


def best_candidate(features: NDArray, targets: NDArray) -> int:
    """Which of `features` [candidates, pilots, features] gives the `PilotFit` of least loss.

    Dissertation equation 4.6, for many small fits at once.
    """
    precise = features.astype(complex)
    adjoint = precise.conj().swapaxes(1, 2)
    gram, cross = adjoint @ precise, adjoint @ targets
    diagonal = np.arange(features.shape[-1])
    gram[:, diagonal, diagonal] += _RIDGE * gram[:, diagonal, diagonal] + 1e-30
    explained = (cross.conj() * np.linalg.solve(gram, cross)).real.sum(axis=(1, 2))
    return int(explained.argmax())


@dataclass(frozen=True, eq=False)
class Readout:
    """The fits of one slot, and their output [streams, symbols, subcarriers] on the grid."""

    fits: list[PilotFit]
    grid: NDArray[np.complex64]

    def detection(self, slot: Observation, multiplications: float) -> Detection:
        """The output without its bias. Bias and noise are measured on held-out pilots."""
        targets = np.concatenate([fit.targets for fit in self.fits])
        predicted = np.concatenate([fit.held_out() for fit in self.fits])
        energy = (np.abs(targets) ** 2).sum(axis=0)
        gain = np.maximum(np.vecdot(targets.T, predicted.T).real / energy, 1e-3)
        noise = (np.abs(predicted / gain - targets) ** 2).mean(axis=0)
        symbols = slot.format.data(self.grid) / gain[:, None].astype(np.float32)
        return Detection(
            symbols=symbols,
            symbol_noise=widened_noise(symbols, noise[:, None], slot.format),
            diagnostics={
                "training_nmse": sum(fit.loss for fit in self.fits) / energy.sum(),
                "validation_nmse": (np.abs(predicted - targets) ** 2).sum() / energy.sum(),
                "trainable_parameters": sum(2 * fit.weights.size for fit in self.fits),
                "multiplications": multiplications,
            },
        )


def check_pilot_block(kind: str, link: Link, symbols: int, weights: int) -> None:
    """Raises `SettingError` unless `link` is OTFS with a block of pilots that spans the channel's
    paths and, within `symbols` symbols, outnumbers the `weights` of a readout."""
    if link.waveform.domain != DELAY_DOPPLER:
        raise SettingError(
            "kind",
            f"'{kind}' needs OTFS, and the link is {link.waveform.kind.upper()}. Set "
            "'waveform: {kind: otfs}' in the link, or use rc or rcnet.",
        )
    if not isinstance(link.pilots, BlockPilots):
        raise SettingError(
            "link.pilots",
            f"'{kind}' learns from a block of pilots, and the link has '{link.pilots.kind}'. Set "
            "'pilots: {kind: block, size: ...}'.",
        )
    size, span = link.pilots.size, link.taps - 2 * link.timing_offset
    if size * symbols <= weights:
        raise SettingError(
            "link.pilots.size",
            f"{size} rows give a readout {size * symbols} pilots, too few for its {weights} "
            f"weights. Use at least {weights // symbols + 1} rows, or a smaller window or fewer "
            "neurons.",
        )
    if size < span:
        raise SettingError(
            "link.pilots.size",
            f"{size} pilot rows are narrower than the channel, whose paths span {span} samples. "
            f"Use at least {span} rows, or a shorter delay spread.",
        )
