"""Every random number comes from a seed, a slot's index and a purpose, and from nothing else."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SlotKey:
    """Names one slot. History slots, for learning ahead of time, are never measured slots.

    >>> key = SlotKey(seed=1, index=7)
    >>> key.generator("channel").random() == key.generator("channel").random()
    True
    """

    seed: int
    index: int
    history: bool = False
    retransmission: int = 0
    """With HARQ, how often the slot's transport blocks have been sent before."""
    position: int = 0
    """In a sequence, the slots since its first. `index` then counts the sequences."""
    processes: int = 0
    """In a sequence with HARQ, the slots from one transmission of a block to its next."""

    @property
    def first(self) -> "SlotKey":
        """The key of the first transmission, for what all transmissions have in common."""
        if not self.retransmission:
            return self
        position = self.position - self.retransmission * self.processes
        return replace(self, retransmission=0, position=position)

    @property
    def origin(self) -> "SlotKey":
        """The key of the very first slot, for what lasts through a sequence or retransmissions."""
        return SlotKey(self.seed, self.index, self.history)

    def generator(self, purpose: str) -> np.random.Generator:
        """A fresh generator for `purpose`: `channel`, `bits`, `noise`, `weights` and so on."""
        later: tuple[int, ...] = (self.retransmission,) if self.retransmission else ()
        if self.position:  # All receivers meet the same noise there, whatever HARQ sends.
            later = (0, self.position)
        spawn_key = (zlib.crc32(purpose.encode()), int(self.history), self.index, *later)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=spawn_key))

    def torch_seed(self) -> int:
        """The seed of the slot's channel in Sionna.

        Torch keeps only 32 bits of a seed, so hashed seeds would repeat within some 65,000 slots.
        These count up from a hashed start, and the top bit sets history apart.
        """
        start = int(np.random.SeedSequence(self.seed).generate_state(1)[0])
        return (start + self.index) % 2**31 + self.history * 2**31


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """Circular Gaussian numbers of variance 1."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
