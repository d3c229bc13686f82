"""Detection in OFDM, where each element of the grid is a small MIMO system of its own."""

import dataclasses
from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import SettingError
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY
from channels.waveforms.grid_only import GridOnly
from receivers.classical.model_based import ModelBased
from receivers.detection.equalizer import equalize
from receivers.detection.received import through
from receivers.detection.soft_bits import widened_noise
from receivers.domains import require_domain
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, interference
from receivers.interface import Detection, Observation
from receivers.isolation import is_shipped
from receivers.truth import true_response


class PerElement(ModelBased):
    """Estimates the channel, then separates the streams on every element."""

    domains: ClassVar[tuple[str, ...]] = (TIME_FREQUENCY,)
    serves_otfs: ClassVar[bool] = False
    """The released way to add the delay-Doppler domain to `domains`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if vars(cls).get("serves_otfs") and "domains" not in vars(cls):
            cls.domains = (*cls.domains, DELAY_DOPPLER)

    def check(self, link: Link) -> None:
        require_domain(self, link)
        streams, antennas = link.streams_per_receiver, link.antennas.rx.count
        if streams > antennas:
            raise SettingError(
                "link.antennas",
                f"'{self.kind}' cannot separate {streams} streams with {antennas} receive "
                f"antenna{'s' * (antennas > 1)}. Use at least {streams} receive antennas, or at "
                f"most {antennas} stream{'s' * (antennas > 1)}.",
            )
        super().check(link)

    @abstractmethod
    def decide(
        self,
        slot_format: SlotFormat,
        channel: NDArray[np.complex64],
        grid: NDArray[np.complex64],
        noise_variance: float,
    ) -> NDArray[np.complex64]:
        """Hard decisions for an estimator: see `receivers.estimators.ofdm.Decide`."""

    @abstractmethod
    def detect_with(self, slot: Observation, estimate: ChannelEstimate) -> Detection:
        """Recovers the data, given the channel."""

    def detect(self, slot: Observation) -> Detection:
        if not isinstance(self.estimator, OfdmEstimator):
            return self._all_passes(slot, among_users(self._true_channel(slot), slot))[0]
        estimate = self.estimator.estimate(slot, self._decide(slot))
        detection, estimate = self._all_passes(slot, among_users(estimate, slot))
        return dataclasses.replace(
            detection,
            channel_estimate=estimate.response,
            stated_noise=estimate.noise_variance / max(slot.noise_variance, 1e-30),
            diagnostics=estimate.diagnostics | detection.diagnostics,
        )

    def _decide(self, slot: Observation) -> Decide:
        form = slot.format

        def under_pilots(channel: NDArray, grid: NDArray, noise_variance: float) -> NDArray:
            if grid.shape[1:] != form.waveform.shape:
                raise ValueError("under superimposed pilots, decide needs the slot's whole grid")
            rest, gain = grid - through(channel, form.pilots), np.float32(form.data_gain)
            return self.decide(form, gain * channel, rest, noise_variance)

        return under_pilots if form.pilot_share else partial(self.decide, form)

    def _all_passes(
        self, slot: Observation, estimate: ChannelEstimate, refit: bool = True
    ) -> tuple[Detection, ChannelEstimate]:
        """Return the answer, and the channel that it rests on. An iterative detector may `refit`
        that channel."""
        return self.detect_with(*data_alone(slot, estimate)), estimate

    def _true_channel(self, slot: Observation) -> ChannelEstimate:
        assert slot.channel is not None
        response = true_response(slot.channel)
        return ChannelEstimate(
            response if is_shipped(self) else response.copy(), slot.noise_variance
        )


class Linear(PerElement):
    """Separates the streams with one matrix for each element."""

    zero_forcing: ClassVar[bool]

    def decide(
        self,
        slot_format: SlotFormat,
        channel: NDArray[np.complex64],
        grid: NDArray[np.complex64],
        noise_variance: float,
    ) -> NDArray[np.complex64]:
        symbols, variances = equalize(channel, grid, noise_variance, self.zero_forcing)
        if not slot_format.waveform.spreads_data:
            return slot_format.nearest(symbols)
        points = slot_format.nearest(self._despread(symbols, variances)[0])
        return np.fft.fft(points, norm="ortho").astype(np.complex64)

    def _despread(self, symbols: NDArray, variances: NDArray) -> tuple[NDArray, NDArray]:
        """Undo transform precoding. LMMSE weights a subcarrier of error variance v by
        w = 1 / (1 + v), and zero forcing by 1. The symbols then err by Σ w v / Σ w."""
        weights = np.ones_like(variances) if self.zero_forcing else 1 / (1 + variances)
        weights /= weights.mean(axis=-1, keepdims=True)
        errors = (weights * variances).mean(axis=-1, keepdims=True)
        return np.fft.ifft(weights * symbols, norm="ortho"), errors

    def detect_with(self, slot: Observation, estimate: ChannelEstimate) -> Detection:
        # The excess may have come through the channel, as an amplifier's distortion does. Taken for
        # white noise it would bias the filter, so it only makes the symbols less sure.
        white = estimate.noise_variance - estimate.excess
        symbols, variances = equalize(estimate.response, slot.grid, white, self.zero_forcing)
        if slot.format.waveform.spreads_data:
            symbols, variances = self._despread(symbols, variances)
        if estimate.excess and white > 0:
            variances *= estimate.noise_variance / white
        return Detection(
            symbols=slot.format.data(symbols),
            symbol_noise=data_noise(slot, symbols, variances),
        )


def data_alone(slot: Observation, estimate: ChannelEstimate) -> tuple[Observation, ChannelEstimate]:
    """Take superimposed pilots off the grid, and give the channel the data's amplitude."""
    form = slot.format
    if not form.pilot_share:
        return slot, estimate
    rest: Any = GridOnly(slot.grid - through(estimate.response, form.pilots))
    bare = dataclasses.replace(form, pilots=np.zeros_like(form.pilots), pilot_share=0.0)
    return (
        dataclasses.replace(slot, samples=rest, format=bare),
        dataclasses.replace(estimate, response=estimate.response * np.float32(form.data_gain)),
    )


def data_noise(slot: Observation, symbols: NDArray, variances: NDArray) -> NDArray:
    """Return the error variances [streams, elements] of a grid of equalized `symbols`."""
    form = slot.format
    stated = form.data(np.broadcast_to(variances, symbols.shape))
    if not form.coded or (slot.channel is not None and slot.channel.exact):
        return stated
    return widened_noise(form.data(symbols), stated, form)


def among_users(estimate: ChannelEstimate, slot: Observation) -> ChannelEstimate:
    """`estimate`, with other users' streams counted as noise."""
    noise_variance = estimate.noise_variance + interference(slot)
    return dataclasses.replace(estimate, noise_variance=noise_variance)
