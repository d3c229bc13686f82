"""Code blocks, and where their bits lie in a slot."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.coding.ldpc import Ldpc
from channels.slot_format import SlotFormat


@dataclass(frozen=True, eq=False)
class CodeBlocks:
    """The messages that one receiver has to decode."""

    code: Ldpc
    messages: NDArray[np.uint8]
    """[blocks, info_bits]"""
    senders: int
    """Transmitters that share the streams equally. No block spans two of them."""

    @classmethod
    def draw(
        cls, code: Ldpc, slot_format: SlotFormat, senders: int, rng: np.random.Generator
    ) -> "CodeBlocks":
        """As many random messages as fit the slot."""
        blocks = len(_places(code, slot_format, senders))
        return cls(code, rng.integers(2, size=(blocks, code.info_bits), dtype=np.uint8), senders)

    def write(self, bits: NDArray[np.uint8], slot_format: SlotFormat) -> None:
        """Puts the codewords into `bits` [streams, elements, bits_per_symbol]. What does not fill
        a block keeps its value."""
        bits.put(_places(self.code, slot_format, self.senders), self.code.encode(self.messages))

    def decode(self, llrs: NDArray[np.floating], slot_format: SlotFormat) -> NDArray[np.uint8]:
        """[streams, elements, bits_per_symbol] to the decided messages."""
        return self.code.decode(llrs.take(_places(self.code, slot_format, self.senders)))


def _places(code: Ldpc, slot_format: SlotFormat, senders: int) -> NDArray[np.intp]:
    widths = tuple(each.bits_per_symbol for each in slot_format.constellations)
    return _interleaver(code.length, widths, len(slot_format.data_index), senders)


@lru_cache(maxsize=32)
def _interleaver(
    length: int, widths: tuple[int, ...], elements: int, senders: int
) -> NDArray[np.intp]:
    """[blocks, length]: places in the flattened bits, by one fixed pseudo-random permutation of
    each sender's streams, elements and bit positions."""
    shape = (len(widths), elements, max(widths))
    used = np.broadcast_to(np.arange(shape[-1]) < np.array(widths)[:, None, None], shape)
    places = np.flatnonzero(used).reshape(senders, -1)
    order = np.random.default_rng(0).permutation(places.shape[1])
    return places[:, order[: len(order) // length * length]].reshape(-1, length)
