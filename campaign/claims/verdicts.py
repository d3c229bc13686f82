"""Judging comparisons, with an allowance for their number and for repeated looks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from campaign.claims.claim import Claim
from campaign.claims.comparisons import Comparison, comparisons
from campaign.grid import Cell, Grid
from campaign.rows import Rows
from campaign.statistics.crossing import gain
from campaign.statistics.intervals import Estimate
from campaign.statistics.metrics import TRANSPORT_RATES, Metric, metric
from campaign.statistics.paired import difference, ratio, signed
from campaign.statistics.series import Series, shared
from campaign.statistics.stop import Stop, next_checkpoint

if TYPE_CHECKING:
    from campaign.layout import CampaignLayout

ALPHA = 0.05
"""The probability that any verdict within one claim is wrong."""

Verdict = Literal["holds", "fails", "undecided"]
Quantity = Literal["reduction", "increase", "gain", "difference", "level"]


@dataclass(frozen=True)
class ComparisonVerdict:
    """The evidence on one comparison."""

    comparison: Comparison
    quantity: Quantity
    """`reduction` and `increase` are in percent, `gain` in dB; `difference` is the rival's value
    less ours."""
    ours: Estimate
    claimed: tuple[float, float]
    """The range in which the claim puts the quantity."""
    slots: int
    alpha: float

    @property
    def verdict(self) -> Verdict:
        least, most = self.claimed
        if (self.ours.low > least or least == -np.inf) and (
            self.ours.high < most or most == np.inf
        ):
            return "holds"
        return "fails" if self.ours.high < least or self.ours.low > most else "undecided"


@dataclass(frozen=True)
class Judge:
    """Judges the comparisons of one claim."""

    claim: Claim
    grid: Grid
    stop: Stop
    tests: int
    """The number of its comparisons, which share `ALPHA` equally."""
    series: Callable[[Cell, Metric], Series]
    searched_gain: Callable[[Cell, Cell, float], Estimate] | None = None
    """Under `find`: the gain of one curve on another, at an alpha."""

    def __call__(self, comparison: Comparison) -> ComparisonVerdict:
        claim, measure, snrs = self.claim, metric(self.claim.metric), self.grid.axes[-1].values
        if measure.name in TRANSPORT_RATES:  # On other links a diagnostic may have the name.
            measure = metric(claim.metric, self.series(comparison.first[0], measure).rows.columns)
        first, second = (
            {snrs[cell[-1]]: self.series(cell, measure) for cell in cells}
            for cells in (comparison.first, comparison.second)
        )
        slots = min(
            max(len(each.rows) for each in side.values()) for side in (first, second) if side
        )
        alpha = ALPHA / self.tests
        if self.stop.until == "claims":
            alpha *= look_share(slots, self.stop.min_slots)
        claimed = (claim.margin, np.inf)
        if claim.at is not None:
            if self.searched_gain:
                ours = self.searched_gain(
                    comparison.first[0][:-1], comparison.second[0][:-1], alpha
                )
            else:
                ours = gain(first, second, claim.at, alpha)
            return ComparisonVerdict(comparison, "gain", ours, claimed, slots, alpha)
        (own,) = first.values()
        if not second:
            least = -np.inf if claim.above is None else claim.above
            most = np.inf if claim.below is None else claim.below
            return ComparisonVerdict(
                comparison, "level", own.estimate(alpha), (least, most), slots, alpha
            )
        own, rival = shared(own, *second.values())
        if claim.by is None and (signed(own) or signed(rival)):
            ours = difference(rival, own, alpha)
            return ComparisonVerdict(comparison, "difference", ours, claimed, slots, alpha)
        if measure.rises:
            ours = Estimate(*(100 * (each - 1) for each in ratio(own, rival, alpha)))
            return ComparisonVerdict(comparison, "increase", ours, claimed, slots, alpha)
        value, high, low = (100 * (1 - each) for each in ratio(own, rival, alpha))
        return ComparisonVerdict(
            comparison, "reduction", Estimate(value, low, high), claimed, slots, alpha
        )


def look_share(slots: int, min_slots: int) -> float:
    """The share of alpha that the look at `slots` may spend: 1/5, 2/15, 2/21, … These add up to 1.

    A last look between two checkpoints takes the share of the next, which it replaces.
    """
    look, checkpoint = 1, min_slots
    while checkpoint < slots:
        look, checkpoint = look + 1, next_checkpoint(checkpoint, min_slots)
    return 4 / ((look + 3) * (look + 4))


def decided(
    layout: "CampaignLayout", points: set[int], rows: Callable[[int], Rows], slots: int
) -> bool:
    """Whether the first `slots` rows of `points` decide all comparisons among them.

    False if there is no such comparison.
    """

    @cache
    def series(cell: Cell, measure: Metric) -> Series:
        point = int(layout.point_at[cell])
        return Series(measure, rows(point)[:slots], layout.points[point].bits_vary)

    any_judged = False
    for claim in (Claim(**stated) for stated in layout.claims):
        tests = comparisons(claim, layout.grid, layout.point_at)
        judge = Judge(claim, layout.grid, layout.stop, len(tests), series)
        for comparison in tests:
            if all(layout.point_at[cell] in points for cell in comparison.cells):
                if judge(comparison).verdict == "undecided":
                    return False
                any_judged = True
    return any_judged
