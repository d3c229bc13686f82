"""StructNet-CE: channel estimation by learning to detect. Dissertation chapter 6, algorithm 2."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.pilots.base import Filling
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.settings import Count, SettingError
from receivers.estimators.invariant_classifier import Networks
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator, smooth_bands
from receivers.estimators.rls import track
from receivers.estimators.sounding import Sounding, steering
from receivers.estimators.wiener import fit_still
from receivers.interface import Observation


class StructNetCe(OfdmEstimator):
    """A small detector for each resource block learns the channel as its weights; RLS tracks it."""

    kind: str = "structnet-ce"
    hidden: tuple[Annotated[Count, Field(ge=1)], Annotated[Count, Field(ge=1)]] = (16, 32)
    """Units in the classifier's two hidden layers."""
    epochs: Count = Field(450, ge=0)
    """Updates of the classifier."""
    channel_every: Count = Field(10, ge=1)
    """Epochs between two updates of the channel weights."""
    learning_rate: float = Field(0.001, gt=0, le=1)
    """Adam's step size."""
    forgetting: float = Field(1.0, gt=0, le=1)
    """The weight that a sample keeps in RLS from one sample to the next."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        super().check(link)
        if link.adaptation and link.adaptation.rank and link.adaptation.subband % RESOURCE_BLOCK:
            raise SettingError(
                "link.adaptation.subband",
                f"structnet-ce learns one channel for each {RESOURCE_BLOCK} subcarriers, so a "
                "precoder must span a multiple of that, such as 84.",
            )
        if link.constellation.axes != 2:
            raise SettingError("link.modulation", "structnet-ce needs QAM, such as qpsk or 16qam.")
        streams, counts = link.streams_per_receiver, link.pilot_mask.sum(axis=0)
        fewest = np.add.reduceat(counts, _block_starts(len(counts))).min()
        if fewest < streams:
            raise SettingError(
                "link.pilots",
                f"structnet-ce starts from least squares in each resource block, which takes at "
                f"least {streams} pilots there for {streams} streams. One block has {fewest}.",
            )

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        blocks = ResourceBlocks.of(slot)
        networks = blocks.networks(self.hidden, slot.rng)
        networks.train(*blocks.training_set(), self.epochs, self.channel_every, self.learning_rate)
        decided = blocks.decisions(networks)

        sounding = fit_still(slot).sounding
        taps = _delay_taps(blocks.learned_channel(networks), sounding)
        pilots = float(sounding.elements.sum())
        response = track(slot, sounding, taps, pilots, self.forgetting, lambda n, _: decided[:, n])
        error = slot.noise_variance * min(taps[..., 0].size / pilots, 1)
        diagnostics = {"trainable_parameters": float(networks.parameters)}
        return ChannelEstimate(response, slot.noise_variance + error, diagnostics)


@dataclass(frozen=True, eq=False)
class ResourceBlocks:
    """A slot, cut into what each network sees. A short block is padded."""

    slot: Observation
    subcarriers: NDArray[np.intp]
    """[blocks, width]: those of each block, its last one repeated as padding."""
    received: NDArray[np.float32]
    """[blocks, symbols · width, 2 · rx], divided by `scale`."""
    levels: NDArray[np.float32]
    """[blocks, symbols · width, 2 · streams]: the pilots as odd integers, and 0 elsewhere."""
    scale: NDArray[np.float32]
    """[blocks, 1, 1]: the root mean square of a block's real inputs."""

    @classmethod
    def of(cls, slot: Observation) -> "ResourceBlocks":
        count = slot.format.waveform.subcarriers
        starts = _block_starts(count)
        sizes = np.diff(starts, append=count)
        places = np.arange(sizes.max())
        subcarriers = starts[:, None] + np.minimum(places, sizes[:, None] - 1)

        def cut(grid: NDArray) -> NDArray[np.float32]:
            parts = grid.transpose(1, 2, 3, 0).swapaxes(0, 1).reshape(len(starts), -1, len(grid))
            return np.concatenate([parts.real, parts.imag], axis=-1).astype(np.float32)

        received = cut(slot.grid[..., subcarriers])
        pilots = slot.format.pilots / _half_steps(slot)[:, None, None]
        levels = np.rint(cut(pilots[..., subcarriers] * (places < sizes[:, None])))
        scale = np.sqrt(np.mean(received**2, axis=(1, 2), keepdims=True) + 1e-30)
        return cls(slot, subcarriers, received / scale, levels, scale)

    def networks(self, hidden: tuple[int, int], rng: np.random.Generator) -> Networks:
        """One for each block and real stream, starting from the block's least-squares channel."""
        sent, received = (_complex(each) for each in (self.levels, self.received))
        gains = (np.linalg.pinv(sent, rtol=1e-6) @ received).swapaxes(1, 2)
        channel = np.block([[gains.real, -gains.imag], [gains.imag, gains.real]])
        streams = channel.shape[2]
        desired = np.tile(np.arange(streams), len(channel))
        return Networks.start(channel.repeat(streams, axis=0), desired, hidden, rng)

    def training_set(self) -> tuple[NDArray, NDArray, NDArray]:
        """The pilots, as `Networks.train` takes them."""
        known = self.levels[..., 0] != 0
        first = np.argsort(~known, axis=1, kind="stable")[:, : known.sum(axis=1).max(), None]
        received = np.take_along_axis(self.received, first, axis=1)
        sent = np.take_along_axis(self.levels, first, axis=1).swapaxes(1, 2)
        flat = sent.reshape(-1, sent.shape[2])
        return received.repeat(sent.shape[1], axis=0), flat, flat != 0

    def learned_channel(self, networks: Networks) -> NDArray[np.complex64]:
        """[subcarriers, rx, streams]: the mean of all weights that stand for the same gain."""
        blocks, _, inputs = self.received.shape
        weights = networks.channel.reshape(blocks, -1, *networks.channel.shape[1:]).mean(axis=1)
        columns = _complex((weights * self.scale).swapaxes(1, 2)).reshape(
            blocks, 2, -1, inputs // 2
        )
        gains = (columns[:, 0] - 1j * columns[:, 1]).swapaxes(1, 2) / (2 * _half_steps(self.slot))
        sizes = np.ptp(self.subcarriers, axis=1) + 1
        return gains.repeat(sizes, axis=0).astype(np.complex64)

    def decisions(self, networks: Networks) -> NDArray[np.complex64]:
        """[streams, symbols, subcarriers]: the points that the networks decide."""
        slot_format, blocks = self.slot.format, len(self.received)
        parts = np.empty((2 * slot_format.streams, *slot_format.waveform.shape), np.float32)
        for stream, points in enumerate(slot_format.constellations * 2):
            index = networks.of_stream(stream).decide(self.received, len(points.levels))
            by_symbol = index.reshape(blocks, parts.shape[1], -1).swapaxes(0, 1)
            parts[stream][:, self.subcarriers] = points.levels[by_symbol]
        real, imaginary = np.split(parts, 2)
        return real + 1j * imaginary


def _block_starts(subcarriers: int) -> NDArray[np.intp]:
    """The first subcarrier of each block. A rest of under half a block joins the one before it."""
    return np.arange(0, max(subcarriers - RESOURCE_BLOCK // 2 + 1, 1), RESOURCE_BLOCK)


def _half_steps(slot: Observation) -> NDArray[np.float64]:
    return np.array([each.half_step for each in slot.format.constellations])


def _complex(parts: NDArray) -> NDArray[np.complex128]:
    real, imaginary = np.split(parts.astype(float), 2, axis=-1)
    return real + 1j * imaginary


def _delay_taps(channel: NDArray, sounding: Sounding) -> NDArray[np.complex128]:
    """[bands, streams, lags, rx]: the taps nearest to `channel` [subcarriers, rx, streams]. Over
    the whole band they are its inverse FFT."""
    matrix = steering(len(channel), sounding.lags)
    taps = [
        np.tensordot(np.linalg.pinv(matrix[band], rtol=1e-2), channel[band], 1)
        for band in smooth_bands(sounding.format)
    ]
    return np.stack(taps).transpose(0, 3, 1, 2)
