"""Whitens interference across the antennas, on waveforms that are equalized in time."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from receivers.detection.soft_symbols import point_moments
from receivers.detection.time_channel import OtfsChannel, occupied_bins
from receivers.detection.time_equalizer import equalize
from receivers.detection.whitening import local_covariances
from receivers.interface import Observation

_ROUNDS = 3
_SAMPLES = 16
"""For each antenna, a covariance is averaged over at least so many."""


class TimeWhitener:
    """Learns one covariance for each symbol, by expectation–maximization on soft decisions. Each
    call goes on from the last."""

    def __init__(self) -> None:
        self._matrices: NDArray[np.complex64] | None = None
        """[symbols, rx, rx]"""

    def __call__(self, slot: Observation, channel: OtfsChannel) -> tuple[Observation, OtfsChannel]:
        """Return the slot and its channel behind the whitener."""
        for _ in range(_ROUNDS):
            self._learn(slot, channel)
        return self._applied(slot, channel)

    def _applied(self, slot: Observation, channel: OtfsChannel) -> tuple[Observation, OtfsChannel]:
        if self._matrices is None:
            return slot, channel
        waveform, matrices = channel.waveform, self._matrices

        def whitened(values: NDArray) -> NDArray:
            flat = values.reshape(*values.shape[:2], -1).swapaxes(0, 1)
            return np.ascontiguousarray((matrices @ flat).swapaxes(0, 1)).reshape(values.shape)

        samples = waveform.add_prefix(whitened(waveform.remove_prefix(slot.samples)))
        return (
            dataclasses.replace(slot, samples=samples, noise_variance=1.0),
            dataclasses.replace(channel, gains=whitened(channel.gains), noise_variance=1.0),
        )

    def _learn(self, slot: Observation, channel: OtfsChannel) -> None:
        """R = mean of r rᴴ + v Σ h hᴴ, for the residual r of soft decisions of variance v."""
        form, waveform = slot.format, channel.waveform
        equalized, variances = equalize(*self._applied(slot, channel))
        precision = 1 / np.broadcast_to(np.maximum(variances, 1e-9), equalized.shape)
        moments = map(point_moments, form.constellations, equalized, precision)
        means, uncertainty = map(np.stack, zip(*moments, strict=True))
        sent = np.where(form.pilot_mask, form.pilots, means).astype(np.complex64)
        sent = np.moveaxis(waveform.remove_prefix(waveform.modulate(sent)), 0, -1)
        received, occupied = waveform.remove_prefix(slot.samples), occupied_bins(waveform)
        residual = received - (channel.matrix() @ sent.ravel()).reshape(received.shape)
        residual = fft.fft(residual, norm="ortho")[..., occupied].swapaxes(0, 1).astype(complex)
        spread = np.sqrt((uncertainty * ~form.pilot_mask).mean(axis=(1, 2)))
        taps = channel.symbol_taps() * spread[:, None]
        taps, (symbols, rx, count) = taps.reshape(*taps.shape[:2], -1), residual.shape
        scatter = residual @ residual.conj().swapaxes(1, 2)
        scatter += count * taps @ taps.conj().swapaxes(1, 2)
        reach = (max(_SAMPLES * rx / count, 1.0),)
        floor = max(slot.noise_variance, 1e-12)
        values, vectors = local_covariances(scatter, np.full(symbols, float(count)), reach, floor)
        self._matrices = (vectors.conj().swapaxes(1, 2) * values[..., None] ** -0.5).astype("c8")
