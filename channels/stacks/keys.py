"""The generators of a stack's slots, which are seeded together and draw as one."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from channels.support.seeding import SlotKey

_MIXING = np.array([0x43B0D7E5 * 0x931E8875**n % 2**32 for n in range(24, 29)], np.uint32)
_OUTPUT = np.array([0x8B51F9DD * 0x58F38DED**n % 2**32 for n in range(9)], np.uint32)
"""The multipliers of NumPy's SeedSequence, whose stream is frozen: for the seventh word of a seed,
and for the state that it gives."""


@dataclass(frozen=True)
class StackKey(SlotKey):
    """Names several slots. It stands for the key of a link with as many users."""

    indices: Sequence[int] = ()

    @classmethod
    def of(cls, seed: int, indices: Sequence[int], history: bool = False) -> "StackKey":
        return cls(seed, indices[0], history, indices=indices)

    @property
    def count(self) -> int:
        return len(self.indices)

    def generators(self, purpose: str) -> Iterator[np.random.Generator]:
        """Yield each slot's `SlotKey.generator`, at a fifth of the cost."""
        for words in self._states(purpose):
            yield np.random.Generator(np.random.PCG64(cast(Any, _Words(words))))

    def generator(self, purpose: str) -> np.random.Generator:
        return cast(np.random.Generator, _Together(list(self.generators(purpose))))

    def _states(self, purpose: str) -> NDArray[np.uint64]:
        """[slots, 4]. The index is the last word of a slot's seed, so only that is mixed in."""
        before = zlib.crc32(purpose.encode()), int(self.history)
        pool = np.random.SeedSequence(self.seed, spawn_key=before).pool.astype(np.uint32)
        indices = np.array(self.indices, np.uint32)[:, None]
        mixed = 0xCA01F9DD * pool - 0x4973F715 * _hashed(indices, _MIXING)
        words = _hashed(np.tile(mixed ^ mixed >> 16, 2), _OUTPUT)
        return words.astype("<u4").view("<u8").astype(np.uint64)


def _hashed(values: NDArray, multipliers: NDArray[np.uint32]) -> NDArray[np.uint32]:
    values = (values ^ multipliers[:-1]) * multipliers[1:]
    return values ^ values >> 16


@dataclass(frozen=True)
class _Words(ISeedSequence):
    """A seed whose state has been computed."""

    words: NDArray[np.uint64]

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[np.uint64]:
        return self.words


@dataclass(frozen=True)
class _Together:
    """Draws arrays whose first axis is the slots, each slot's part from its own generator."""

    generators: list[np.random.Generator]

    def standard_normal(self, shape: tuple[int, ...], dtype: Any) -> NDArray:
        values = np.empty(shape, dtype)
        for rng, own in zip(self.generators, values, strict=True):
            rng.standard_normal(dtype=dtype, out=own)
        return values

    def random(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        values = np.empty(shape)
        for rng, own in zip(self.generators, values, strict=True):
            rng.random(out=own)
        return values
