"""What all the measured SNRs together say of a curve's shape, against a straight line."""

import itertools
import math
from collections.abc import Mapping

from scipy import special

from campaign.statistics.find.line import SURE, Level, enclosed
from campaign.statistics.intervals import Estimate
from campaign.statistics.series import Series, shared

_NEAR = 1.5
"""Only rates within this distance of the level, in log odds, bear on the crossing."""
_FLATTER = 0.4
"""A stretch is a plateau if it surely falls by less than this share of what the line does."""


def contradicts(level: Level, curve: Mapping[float, Series], found: Estimate) -> bool:
    """Tell whether some SNR surely lies on the other side of the level than `found` implies."""
    sure = enclosed(level, curve)
    passes = [snr for snr in curve if snr <= found.value and level.side(curve[snr]) < 0]
    return bool(passes) or sure.low >= found.value


def falls_through(level: Level, curve: Mapping[float, Series], found: Estimate) -> bool:
    """Tell whether some higher SNR lies well beyond the level, as none does above a floor."""
    higher = [point for snr, point in curve.items() if snr > found.value]
    return any(level.side(point) < 0 or level.excess_of(point) < -_NEAR for point in higher)


def plateau(
    level: Level, curve: Mapping[float, Series], slope: float, alpha: float = SURE
) -> list[float]:
    """Return two SNRs close to the level between which the curve falls far less than `slope` per
    dB, or none."""
    near = [snr for snr in sorted(curve) if abs(level.excess_of(curve[snr])) < _NEAR]
    for left, right in itertools.combinations(near, 2):
        first, second = shared(curve[left], curve[right])
        if not level.evidence(first) or not level.evidence(second):
            continue
        drawn = max(first.drawn, second.drawn)
        own, other = level.influence(first, drawn), level.influence(second, drawn)
        flat = _FLATTER * -slope * (right - left)
        # Where few slots differ, reckon with as many as would on a slope that is not flat.
        variance = max(float((own - other) @ (own - other)), flat * float(abs(own).max()))
        margin = -float(special.ndtri(alpha)) * math.sqrt(variance)
        if level.excess_of(first) - level.excess_of(second) + margin < flat:
            return [left, right]
    return []


def likeliest_step(level: Level, curve: Mapping[float, Series]) -> tuple[float, float]:
    """Return the neighbouring SNRs between which the measured rates most likely pass the level."""
    snrs, total, best = sorted(curve), 0.0, (-math.inf, 0)
    for at, snr in enumerate(snrs[:-1]):
        excess, (least, most) = level.excess_of(curve[snr]), level.limits(curve[snr])
        margin = excess - least if excess > 0 else most - excess
        total += math.copysign(min(abs(excess) / max(margin, 1e-9), 3) ** 2, excess)
        best = max(best, (total, at))
    return snrs[best[1]], snrs[best[1] + 1]
