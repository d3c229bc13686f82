"""The gain in dB between the crossings that two searches found, paired by their common slots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from campaign.statistics.crossing import unseen_variance
from campaign.statistics.find.line import Level, Line, pooled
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

        The shifts are known if these are an anchor without controls and its two neighbours. Slots
        that the points gained after the answer make a covariance smaller, which is safe.
        """
        if len(points) != 3:
            return cls(found)
        below, anchor, above = sorted(points)
        drawn = [Line.through(level, anchor, points[anchor], s, points[s]) for s in (below, above)]
        lines = [line for line in drawn if line]
        if len(lines) < 2 or points[anchor].raw is not points[anchor]:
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

    The margins of the two add by the correlation that their common slots show (Zou and Donner's
    recovery of variance estimates). Without `shifts` they count as independent, which is safe.
    """
    own, other = ours.estimate, theirs.estimate
    value = other.value - own.value
    if math.isnan(value):
        return Estimate(value, other.low - own.high, other.high - own.low)
    correlation, unseen = _in_common(ours.shifts, theirs.shifts)

    def margin(first: float, second: float) -> float:
        common = correlation * first * second if correlation else 0.0
        apart = first**2 + second**2
        paired = min(max(apart - 2 * common, 0) + _Z**2 * unseen, apart)
        return math.sqrt(paired) * -float(special.ndtri(alpha / 2)) / _Z

    below = margin(own.high - own.value, other.value - other.low)
    above = margin(own.value - own.low, other.high - other.value)
    return Estimate(value, value - below, value + above)


def _in_common(ours: NDArray | None, theirs: NDArray | None) -> tuple[float, float]:
    """The correlation of two crossings, and the variance to allow for slots that would tell them
    apart but have not come."""
    if ours is None or theirs is None:
        return 0.0, 0.0
    scale = float(np.linalg.norm(ours) * np.linalg.norm(theirs))
    slots = min(len(ours), len(theirs))
    ours, theirs = ours[:slots], theirs[:slots]
    return max(float(ours @ theirs) / (scale or 1), 0.0), unseen_variance(ours, theirs)
