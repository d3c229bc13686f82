"""How TS 38.212 cuts a transport block into code blocks, and which of their bits it sends."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from channels.coding.interleavers import nr_interleaved

LIFTINGS = {
    odd << shift: index
    for index, odd in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for shift in range(8)
    if odd << shift <= 384
}
"""Table 5.3.2-1: each lifting size, with the index of its set."""

_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
"""Table 5.4.2.1-2: the column of the circular buffer at which each redundancy version starts."""


@dataclass(frozen=True)
class Segmentation:
    """The code blocks of one transport block: sections 6.2.1 to 6.2.3."""

    size: int
    """The bits of the transport block."""
    crc: int
    """The bits of its CRC."""
    blocks: int
    block_bits: int
    """The bits of a code block, with its own CRC if there are several, and without fillers."""
    base_graph: int
    lifting: int

    @classmethod
    def of(cls, size: int, rate: float) -> Self:
        """Segment a transport block of `size` bits (TS 38.212, 5.2.2), with the CRC of 6.2.1 and
        the base graph that 6.2.2 chooses for the target code `rate`."""
        crc = 24 if size > 3824 else 16
        graph = 2 if size <= 292 or (size <= 3824 and rate <= 0.67) or rate <= 0.25 else 1
        total, most = size + crc, 8448 if graph == 1 else 3840
        blocks = 1 if total <= most else math.ceil(total / (most - 24))
        bits = total // blocks + 24 * (blocks > 1)
        columns = 22 if graph == 1 else 6 + 2 * (total > 192) + (total > 560) + (total > 640)
        return cls(size, crc, blocks, bits, graph, min(z for z in LIFTINGS if columns * z >= bits))

    @property
    def systematic(self) -> int:
        """The bits that the encoder takes, with the fillers."""
        return (22 if self.base_graph == 1 else 10) * self.lifting

    @property
    def length(self) -> int:
        """The bits of a whole codeword, with the first two columns, which are never sent."""
        return (68 if self.base_graph == 1 else 52) * self.lifting

    def sent_bits(self, elements: int, layers: int, width: int, version: int) -> NDArray[np.intp]:
        """[elements × layers × width]: the index in the flattened codewords [blocks, length] of
        each bit that is sent, after rate matching (5.4.2.1) and interleaving (5.4.2.2)."""
        first = (2 + _STARTS[self.base_graph][version]) * self.lifting
        ring = np.r_[first : self.length, 2 * self.lifting : first]
        ring = ring[(ring < self.block_bits) | (ring >= self.systematic)]
        parts = []
        for block in range(self.blocks):
            selected = np.resize(ring, (elements + block) // self.blocks * layers * width)
            parts.append(nr_interleaved(selected, width) + block * self.length)
        return np.concatenate(parts)
