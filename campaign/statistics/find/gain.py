"""The gain in dB between the crossings that two searches found, paired by their common slots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from campaign.statistics.crossing import unseen_variance
from campaign.statistics.find.line import Level, Line, between, pooled
from campaign.statistics.intervals import Estimate
from campaign.statistics.series import Series, shared

_Z = -float(special.ndtri(0.025))


@dataclass(frozen=True, eq=False)
class Crossing:
    """A curve's crossing, and how its error arises from the slots."""

    estimate: Estimate
    shifts: NDArray[np.float64] | None = None
    """[drawn]: the dB that each slot adds to it, to first order. None if that is not known."""

    @classmethod
    def of(cls, level: Level, found: Estimate, points: Mapping[float, Series]) -> "Crossing":
        """Retrace a search's answer from the `points` that it rests on.

        The shifts are known if these are an anchor without controls and its two neighbours, whose
        lines give that very answer.
        """
        if len(points) != 3:
            return cls(found)
        below, anchor, above = sorted(points)
        drawn = [Line.through(level, anchor, points[anchor], s, points[s]) for s in (below, above)]
        lines = [line for line in drawn if line]
        if len(lines) < 2 or points[anchor].raw is not points[anchor]:
            return cls(found)
        if not np.allclose(between(lines), found, rtol=0, atol=1e-6):
            return cls(found)
        line, slots = pooled(lines)[found.value > anchor], points[anchor].drawn
        near, far = (
            level.influence(each, slots) for each in shared(points[anchor], points[line.other_snr])
        )
        reach = (found.value - anchor) / (line.other_snr - anchor)
        height = level.influence(points[anchor], slots) + reach * (far - near)
        return cls(found, height / -line.slope)


def searched_gain(ours: Crossing, theirs: Crossing, alpha: float = 0.05) -> Estimate:
    """Return the dB that `theirs` lies beyond `ours`.

    The margins of the two add in squares, less twice the covariance that their common slots show.
    Whatever else a margin allows for, such as a bend, is thus taken to be independent.
    """
    own, other = ours.estimate, theirs.estimate
    value = other.value - own.value
    if math.isnan(value):
        return Estimate(value, other.low - own.high, other.high - own.low)
    correlation, spreads, unseen = _in_common(ours.shifts, theirs.shifts)

    def margin(first: float, second: float) -> float:
        common = correlation * min(first, _Z * spreads[0]) * min(second, _Z * spreads[1])
        apart = first**2 + second**2
        paired = min(max(apart - 2 * common, 0) + _Z**2 * unseen, apart)
        return math.sqrt(paired) * -float(special.ndtri(alpha / 2)) / _Z

    below = margin(own.high - own.value, other.value - other.low)
    above = margin(own.value - own.low, other.high - other.value)
    return Estimate(value, value - below, value + above)


def _in_common(
    ours: NDArray | None, theirs: NDArray | None
) -> tuple[float, tuple[float, float], float]:
    """The correlation of two crossings, the standard error of each, and the variance to allow for
    slots that would tell them apart but have not come."""
    if ours is None or theirs is None:
        return 0.0, (0.0, 0.0), 0.0
    spreads = float(np.linalg.norm(ours)), float(np.linalg.norm(theirs))
    slots = min(len(ours), len(theirs))
    ours, theirs = ours[:slots], theirs[:slots]
    correlation = float(ours @ theirs) / (spreads[0] * spreads[1] or 1)
    return max(correlation, 0.0), spreads, unseen_variance(ours, theirs)
