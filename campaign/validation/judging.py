"""Holds a result against the figures that its manifest expects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from campaign.analysis.closed_forms import COVERED
from campaign.analysis.queries import snr_at
from campaign.analysis.theory import theory
from campaign.analysis.words import coordinate, metric_name
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.manifest.expectation import Expectation
from campaign.result.result import Result

Verdict = Literal["agrees", "DISAGREES", "UNDECIDED"]

WIDENING = 3.29 / 1.96
"""From 95 % to 99.9 % intervals. At 95 %, one right figure in twenty would be marked wrong."""


@dataclass(frozen=True)
class Agreement:
    """One outside figure beside ours, in words."""

    case: str
    theirs: str
    ours: str
    verdict: Verdict
    source: str


def findings(result: Result, expected: Expectation) -> Iterator[Agreement]:
    """Judge each point, or each curve, that `expected` names."""
    cells = [c for c in result.grid.cells(expected.where) if result.cube["point"].values[c] >= 0]
    if not cells:
        raise InputError(f"{result.name}: no point runs at {expected.where}.")
    if expected.between:
        return _crossings(result, expected, list(dict.fromkeys(cell[:-1] for cell in cells)))
    return _values(result, expected, cells)


def _values(result: Result, expected: Expectation, cells: list[Cell]) -> Iterator[Agreement]:
    found, metric = result.estimates(expected.metric), result.metric(expected.metric)
    for cell in cells:
        theirs = _their_value(result, expected, cell)
        ours, low, high = (float(found[name].values[cell]) for name in ("value", "low", "high"))
        our_margin = high - ours if theirs > ours else ours - low
        verdict: Verdict = "agrees"
        if abs(ours - theirs) > WIDENING * math.hypot(our_margin, expected.margin):
            verdict = "DISAGREES"
        elif not math.isfinite(ours + our_margin) or found["thin"].values[cell]:
            verdict = "UNDECIDED"
        yield Agreement(
            _case(result.grid, cell, metric_name(metric.name), with_snr=metric.counts_errors),
            f"{theirs:.4g}" + (f" ± {expected.margin:.2g}" if expected.margin else ""),
            f"{ours:.4g} ({low:.4g} to {high:.4g})" if math.isfinite(ours) else "not measured",
            verdict,
            expected.source,
        )


def _their_value(result: Result, expected: Expectation, cell: Cell) -> float:
    if isinstance(expected.value, float):
        return expected.value
    metric = result.metric(expected.metric).name
    exact = theory(result, cell[:-1], metric, result.grid.axes[-1].values[cell[-1]])
    if exact is None:
        raise InputError(
            f"{result.name}: there is no closed form for {result.grid.describe(cell)}. There is "
            f"one for {COVERED}."
        )
    return float(exact)


def _crossings(result: Result, expected: Expectation, curves: list[Cell]) -> Iterator[Agreement]:
    assert expected.between and expected.reaches
    found = snr_at(result, result.metric(expected.metric), expected.reaches)
    least, most = expected.between
    for curve in curves:
        ours, low, high = (float(found[name].values[curve]) for name in ("snr_db", "low", "high"))
        verdict: Verdict = "agrees" if least <= low and high <= most else "UNDECIDED"
        if high < least or low > most:
            verdict = "DISAGREES"
        what = f"dB at {metric_name(expected.metric)} {expected.reaches:g}"
        yield Agreement(
            _case(result.grid, curve, what, with_snr=False),
            f"{least:g} to {most:g}",
            f"{ours:.2f} ({low:.2f} to {high:.2f})" if math.isfinite(ours) else "no crossing",
            verdict,
            expected.source,
        )


def _case(grid: Grid, cell: Cell, what: str, with_snr: bool) -> str:
    """Name what is measured, and the coordinates that tell the point from the check's others."""
    places = [
        axis.text(index) if isinstance(axis.values[0], str) else coordinate(axis, index)
        for axis, index in zip(grid.axes, cell, strict=False)
        if len(axis.values) > 1 or (with_snr and axis is grid.axes[-1])
    ]
    return ", ".join([what, *places])
