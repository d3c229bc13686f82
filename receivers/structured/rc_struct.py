"""RC-Struct and its successors: one receiver, whose parts are switched on by settings."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import fft
from scipy.ndimage import uniform_filter1d

from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import Count, SettingError
from receivers.detection.soft_bits import tempered_llrs
from receivers.interface import Detection, Observation
from receivers.learning.errors import training_nmse
from receivers.needs import Need, needs
from receivers.preparation import History, Prepared
from receivers.reservoir.feedback import equalized_grid, feed_back
from receivers.reservoir.ofdm.stack import ReservoirStack
from receivers.structured.attention import Attention
from receivers.structured.classifier import Classifier
from receivers.structured.decider import Decider
from receivers.structured.structnet import StructNet, StructNetSettings
from receivers.structured.training import train_offline

MAX_ATTENTION_VALUES = 30_000_000
"""With their gradients and Adam's moments, this many weights and scores take 0.5 GB."""

_OFFLINE = {"offline_epochs", "hidden_units", "biases", "optimizer", "learning_rate", "momentum"}


@needs(Need.AXES)
class Structured(StructNetSettings, ReservoirStack):
    """A reservoir equalizes in time, and a StructNet classifies in frequency. Dissertation
    chapters 2 and 3, algorithm 1."""

    group: Count = Field(108, ge=1)
    """Neighbouring subcarriers that share a classifier."""
    epochs: Count = Field(20, ge=0)
    """Steps of training on the pilots, each on all of them."""
    offline_epochs: Count = Field(1000, ge=0)
    """Steps of training on artificial symbols, once for all slots. With 0 the start is random."""
    feedback: bool = True
    """Whether readout and classifier go on learning from the decisions, after each OFDM symbol."""
    feedback_epochs: Count = Field(2, ge=0)
    """With feedback, the classifier's steps of training on each decided symbol."""
    attention_loss: bool = False
    """Whether a decision counts in the loss by its probability, and not at all if that is low."""
    confidence_threshold: float = Field(0.5, ge=0, le=1)
    """The least probability of a decision that the attention loss accepts."""
    attention: bool = False
    """Whether 2D attention precedes the classifier, on the pilots and the first data symbol."""
    time_key_size: Count = Field(216, ge=1)
    """The size of the keys in the attention over time."""
    frequency_key_size: Count = Field(8, ge=1)
    """The size of the keys in the attention over frequency."""
    attention_learning_rate: float = Field(0.001, gt=0)
    """Adam's learning rate for the attention."""

    def check(self, link: Link) -> None:
        super().check(link)
        if not self.epochs and not self.offline_epochs:
            raise SettingError(
                "epochs",
                "the classifier would stay random. Raise epochs or offline_epochs above 0.",
            )
        subcarriers, symbols = link.waveform.subcarriers, int(link.pilot_mask.any(axis=1).sum())
        group, streams = min(self.group, subcarriers), link.streams_per_receiver
        values = 4 * subcarriers * (group + self.time_key_size) + subcarriers * streams * group
        values += 4 * symbols * (symbols + self.frequency_key_size) * subcarriers // group
        if self.attention and values > MAX_ATTENTION_VALUES:
            raise SettingError(
                "group",
                f"attention over groups of {group} subcarriers needs {values:,} weights and "
                f"scores, and the limit is {MAX_ATTENTION_VALUES:,}. Use a smaller group or "
                "smaller keys, such as 108, 216 and 8.",
            )

    @property
    def prepares(self) -> bool:
        return self.offline_epochs > 0 or type(self).prepare is not Structured.prepare

    def preparation_identity(self) -> dict[str, Any]:
        return {"classifier": self.model_dump(include=_OFFLINE), "@revision": self.revision}

    def prepare(self, history: History) -> Prepared:
        classifier = train_offline(self, self.offline_epochs, history.generator())
        return Prepared({f"classifier_{n}": each for n, each in enumerate(classifier.parameters)})

    def detect(self, slot: Observation) -> Detection:
        slot_format, mask = slot.format, slot.format.pilot_mask
        equalizer = self.fit(slot)
        grid = equalized_grid(equalizer, slot_format)
        gains = effective_channel(grid, slot_format)[:, None]
        net = StructNet(self, slot_format.constellations, gains, slot.rng, self._start(slot))

        sounded = mask.any(axis=1)
        views = grid[:, None, sounded]
        attention = self.attention_for(views.shape[2:], slot.rng)
        loss = net.fit(views, slot_format.pilots[:, sounded], mask[sounded], front=attention)
        weights = sum(each.size for each in attention.parameters) if attention else 0
        diagnostics = {
            "training_loss": loss,
            "training_nmse": training_nmse(grid, slot_format),
            "trainable_parameters": equalizer.parameters + net.trainable_parameters + weights,
        }

        decider = Decider(net, slot_format, attention, views)
        if self.feedback:
            threshold = self.confidence_threshold if self.attention_loss else None
            learn = partial(
                decider.decide_and_learn, epochs=self.feedback_epochs, threshold=threshold
            )
            grid = feed_back(equalizer, slot_format, learn)
            diagnostics["feedback_accepted"] = decider.accepted_share
        else:
            for symbol in np.flatnonzero(~mask.all(axis=1)).tolist():
                decider.decide(symbol, grid[:, symbol])
        return Detection(
            bits=slot_format.decide(slot_format.data(decider.symbols)),
            llrs=tempered_llrs(decider.llrs[:, ~mask], slot_format.data(grid), slot_format),
            symbols=slot_format.data(grid),
            diagnostics=diagnostics,
        )

    def attention_for(self, shape: tuple[int, ...], rng: np.random.Generator) -> Attention | None:
        """The untrained attention for pilots of the `shape` [symbols, subcarriers], if any."""
        if not self.attention:
            return None
        key_sizes = self.time_key_size, self.frequency_key_size
        return Attention(rng, shape, self.group, key_sizes, self.attention_learning_rate)

    def _start(self, slot: Observation) -> Classifier | None:
        if not self.offline_epochs:
            return None
        arrays = {k: v for k, v in slot.prepared.arrays.items() if k.startswith("classifier_")}
        if not arrays:
            raise ValueError(
                f"'{self.kind}' starts from a classifier that is trained offline. Pass it the "
                "result of its prepare(History(link, seed)), or set offline_epochs to 0."
            )
        return Classifier(tuple(arrays[name] for name in sorted(arrays)))


class RcStruct(Structured):
    """Two reservoirs in cascade and a binary classifier, trained on the pilots alone."""

    kind: str = "rc-struct"
    window: Count = Field(128, ge=1, le=1024)
    """Samples of each antenna that the reservoir and the readout see at once."""
    layers: Count = Field(2, ge=1, le=8)
    """Reservoirs in cascade, each reading the output of the last. Feedback updates the last."""
    feedback: bool = False
    """Whether readout and classifier go on learning from the decisions, after each OFDM symbol."""
    group: Count = Field(84, ge=1)
    """Neighbouring subcarriers that share a classifier."""
    epochs: Count = Field(800, ge=0)
    """Steps of training on the pilots, each on all of them."""
    offline_epochs: Count = Field(0, ge=0)
    """Steps of training on artificial symbols, once for all slots. With 0 the start is random."""


class RcStructDf(Structured):
    """One reservoir and a binary classifier that starts offline, both with decision feedback."""

    kind: str = "rc-struct-df"


class RcStructNetDf(Structured):
    """RC-Struct-DF with the parameter-estimation layer, which trains the effective channel."""

    kind: str = "rc-structnet-df"
    learn_channel: bool = True
    """Whether the parameter-estimation layer trains the channel that the shifts follow."""


class RcAttStructNetDf(RcStructNetDf):
    """RC-StructNet-DF with 2D multi-head attention and the attention loss."""

    kind: str = "rc-attstructnet-df"
    attention: bool = True
    """Whether 2D attention precedes the classifier, on the pilots and the first data symbol."""
    attention_loss: bool = True
    """Whether a decision counts in the loss by its probability, and not at all if that is low."""


_PROFILE_SPAN = 9
"""Neighbouring lags whose powers are averaged for the delay profile."""


def effective_channel(
    grid: NDArray[np.complex64], slot_format: SlotFormat
) -> NDArray[np.complex64]:
    """[streams, subcarriers]: the gain of dissertation equation 2.13, from the pilots in the
    equalized `grid` [streams, symbols, subcarriers].

    It is a mean over the band plus a ripple. The ripple is the LMMSE estimate across subcarriers,
    for the delay profile and the noise that the pilots themselves show. Its lags lie on both sides
    of zero, because an equalizer is not causal.
    """
    pilots, mask = slot_format.pilots, slot_format.pilot_mask
    subcarriers = grid.shape[-1]
    energy = (np.abs(pilots) ** 2).sum(axis=(1, 2))[:, None]
    mean = (grid * pilots.conj()).sum(axis=(1, 2))[:, None] / energy
    residual = (grid - mean[..., None] * pilots) * mask
    noise = (np.abs(residual) ** 2).sum(axis=(1, 2))[:, None] / (mask.sum() * energy)
    taps = fft.ifft((residual * pilots.conj()).sum(axis=1), norm="forward") / energy
    power = uniform_filter1d(np.abs(taps) ** 2, _PROFILE_SPAN, mode="wrap")
    # Beyond this reach lie only noise and the images of a comb of pilots.
    reach = min(slot_format.waveform.cyclic_prefix, mask.any(axis=0).sum() // 8)
    near = np.abs(fft.fftfreq(subcarriers, 1 / subcarriers)) <= reach
    shrinkage = near * np.maximum(power - noise, 0) / np.maximum(power, 1e-30)
    return (mean + fft.fft(taps * shrinkage)).astype(np.complex64)
