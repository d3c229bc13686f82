"""StructNet-CE: channel estimation by learning to detect. Dissertation chapter 6, algorithm 2."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.modulation import Constellation
from channels.pilots.base import Filling
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.support.settings import Count, Neutral, SettingError, any_case
from receivers.estimators.frequency_fit.ls import fill_gaps
from receivers.estimators.frequency_fit.per_subcarrier import invert_pilots
from receivers.estimators.frequency_fit.rls import Start, nearest_taps, taps_response, track
from receivers.estimators.frequency_fit.wiener import fit_still
from receivers.estimators.networks.invariant_classifier import Networks
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.learning.checks import require_drawn_pilots
from receivers.needs import Need, needs


@needs(Need.BARE_PILOTS | Need.POINTS | Need.AXES)
class StructNetCe(OfdmEstimator):
    """A small detector for each resource block learns the channel as its weights; RLS tracks it."""

    revision: ClassVar[int] = 3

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
    """The forgetting factor of RLS, per sample. With 1 nothing is forgotten."""
    start: Annotated[Start, any_case(Start), Neutral("pilots")] = "pilots"
    """The first channel weights. The chapter's are `ls`, least squares on each subcarrier alone.
    `pilots` fits delay taps to all pilots together, which is far better at a low SNR."""

    @property
    def filling(self) -> Filling:
        return "random"

    def check(self, link: Link) -> None:
        super().check(link)
        require_drawn_pilots("csi", self.kind, link)
        adapts = link.adaptation and link.adaptation.rank
        if (link.precoder_group or 0) % RESOURCE_BLOCK:
            raise SettingError(
                "link.adaptation.subband" if adapts else "link.precoding.subband",
                f"structnet-ce has one classifier for each {RESOURCE_BLOCK} subcarriers, so a "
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
        if self.start == "ls" and (fewest := counts[counts > 0].min()) < streams:
            raise SettingError(
                "csi.start",
                f"least squares needs {streams} pilots on a subcarrier to tell {streams} streams "
                f"apart, and some have {fewest}. Use more pilot symbols, or 'start: pilots'.",
            )

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        blocks, start = ResourceBlocks.of(slot), fit_still(slot)
        sounding, taps, channel = start.sounding, start.weights[:, :, :, 0], start.response()[0]
        if self.start == "ls":
            channel = invert_pilots(slot).response[0]
        networks = blocks.networks(channel, self.hidden, slot.rng)
        networks.train(*blocks.training_set(), self.epochs, self.channel_every, self.learning_rate)

        if self.start == "ls":
            channel = blocks.interpolated_channel(networks)
            taps = nearest_taps(channel, np.arange(len(channel)), sounding)
        elif (
            start.prior.modes is None
        ):  # Else the pilots are too few to fit free taps to the gains.
            sounded, learned = blocks.learned_channel(networks)
            taps = taps + nearest_taps(learned - channel[sounded], sounded, sounding)
            channel = taps_response(taps, sounding)
        decided = blocks.decisions(networks, channel)
        pilots = float(sounding.elements.sum())
        response = track(slot, sounding, taps, pilots, self.forgetting, lambda n, _: decided[:, n])
        error = slot.noise_variance * min(taps[..., 0].size / pilots, 1)
        diagnostics = {"trainable_parameters": float(networks.parameters)}
        return ChannelEstimate(response, slot.noise_variance + error, diagnostics)


@dataclass(frozen=True, eq=False)
class ResourceBlocks:
    """A slot, cut into what each network sees. Blocks with fewer places than others are padded."""

    slot: Observation
    subcarriers: NDArray[np.intp]
    """[blocks, width]: those of each block, its last one repeated as padding."""
    sounded: NDArray[np.intp]
    """[blocks, carriers]: those of them that carry pilots."""
    received: NDArray[np.float32]
    """[blocks, carriers, pilots, 2 · rx] on those pilots, divided by `scale`."""
    levels: NDArray[np.float32]
    """[blocks, carriers, pilots, 2 · streams]: the pilots as odd integers, and 0 as padding."""
    scale: NDArray[np.float32]
    """[blocks, 1, 1, 1]: the root mean square of a block's real inputs."""

    @classmethod
    def of(cls, slot: Observation) -> "ResourceBlocks":
        mask = slot.format.pilot_mask
        starts = _block_starts(mask.shape[1])
        sizes = np.diff(starts, append=mask.shape[1])[:, None]
        places = np.arange(sizes.max())
        subcarriers = starts[:, None] + np.minimum(places, sizes - 1)
        has_pilots = mask[:, subcarriers].any(axis=0) & (places < sizes)
        first = _true_first(has_pilots)
        sounded = np.take_along_axis(subcarriers, first, axis=1)
        symbols = _true_first(mask.T)[sounded]

        def at_pilots(grid: NDArray) -> NDArray[np.float32]:
            return _parts(np.moveaxis(grid[:, symbols, sounded[..., None]], 0, -1))

        levels = np.rint(at_pilots(slot.format.pilots / _half_steps(slot)[:, None, None]))
        levels *= np.take_along_axis(has_pilots, first, axis=1)[..., None, None]
        power = np.mean(np.abs(slot.grid) ** 2, axis=(0, 1))[subcarriers].mean(axis=1) / 2
        scale = np.sqrt(power + 1e-30).astype(np.float32).reshape(-1, 1, 1, 1)
        return cls(slot, subcarriers, sounded, at_pilots(slot.grid) / scale, levels, scale)

    def networks(
        self, channel: NDArray, hidden: tuple[int, int], rng: np.random.Generator
    ) -> Networks:
        """One for each block and real stream, whose layers start from `channel` [subcarriers, rx,
        streams]."""
        constellations = self.slot.format.constellations * 2
        alphabets = tuple(Constellation(each.bits_per_axis, axes=1) for each in constellations)
        weights = self._layer_weights(channel[self.sounded]).repeat(len(alphabets), 0)
        desired = np.tile(np.arange(len(alphabets)), len(self.sounded))
        return Networks.start(weights, desired, alphabets, hidden, rng)

    def _layer_weights(self, gains: NDArray) -> NDArray[np.float32]:
        """From `gains` [blocks, carriers, rx, streams] to the networks' units."""
        return _real_matrices(gains * _half_steps(self.slot)) / self.scale

    def training_set(self) -> tuple[NDArray, NDArray]:
        """The pilots, as `Networks.train` takes them."""
        sent = np.moveaxis(self.levels, -1, 1)
        return self.received.repeat(sent.shape[1], axis=0), sent.reshape(-1, *sent.shape[2:])

    def learned_channel(self, networks: Networks) -> tuple[NDArray[np.intp], NDArray]:
        """The subcarriers that carry pilots, and their channel [subcarriers, rx, streams]: the mean
        of all weights that stand for the same gain."""
        by_block = networks.channel.reshape(len(self.scale), -1, *networks.channel.shape[1:])
        real, imaginary = np.split(_complex((by_block.mean(axis=1) * self.scale).mT), 2, axis=-2)
        gains = (real - 1j * imaginary).mT / (2 * _half_steps(self.slot))
        genuine = self.levels.any(axis=(2, 3))
        return self.sounded[genuine], gains[genuine]

    def interpolated_channel(self, networks: Networks) -> NDArray[np.complex64]:
        """[subcarriers, rx, streams]: the `learned_channel`, joined by straight lines."""
        form, (sounded, learned) = self.slot.format, self.learned_channel(networks)
        gains = np.zeros((*learned.shape[1:], form.waveform.subcarriers), np.complex64)
        gains[..., sounded] = learned.transpose(1, 2, 0)
        known = np.tile(form.pilot_mask.any(axis=0), (form.streams, 1))
        return fill_gaps(gains, known, form.precoder_group).transpose(2, 0, 1)

    def decisions(self, networks: Networks, channel: NDArray) -> NDArray[np.complex64]:
        """[streams, symbols, subcarriers]: the points that the classifiers decide, behind layers
        that hold `channel` [subcarriers, rx, streams]."""
        slot_format = self.slot.format
        weights = self._layer_weights(channel[self.subcarriers])
        received = _parts(self.slot.grid.T[self.subcarriers]) / self.scale
        parts = np.empty((2 * slot_format.streams, *slot_format.waveform.shape), np.float32)
        nearest = networks.of_stream(0, weights).nearest_levels(received)
        for stream, points in enumerate(slot_format.constellations * 2):
            own = networks.of_stream(stream, weights)
            index = own.decide(received, nearest, len(points.levels))
            parts[stream].T[self.subcarriers] = points.levels[index]
        real, imaginary = np.split(parts, 2)
        return real + 1j * imaginary


def _block_starts(subcarriers: int) -> NDArray[np.intp]:
    """The first subcarrier of each block. A rest of under half a block joins the one before it."""
    return np.arange(0, max(subcarriers - RESOURCE_BLOCK // 2 + 1, 1), RESOURCE_BLOCK)


def _true_first(rows: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The places at which each row is true, padded with others to the same number."""
    return np.argsort(~rows, axis=1, kind="stable")[:, : rows.sum(axis=1).max()]


def _half_steps(slot: Observation) -> NDArray[np.float64]:
    return np.array([each.half_step for each in slot.format.constellations])


def _parts(values: NDArray) -> NDArray[np.float32]:
    return np.concatenate([values.real, values.imag], axis=-1).astype(np.float32)


def _complex(parts: NDArray) -> NDArray[np.complex128]:
    real, imaginary = np.split(parts.astype(float), 2, axis=-1)
    return real + 1j * imaginary


def _real_matrices(gains: NDArray) -> NDArray[np.float32]:
    """Equation 6.3."""
    return np.block([[gains.real, -gains.imag], [gains.imag, gains.real]]).astype(np.float32)
