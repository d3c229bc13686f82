"""The rounds in which one slot's channel, phase, distortion and interference are estimated."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from receivers.compensation import phase
from receivers.compensation.distortion import fit_distortion
from receivers.detection.received import through, with_grid
from receivers.detection.soft_symbols import soft_symbols
from receivers.detection.whitening import Whitener, fit_whitener
from receivers.estimators.ofdm import ChannelEstimate
from receivers.interface import Observation
from receivers.truth import mean_power

_SUSPECT = 1.1
"""Pilots that leave this many times the noise hold more than noise."""


class Compensator:
    """The current estimates of one slot's channel and impairments. Each method refines one."""

    def __init__(self, slot: Observation, estimate: ChannelEstimate) -> None:
        self.slot = slot
        self.estimate = estimate
        self.whitener: Whitener | None = None
        self.distortion: NDArray[np.complex64] | None = None
        """[streams, symbols, subcarriers]: what the amplifiers added."""
        self.phases = np.zeros(slot.grid.shape[1])
        """[symbols]: by how much `refine_phases` has turned the grid back."""

    @property
    def _white_noise(self) -> float:
        """The estimate's variance, without the interference and distortion that are fitted here."""
        return self.estimate.noise_variance - self.estimate.excess

    def cleaned(self) -> Observation:
        """The slot without the distortion."""
        if self.distortion is None:
            return self.slot
        return with_grid(
            self.slot, self.slot.grid - through(self.estimate.response, self.distortion)
        )

    def for_detector(self) -> tuple[Observation, ChannelEstimate]:
        """The cleaned slot and its channel, both whitened."""
        slot = self.cleaned()
        if self.whitener is None:
            if self.distortion is None:
                return slot, self.estimate
            white = self._white_noise
            return slot, dataclasses.replace(self.estimate, noise_variance=white, excess=0.0)
        channel, grid = self.whitener.apply(self.estimate.response, slot.grid)
        return with_grid(slot, grid), ChannelEstimate(channel, 1.0)

    def whiten_from_pilots(self) -> None:
        """Start to whiten if the pilots show more than noise. Without any, use all elements."""
        form, channel, noise = (
            self.slot.format,
            self.estimate.response,
            self._white_noise,
        )
        residual = self.slot.grid - through(channel, form.pilots)
        if form.pilot_mask.any():
            used, power = form.pilot_mask, mean_power(residual[:, form.pilot_mask])
            # The estimate's own variance grows with the interference, so it is no yardstick here.
            margin = max(_SUSPECT, 1 + 4 / np.sqrt(used.sum() * len(residual)))
            if power > margin * self.slot.noise_variance:
                self.whitener = fit_whitener(residual, used, noise)
            return
        residual, spread = self._residual_and_spread(*self._soft_decisions())
        if mean_power(residual) + mean_power(spread) * form.streams > _SUSPECT * noise:
            self.whitener = fit_whitener(residual, ~form.pilot_mask, noise, spread)

    def refine_phases(self) -> None:
        slot, estimate = self.for_detector()
        found = phase.remaining_phases(
            slot.format, estimate.response, slot.grid, estimate.noise_variance
        )
        self.phases = self.phases + found
        self.slot = with_grid(self.slot, self.slot.grid * np.exp(-1j * found).astype("c8")[:, None])

    def learn_from_data(self, cancel_distortion: bool, rounds: int) -> None:
        """In each round decide softly, and fit the distortion and the covariance anew."""
        for _ in range(rounds):
            if not cancel_distortion and self.whitener is None:
                return
            self._round(cancel_distortion)
            cancel_distortion = self.distortion is not None

    def _round(self, cancel_distortion: bool) -> None:
        sent, covariance = self._soft_decisions()
        if cancel_distortion:
            channel, grid = self.estimate.response, self.slot.grid
            if self.whitener is not None:
                channel, grid = self.whitener.apply(channel, grid)
            self.distortion = fit_distortion(self.slot.format, sent, channel, grid)
        if self.whitener is not None:
            residual, spread = self._residual_and_spread(sent, covariance)
            everywhere = np.ones(sent.shape[1:], bool)
            self.whitener = fit_whitener(residual, everywhere, self.slot.noise_variance, spread)

    def _soft_decisions(self) -> tuple[NDArray[np.complex64], NDArray]:
        """The grid that was probably sent, and its covariance, as `soft_symbols` gives them."""
        slot, estimate = self.for_detector()
        form, noise = slot.format, self._white_noise if self.whitener is None else 1.0
        excess = 0.0
        if self.whitener is None and form.pilot_mask.any():
            left = (slot.grid - through(estimate.response, form.pilots))[:, form.pilot_mask]
            excess = max(mean_power(left) - noise, 0) / mean_power(slot.grid)
        mean, covariance = soft_symbols(
            estimate.response,
            slot.grid,
            np.full(len(form.pilot_mask), noise),
            excess,
            form.constellations,
        )
        sent = np.where(form.pilot_mask, form.pilots, mean).astype(np.complex64)
        return sent, covariance * ~form.pilot_mask

    def _residual_and_spread(self, sent: NDArray, covariance: NDArray) -> tuple[NDArray, NDArray]:
        channel = self.estimate.response
        root = np.ascontiguousarray(_cholesky(covariance).transpose(2, 3, 0, 1), np.complex64)
        return self.cleaned().grid - through(channel, sent), channel @ root


def _cholesky(matrices: NDArray) -> NDArray:
    """Of [size, size, ...], which may be singular."""
    root, rest = np.zeros_like(matrices), matrices.copy()
    for p in range(len(rest)):
        root[p:, p] = rest[p:, p] / np.sqrt(np.maximum(rest[p, p].real, 1e-9))
        rest[p:, p:] -= root[p:, p, None] * root[p:, p].conj()
    return root
