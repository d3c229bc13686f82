"""One metric of one point, slot by slot: what every query starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from campaign.rows import Rows
from campaign.statistics.intervals import Estimate, Sums, estimate
from campaign.statistics.metrics import Metric

UNKNOWN = Estimate(np.nan, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Series:
    """One metric of one point, with a value for each drawn slot, whether detected or not.

    Under importance sampling, points at different SNRs or on different links detect different
    slots. The drawn slot is the unit that they share, and that is independent of the others.
    """

    metric: Metric
    rows: Rows
    bits_vary: bool = False

    @property
    def drawn(self) -> int:
        return int(self.rows.slots[-1]) + 1 if len(self.rows) else 0

    @cached_property
    def sums(self) -> Sums:
        return Sums.of(self.metric, self.rows, self.bits_vary)

    @property
    def value(self) -> float:
        return self.metric.bounded(self.sums.value)

    @property
    def raw(self) -> "Series":
        """The series without the controls that may sharpen it."""
        return self

    def first(self, count: int) -> "Series":
        """The first `count` rows, without controls."""
        if count >= len(self.rows):
            return self.raw
        return Series(self.metric, self.rows[:count], self.bits_vary)

    def estimate(self, alpha: float = 0.05) -> Estimate:
        return estimate(self.metric, self.sums, alpha)

    def before(self, slot: int) -> "Series":
        return self.first(int(np.searchsorted(self.rows.slots, slot)))

    @cached_property
    def terms(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """[drawn]: each slot's share of the numerator and of the denominator."""
        parts, wholes = self.metric.terms(self.rows, self.bits_vary)
        if self.drawn == len(self.rows):
            return parts, wholes
        part, whole = np.zeros((2, self.drawn))
        part[self.rows.slots] = parts
        if self.metric.knows_whole(self.rows, self.bits_vary):
            return part, np.repeat(wholes / self.rows.drawn, self.rows.drawn)
        whole[self.rows.slots] = wholes
        return part, whole

    def shares(self, drawn: int) -> NDArray[np.float64]:
        """[drawn]: what each slot adds to the value."""
        return np.pad(self.terms[0] / self.sums.whole, (0, drawn - self.drawn))

    def left_out(self, drawn: int) -> NDArray[np.float64]:
        """[drawn]: the value without each slot in turn, for the jackknife."""
        part, whole = self.terms
        with np.errstate(divide="ignore", invalid="ignore"):
            values = (self.sums.part - part) / (self.sums.whole - whole)
        return np.pad(values, (0, drawn - self.drawn), constant_values=self.sums.value)


def shared(first: Series, second: Series) -> tuple[Series, Series]:
    """Cut both series to the slots that both have drawn. Pairing takes the place of controls."""
    drawn = min(first.drawn, second.drawn)
    return first.before(drawn), second.before(drawn)


def jackknife_variance(left_out: NDArray[np.float64]) -> float:
    """The variance of a statistic, from its values without each slot in turn."""
    return float(np.var(left_out) * (len(left_out) - 1))
