"""The figures of gains over a baseline, and of the required SNR against the cost."""

import math
import textwrap
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from campaign.analysis.costs import COSTS, cost_near
from campaign.analysis.cube_view import CubeView
from campaign.analysis.gains import NEVER, Gain, Gains, curves_in, required
from campaign.analysis.words import curve_name, level_name, metric_name
from campaign.errors import InputError
from campaign.grid import Cell
from campaign.manifest.suites import CONDITION
from campaign.presentation import style
from campaign.statistics.metrics import Metric
from channels.support.names import suggest

MOST_ROWS = 48
"""Of the figure of gains. More would not fit a page."""
_MISSING: dict[str, tuple[float, str, str]] = {
    "own": (0.025, r"$\leftarrow$", "does not reach it"),
    "baseline": (0.975, r"$\rightarrow$", "only the baseline does not"),
    "other": (0.025, "x", "no gain is known"),
}
"""Where a missing gain is marked, as a share of the panel's width, and with what."""


def gains_figure(gains: Gains, ax: Any = None, preset: str | None = None) -> Figure:
    """Draw a row for each mix of the swept values, and in it each receiver's gain and interval.
    Without a sweep, each receiver has a row."""
    if not gains.rows:
        raise InputError(f"select a receiver other than the baseline, '{gains.over}'.")
    swept = len({each.curve[1:] for each in gains.rows}) > 1
    names = [_row_name(gains, each.curve, swept) for each in sorted(gains.rows, key=_by_place)]
    rows, receivers = list(dict.fromkeys(names)), sorted({each.curve[0] for each in gains.rows})
    if len(rows) > MOST_ROWS:
        raise InputError(f"{len(rows)} rows do not fit a page. Select at most {MOST_ROWS}.")
    height = 0.6 + len(rows) * (0.1 + 0.055 * (len(receivers) if swept else 2))
    with style.settings(preset) if ax is None else nullcontext():
        panel, keys = _panel(ax, preset, max(height, 1.3)), dict[Any, Line2D]()
        for each in gains.rows:
            rank = (receivers.index(each.curve[0]) + 0.5) / len(receivers) - 0.5
            height = rows.index(_row_name(gains, each.curve, swept)) + 0.8 * rank * swept
            keys |= _draw_gain(panel, each, height)
        _lay_out_rows(panel, rows, [each.gain for each in gains.rows])
        title = f"Gain over {gains.over} at {level_name(gains.metric, gains.level)} (dB)"
        panel.set_xlabel(style.plain(textwrap.fill(title, 44)))
        named = [_key(at, gains.grid.axes[0].text(at)) for at in receivers if swept]
        return _finish(panel, [*named, *keys.values()], own=ax is None)


def _by_place(gain: Gain) -> Cell:
    return (*gain.curve[1:], gain.curve[0])


def _row_name(gains: Gains, curve: Cell, swept: bool) -> str:
    return curve_name(gains.grid, curve, 1) if swept else gains.grid.axes[0].text(curve[0])


def _draw_gain(panel: Axes, gain: Gain, height: float) -> dict[str, Line2D]:
    """Return the legend's entry for a missing gain."""
    look, (value, low, high) = _point(gain.curve[0]), gain.gain
    if math.isfinite(value):
        ends = np.clip([low, high], -1e3, 1e3)  # An infinite limit runs out of the panel.
        panel.plot(ends, [height, height], color=look["color"], scalex=False)
        panel.plot(value, height, **look, zorder=3)
        return {}
    if gain.status.startswith(NEVER):
        cause = "own"
    else:
        alone = gain.baseline_status.startswith(NEVER) and math.isfinite(gain.snr.value)
        cause = "baseline" if alone else "other"
    place, marker, label = _MISSING[cause]
    look |= {"marker": marker, "markersize": 4 if cause == "other" else 8, "mew": 0.6}
    panel.plot(place, height, **look, transform=panel.get_yaxis_transform())
    look["color"] = "#555555"
    return {cause: Line2D([], [], **look, label=label)}


def _lay_out_rows(panel: Axes, rows: list[str], gains: list[Any]) -> None:
    values = np.array([(0.0, 0.0, 0.0), *gains])
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    room = (high - low or 1) * (0.09 if np.isnan(values).any() else 0.04)
    panel.set_xlim(low - room, high + room)
    panel.set_ylim(len(rows) - 0.5, -0.5)
    panel.set_yticks(range(len(rows)), [style.plain(textwrap.fill(each, 26)) for each in rows])
    panel.tick_params(axis="y", length=0)
    for row in range(0, len(rows), 2):
        panel.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    panel.axvline(0, color="#555555", linewidth=0.7, zorder=1)
    panel.grid(True, axis="x")


def cost_figure(
    result: CubeView,
    cost: str,
    metric: Metric,
    rate: float,
    where: Mapping[str, Any],
    *,
    ax: Any = None,
    preset: str | None = None,
) -> Figure:
    """Draw a point for each curve. Those that it cannot show are named in the legend. Of a suite
    it shows the first condition, unless `where` selects others."""
    if cost not in COSTS:
        raise InputError(f"there is no cost '{cost}'. {suggest(cost, list(COSTS))}")
    if cost not in result.cost or not (result.cost[cost] > 0).any():
        raise InputError(f"no receiver of this result has recorded its {cost}.")
    curves, axis = curves_in(result, where), result.grid.axes[-1]
    if result.suite and CONDITION not in where:
        at = result.grid.position(CONDITION)
        curves = [each for each in curves if each[at] == min(curve[at] for curve in curves)]
    places = sorted({each[1:] for each in curves})
    with style.settings(preset) if ax is None else nullcontext():
        panel, keys = _panel(ax, preset, style.COLUMN_PANEL[1]), []
        for curve in curves:
            look = _point(curve[0])
            if len(places) > 1:
                look["marker"] = style.look(places.index(curve[1:]))["marker"]
            name = curve_name(result.grid, curve if len(places) > 1 else curve[:1])
            (snr, low, high), status = required(result, curve, metric, rate)
            if (spent := cost_near(result, cost, curve, snr)) > 0 and math.isfinite(snr):
                panel.vlines(spent, low, high, color=look["color"])
                panel.plot(spent, snr, **look, zorder=3)
            else:
                name += f": {'none counted' if math.isfinite(snr) else status}"
                look["marker"] = ""
            keys.append(Line2D([], [], **look, label=style.plain(textwrap.fill(name, 40))))
        _lay_out_cost(panel, cost)
        panel.set_ylabel(f"{metric_name(axis.name)} at {level_name(metric.name, rate)} (dB)")
        if len(places) == 1 and ax is None and not preset:
            panel.set_title(style.plain(curve_name(result.grid, curves[0], 1)))
        return _finish(panel, keys, own=ax is None)


def _lay_out_cost(panel: Axes, cost: str) -> None:
    panel.set_xlabel(COSTS[cost][0].upper() + COSTS[cost][1:])
    panel.margins(0.1)
    panel.set_xscale("log")
    low, high = panel.get_xlim()
    middle = (low * high) ** 0.5
    panel.set_xlim(min(low, middle / 3.2), max(high, middle * 3.2))  # At least a decade.
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    panel.xaxis.set_major_formatter(EngFormatter("s" if cost == "cpu_seconds" else ""))
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.grid(True)


def _panel(ax: Any, preset: str | None, height: float) -> Axes:
    if ax is None:
        width = style.COLUMN_PANEL[0] if preset else 4.4
        return style.panels(1, (width, height * width / style.COLUMN_PANEL[0]))[1][0]
    if preset is not None:
        raise InputError("a preset makes a figure of its own. Leave out either preset or ax.")
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be a matplotlib Axes, not {type(ax).__name__}.")
    return ax


def _point(receiver: int) -> dict[str, Any]:
    return {**style.look(receiver), "linestyle": ""}


def _key(receiver: int, label: str) -> Line2D:
    look: dict[str, Any] = {**style.look(receiver), "linestyle": "-"}
    return Line2D([], [], **look, label=style.plain(textwrap.fill(label, 32)))


def _finish(panel: Axes, keys: list[Line2D], own: bool) -> Figure:
    drawing = panel.get_figure(root=True)
    assert drawing is not None
    labels = [str(each.get_label()) for each in keys]
    if own:
        style.legend_below(drawing, keys, labels)
    elif keys:
        panel.legend(keys, labels)
    return drawing
