"""The SNR at which a curve reaches a rate, and the gain in dB of one curve on another.

Between measured SNRs, the logarithm of the rate is taken to be linear in dB. Of several crossings
the last counts: the SNR from which the curve stays at or below the target. A rate that rises
with the SNR, as the throughput does, is read by what it lacks to 1.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from campaign.statistics.intervals import Estimate
from campaign.statistics.paired import ratio
from campaign.statistics.series import UNKNOWN, Series, jackknife_variance, shared

Curve = Mapping[float, Series]
"""By SNR in dB."""

_FRACTIONS = np.linspace(0, 1, 33)
_TINY = 1e-300
_UNSEEN_SLOTS = 2
_BEND = 2.2
"""A curve bends sharply where neighbouring slopes differ by this factor."""


def crossing(curve: Curve, target: float, alpha: float = 0.05) -> Estimate:
    """Where the curve crosses, and where the two edges of its confidence band do.

    Without a crossing the value is NaN, yet one limit may be known: a curve that ends well above
    the target does not reach it before its last SNR. A limit beyond the measured SNRs is infinite.
    """
    curve = _measured(curve)
    if not curve:
        return UNKNOWN
    snrs, points = np.array(list(curve)), list(curve.values())
    target = _falling(points[0], target)
    value = _last_crossing(snrs, np.array([_log_rate(each) for each in points]), np.log(target))
    fine, lower, upper = _band(snrs, points, alpha)
    low = min(_last_crossing(fine, lower, np.log(target)), snrs[-1])
    high = max(_last_crossing(fine, upper, np.log(target)), snrs[0])
    if not np.isfinite(value):
        return Estimate(np.nan, float(low), float(high))
    return Estimate(value, float(min(low, value)), float(max(high, value)))


def gain(first: Curve, second: Curve, target: float, alpha: float = 0.05) -> Estimate:
    """The dB that `second` needs beyond `first` to reach `target`, on the slots that both ran."""
    ours, theirs = (
        {snr: point.raw for snr, point in _measured(curve).items()} for curve in (first, second)
    )
    for snr in ours.keys() & theirs.keys():
        ours[snr], theirs[snr] = shared(ours[snr], theirs[snr])
    ours, theirs = _measured(ours), _measured(theirs)
    own, other = crossing(ours, target, alpha), crossing(theirs, target, alpha)
    value = other.value - own.value
    unpaired = Estimate(value, other.low - own.high, other.high - own.low)
    if np.isnan(value):
        return unpaired
    segments = _segment(ours, own.value), _segment(theirs, other.value)
    ends = [point for segment in segments for point in segment.values()]
    freedom = min(point.sums.errored for point in ends) - 1
    if freedom < 1 or not all(_surely_falls(segment, alpha) for segment in segments):
        return unpaired
    drawn = max(point.drawn for point in ends)
    shifts = _shifts(segments[0], own.value, drawn), _shifts(segments[1], other.value, drawn)
    variance = jackknife_variance(shifts[1] - shifts[0]) + unseen_variance(*shifts)
    half = -float(special.stdtrit(freedom, alpha / 2)) * variance**0.5
    values = [value, *_gains_if_bent(ours, theirs, own.value, other.value, target)]
    spans = zip((own, other), segments, strict=True)
    if len(values) > 1 and any(at.low < min(snrs) or at.high > max(snrs) for at, snrs in spans):
        return unpaired  # The crossing may lie on a stretch with quite another slope.
    # With few errored slots Student's factor is huge, and the two crossings say more.
    low, high = max(value - half, unpaired.low), min(value + half, unpaired.high)
    return Estimate(value, low + min(values) - value, high + max(values) - value)


def unseen_variance(ours: NDArray, theirs: NDArray) -> float:
    """Where the two curves mostly fail in the same slots, those in which they differ are rare
    events, and a sample may have none. So allow for a few that fall to one side alone."""
    errors = [np.abs(each - np.median(each)) for each in (ours, theirs)]
    large = [each > each.max() / 8 for each in errors]
    ties = int(np.sum(large[0] & large[1])) / max(int(np.sum(large[0] | large[1])), 1)
    typical = [np.median(each[own]) for each, own in zip(errors, large, strict=True) if own.any()]
    return float(_UNSEEN_SLOTS * ties * max(typical, default=0) ** 2)


def _gains_if_bent(
    ours: Curve, theirs: Curve, own: float, other: float, target: float
) -> list[float]:
    """Where a curve bends sharply beside its crossing, as into a floor, the straight line between
    two SNRs misleads. Return the gains that the slopes on either side of that stretch give."""
    sides = [_from_the_sides(c, snr, target) for c, snr in ((ours, own), (theirs, other))]
    if not any(bent for bent, _ in sides):
        return []
    gains = [b - a for a, b in zip(sides[0][1], sides[1][1], strict=True)]
    # Both may be cut off at the same SNR. The gain at the rate before the bend is not.
    start = max(snr for snr in ours if snr < own or snr == min(ours))
    levels = np.array([_log_rate(each) for each in theirs.values()])
    before = _last_crossing(np.array(list(theirs)), levels, _log_rate(ours[start])) - start
    return gains + [before] * bool(np.isfinite(before))


def _from_the_sides(curve: Curve, snr: float, target: float) -> tuple[bool, list[float]]:
    """Whether the curve bends, and its crossing if it kept the slope before, or after, `snr`."""
    snrs, levels = np.array(list(curve)), np.array([_log_rate(each) for each in curve.values()])
    levels -= np.log(_falling(curve[snrs[0]], target))
    slopes, at = np.diff(levels) / np.diff(snrs), max(int(np.searchsorted(snrs, snr)), 1)
    bent, found = False, []
    for end, beside in ((at - 1, at - 2), (at, at)):
        if not 0 <= beside < len(slopes) or not curve[snrs[beside + 1]].sums.errored:
            found.append(snr)
            continue
        slope = min(slopes[beside], -1e-9)
        saturated = beside < at and levels[beside] > np.log(0.5 / _falling(curve[snrs[0]], target))
        bent |= slope < _BEND * slopes[at - 1] or (slope > slopes[at - 1] / _BEND and not saturated)
        found.append(float(np.clip(snrs[end] - levels[end] / slope, *snrs[at - 1 : at + 1])))
    return bent, found


def _measured(curve: Curve) -> dict[float, Series]:
    return {snr: curve[snr] for snr in sorted(curve) if curve[snr].sums.value >= 0}


def _falling(point: Series, rates: Any) -> Any:
    return 1 - rates if point.metric.rises else rates


def _log_rate(point: Series) -> float:
    """A point without errors counts as half an error."""
    least = 0.5 / point.sums.whole if point.metric.is_share else _TINY
    return float(np.log(_falling(point, point.value) or least))


def _last_crossing(snrs: NDArray, levels: NDArray, target: float) -> float:
    """−inf if all `levels` are below `target`, and inf if the last is above."""
    above = np.flatnonzero(levels > target)
    if not len(above):
        return float(snrs[0]) if levels[0] == target else -np.inf
    if (at := above[-1]) == len(snrs) - 1:
        return np.inf
    fraction = (levels[at] - target) / (levels[at] - levels[at + 1])
    return float(snrs[at] + fraction * (snrs[at + 1] - snrs[at]))


def _band(snrs: NDArray, points: list[Series], alpha: float) -> tuple[NDArray, NDArray, NDArray]:
    """A fine grid of SNRs, and on it the limits of the interpolated log rate.

    The margins of two neighbours add by their correlation (Zou and Donner's recovery of variance
    estimates), since they share their slots.
    """
    values, lows, highs = np.array([point.estimate(alpha) for point in points]).T
    if points[0].metric.rises:
        values, lows, highs = 1 - values, 1 - highs, 1 - lows
    lows, highs = np.nan_to_num(lows, nan=0.0), np.nan_to_num(highs, nan=1 / _TINY)
    centres, *limits = np.log(np.maximum([values, lows, highs], _TINY))
    fine, edges = [snrs[:1]], [[limit[:1]] for limit in limits]
    weights = np.array([1 - _FRACTIONS[1:], _FRACTIONS[1:]])
    for at in range(len(points) - 1):
        pair, correlation = slice(at, at + 2), _correlation(points[at], points[at + 1])
        fine.append(snrs[pair] @ weights)
        for sign, limit, edge in zip((-1, 1), limits, edges, strict=True):
            left, right = abs(limit[pair] - centres[pair])[:, None] * weights
            margin = np.sqrt(np.maximum(left**2 + right**2 + 2 * correlation * left * right, 0))
            edge.append(centres[pair] @ weights + sign * margin)
    return np.concatenate(fine), np.concatenate(edges[0]), np.concatenate(edges[1])


def _correlation(first: Series, second: Series) -> float:
    """Of the two estimates. Where a few slots cannot tell, 1: the widest band."""
    controlled = first.raw is not first or second.raw is not second
    if controlled or min(first.sums.errored, second.sums.errored) < 10:
        return 1.0
    drawn = max(first.drawn, second.drawn)
    left, right = (point.left_out(drawn) - point.sums.value for point in (first, second))
    scale = np.sqrt((left @ left) * (right @ right))
    return max(float(left @ right / scale), 0.0) if scale > 0 else 1.0


def _segment(curve: Curve, snr: float) -> Curve:
    """The two points on either side of `snr`."""
    snrs = list(curve)
    at = max(int(np.searchsorted(snrs, snr)), 1)
    return {each: curve[each] for each in snrs[at - 1 : at + 1]}


def _surely_falls(segment: Curve, alpha: float) -> bool:
    """On a stretch that may be flat, the crossing may lie anywhere."""
    points = list(segment.values())
    if len(points) < 2:
        return False
    change = ratio(points[1], points[0], alpha)
    return change.low > 1 if points[0].metric.rises else change.high < 1


def _shifts(segment: Curve, snr: float, drawn: int) -> NDArray[np.float64]:
    """[drawn]: how far the crossing at `snr` moves without each slot in turn."""
    (start, left), (end, right) = segment.items()
    fraction = (snr - start) / (end - start)
    slope = (_log_rate(left) - _log_rate(right)) / (end - start)
    changes = [
        np.log(_falling(point, point.left_out(drawn)) / _falling(point, point.sums.value))
        for point in (left, right)
    ]
    return ((1 - fraction) * changes[0] + fraction * changes[1]) / slope
