"""The look that all figures share. None of it touches matplotlib's global state."""

import io
import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

from campaign.analysis.words import metric_name
from campaign.errors import InputError
from campaign.grid import Axis
from channels.support.names import suggest

# Okabe and Ito's colours, then Tol's: both are told apart with any colour vision.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#777777", "#8C510A", "#44AA99"),
)
_MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">", "p", "h", "d", "*")
_LINES = ("-", "--", "-.", ":")
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Microsoft YaHei"),
)
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "legend.fontsize": "medium",
    "legend.frameon": False,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.8,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "pdf.fonttype": 42,
    "svg.hashsalt": "rx-campaign",
}
PRESETS: dict[str, dict[str, Any]] = {
    "ieee": {
        "font.family": ["STIXGeneral", "DejaVu Sans"],  # Like Times, and part of matplotlib.
        "mathtext.fontset": "stix",
        "font.size": 8,
        **dict.fromkeys(("axes.labelsize", "xtick.labelsize", "ytick.labelsize"), "medium"),
        "lines.linewidth": 1.0,
        "lines.markersize": 3.8,
        "legend.columnspacing": 1.2,
        "legend.handlelength": 2.6,
    }
}
COLUMN_PANEL = (3.5, 2.4)
"""Inches of a panel that fills one column of an IEEE paper."""
PAGE = (7.16, 8.5)
"""The inches that a figure may take on such a page, above its caption."""


class Figure(matplotlib.figure.Figure):
    """Shows in a notebook, although pyplot does not know it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Embed TrueType fonts, which publishers require, in place of matplotlib's Type 3."""
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def settings(preset: str | None = None) -> Any:
    """Return the context in which figures are built and saved.

    Without a `preset`, whatever the user has changed in matplotlib's rcParams stays as it is.
    """
    own: dict[Any, Any] = {"font.family": _fonts(), **_SETTINGS}
    if preset is None:
        return matplotlib.rc_context({key: own[key] for key in own if not _changed(key)})
    if preset not in PRESETS:
        raise InputError(f"there is no preset '{preset}'. {suggest(preset, list(PRESETS))}")
    own.update(PRESETS[preset])
    return matplotlib.rc_context(own)


def _changed(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] != matplotlib.rcParamsDefault[key])


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


def look(curve: int) -> dict[str, Any]:
    """Return the colour, marker and line of a curve, by its place in the manifest."""
    colours: Sequence[Any] = COLOURS
    if _changed("axes.prop_cycle"):
        colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)
    return {
        "color": colours[curve % len(colours)],
        "marker": _MARKERS[curve % len(_MARKERS)],
        "linestyle": _LINES[curve // 5 % len(_LINES)],
    }


def shape(receiver: int) -> dict[str, Any]:
    """Return the marker and line of a receiver, where the colour stands for something else."""
    return {
        "marker": _MARKERS[receiver % len(_MARKERS)],
        "linestyle": _LINES[receiver % len(_LINES)],
    }


def plain(text: object) -> str:
    """Escape a user's text, so that matplotlib does not take it for mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(axis: Axis) -> str:
    """Return the label of a plot's axis, with its unit."""
    name = "$E_b/N_0$" if axis.name == "ebn0_db" else plain(metric_name(axis.name))
    return f"{name} ({axis.units})" if axis.units else name


def panels(
    count: int, size: tuple[float, float], columns: int = 3, beside: float = 0.0, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes of about `size` inches each, with room `beside` them."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(columns * size[0] + beside, rows * size[1]), layout="constrained")
    FigureCanvasAgg(figure)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def page_panels(count: int, **shared: Any) -> tuple[Figure, list[Axes]]:
    """`count` axes for a paper: up to twelve in one column of the page, and more across both."""
    if count > 48:
        raise InputError(f"{count} panels do not fit a page. Select some values, or use 'hue'.")
    if count <= 3:
        return panels(count, COLUMN_PANEL, 1, **shared)
    width, columns = (COLUMN_PANEL[0], 2) if count <= 12 else (PAGE[0], 4 if count <= 24 else 6)
    figure, axes = panels(count, (width / columns, 1.5), columns, **shared)
    figure.set_figwidth(width)
    return figure, axes


def legend_below(figure: matplotlib.figure.Figure, keys: list[Any], labels: list[str]) -> None:
    """Add a legend in as many columns as fit. The figure grows for it, but not beyond a page."""
    room = 0.0
    for columns in range(min(len(keys), int(figure.get_figwidth())), 0, -1):
        legend = figure.legend(keys, labels, loc="outside lower center", ncols=columns)
        width, room = inches(legend)
        if columns == 1 or width <= figure.get_figwidth() - 0.1:
            break
        legend.remove()
    figure.set_figheight(min(figure.get_figheight() + room, PAGE[1]))


def inches(artist: Any) -> tuple[float, float]:
    """Return the width and height of something in a figure."""
    with warnings.catch_warnings(action="ignore"):  # Of missing glyphs, which drawing reports.
        return tuple(artist.get_window_extent().size / artist.figure.dpi)


def render(figure: matplotlib.figure.Figure, kind: str, dpi: int = 200) -> bytes:
    """The figure as a `png`, `svg` or `pdf` file."""
    file = io.BytesIO()
    with settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, facecolor="white")
    return file.getvalue()
