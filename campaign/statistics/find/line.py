"""Where a curve crosses a level, from two nearby SNRs or from the SNRs that surely enclose it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from campaign.statistics.intervals import Estimate
from campaign.statistics.metrics import Metric
from campaign.statistics.series import Series, shared

SURE = 0.01
"""The error probability with which one SNR is said to lie on one side of the level."""
LEAST_EVIDENCE = 8
"""With fewer errored slots at either SNR, no line is drawn through the two."""
LARGEST_DROP = 2.0
"""Nor is it where the log odds differ by more: the curve may bend between the two."""

_TINY = 1e-300


@dataclass(frozen=True)
class Level:
    """A value of a rate. It measures other values by their excess: the distance in log odds,
    positive where the SNR is too low. Error curves are close to straight on that scale."""

    metric: Metric
    rate: float

    def excess(self, rate: float) -> float:
        distance = self._log_odds(rate) - self._log_odds(self.rate)
        return -distance if self.metric.rises else distance

    def excess_of(self, point: Series) -> float:
        """A rate of 0 or 1 counts as half a trial away from it."""
        if not self.metric.is_share:
            return self.excess(point.value)
        half = min(0.5 / point.sums.whole, self.rate / 2, (1 - self.rate) / 2)
        return self.excess(min(max(point.value, half), 1 - half))

    def limits(self, point: Series, alpha: float = 0.05) -> tuple[float, float]:
        """The least and the most that the point's excess may be."""
        _, low, high = point.estimate(alpha)
        if math.isnan(low + high):
            return -math.inf, math.inf
        first, second = self.excess(low), self.excess(high)
        return min(first, second), max(first, second)

    def side(self, point: Series, alpha: float = SURE) -> int:
        """1 if the point's SNR is surely too low, −1 if it is surely high enough, and else 0."""
        least, most = self.limits(point, alpha)
        return (least > 0) - (most < 0)

    def evidence(self, point: Series) -> int:
        """The slots that have an error, or those that have a success if they are fewer."""
        part, whole = point.terms
        if not self.metric.is_share or point.drawn > len(point.rows):
            return point.sums.errored if point.sums.part else 0
        successes = part > 0 if self.metric.rises else part < whole
        return min(point.sums.errored, int(np.count_nonzero(successes)))

    def effective_errors(self, point: Series) -> float:
        """The `evidence`, or less where a few slots hold most errors: Kish's effective number of
        them, and down to half of that, since such a sample may still lack its worst slots."""
        sums = point.sums.lost if self.metric.rises else point.sums
        kish = sums.part**2 / (sums.part_squares or 1)
        return min(self.evidence(point), kish * (1 + kish / (sums.errored or 1)) / 2)

    def influence(self, point: Series, drawn: int) -> NDArray[np.float64]:
        """[drawn]: what each slot adds to the excess of the point's own slots, to first order."""
        (part, whole), rate = point.terms, point.sums.value
        scale = point.sums.whole * rate * (1 - min(rate, 1 - 1e-12) if self.metric.is_share else 1)
        influence = np.zeros(drawn)
        influence[: len(part)] = (part - rate * whole) / (-scale if self.metric.rises else scale)
        return influence

    def _log_odds(self, rate: float) -> float:
        against = max(1 - rate, _TINY) if self.metric.is_share else 1.0
        return math.log(max(rate, _TINY)) - math.log(against)


@dataclass(frozen=True, eq=False)
class Line:
    """The excess near one SNR, the anchor.

    The anchor's slots give the height. The slope comes from the slots that it shares with a second
    SNR, which needs far fewer because both see the same channels and noise.
    """

    snr: float
    other_snr: float
    height: float
    margins: tuple[float, float]
    """From the height down to its lower limit, and up to its upper one."""
    slope: float
    """Per dB. It is negative."""
    slope_margin: float
    correlation: float
    """Of the errors of height and slope."""
    slope_errors: NDArray[np.float64]
    """[drawn]: what each slot adds to the slope's error, scaled to a norm of at most 1."""

    @classmethod
    def through(
        cls, level: Level, snr: float, anchor: Series, other_snr: float, other: Series
    ) -> "Line | None":
        """Return None unless the curve surely falls between the two, and is about straight."""
        near, far = shared(anchor, other)
        evidence = min(level.evidence(near), level.evidence(far))
        if evidence < LEAST_EVIDENCE:
            return None
        width, drawn = other_snr - snr, max(anchor.drawn, far.drawn)
        drop = level.excess_of(far) - level.excess_of(near)
        moves = (level.influence(far, drawn) - level.influence(near, drawn)) / width
        # As in a rate's interval, allow for one more slot like the one that matters most.
        spread = math.sqrt(moves @ moves + np.max(moves**2))
        slope_margin = -float(special.stdtrit(evidence - 1, 0.025)) * spread
        if abs(drop) > LARGEST_DROP or drop / width + slope_margin >= 0:
            return None
        own = level.influence(anchor, drawn)
        errors = moves / (spread or 1)
        height, (least, most) = level.excess_of(anchor), level.limits(anchor)
        margins = height - least, most - height
        correlation = float(own @ errors) / (math.sqrt(own @ own) or 1)
        return cls(snr, other_snr, height, margins, drop / width, slope_margin, correlation, errors)

    @cached_property
    def crossing(self) -> Estimate:
        """Where the line reaches the level, with Fieller's 95 % interval."""
        value = self.snr - self.height / self.slope
        return Estimate(value, min(self._limit(0), value), max(self._limit(1), value))

    def _limit(self, upper: int) -> float:
        margin = self.margins[upper]
        square = self.slope**2 - self.slope_margin**2
        linear = self.height * self.slope - self.correlation * margin * self.slope_margin
        root = math.sqrt(max(linear**2 - square * (self.height**2 - margin**2), 0.0))
        return self.snr + ((root if upper else -root) - linear) / square


def pooled(lines: Sequence[Line]) -> list[Line]:
    """The lines to either side of one anchor, with slopes that differ only as far as their
    difference exceeds its standard error. They share the smaller margin of their mean."""
    if len(lines) < 2:
        return list(lines)
    first, second = lines
    shared_slots = min(len(first.slope_errors), len(second.slope_errors))
    alike = float(first.slope_errors[:shared_slots] @ second.slope_errors[:shared_slots])
    apart = first.slope_margin**2 + second.slope_margin**2
    together = 2 * alike * first.slope_margin * second.slope_margin
    margin, noise = math.sqrt(apart + together) / 2, math.sqrt(max(apart - together, 0)) / 2
    mean, difference = (first.slope + second.slope) / 2, first.slope - second.slope
    bend = math.copysign(max(abs(difference) - noise, 0), difference) / 2
    covariance = sum(line.correlation * line.slope_margin for line in lines) / 2
    correlation = min(max(covariance / (margin or 1), -1), 1)
    return [
        replace(line, slope=slope, slope_margin=min(margin, -0.9 * slope), correlation=correlation)
        for line, slope in ((first, mean + bend), (second, mean - bend))
    ]


def between(lines: Sequence[Line]) -> Estimate:
    """The crossing from the lines through one anchor.

    A curve that bends one way runs between the lines to either side, so the interval spans both of
    theirs.
    """
    lines = pooled(lines)
    crossings = [line.crossing for line in lines]
    facing = max(lines, key=lambda line: line.height * (line.other_snr - line.snr))
    low, high = min(each.low for each in crossings), max(each.high for each in crossings)
    return Estimate(facing.crossing.value, low, high)


def enclosed(level: Level, curve: Mapping[float, Series], alpha: float = SURE) -> Estimate:
    """The crossing between the last SNR that is surely too low and the next that surely is not.

    These limits assume nothing of the curve's shape between its SNRs. One that is missing is
    infinite, and the value is NaN if the measured rates do not cross.
    """
    curve = {snr: curve[snr] for snr in sorted(curve) if not math.isnan(curve[snr].value)}
    sides = {snr: level.side(point, alpha) for snr, point in curve.items()}
    low = max((snr for snr in curve if sides[snr] > 0), default=-math.inf)
    high = min((snr for snr in curve if sides[snr] < 0 and snr > low), default=math.inf)
    inner = [(snr, level.excess_of(curve[snr])) for snr in curve if low <= snr <= high]
    value = math.nan
    for (left, above), (right, below) in itertools.pairwise(inner):
        if above > 0 >= below:
            value = left + (right - left) * above / (above - below)
    return Estimate(value, low, high)


def half_width(found: Estimate) -> float:
    """The distance from the value to its farther limit. It is infinite without a value."""
    if math.isnan(found.value):
        return math.inf
    return max(found.high - found.value, found.value - found.low)
