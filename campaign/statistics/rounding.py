"""How far the counts of the same slots may differ by rounding alone.

Another CPU, library or release rounds differently, which moves a few decisions. The tolerance lies
below the effect of 0.05 dB, which changes an error rate by half a percent or more.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

DECISIONS = 2
"""Decisions that rounding may move, however few the errors are."""
SHARE = 1e-3
"""Of a count of errors, or of a real number, on top of that."""

_DECIDED = ("bit_errors", "symbol_errors", "neighbour_errors")
_CHAOTIC = ("info_bit_errors",)
"""A decoder that fails ends on other wrong bits after the least change to its input."""


def counts_agree(new: ArrayLike, stored: ArrayLike) -> bool:
    """Tell whether the error counts of some slots differ, all together, by rounding at most.

    >>> counts_agree([100, 41], [101, 40]), counts_agree([100, 40], [103, 40])
    (True, False)
    """
    return bool(np.abs(np.subtract(new, stored)).sum() <= DECISIONS + SHARE * np.sum(stored))


def count_tolerance(name: str, stored: float) -> float:
    """Return how far rounding may move the count `name` of one slot."""
    if name in _DECIDED:
        return DECISIONS + SHARE * stored
    if name in _CHAOTIC:
        return np.inf if stored else 0.0
    return SHARE * abs(stored) + 1e-9 if name.startswith("channel_") else 0.0


def differing_counts(new: Mapping[str, float], stored: Mapping[str, float]) -> list[str]:
    """Name the counts of one slot that differ from the stored ones by more than rounding."""
    return [
        name
        for name, value in new.items()
        if name in stored and not abs(value - stored[name]) <= count_tolerance(name, stored[name])
    ]
