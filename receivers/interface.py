"""What a receiver is given, what it returns, and the class that it extends."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.link import Link
from channels.pilots.base import Filling
from channels.slot_format import SlotFormat
from channels.support.settings import Settings
from channels.transmission import TrueChannel
from channels.waveforms.grid_only import GridOnly
from receivers.preparation import History, Prepared


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """All that a receiver may know of one slot."""

    samples: NDArray[np.complex64]
    """[rx, samples]: the received time samples, prefixes included. With `simulate: frequency`
    there are none, and reading them is an error."""
    format: SlotFormat
    noise_variance: float
    rng: np.random.Generator
    """The only source of randomness that keeps a campaign reproducible. It is the same for this
    slot at every SNR. Seed torch from it."""
    prepared: Prepared = field(default_factory=Prepared)
    """What the receiver's `prepare` returned."""
    channel: TrueChannel | None = None
    """The true channel, only for a receiver whose `csi` is `perfect`."""
    memory: dict[str, Any] = field(default_factory=dict)
    """What the receiver has kept from the earlier slots of this sequence, or from the earlier
    transmissions of this block. `SequenceReceiver` holds its state here."""

    @cached_property
    def grid(self) -> NDArray[np.complex64]:
        """[rx, symbols, subcarriers]: the demodulated samples, the first path at delay 0."""
        if isinstance(self.samples, GridOnly):
            return self.samples.grid
        return self.format.waveform.demodulate(self.samples, advance=self.format.timing_offset)


@dataclass(frozen=True, kw_only=True, eq=False)
class Detection:
    """A receiver's answer: bits, or LLRs or symbols to decide them from, or the bits that its own
    decoder gave. See `SlotFormat`."""

    bits: NDArray[np.uint8] | None = None
    """[streams, elements, bits_per_symbol]. By default the signs of `llrs`, or else the points
    nearest to `symbols`."""
    llrs: NDArray[np.floating] | None = None
    """[streams, elements, bits_per_symbol]. Positive means 1."""
    symbols: NDArray[np.complexfloating] | None = None
    """[streams, elements]: the equalized data, without bias."""
    symbol_noise: ArrayLike | None = None
    """The variance of the error in `symbols`, in a shape that broadcasts to theirs."""
    decoded_bits: NDArray[np.uint8] | None = None
    """[blocks, information bits], as in `format.code_layout.message_shape`: the messages, from a
    receiver with a decoder of its own. With these alone, the uncoded error rates are not
    measured."""
    channel_estimate: NDArray[np.complexfloating] | None = None
    """In OFDM [symbols, subcarriers, rx, streams], where one symbol stands for all. In OTFS the
    taps at the middle of each symbol, [symbols, rx, streams, lags], with lag 0 first."""
    stated_noise: float | None = None
    """Set by the shipped detectors: their estimator's `noise_variance` over the slot's."""
    diagnostics: dict[str, float] = field(default_factory=dict)
    """Numbers to keep for each slot. The cube holds their means under the same names."""


class Receiver(Settings):
    """A receiver's settings, as typed fields, and its `detect`. It keeps no state between slots.

    A subclass may name the waveform domains that it serves in a class variable `domains`.

    >>> class Unequalized(Receiver):
    ...     def detect(self, slot: Observation) -> Detection:
    ...         return Detection(symbols=slot.format.data(slot.grid))
    >>> Unequalized().filling
    'orthogonal'
    """

    kind: str = ""

    @property
    def filling(self) -> Filling:
        """How the pilots must be filled. Receivers that learn in the slot want `random`."""
        return "orthogonal"

    @property
    def perfect_csi(self) -> bool:
        """Whether the true channel is handed over: if there is a setting `csi: perfect`."""
        csi = getattr(self, "csi", None)
        return getattr(csi, "kind", csi) == "perfect"

    @property
    def prepares(self) -> bool:
        """Whether `prepare` has work to do with these settings."""
        return type(self).prepare is not Receiver.prepare

    def for_link(self, link: Link) -> Self:
        """This receiver with the defaults that depend on the link filled in. Planning calls it
        before anything else."""
        return self

    def check(self, link: Link) -> None:
        """Raises `SettingError`, when planning, if the receiver cannot serve `link`."""

    def preparation_identity(self) -> dict[str, Any]:
        """The settings that `prepare` depends on. Receivers that agree in them share its result."""
        return self.identity()

    def prepare(self, history: History) -> Prepared:
        """Learns from slots that are never measured. Runs once for a link, for all SNRs."""
        return Prepared()

    @abstractmethod
    def detect(self, slot: Observation) -> Detection:
        """Recovers the data of one slot."""
