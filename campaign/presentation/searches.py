"""What tables and figures say of the searches of `find`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import StoredFinding, findings
from campaign.analysis.words import coordinate, metric_name, number
from campaign.grid import Cell
from campaign.statistics.find.line import Level, half_width
from campaign.statistics.find.shape import has_plateau
from campaign.statistics.metrics import RATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GENTLE_SLOPE = -0.2
"""In log odds per dB. Even one Rayleigh branch falls faster."""
_WORDS = {"never": "not reached", "always": "passed", "unmeasured": "no such rate"}


def header(result: CubeView) -> list[str]:
    """The columns of `rows`."""
    axis = metric_name(result.grid.dims[-1])
    return ["receiver", "level", f"{axis} in dB", "95 % interval", "slots", "status"]


def rows(result: CubeView) -> list[list[str]]:
    """A row for each curve and level, with all the curve's slots in its first."""
    table, previous = [], None
    for each in findings(result):
        first, previous = each.curve != previous, each.curve
        value, low, high = (number(limit, ".2f") for limit in each.crossing)
        table.append(
            [
                _name(result, each.curve) * first,
                _level(each),
                value,
                "" if math.isnan(each.crossing.value) else f"{low} to {high}",
                f"{result.cube['slots'].values[each.curve].sum():,}" * first,
                _WORDS.get(each.outcome, each.outcome),
            ]
        )
    return table


def warnings(result: CubeView) -> list[str]:
    """Say why each search that ended without its answer did so, and what to do."""
    problems = ((each, _problem(result, each)) for each in findings(result))
    return [f"{_name(result, each.curve)} {problem}" for each, problem in problems if problem]


def _problem(result: CubeView, found: StoredFinding) -> str:
    name, level = metric_name(found.metric), _level(found)
    if found.outcome == "unmeasured":
        return f"reports no {name}, so there is nothing to find."
    if found.outcome == "budget" and math.isfinite(half := half_width(found.crossing)):
        return (
            f"ran out of slots with {level} known to ± {half:.2f} dB, too uncertainly to call it "
            "found. Raise stop.max_slots and run it again: the stored slots are reused."
        )
    rate, snrs = RATES[found.metric], result.grid.axes[-1].values
    target, used = (
        Level(rate, found.level),
        np.flatnonzero(result.cube["slots"].values[found.curve]),
    )
    curve = {snrs[at]: result.series((*found.curve, at), rate) for at in used.tolist()}
    if found.outcome == "found":
        back = [snr for snr in curve if snr > found.crossing.high and target.side(curve[snr]) > 0]
        return (
            f"reaches {level} at {found.crossing.value:.2f} dB, but loses it again: its {name} is "
            f"{number(curve[back[0]].value)} at {back[0]:g} dB."
            if back
            else ""
        )
    if found.outcome == "budget":
        flat = has_plateau(target, curve, _GENTLE_SLOPE)
        cause = "The curve is flat near that level, as at an error floor. " * flat
        return (
            f"ran out of slots before it was sure to cross {level}. {cause}Raise stop.max_slots "
            "and run it again, or choose another level."
        )
    if found.outcome not in ("never", "always"):
        return ""
    end, rises = found.snrs[0], rate.rises
    there = f"its {name} is {number(curve[end].value)} at {end:g} dB"
    best = min(curve, key=lambda snr: target.excess_of(curve[snr]))
    if found.outcome == "never" and target.limits(curve[best])[1] < target.limits(curve[end])[0]:
        return (
            f"does not reach {level}. It comes closest at {best:g} dB, with "
            f"{number(curve[best].value)}, and then gets worse: {there}. Choose another level."
        )
    if found.outcome == "never":
        return (
            f"{'levels off below' if rises else 'floors above'} {level}: {there}, the highest SNR "
            "of the search. Choose another level, or raise 'to' if the curve is still moving there."
        )
    return (
        f"is {'above' if rises else 'below'} {level} everywhere: {there}, the lowest SNR of the "
        "search. Choose another level, or lower 'from'."
    )


def mark(panel: "Axes", found: list[StoredFinding], curve: object, colour: str) -> None:
    """Draw each level of a curve across the panel, and the crossing's interval on it."""
    for each in (each for each in found if each.curve == curve):
        panel.axhline(each.level, color="#888888", linewidth=0.6, linestyle=":", zorder=1)
        if math.isfinite(half_width(each.crossing)):
            value, low, high = each.crossing
            margins = [[value - low], [high - value]]
            panel.errorbar(value, each.level, xerr=margins, color=colour, capsize=4, zorder=4)


def _name(result: CubeView, curve: Cell) -> str:
    places = zip(result.grid.axes, curve, strict=False)
    return ", ".join(
        coordinate(axis, at)
        for axis, at in places
        if len(axis.values) > 1 or axis.name == "receiver"
    )


def _level(found: StoredFinding) -> str:
    return f"{metric_name(found.metric)} {found.level:g}"
