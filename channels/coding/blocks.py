"""Codes whose blocks have one length, and where their bits lie in a slot."""

from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from channels.coding.base import Code
from channels.coding.interleavers import random_places
from channels.slot_format import CodeLayout, SlotFormat
from channels.support.settings import Count, SettingError


def _fraction(rate: object) -> object:
    if not (isinstance(rate, str) and "/" in rate):
        return rate
    try:
        return float(Fraction(rate.replace(" ", "")))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"'{rate}' is not a code rate such as 0.5 or 1/2") from None


CodeRate = Annotated[float, BeforeValidator(_fraction)]


class BlockCode(Code):
    """A code with blocks of one length. Each user sends as many as fit its share of the slot,
    through one fixed pseudo-random interleaver. A subclass defines `encode` and `decode`."""

    rate: CodeRate = Field(gt=0, le=1)
    """Information bits over coded bits."""
    length: Count = Field(2048, ge=1)
    """Coded bits in a block."""

    @property
    def nominal_rate(self) -> float:
        return self.rate

    @property
    def info_bits(self) -> int:
        """The information bits of a block."""
        return round(self.rate * self.length)

    @abstractmethod
    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Encode [blocks, info_bits] to [blocks, length]."""

    @abstractmethod
    def decode(self, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        """Decode [blocks, length], positive for 1, to [blocks, info_bits]."""

    def extrinsic_llrs(self, llrs: NDArray[np.floating]) -> NDArray[np.float32]:
        """Optional: `CodeLayout.extrinsic_llrs` for [blocks, length]."""
        raise NotImplementedError(f"the code '{self.kind}' has no decoder with soft output")

    def decodes_softly(self) -> bool:
        """An inherited soft decoder does not count for a class with an encoder of its own."""
        owner = next(each for each in type(self).__mro__ if "extrinsic_llrs" in vars(each))
        return owner is not BlockCode and type(self).encode is getattr(owner, "encode", None)

    def check(self, room: int) -> None:
        if self.length > room:
            raise SettingError(
                "length",
                f"a block of {self.length:,} bits does not fit the {room:,} that a user is sure to "
                "have in a slot. Use at most that many, or a larger grid.",
            )

    def layout(self, slot_format: SlotFormat) -> CodeLayout:
        widths = tuple(each.bits_per_symbol for each in slot_format.constellations)
        elements = len(slot_format.data_index)
        return PlacedBlocks(self, random_places(self.length, widths, elements, slot_format.senders))


@dataclass(frozen=True, eq=False)
class PlacedBlocks(CodeLayout):
    """The blocks of a `BlockCode`, each bit at a place of its own."""

    code: BlockCode
    places: NDArray[np.intp]
    """[blocks, length]: indices into the flattened [streams, elements, bits_per_symbol]."""

    def __post_init__(self) -> None:
        self.places.flags.writeable = False

    @property
    def message_shape(self) -> tuple[int, int]:
        return len(self.places), self.code.info_bits

    def write(self, messages: NDArray[np.uint8], bits: NDArray[np.uint8]) -> None:
        bits.put(self.places, self.code.encode(messages))

    def decode(self, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        return self.code.decode(llrs.take(self.places))

    def extrinsic_llrs(self, llrs: NDArray[np.floating]) -> NDArray[np.float32]:
        found = np.zeros(llrs.shape, np.float32)
        found.put(self.places, self.code.extrinsic_llrs(llrs.take(self.places)))
        return found
