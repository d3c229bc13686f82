"""What tables and figures say of the searches of `find`."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import StoredFinding, findings
from campaign.analysis.gains import curves_in
from campaign.analysis.words import curve_name, level_name, metric_name, number
from campaign.statistics.find.line import Level, half_width
from campaign.statistics.find.shape import plateau
from campaign.statistics.metrics import RATES, Metric
from campaign.statistics.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GENTLE_SLOPE = -0.2
"""In log odds per dB. Even one Rayleigh branch falls faster."""
_REACH_DB = 5.0
"""How far beyond its crossings the figure of a search goes."""
_MOST_NAMED = 6
_WORDS = {"never": "not reached", "always": "passed", "unmeasured": "no such rate"}


def header(result: CubeView) -> list[str]:
    """The columns of `rows`."""
    axis = metric_name(result.grid.dims[-1])
    return ["receiver", "level", f"{axis} in dB", "95 % interval", f"{result.sample}s", "status"]


def rows(result: CubeView) -> list[list[str]]:
    """A row for each curve and level, with all the curve's slots in its first."""
    table, previous = [], None
    for each in findings(result):
        first, previous = each.curve != previous, each.curve
        value, low, high = (number(limit, ".2f") for limit in each.crossing)
        table.append(
            [
                curve_name(result.grid, each.curve) * first,
                level_name(each.metric, each.level),
                value,
                "" if math.isnan(each.crossing.value) else f"{low} to {high}",
                f"{result.cube['slots'].values[each.curve].sum():,}" * first,
                _WORDS.get(each.outcome, each.outcome),
            ]
        )
    return table


class _Problem(NamedTuple):
    """Why a search ended without its answer. Curves with the same `what` and `advice` share a
    warning, which has the `brief` of each."""

    what: str
    detail: str = ""
    brief: str = ""
    advice: str = ""


def warnings(result: CubeView) -> list[str]:
    """Say why each search that ended without its answer did so, and what to do."""
    alike: dict[tuple[str, str], list[tuple[str, _Problem]]] = defaultdict(list)
    for each in findings(result):
        if problem := _problem(result, each):
            alike[problem.what, problem.advice].append(
                (curve_name(result.grid, each.curve), problem)
            )
    notes = []
    for (what, advice), curves in alike.items():
        named = [name + f" ({each.brief})" * bool(each.brief) for name, each in curves]
        more = f"; and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
        text = f"Each of {len(named)} curves {what}: {'; '.join(named[:_MOST_NAMED])}{more}."
        if len(curves) == 1:
            text = f"{curves[0][0]} {what}{curves[0][1].detail}."
        if advice.startswith("Choose another level") and result.stored("slips", []):
            advice = ""  # The slip is the likelier cause, and has its own advice.
        notes.append(f"{text} {advice}".rstrip())
    return notes


def _problem(result: CubeView, found: StoredFinding) -> _Problem | None:
    name, level = metric_name(found.metric), level_name(found.metric, found.level)
    if found.outcome == "unmeasured":
        return _Problem(f"reports no {name}, so there is nothing to find")
    if found.outcome == "budget" and math.isfinite(half := half_width(found.crossing)):
        return _Problem(
            f"ran out of slots with {level} known too uncertainly to call it found",
            f", to ± {half:.2f} dB",
            f"± {half:.2f} dB",
            "Raise stop.max_slots and run it again: the stored slots are reused.",
        )
    rate, snrs = RATES[found.metric], result.grid.axes[-1].values
    target = Level(rate, found.level)
    used = np.flatnonzero(result.cube["slots"].values[found.curve])
    curve = {snrs[at]: result.series((*found.curve, at), rate) for at in used.tolist()}
    if found.outcome == "found":
        back = [snr for snr in curve if snr > found.crossing.high and target.side(curve[snr]) > 0]
        if not back:
            return None
        there = _at(curve, back[0])
        return _Problem(f"reaches {level}, but loses it again", f": its {name} is {there}", there)
    if found.outcome == "budget":
        flat = bool(plateau(target, curve, _GENTLE_SLOPE))
        cause = "The curve is flat near that level, as at an error floor. " * flat
        advice = f"{cause}Raise stop.max_slots and run it again, or choose another level."
        return _Problem(f"ran out of slots before it was sure to cross {level}", advice=advice)
    return _missed(found, target, curve) if found.outcome in ("never", "always") else None


def _missed(found: StoredFinding, target: Level, curve: dict[float, Series]) -> _Problem:
    name, level = metric_name(found.metric), level_name(found.metric, found.level)
    end, rises = found.snrs[0], target.metric.rises
    there = f"its {name} is {_at(curve, end)}"
    best = min(curve, key=lambda snr: target.excess_of(curve[snr]))
    if found.outcome == "always":
        return _Problem(
            f"is {'above' if rises else 'below'} {level} everywhere",
            f": {there}, the lowest SNR of the search",
            _at(curve, end),
            "Choose another level, or lower 'from'.",
        )
    if target.limits(curve[best])[1] < target.limits(curve[end])[0]:
        return _Problem(
            f"does not reach {level}, and gets worse at high SNR",
            f". It comes closest at {best:g} dB, with {number(curve[best].value)}, and {there}",
            f"at best {_at(curve, best)}",
            "Choose another level.",
        )
    return _Problem(
        f"{'levels off below' if rises else 'floors above'} {level}",
        f": {there}, the highest SNR of the search",
        _at(curve, end),
        "Choose another level, or raise 'to' if the curve is still moving there.",
    )


def _at(curve: dict[float, Series], snr: float) -> str:
    return f"{number(curve[snr].value)} at {snr:g} dB"


def worth_showing(
    result: CubeView, metric: Metric, data: NDArray, where: Mapping[str, Any]
) -> NDArray[np.bool_]:
    """Return the cells that a figure against the SNR shows. `data` is value, low and high.

    A search crowds SNRs around its crossing, and visits distant ones with a few slots. So each of
    its curves keeps its best-measured SNRs that lie apart, and within reach of a crossing.
    """
    shown, snrs = np.isfinite(data[0]), np.array(result.grid.axes[-1].values)
    owners = {curve: result.owner(curve) for curve in np.ndindex(shown.shape[:-1])}
    searched = {curve: own for curve, own in owners.items() if own and own[0].searched}
    stored, chosen = cache(findings), set(curves_in(result, where)) if searched else set()
    crossings = [
        each.crossing.value
        for curve, (owner, place) in searched.items()
        for each in stored(owner)
        if each.curve == place and curve in chosen and math.isfinite(each.crossing.value)
    ]
    if not crossings:
        crossings = snrs.tolist()
    low, high = min(crossings) - _REACH_DB, max(crossings) + _REACH_DB
    for curve in searched:
        near = shown[curve] & (low <= snrs) & (snrs <= high)
        errors = near & ((data[0][curve] > 0) | (not metric.counts_errors))
        eligible = errors if errors.sum() > 1 else near
        if eligible.sum() < 2:  # A curve that never crosses has SNRs far apart.
            distances = np.where(shown[curve], abs(snrs - (low + high) / 2), np.inf)
            eligible = shown[curve] & (distances <= np.sort(distances)[:2].max())
        order = np.argsort(-result.cube["slots"].values[curve], kind="stable")
        kept = _apart(order[eligible[order]], snrs, data[(slice(3), *curve)], (high - low) / 24)
        shown[curve] = np.isin(np.arange(len(snrs)), kept)
    return shown


def _apart(order: NDArray, snrs: NDArray, curve: NDArray, gap: float) -> list[int]:
    """Take the points in `order` that keep a `gap` to those before. A point within four gaps of one
    must also differ from it: its interval may not hold the other's value."""
    kept: list[int] = []
    for at in order.tolist():
        distances, (_, low, high) = abs(snrs[kept] - snrs[at]), curve[:, at]
        alike = (low <= curve[0, kept]) & (curve[0, kept] <= high)
        if (distances >= np.where(alike, 4 * gap, gap)).all():
            kept.append(at)
    return kept


def mark(panel: "Axes", found: list[StoredFinding], curve: object, colour: str) -> None:
    """Draw each level of a curve across the panel, and the crossing's interval on it."""
    for each in (each for each in found if each.curve == curve):
        gid = f"level {each.level}"
        if not any(line.get_gid() == gid for line in panel.lines):
            look: dict[str, Any] = {"linewidth": 0.6, "linestyle": ":", "zorder": 1}
            panel.axhline(each.level, color="#888888", gid=gid, **look)
        if math.isfinite(half_width(each.crossing)):
            value, low, high = each.crossing
            margins = [[value - low], [high - value]]
            panel.errorbar(value, each.level, xerr=margins, color=colour, capsize=2, zorder=2.5)
