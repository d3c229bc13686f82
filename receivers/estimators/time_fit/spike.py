"""The OTFS channel, from the echoes of one strong pilot among guards.

Raviteja, Phan and Hong, "Embedded Pilot-Aided Channel Estimation for OTFS in Delay–Doppler
Channels".
"""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft

from channels.link import Link
from channels.pilots.block import BlockPilots
from channels.support.settings import SettingError, any_case
from receivers.detection.time_channel import OtfsChannel, sample_instants
from receivers.estimators.otfs import OtfsEstimator
from receivers.interface import Observation
from receivers.needs import Need, needs

Interpolation = Literal["linear", "periodic"]


@needs(Need.SAMPLES | Need.BARE_PILOTS | Need.POINTS)
class SpikeEchoes(OtfsEstimator):
    """Reads each tap once a symbol from the spike's echoes. A subclass fills the time between."""

    threshold: float = Field(3.0, ge=0)
    """A delay counts as a tap if one of its echoes exceeds this many standard deviations of the
    noise."""

    @abstractmethod
    def weights(self, position: NDArray[np.floating], symbols: int) -> NDArray:
        """[instants, symbols]: a tap at each `position`, in symbols since its first reading, as a
        combination of its readings."""

    def check(self, link: Link) -> None:
        if not isinstance(link.pilots, BlockPilots):
            raise SettingError(
                "link.pilots.kind",
                f"'{self.kind}' needs block pilots for its spike and guards, not "
                f"'{link.pilots.kind}'.",
            )
        offset, streams = link.timing_offset, link.total_streams
        # The last path, and one more sample of its pulse if it has one.
        last = link.taps - 1 - max(offset - 1, 0)
        size = link.pilots.size
        while _searched_lags(size, streams, offset).stop <= last:
            size += 1
        if size > link.pilots.size:
            raise SettingError(
                "link.pilots.size",
                f"{link.pilots.size} pilot rows are narrower than the channel: its paths span "
                f"{link.taps - 2 * offset} samples, so the spike's echoes would mix with the data. "
                f"Use at least {size} rows, or a shorter delay spread.",
            )

    def estimate(self, slot: Observation) -> OtfsChannel:
        form, waveform = slot.format, slot.format.waveform
        size = int(form.pilot_mask[0].sum())
        lags = np.array(_searched_lags(size, form.streams, form.timing_offset))
        instants = sample_instants(waveform)
        period = waveform.subcarriers + waveform.cyclic_prefix * (waveform.blocks > 1)
        received = waveform.remove_prefix(slot.samples)
        received = received.reshape(len(received), waveform.blocks, -1)
        rows = np.abs(form.pilots).sum(axis=1).argmax(axis=1)
        # [streams, symbols]: each spike in time. [streams, rx, symbols, lags]: what follows it.
        spikes = fft.ifft(form.pilots[np.arange(form.streams), :, rows], norm="ortho")
        starts = rows[:, None] + np.arange(0, waveform.block_length, waveform.subcarriers)
        echoes = received.take(starts[..., None] + lags, axis=-1, mode="wrap")
        echoes = np.moveaxis(echoes, 2, 0).reshape(form.streams, len(received), -1, len(lags))

        powers = np.abs(fft.fft(echoes, axis=2, norm="ortho")) ** 2
        peaks = powers.max(axis=(0, 1, 2))
        kept = peaks >= min(self.threshold**2 * slot.noise_variance, peaks.max())
        readings = echoes[..., kept] / spikes[:, None, :, None]

        gains = np.empty((len(received), instants.size, kept.sum(), form.streams), np.complex64)
        variance = slot.noise_variance
        for stream, row in enumerate(rows):
            position = (instants.ravel() - instants[0, row] - form.timing_offset) / period
            weights = self.weights(position, waveform.symbols).astype(np.complex64)
            gains[..., stream] = weights @ readings[stream]
            spread = np.vdot(weights, weights).real / len(weights) * waveform.symbols
            missed = (powers[stream][..., ~kept].mean(axis=0) - slot.noise_variance).sum()
            error = kept.sum() * spread * slot.noise_variance + max(missed, 0)
            variance += float(error / np.vdot(spikes[stream], spikes[stream]).real)
        shape = (len(received), *waveform.shape, *gains.shape[2:])
        return OtfsChannel(waveform, gains.reshape(shape), lags[kept], variance)


class Spike(SpikeEchoes):
    """The echoes of the spike that stand out from the noise, interpolated over time."""

    kind: str = "spike"
    interpolation: Annotated[Interpolation, any_case(Interpolation)] = "linear"
    """`linear` joins a tap's readings by straight lines. `periodic` takes each echo for a path of
    whole Doppler shift (dissertation equation 4.14), which leaves an error floor."""

    def weights(self, position: NDArray[np.floating], symbols: int) -> NDArray:
        if symbols == 1:
            return np.ones((len(position), 1))
        if self.interpolation == "periodic":
            return exponential_fit(position, symbols, fft.fftfreq(symbols))
        before = np.clip(position, 0, symbols - 2).astype(int)
        instants = np.arange(len(position))
        weights = np.zeros((len(position), symbols), np.float32)
        weights[instants, before + 1] = position - before
        weights[instants, before] = 1 - (position - before)
        return weights


def exponential_fit(
    position: NDArray[np.floating], symbols: int, frequencies: NDArray[np.floating]
) -> NDArray:
    """[instants, symbols]: the least-squares fit of exponentials of `frequencies`, in cycles a
    symbol, to one reading a symbol, evaluated at `position`."""
    fit = np.linalg.pinv(np.exp(2j * np.pi * np.outer(np.arange(symbols), frequencies)))
    return np.exp(2j * np.pi * np.outer(position, frequencies)) @ fit


def _searched_lags(size: int, streams: int, timing_offset: int) -> range:
    """As many lags as there are rows from a spike to the next, or to the data. Where those are few,
    the first precursors of the pulse are given up."""
    room = -(-size // 2) if streams == 1 else size // (streams + 1)
    first = max(timing_offset - room // 3, 0)
    return range(first, first + room)
