"""A metric against the SNR or a swept setting, fit for a paper."""

import textwrap
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from campaign.analysis.closed_forms import COVERED
from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import findings
from campaign.analysis.queries import estimates
from campaign.analysis.theory import theory
from campaign.analysis.words import metric_name
from campaign.errors import InputError
from campaign.presentation import curve_marks, positions, searches, style
from campaign.presentation.references import Reference, read_references
from campaign.presentation.selection import Selection
from campaign.statistics.metrics import Metric

_REFERENCE_LOOKS = (("x", "--"), ("+", ":"), ("1", "-."), ("2", "--"), ("3", ":"))


def figure(
    result: CubeView,
    metric: str,
    x: str | None = None,
    where: Mapping[str, Any] | None = None,
    closed_form: bool = False,
    *,
    hue: str | None = None,
    ax: Any = None,
    bands: bool = True,
    reference: Any = None,
    preset: str | None = None,
) -> Figure:
    """Draw a curve for each receiver and hue, and a panel for each mix of the other settings."""
    if ax is not None and preset is not None:
        raise InputError("a preset makes a figure of its own. Leave out either preset or ax.")
    measure, found = result.metric(metric), estimates(result, metric)
    data = np.array([found[name].values for name in ("value", "low", "high", "thin")])
    grid, where = result.grid, where or {}
    if x in positions.NAMES and x not in grid.dims:
        grid, data = positions.along_sequence(result, measure, data[3], where)
        x = grid.dims[-1]
    elif x in (None, grid.dims[-1]) and grid.dims[-1] not in where:
        data = np.where(searches.worth_showing(result, measure, data, where), data, np.nan)
    view = Selection.of(grid, data[0], where, x, hue)
    abscissa = grid.axes[view.along]
    published = [] if reference is None else read_references(reference, abscissa, measure.name)
    shown = data[(slice(None), *np.transpose(view.cells))]
    with style.settings(preset) if ax is None else nullcontext():
        axes = _new_axes(view, preset) if ax is None else _given_axes(view, ax)
        earlier = [panel.get_ylim() for panel in axes if panel.has_data()]
        keys = _draw_curves(result, view, data, measure, axes, bands)
        keys += _draw_references(published, axes)
        if closed_form:
            keys.append(_draw_closed_forms(result, measure, axes, view))
        keys += curve_marks.notes(shown, measure, result.sample)
        _label(view, measure, axes, own=ax is None, preset=preset)
        logarithmic = curve_marks.is_logarithmic(measure, shown[0])
        if logarithmic:
            others = np.concatenate([[], *(each.y for each in published)])
            limits = np.ravel([curve_marks.log_limits(shown, others, measure), *earlier])
            for panel in axes:
                panel.set_ylim(limits[limits > 0].min(), limits.max())
                panel.set_yscale("log")
        drawing = axes[0].get_figure(root=True)
        assert drawing is not None
        if ax is None:
            _finish(drawing, axes, keys, logarithmic, preset)
        else:
            axes[0].legend(*_entries([*axes[0].get_legend_handles_labels()[0], *keys]))
    return drawing


def _new_axes(view: Selection, preset: str | None) -> list[Axes]:
    count, varying = len(view.panels), view.varying
    if preset:
        return style.page_panels(count, sharey=True)[1]
    last = len(view.chosen[varying[-1]]) if varying else 1
    columns = last if len(varying) > 1 and last <= 4 else 3 if count < 10 else 4
    width, height = (4.4, 3.6) if count == 1 else (3.2, 2.9)
    height = max(height, (0.2 * (len(view.curves) + 2) + 0.3) / -(-count // columns))
    return style.panels(count, (width, height), columns, sharey=True)[1]


def _given_axes(view: Selection, ax: Any) -> list[Axes]:
    axes = list(np.ravel(ax))
    if not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be a matplotlib Axes, or several, not {type(ax).__name__}.")
    if len(axes) != len(view.panels):
        advice = ""
        if view.varying:
            axis = view.grid.axes[view.varying[0]]
            advice = f" Select one, as {axis.name}='{axis.text(0)}', or use hue='{axis.name}'."
        raise InputError(
            f"this plot has {len(view.panels)} panels, and ax has {len(axes)}.{advice}"
        )
    return axes


def _draw_curves(
    result: CubeView, view: Selection, data: NDArray, measure: Metric, axes: list[Axes], bands: bool
) -> list[Line2D]:
    """Draw all curves, and return the lines of the first panel."""
    abscissa, count = view.grid.axes[view.along], len(view.curves)
    joined = not isinstance(abscissa.values[0], str | bool)
    opacity = bands * (0.16 if count <= 6 else 0.08)
    searched = [each for each in findings(result) if each.metric == measure.name]
    taken = sum(line.get_gid() == curve_marks.CURVE for line in axes[0].lines)
    places = [curve_marks.lay_out(each, abscissa, view.chosen[view.along]) for each in axes]
    lines = []
    for panel, rank, fixed in view.places():
        index = [fixed.get(at, indices) for at, indices in enumerate(view.chosen)]
        at = places[panel]
        if not view.along:
            at = at[[view.chosen[0].index(fixed[0])]]
        if not joined and (view.along or view.hue):
            at = at + 0.6 * ((rank + 0.5) / count - 0.5)
        look = style.look(taken + (rank if taken else fixed[view.hue]))
        if view.hue and len(view.chosen[0]) > 1:
            look |= style.shape(view.chosen[0].index(fixed[0]))
        look["label"] = style.plain(textwrap.fill(view.label(view.curves[rank]), 32))
        curve = data[(slice(None), *index)].reshape(4, -1)
        lines.append(curve_marks.draw(axes[panel], at, curve, look, measure, joined, opacity))
        if abscissa == result.grid.axes[-1]:
            searches.mark(axes[panel], searched, tuple(index[:-1]), look["color"])
    return lines[:count]


def _draw_references(published: list[Reference], axes: list[Axes]) -> list[Line2D]:
    lines = []
    for number, each in enumerate(published):
        marker, dashes = _REFERENCE_LOOKS[number % len(_REFERENCE_LOOKS)]
        look: dict[str, Any] = {"color": "#444444", "marker": marker, "linestyle": dashes}
        label = style.plain(textwrap.fill(each.label, 32))
        drawn = [panel.plot(each.x, each.y, **look, label=label) for panel in axes]
        lines += drawn[0]
    for panel in axes if published else ():
        if panel.get_xscale() == "linear":  # The ticks at our own points may cover only a part.
            panel.set_xscale("linear")
    return lines


def _draw_closed_forms(
    result: CubeView, measure: Metric, axes: list[Axes], view: Selection
) -> Line2D:
    """Draw the exact rate of each curve that has one, and return their entry for the legend."""
    if view.grid.axes[view.along] != result.grid.axes[-1] or len(view.chosen[-1]) < 2:
        raise InputError("a closed form is drawn against two or more SNRs, and no other setting.")
    snrs = [result.grid.axes[-1].values[index] for index in view.chosen[-1]]
    fine, lines = np.linspace(min(snrs), max(snrs), 60), []
    for panel, _, fixed in view.places():
        own = result.owner(tuple(fixed[at] for at in sorted(fixed)))
        if own and (exact := theory(*own, measure.name, fine)) is not None:
            lines += axes[panel].plot(fine, exact, color="black", linewidth=0.7)
    if not lines:
        raise InputError(f"none of these curves has a closed form. There is one for {COVERED}.")
    lines[0].set_label("closed form")
    return lines[0]


def _label(
    view: Selection, measure: Metric, axes: list[Axes], own: bool, preset: str | None
) -> None:
    """A single panel for a paper gets no title, since its caption says the same."""
    small = bool(preset) and len(axes) > 3
    for panel, fixed in zip(axes, view.panels, strict=True):
        if (own and not preset) or (len(axes) > 1 and not panel.get_title()):
            width = 24 if small else 52 - 14 * (len(axes) > 1)
            panel.set_title(style.plain(textwrap.fill(view.title(fixed), width)))
        place = panel.get_subplotspec()
        if small and place and place.num1 + place.get_geometry()[1] < len(axes):
            panel.set_xlabel("")
        if len(axes) == 1 or place is None or place.is_first_col():
            panel.set_ylabel(style.plain(metric_name(measure.name)))


def _finish(
    drawing: Figure, axes: list[Axes], keys: list[Line2D], logarithmic: bool, preset: str | None
) -> None:
    """Add the grid and the legend to a figure of our own, which grows to make room for it."""
    for panel in axes:
        panel.grid(True)
        panel.grid(logarithmic, which="minor", axis="y")
        panel.tick_params(which="minor", grid_color="#f1f1f1")
    keys, labels = _entries(keys)
    if preset:
        style.legend_below(drawing, keys, labels)
    else:
        legend = drawing.legend(keys, labels, loc="outside right center", handlelength=2.6)
        room = style.inches(legend)[0]
        drawing.set_figwidth(drawing.get_figwidth() + room + 0.2)


def _entries(artists: list[Any]) -> tuple[list[Any], list[str]]:
    """Each artist once. Given its label, a legend also takes one that begins with `_`."""
    distinct = list(dict.fromkeys(artists))
    return distinct, [each.get_label() for each in distinct]
