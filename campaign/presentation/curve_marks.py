"""Draws one curve with its intervals, and scales the panels that hold such curves."""

import textwrap
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from campaign.grid import Axis
from campaign.presentation import style
from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS
from campaign.statistics.metrics import Metric

CURVE = "rx-campaign curve"
"""The `gid` of each curve's line, by which a later plot on the same axes counts them."""
_MOST_MARKS = 32
"""Of one line. Beyond that, as along a long sequence, only some points get a marker."""
_BOUND = r"$\downarrow$"


def lay_out(panel: Axes, axis: Axis, indices: list[int]) -> NDArray[np.float64]:
    """Label the abscissa, and return the position of each index on it."""
    values = [axis.values[index] for index in indices]
    if axis.name != "receiver":
        panel.set_xlabel(style.axis_label(axis))
    if isinstance(values[0], str | bool):
        texts = [style.plain(textwrap.shorten(axis.text(index), 40)) for index in indices]
        slanted: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if len("".join(texts)) > 28 else {}
        )
        panel.set_xticks(range(len(texts)), texts, **slanted)
        panel.set_xlim(-0.5, len(texts) - 0.5)
        return np.arange(len(values), dtype=float)
    positions = np.array(values, float)
    steps = np.diff(np.sort(positions))
    if len(steps) > 2 and positions.min() > 0 and steps[-1] >= 4 * steps[0] and axis.units != "dB":
        panel.set_xscale("log")
        panel.set_xticks([], minor=True)
        steps = np.diff(np.log(np.sort(positions)))
    evenly = not len(steps) or steps.min() > steps.sum() / 14
    if len(values) <= 9 and evenly and not panel.has_data():
        panel.set_xticks(positions, [f"{value:.4g}" for value in values])
    elif panel.get_xscale() == "linear" and all(isinstance(value, int) for value in values):
        panel.locator_params(axis="x", integer=True)
    return positions


def draw(
    panel: Axes,
    positions: NDArray,
    curve: NDArray,
    look: dict[str, Any],
    measure: Metric,
    joined: bool,
    opacity: float,
) -> Line2D:
    """Draw `curve` [value, low, high and thin; positions], and return its line for a legend.

    `opacity` is that of the band. With 0 the intervals are left out.
    """
    order = [at for at in np.argsort(positions) if np.isfinite(curve[0, at])]
    positions, (value, low, high, thin) = positions[order], curve[:, order]
    clean = (value == 0) & measure.counts_errors
    value, colour = np.where(clean, np.nan, value), look["color"]
    own: dict[str, Any] = look | ({} if joined else {"linestyle": ""})
    (line,) = panel.plot(positions, value, **own, markevery=[], gid=CURVE)
    if opacity and joined and np.count_nonzero(~clean) > 1:
        panel.fill_between(positions, low, high, where=~clean, color=colour, alpha=opacity, lw=0)
    elif opacity:
        panel.vlines(positions[~clean], low[~clean], high[~clean], color=colour, linewidth=1.1)
    hollow = (thin > 0) & measure.counts_errors
    mark = partial(panel.plot, color=colour, linestyle="", zorder=3)
    marked = np.arange(len(value)) % (len(value) // _MOST_MARKS + 1) == 0 if joined else True
    clean, hollow, solid = clean & marked, hollow & ~clean & marked, ~hollow & marked
    for chosen, face in ((solid, colour), (hollow, "white")):
        if chosen.any():
            mark(positions[chosen], value[chosen], marker=look["marker"], mfc=face)
    if clean.any():
        mark(positions[clean], high[clean], **_bound())
    return line


def notes(shown: NDArray, measure: Metric, sample: str) -> list[Line2D]:
    """Return the entries of a legend that explain hollow markers and arrows, if there are any."""
    note, lines = partial(Line2D, [], [], color="#555555", linestyle=""), []
    if measure.counts_errors and ((shown[3] > 0) & (shown[0] > 0)).any():
        label = f"under {ENOUGH_ERRORED_SLOTS} errored {sample}s"
        lines.append(note(marker="o", mfc="white", label=label))
    if measure.counts_errors and (shown[0] == 0).any():
        lines.append(note(**_bound(), label="no errors: upper bound"))
    return lines


def _bound() -> dict[str, Any]:
    return {"marker": _BOUND, "ms": 1.9 * matplotlib.rcParams["lines.markersize"], "mew": 0.3}


def is_logarithmic(measure: Metric, values: NDArray) -> bool:
    """Whether a metric with these values is best shown on a logarithmic axis."""
    if measure.counts_errors:
        return True
    values = values[np.isfinite(values)]
    wide = 3 if measure.name.endswith("nmse") else 30
    return bool(len(values)) and values.min() > 0 and values.max() > wide * values.min()


def log_limits(shown: NDArray, others: NDArray, measure: Metric) -> tuple[float, float]:
    """Return limits for the rates and for `others`. The band of a thin point may span many
    decades, and is cut."""
    marks = np.concatenate([np.where(shown[0] == 0, shown[2], shown[0]), others])
    marks = marks[marks > 0] if (marks > 0).any() else np.array([1e-3, 1.0])
    lowest = max(np.min(shown[1], where=shown[1] > 0, initial=marks.min()), marks.min() / 3)
    highest = min(np.max(shown[2], where=shown[2] > 0, initial=marks.max()), marks.max() * 3)
    top = min(highest * 1.3, 1.15) if measure.counts_errors else highest * 1.3
    return min(lowest / 1.3, top / 4), top
