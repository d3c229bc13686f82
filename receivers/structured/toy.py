"""The receivers of dissertation section 3.7, which classify the received symbols directly."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from channels.fading.gaussian import Gaussian
from channels.link import Link
from channels.pilots.base import Filling
from channels.pilots.block import BlockPilots
from channels.support.quantities import Share
from channels.support.settings import Count, SettingError, any_case
from channels.waveforms.base import TIME_FREQUENCY
from receivers.interface import Detection, Observation, Receiver
from receivers.needs import Need, needs
from receivers.structured.multiclass import MultiClass
from receivers.structured.shifting import Complexes
from receivers.structured.structnet import StructNet, StructNetSettings
from receivers.structured.training import Optimizer, TrainingSettings

Csi = Literal["lmmse", "perfect"]


@needs(Need.BARE_PILOTS | Need.POINTS | Need.AXES)
class Toy(TrainingSettings, Receiver):
    """Trains on a long block of pilots, on a channel that stands still."""

    biases: bool = True
    """Whether the classifier's two layers have biases."""
    epochs: Count = Field(100, ge=1)
    """Steps of training on the pilots, each on all of them."""
    optimizer: Annotated[Optimizer, any_case(Optimizer)] = "adam"
    """How the classifier is trained."""
    estimation_symbols: Count = Field(4, ge=1)
    """The first pilot symbols, which estimate the channel and are kept out of the training."""
    wrong_labels: Share = Field(0.0, ge=0, le=1, alias="label_errors")
    """The share of the training amplitudes that are labelled with another level, at random."""
    real: bool | None = None
    """Whether to ignore the imaginary parts, as noise. By default, for 4pam on `gaussian`."""

    @property
    def filling(self) -> Filling:
        return "random"

    def for_link(self, link: Link) -> Self:
        real = link.modulation == "4pam" and isinstance(link.channel, Gaussian)
        return self.model_copy(update={"real": real if self.real is None else self.real})

    def check(self, link: Link) -> None:
        if link.waveform.domain != TIME_FREQUENCY:
            raise SettingError(
                "kind", f"'{self.kind}' classifies OFDM subcarriers. On OTFS use rc1d or rc2d."
            )
        if not isinstance(link.pilots, BlockPilots) or link.pilots.size <= self.estimation_symbols:
            raise SettingError(
                "link.pilots",
                f"'{self.kind}' sets {self.estimation_symbols} pilot symbols aside and trains on "
                "the rest. Use many more, such as 'pilots: {kind: block, size: 1000}'.",
            )
        if self.real and (link.modulation != "4pam" or link.antennas.rx.count % 2):
            raise SettingError(
                "real", "needs 4pam and an even number of receive antennas. Set it to false."
            )

    def packed(self, values: Complexes) -> Complexes:
        """[rx, ...] as the networks read it: if `real`, two antennas make one complex number."""
        return values[::2].real + 1j * values[1::2].real if self.real else values

    def training_set(self, slot: Observation) -> tuple[Complexes, Complexes]:
        """The `packed` grid [width, symbols, subcarriers], and its labels [streams, ...]."""
        training = slice(self.estimation_symbols, int(slot.format.pilot_mask.all(axis=1).sum()))
        labels = slot.format.pilots[:, training].copy()
        for own, constellation in zip(labels, slot.format.constellations, strict=True):
            count = len(constellation.levels)
            for part in (own.real, own.imag)[: constellation.axes]:
                wrong = slot.rng.permutation(part.size) < round(self.wrong_labels * part.size)
                offsets = (wrong * slot.rng.integers(1, count, part.size)).reshape(part.shape)
                part[:] = constellation.levels[(constellation.level_index(part) + offsets) % count]
        return self.packed(slot.grid[:, training]), labels

    def test_set(self, slot: Observation) -> Complexes:
        """The `packed` grid of the data symbols."""
        return self.packed(slot.grid[:, ~slot.format.pilot_mask[:, 0]])


class StructNetDetector(Toy, StructNetSettings):
    """StructNet alone, on all receive antennas. With `learn_channel: false` it is the ADNN."""

    kind: str = "structnet"
    csi: Annotated[Csi, any_case(Csi)] = "lmmse"
    """The channel that the shifts start from: estimated from the first pilots, or the true one."""
    learn_channel: bool = True
    """Whether the parameter-estimation layer trains the channel that the shifts follow."""
    channel_learning_rate: float = Field(0.1, gt=0)
    """The step of the parameter-estimation layer, relative to its mean squared shift."""
    group: Count = Field(1, ge=1)
    """Neighbouring subcarriers that share a classifier."""
    classifier_per_stream: Literal[True] = True
    """Always true here: all streams see the same antennas, so only their classifiers differ."""

    def detect(self, slot: Observation) -> Detection:
        slot_format, streams = slot.format, slot.format.streams
        start = self.packed(self._channel(slot).transpose(1, 2, 0)).swapaxes(0, 1)
        net = StructNet(self, slot_format.constellations, start, slot.rng)
        received, labels = self.training_set(slot)
        loss = net.fit(np.stack([received] * streams), labels)
        decisions = net.detect(np.stack([self.test_set(slot)] * streams))
        learned = net.channel.transpose(2, 1, 0)[None]
        if self.real:
            antennas = np.stack([learned.real, learned.imag], 3, dtype=np.complex64)
            learned = antennas.reshape(*learned.shape[:2], -1, streams)
        return Detection(
            bits=slot_format.decide(decisions.symbols.reshape(streams, -1)),
            llrs=decisions.llrs.reshape(slot_format.bits_shape),
            channel_estimate=learned,
            diagnostics={"training_loss": loss, "trainable_parameters": net.trainable_parameters},
        )

    def _channel(self, slot: Observation) -> Complexes:
        """[subcarriers, rx, streams]"""
        if slot.channel is not None:
            return slot.channel.frequency_response()[0]
        first, streams = slice(self.estimation_symbols), slot.format.streams
        sent, received = slot.format.pilots[:, first].T.astype(complex), slot.grid[:, first].T
        noise = slot.noise_variance / (2 if self.real else 1)
        gram = sent.conj().mT @ sent + (noise * streams + 1e-9) * np.eye(streams)
        return np.linalg.solve(gram, sent.conj().mT @ received).mT.astype(np.complex64)


class FourClass(Toy):
    """A network with one output for each level of 4-PAM, for each stream and subcarrier."""

    kind: str = "four-class"

    def check(self, link: Link) -> None:
        super().check(link)
        if link.modulation != "4pam" or link.bits_vary:
            raise SettingError(
                "link.modulation",
                f"'{self.kind}' tells the four levels of 4pam apart. Use 4pam without "
                "adaptation, or the receiver structnet, which takes any modulation.",
            )

    def detect(self, slot: Observation) -> Detection:
        pam, slot_format = slot.format.constellations[0], slot.format
        received, labels = self.training_set(slot)
        data = self.test_set(slot)
        training, test = (
            np.concatenate([each.real, each.imag]).T / pam.half_step for each in (received, data)
        )
        shape = (slot_format.streams, len(training))
        network = MultiClass(self, shape, training.shape[-1], len(pam.levels), slot.rng)
        loss = network.fit(training, pam.level_index(labels.real).mT)
        levels = network.log_probabilities(test).argmax(axis=-1).mT
        return Detection(
            bits=pam.level_bits[levels].reshape(slot_format.bits_shape),
            diagnostics={
                "training_loss": loss,
                "trainable_parameters": sum(each.size for each in network.parameters),
            },
        )
