"""The transport blocks of one slot: their encoding, and their decoding with soft combining."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.coding.decoders import Algorithm
from channels.nr.encoder import (
    CRC16,
    CRC24A,
    CRC24B,
    add_llrs,
    add_parity,
    graph_of,
    remainders,
    with_crc,
)
from channels.nr.gold import CELL_ID, gold_sequence
from channels.nr.segmentation import Segmentation
from channels.slot_format import CodeLayout


@dataclass(frozen=True, eq=False)
class TransportBlocks(CodeLayout):
    """One transport block for each user, in one redundancy version."""

    segmentation: Segmentation
    places: NDArray[np.uint32]
    """[layers × elements × bits_per_symbol]: which bit of a user's codewords is sent there."""
    scrambling: NDArray[np.uint8]
    """[users, layers × elements × bits_per_symbol]"""
    checks: frozenset[int]
    """The layers of the base graph that the sent bits need."""
    iterations: int
    decoder: Algorithm

    @property
    def message_shape(self) -> tuple[int, int]:
        return len(self.scrambling), self.segmentation.size

    def write(self, messages: NDArray[np.uint8], bits: NDArray[np.uint8]) -> None:
        cut = self.segmentation
        blocks = with_crc(messages, CRC16 if cut.crc == 16 else CRC24A)
        if cut.blocks > 1:
            blocks = with_crc(blocks.reshape(len(messages) * cut.blocks, -1), CRC24B)
        words = np.zeros((len(blocks), cut.length), np.uint8)
        words[:, : cut.block_bits] = blocks
        add_parity(words, graph_of(cut.base_graph, cut.lifting, tuple(sorted(self.checks))))
        sent = words.reshape(len(messages), -1).take(self.places, axis=1)
        bits[...] = (sent ^ self.scrambling).reshape(bits.shape)

    def decode(self, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        return SoftBuffer(self).combine(self, llrs)

    def extrinsic_llrs(self, llrs: NDArray[np.floating]) -> NDArray[np.float32]:
        """From this transmission alone. What a repetition of a bit says counts as extrinsic."""
        cut, buffer = self.segmentation, SoftBuffer(self)
        buffer.add(self, llrs)
        graph = graph_of(cut.base_graph, cut.lifting, tuple(sorted(self.checks)))
        words = buffer.beliefs.reshape(-1, cut.length)
        own = words[:, : graph.variables]
        own += graph.extrinsic(own.copy(), self.iterations, self.decoder)
        sent = words.reshape(len(self.scrambling), -1).take(self.places, axis=1)
        posterior = np.where(self.scrambling, -sent, sent).reshape(llrs.shape)
        return (posterior - llrs).astype(np.float32)


class SoftBuffer:
    """What a receiver keeps of its users' transport blocks between their transmissions."""

    def __init__(self, layout: TransportBlocks) -> None:
        cut, users = layout.segmentation, len(layout.scrambling)
        self.beliefs = np.zeros((users, cut.blocks, cut.length), np.float32)
        self.beliefs[..., cut.block_bits : cut.systematic] = -np.inf
        self._decided = np.zeros((users, cut.blocks, cut.block_bits), np.uint8)
        self._open = np.ones((users, cut.blocks), bool)
        self._checks: frozenset[int] = frozenset()

    def add(self, layout: TransportBlocks, llrs: NDArray[np.floating]) -> None:
        """Descramble one transmission's `llrs`, and add them to the `beliefs`."""
        flat = np.ascontiguousarray(llrs, np.float32).reshape(len(self.beliefs), -1)
        for beliefs, own, scrambling in zip(self.beliefs, flat, layout.scrambling, strict=True):
            add_llrs(beliefs.reshape(-1), layout.places, own, scrambling)

    def combine(self, layout: TransportBlocks, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        """Add one transmission's `llrs`, and decide the messages [users, size]. A code block that
        has passed its CRC is not decoded again."""
        cut, users = layout.segmentation, len(self._open)
        self.add(layout, llrs)
        if self._checks:
            self._close_intact(cut)
        self._checks |= layout.checks
        if self._open.any():
            graph = graph_of(cut.base_graph, cut.lifting, tuple(sorted(self._checks)))
            beliefs = self.beliefs[..., : graph.variables][self._open]
            decided = graph.decode(beliefs, layout.iterations, layout.decoder)
            self._decided[self._open] = decided[:, : cut.block_bits]
        payload = self._decided[..., : cut.block_bits - 24 * (cut.blocks > 1)]
        return payload.reshape(users, -1)[:, : cut.size].copy()

    def _close_intact(self, cut: Segmentation) -> None:
        polynomial = CRC24B if cut.blocks > 1 else CRC16 if cut.crc == 16 else CRC24A
        decided = self._decided[self._open]
        # A decoder without any information decides for zeros, and those pass every CRC.
        self._open[self._open] = (remainders(decided, polynomial) != 0) | ~decided.any(axis=1)


@lru_cache(maxsize=16)
def transport_blocks(
    cut: Segmentation,
    shape: tuple[int, int, int],
    users: int,
    version: int,
    iterations: int,
    decoder: Algorithm,
) -> TransportBlocks:
    """Lay out the redundancy `version` in bits of the `shape` [streams, elements, width]. User n
    has the RNTI n + 1, and its symbols go to its layers in turn (TS 38.211, 6.3.1)."""
    layers, elements, width = shape[0] // users, *shape[1:]

    def by_layer(bits: NDArray) -> NDArray:
        return bits.reshape(elements, layers, width).swapaxes(0, 1).ravel()

    places = by_layer(cut.sent_bits(elements, layers, width, version)).astype(np.uint32)
    starts = [rnti * 2**15 + CELL_ID for rnti in range(1, users + 1)]
    scrambling = np.stack([by_layer(gold_sequence(len(places), start)) for start in starts])
    places.flags.writeable = scrambling.flags.writeable = False
    # Beyond the four core layers, a layer whose own parity bits are not sent says nothing.
    columns = np.flatnonzero(np.bincount(places % cut.length // cut.lifting))
    own = columns - cut.systematic // cut.lifting
    checks = frozenset([*range(4), *own[own >= 0].tolist()])
    return TransportBlocks(cut, places, scrambling, checks, iterations, decoder)
