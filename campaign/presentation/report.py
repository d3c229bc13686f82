"""report.html, which needs no other file, and its figures as files of their own."""

import base64
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from campaign.analysis.claim_table import judge_claims, tabulate
from campaign.analysis.costs import COSTS, by_receiver
from campaign.analysis.cube_view import CubeView
from campaign.analysis.gains import Gains, leading_level
from campaign.analysis.words import coordinate, metric_name, number
from campaign.grid import Axis
from campaign.presentation import (
    content,
    gain_plots,
    link,
    page,
    positions,
    rate_plot,
    style,
    weights,
)
from campaign.storage.atomic import write_text
from campaign.storage.earlier_runs import remove_views
from campaign.storage.folder import Folder

MOST_PANELS = 16
"""Of one figure. More would be slow to draw and too small to read."""


@dataclass(frozen=True)
class _Picture:
    """A figure as the report embeds it."""

    source: str
    width: int
    caption: str


def write(result: CubeView, folder: Folder) -> list[Path]:
    """Writes the report, and each figure as PNG, SVG and PDF. Gives the PNGs, the main first."""
    remove_views(folder)
    folder.figures.mkdir(parents=True, exist_ok=True)
    pictures: dict[str, list[_Picture]] = defaultdict(list)
    written = []
    for section, name, figure, caption in _figures(result):
        path = folder.figures / f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)}.png"
        while path in written:
            path = path.with_stem(f"{path.stem}_")
        path.write_bytes(image := style.render(figure, "png"))
        figure.set_layout_engine("none")  # laying out is half the cost of drawing
        for kind in ("svg", "pdf"):
            path.with_suffix(f".{kind}").write_bytes(style.render(figure, kind))
        source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
        pictures[section].append(_Picture(source, round(110 * figure.get_figwidth()), caption))
        written.append(path)
    verdicts = judge_claims(result)
    metrics = dict.fromkeys([*content.main_metrics(result), *result.metrics])
    text = page.fill(
        "report.html",
        result=result,
        pictures=pictures,
        claims=tabulate(verdicts, result.grid, detail=False),
        comparisons=tabulate(verdicts, result.grid, detail=True),
        sheets=[content.rates(result, metric) for metric in metrics],
        times=[content.costs(result), content.stages(result)],
        weights=_weight_numbers(result),
    )
    write_text(folder.report, text)
    return written


def _figures(result: CubeView) -> Iterator[tuple[str, str, Figure, str]]:
    """Each figure, with its section, its file's name and its caption."""
    gains = Gains.leading(result)
    if (
        gains
        and max(result.grid.shape[0], math.prod(result.grid.shape[1:-1])) <= gain_plots.MOST_ROWS
    ):
        yield "gains", "gains", gain_plots.gains_figure(gains), "With paired 95 % intervals."
    where = _first_panels(result)
    for metric in content.main_metrics(result):
        caption = f"{metric_name(metric)}, with 95 % intervals."
        if where:
            caption += f" Only the first values of {', '.join(where)}: result.plot() has the rest."
        yield "curves", metric, rate_plot.figure(result, metric, where=where), caption
    yield from _learning_curves(result)
    yield from _cost_figures(result)
    for draw, caption in (
        (link.confusion, "Symbol confusion, by bit label, at the highest SNR with errors."),
        (link.ranks, "The rank that adaptation chose."),
        (link.condition_numbers, "The channel's condition number, at the highest SNR."),
    ):
        if (figure := draw(result)) is not None:
            yield "link", draw.__name__, figure, caption
    if shaped := [each for each in _statistics(result) if each[1].ndim in (1, 2)]:
        distinct = list(
            {
                (each.name, each.values.tobytes()): (owner, each)
                for owner, each in reversed(shaped)
            }.values()
        )[::-1]
        caption = "Curves and maps of the prepared weights."
        if len(distinct) > MOST_PANELS:
            caption += f" The first {MOST_PANELS} of {len(distinct)}: result.weights has all."
        yield "weights", "weights", weights.sheet(distinct[:MOST_PANELS]), caption


def _learning_curves(result: CubeView) -> Iterator[tuple[str, str, Figure, str]]:
    where = _first_panels(result, [] if result.searched else result.grid.axes[-1:])
    x = next(name for name in positions.NAMES if name not in result.grid.dims)
    known = positions.rates_by_position(result)
    for metric in (each for each in content.main_metrics(result) if each in known):
        caption = f"{metric_name(metric)} at each position of a sequence, with 95 % intervals."
        if where:
            caption += f" Only the first values of {', '.join(where)}."
        yield "curves", f"{metric}_by_position", rate_plot.figure(result, metric, x, where), caption


def _cost_figures(result: CubeView) -> Iterator[tuple[str, str, Figure, str]]:
    """For each cost that two receivers have, at the first of the swept values."""
    first = {axis.name: axis.text(0) for axis in result.grid.axes[1:-1]}
    for cost in COSTS if (level := leading_level(result)) else ():
        means = by_receiver(result, result.cost[cost].values) if cost in result.cost else {}
        if level and sum(mean > 0 for mean in means.values()) > 1:
            caption = f"The required SNR, with its 95 % interval, against the {COSTS[cost]}."
            yield (
                "cost",
                f"cost_{cost}",
                gain_plots.cost_figure(result, cost, *level, first),
                caption,
            )


def _first_panels(result: CubeView, more: Sequence[Axis] | None = None) -> dict[str, list[str]]:
    """A selection that keeps a figure of curves within `MOST_PANELS`. Where the abscissa is no axis
    of the grid, `more` has the other axes that get panels."""
    swept = sorted([*result.grid.axes[1:-1], *(more or ())], key=lambda axis: len(axis.values))
    where, room = {}, MOST_PANELS
    for axis in swept if result.grid.shape[-1] > 1 or more is not None else swept[:-1]:
        if len(axis.values) > room:
            where[axis.name] = [axis.text(index) for index in range(room)]
        room = max(room // len(axis.values), 1)
    return where


def _statistics(result: CubeView) -> Iterator[tuple[str, xr.DataArray]]:
    """Each statistic of each curve that has it, after the curve's name."""
    axes = [axis for axis in result.grid.axes if axis.name in result.weights.dims]
    for place in np.ndindex(*(len(axis.values) for axis in axes)):
        owner = ", ".join(coordinate(axis, at) for axis, at in zip(axes, place, strict=True))
        own = result.weights.isel({axis.name: at for axis, at in zip(axes, place, strict=True)})
        statistics = (own[name] for name in sorted(map(str, own.data_vars)))
        yield from ((owner, each) for each in statistics if np.isfinite(each.values).any())


def _weight_numbers(result: CubeView, columns: int = 5) -> list[content.TextTable]:
    """The statistics that are single numbers, for a few curves side by side in each table."""
    owned: dict[str, dict[str, str]] = {}
    for owner, each in _statistics(result):
        if each.ndim == 0:
            name = f"{each.name}: {each.attrs.get('description', '')}".removesuffix(": ")
            owned.setdefault(owner, {})[name] = number(float(each))
    sheets, owners = [], list(owned)
    for group in (owners[start : start + columns] for start in range(0, len(owners), columns)):
        names = dict.fromkeys(name for owner in group for name in owned[owner])
        rows = [[name, *(owned[owner].get(name, "") for owner in group)] for name in names]
        sheets.append(content.TextTable("", ["statistic", *group], rows))
    return sheets
