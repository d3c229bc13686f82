"""A rate and its interval, with the slot as the sample."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from campaign.rows import SCREENED, Rows
from campaign.statistics.metrics import Metric

ENOUGH_ERRORED_SLOTS = 50
"""With fewer, the variance between slots is too poorly known: the evidence is thin."""
_UNSEEN_ERRORS = 2.5
_AT_ONCE = 2**19


class Estimate(NamedTuple):
    """A value with the limits of its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Sums:
    """All that an interval needs to know of a point's slots."""

    slots: int = 0
    errored: int = 0
    """Slots that add to `part`. For a rising rate this and `largest_part` are of what was lost."""
    part: float = 0.0
    whole: float = 0.0
    part_squares: float = 0.0
    products: float = 0.0
    whole_squares: float = 0.0
    largest_part: float = 0.0
    largest_whole: float = 0.0
    """The most that one slot could have added to `part`."""
    screened: bool = False

    @classmethod
    def of(cls, metric: Metric, rows: Rows, bits_vary: bool = False) -> "Sums":
        if len(rows) <= _AT_ONCE:
            return cls().plus(metric, rows, bits_vary)
        sums = cls()
        for start in range(0, len(rows), _AT_ONCE):
            sums = sums.plus(metric, rows[start : start + _AT_ONCE], bits_vary)
        return sums

    def plus(self, metric: Metric, rows: Rows, bits_vary: bool = False) -> "Sums":
        """These sums and the next rows. Rounding does not depend on how the rows are batched."""
        part, whole = metric.terms(rows, bits_vary)
        possible = metric.terms(rows, bits_vary=True)[1]
        if metric.most:
            possible = np.fmax(possible, rows.weights * rows.column(metric.most))
        wrong = whole - part if metric.rises else part
        return Sums(
            self.slots + len(rows),
            self.errored + int(np.count_nonzero(wrong)),
            _add(self.part, part),
            _add(self.whole, whole),
            _add(self.part_squares, part * part),
            _add(self.products, part * whole),
            _add(self.whole_squares, whole * whole),
            float(wrong.max(initial=self.largest_part)),
            float(possible.max(initial=self.largest_whole)),
            self.screened or SCREENED in rows.columns,
        )

    @property
    def lost(self) -> "Sums":
        """For a rising rate: the sums of what it lacks to 1."""
        return replace(
            self,
            part=max(self.whole - self.part, 0.0) if self.errored else 0.0,
            part_squares=self.whole_squares - 2 * self.products + self.part_squares,
            products=self.whole_squares - self.products,
        )

    @property
    def value(self) -> float:
        return self.part / self.whole if self.whole else np.nan

    @property
    def variance(self) -> float:
        """Of `value`, by the delta method. Needs two slots."""
        value = self.value
        residual = self.part_squares - 2 * value * self.products + value**2 * self.whole_squares
        return max(residual, 0.0) / self.whole**2 * self.slots / (self.slots - 1)


def _add(total: float, terms: NDArray[np.float64]) -> float:
    return float(np.cumsum(np.concatenate([[total], terms]))[-1])


def estimate(metric: Metric, sums: Sums, alpha: float = 0.05) -> Estimate:
    """The metric, and an interval that misses the truth with a probability of about `alpha`."""
    value = metric.bounded(sums.value)
    if np.isnan(value):
        return Estimate(np.nan, np.nan, np.nan)
    if metric.rises:
        least, most = _error_rate_limits(sums.lost, alpha / 2, _most_trials(sums))
        return Estimate(value, min(1 - most, value), max(1 - least, value))
    if metric.counts_errors or metric.splits_errors:
        return Estimate(value, *_error_rate_limits(sums, alpha / 2))
    if sums.slots < 2:
        return Estimate(value, np.nan, np.nan)
    variance = sums.variance * _few_slots(sums.slots, alpha / 2)
    if variance == 0:
        return Estimate(value, value, value)
    if metric.whole is None:
        half = -float(special.ndtri(alpha / 2)) * variance**0.5
        return Estimate(value, value - half, value + half)
    shape = value**2 / variance
    low, high = special.gammaincinv([shape, shape + 1], [alpha / 2, 1 - alpha / 2]) * value / shape
    return Estimate(value, float(low), float(high))


def _most_trials(sums: Sums) -> float:
    """With HARQ a failure makes the next success likelier, so a throughput can be known better than
    from independent transmissions. The limit is set by the worst blocks that may not have come."""
    value = sums.value
    unseen = max(value * sums.largest_whole, 1 - value) / sums.whole
    return value * (1 - value) / (4 * unseen**2)


def _error_rate_limits(sums: Sums, tail: float, most_trials: float = 0.0) -> tuple[float, float]:
    """Korn and Graubard's limits: Clopper–Pearson, for as many independent trials as would have
    the variance that was seen between the slots."""
    rate, slots = min(sums.value, 1.0), sums.whole / sums.largest_whole
    if rate in (0, 1) or sums.slots < 2:
        return clopper_pearson(rate, slots, tail)
    low, high = _limits_at(rate, sums.variance, sums, tail, most_trials)
    # A sample that lacks its worst slots looks precise, so the upper limit allows for one more.
    # Its size moves from the whole slot, before any error is seen, to the worst slot so far.
    worst = sums.largest_part
    unseen = worst * (sums.largest_whole / worst) ** (1 / (sums.errored + 1))
    excess = max(unseen / sums.whole - rate / sums.slots, 0.0)
    raised = min(rate + excess, (1 + rate) / 2)
    high = max(high, _limits_at(raised, sums.variance + excess**2, sums, tail, most_trials)[1])
    if sums.screened:  # Errors among the slots that looked safe weigh most, and may all be unseen.
        high = rate + float(np.hypot(high - rate, _UNSEEN_ERRORS * sums.largest_whole / sums.whole))
    return low, min(high, max(clopper_pearson(rate, slots, tail)[1], rate))


def _limits_at(
    rate: float, variance: float, sums: Sums, tail: float, most_trials: float
) -> tuple[float, float]:
    """No rate is known better than from independent bits, nor worse than from whole slots."""
    variance *= _few_slots(sums.slots, tail)
    trials = rate * (1 - rate) / variance if variance else np.inf
    trials = min(max(trials, sums.whole / sums.largest_whole), max(sums.whole, most_trials))
    return clopper_pearson(rate, trials, tail)


def _few_slots(slots: int, tail: float) -> float:
    """Student's allowance for a variance that is itself estimated, as a factor on it."""
    return float(special.stdtrit(slots - 1, tail) / special.ndtri(tail)) ** 2


def clopper_pearson(rate: float, trials: float, tail: float) -> tuple[float, float]:
    wrong, right = rate * trials, (1 - rate) * trials
    low = special.betaincinv(wrong, right + 1, tail) if wrong else 0.0
    high = special.betaincinv(wrong + 1, right, 1 - tail) if right else 1.0
    return float(low), float(high)
