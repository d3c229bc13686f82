"""What both ends of a link know of a slot."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.antennas import Array
from channels.modulation import Constellation
from channels.waveforms.base import Waveform


class CodeLayout(ABC):
    """Where the code blocks of one slot lie, and how they are encoded and decoded."""

    @property
    @abstractmethod
    def message_shape(self) -> tuple[int, int]:
        """[blocks, information bits of a block]"""

    @abstractmethod
    def write(self, messages: NDArray[np.uint8], bits: NDArray[np.uint8]) -> None:
        """Encode `messages` into `bits` [streams, elements, bits_per_symbol]. Bits that belong to
        no block keep their value."""

    @abstractmethod
    def decode(self, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        """Decide the messages from `llrs` [streams, elements, bits_per_symbol], positive for 1."""

    def extrinsic_llrs(self, llrs: NDArray[np.floating]) -> NDArray[np.float32]:
        """Decode, and return what the code and all other bits say of each bit of `llrs`. Adding
        `llrs` gives the posterior. The bits of a block that is a codeword after decoding get ±100,
        and those outside any block 0."""
        raise NotImplementedError("this code has no decoder with soft output")


class SlotCode(Protocol):
    """What a slot's format needs of a `channels.Code`."""

    def layout(self, slot_format: "SlotFormat") -> CodeLayout: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class SlotFormat:
    """The numerology and the pilots of one slot, as one receiver sees it.

    Data are `[streams, elements]`: the elements of the grid outside `pilot_mask`, symbol by symbol.
    Bits and LLRs are `[streams, elements, bits_per_symbol]`. Where link adaptation gives a stream a
    smaller constellation than the others, its last columns are unused and zero.
    """

    waveform: Waveform
    array: Array
    """The receiver's own antennas."""
    constellations: tuple[Constellation, ...]
    """One for each stream."""
    pilots: NDArray[np.complex64]
    """[streams, symbols, subcarriers], zero where data go, unless they are superimposed."""
    pilot_mask: NDArray[np.bool_]
    """[symbols, subcarriers]"""
    timing_offset: int = 0
    """The delay, in samples, of a path that arrives first."""
    precoder_group: int | None = None
    """Subcarriers that share a precoder, from subcarrier 0 on. The channel is smooth only within
    such a group. None without precoding."""
    taps: int = 0
    """The length of the link's channel filter, which is the same in all slots. 0 if it is not
    known, as behind a downlink precoder."""
    code: SlotCode | None = None
    """The channel code, if there is one. `code_layout` decodes with it."""
    senders: int = 1
    """The transmitters that share the streams equally. No code block spans two of them."""
    cover: int = 1
    """The neighbouring pilots of a stream that one cover code spans. With 1 there is none."""
    redundancy_version: int = 0
    """With HARQ, which part of the codewords this transmission carries."""
    start: float = 0.0
    """The seconds since the first slot of the sequence, or since the first transmission."""
    retransmission: int = 0
    """With HARQ, how often these blocks have been sent before."""
    process: int = 0
    """With `harq.processes`, the one that sends this slot."""
    pilot_share: float = 0.0
    """The share of the power that superimposed pilots have. The data are then sent as
    `data_gain` × data + `pilots`, on all elements."""

    def __post_init__(self) -> None:
        self.pilots.flags.writeable = self.pilot_mask.flags.writeable = False

    @property
    def coded(self) -> bool:
        """Whether a decoder follows, so that the soft outputs matter."""
        return self.code is not None

    @cached_property
    def code_layout(self) -> CodeLayout:
        """Where the code blocks lie. With it a receiver can decode, and encode its decisions."""
        if self.code is None:
            raise ValueError("this link has no code")
        return self.code.layout(self)

    @property
    def data_gain(self) -> float:
        """The amplitude of the data: 1, or less under superimposed pilots."""
        return (1 - self.pilot_share) ** 0.5

    @property
    def streams(self) -> int:
        return len(self.constellations)

    @property
    def bits_per_symbol(self) -> int:
        return max(each.bits_per_symbol for each in self.constellations)

    @cached_property
    def data_index(self) -> NDArray[np.intp]:
        """[elements]: the places of the data in the flattened grid."""
        index = np.flatnonzero(~self.pilot_mask)
        index.flags.writeable = False
        return index

    @cached_property
    def _data_rows(self) -> NDArray[np.intp] | None:
        """The symbols that carry data, if the pilots fill whole symbols. Rows copy faster."""
        rows = np.flatnonzero(~self.pilot_mask.any(axis=1))
        return rows if len(rows) * self.pilot_mask.shape[1] == len(self.data_index) else None

    @property
    def bits_shape(self) -> tuple[int, int, int]:
        return (self.streams, len(self.data_index), self.bits_per_symbol)

    def data(self, grid: NDArray) -> NDArray:
        """[..., symbols, subcarriers] to [..., elements]."""
        if (rows := self._data_rows) is not None and grid.shape[-2:] == self.pilot_mask.shape:
            return grid.take(rows, axis=-2).reshape(*grid.shape[:-2], len(self.data_index))
        return grid.reshape(*grid.shape[:-2], -1).take(self.data_index, axis=-1)

    def grid(self, data: NDArray[np.complexfloating]) -> NDArray[np.complex64]:
        """[streams, elements] to [streams, symbols, subcarriers], with the pilots in place."""
        if self.pilot_share:
            sent = np.reshape(data, self.pilots.shape) * np.float32(self.data_gain)
            return (self.pilots + sent).astype(np.complex64, copy=False)
        grid = self.pilots.copy()
        if self.waveform.spreads_data:
            data = self._by_symbol(np.fft.fft, data)
        if (rows := self._data_rows) is not None and np.shape(data) == self.bits_shape[:2]:
            grid[:, rows] = np.reshape(data, (self.streams, len(rows), grid.shape[2]))
            return grid
        for row, values in zip(grid.reshape(self.streams, -1), data, strict=True):
            row[self.data_index] = values
        return grid

    def despread(self, data: NDArray[np.complexfloating]) -> NDArray[np.complexfloating]:
        """[..., elements]: undo the DFT of transform precoding on equalized `data`, if the link
        has it."""
        return self._by_symbol(np.fft.ifft, data) if self.waveform.spreads_data else data

    def _by_symbol(self, transform: Callable[..., NDArray], data: NDArray) -> NDArray:
        rows = np.reshape(data, (-1, self.waveform.subcarriers))
        return transform(rows, norm="ortho").reshape(np.shape(data))

    def symbols(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """[streams, ..., bits_per_symbol] to [streams, ...]."""
        return np.stack([c.symbols(b) for c, b in zip(self.constellations, bits, strict=True)])

    def nearest(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.complex64]:
        """[streams, ...]: the nearest point of each stream's constellation."""
        return np.stack([c.nearest(s) for c, s in zip(self.constellations, symbols, strict=True)])

    def decide(self, symbols: NDArray[np.complexfloating]) -> NDArray[np.uint8]:
        """[streams, ...] to [streams, ..., bits_per_symbol]: the bits of the nearest points."""
        bits = np.zeros((*symbols.shape, self.bits_per_symbol), np.uint8)
        for stream, each in enumerate(self.constellations):
            bits[stream, ..., : each.bits_per_symbol] = each.decide(symbols[stream])
        return bits

    def llrs(
        self, symbols: NDArray[np.complexfloating], noise_variance: ArrayLike
    ) -> NDArray[np.float32]:
        """[streams, ...] to [streams, ..., bits_per_symbol]. Positive means 1."""
        variance = np.broadcast_to(noise_variance, symbols.shape)
        llrs = np.zeros((*symbols.shape, self.bits_per_symbol), np.float32)
        for stream, each in enumerate(self.constellations):
            llrs[stream, ..., : each.bits_per_symbol] = each.llrs(symbols[stream], variance[stream])
        return llrs
