"""Pictures of the curves and maps that describe prepared weights."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from campaign.presentation import style


def figure(statistic: xr.DataArray) -> style.Figure:
    """One statistic with one or two dimensions. Its padding of NaN is left off."""
    with style.settings():
        drawing, (panel,) = style.panels(1, (4.6, 3.4))
        description = textwrap.fill(statistic.attrs.get("description", ""), 55)
        _draw(panel, statistic, f"{statistic.name}\n{description}".strip())
    return drawing


def sheet(statistics: Sequence[tuple[str, xr.DataArray]]) -> style.Figure:
    """Several statistics, each with the name of its owner."""
    with style.settings():
        drawing, axes = style.panels(len(statistics), (3.0, 2.5), columns=4)
        for panel, (owner, statistic) in zip(axes, statistics, strict=True):
            _draw(panel, statistic, f"{textwrap.fill(owner, 34)}\n{statistic.name}")
    return drawing


def _draw(panel: Axes, statistic: xr.DataArray, title: str) -> None:
    known = np.argwhere(~np.isnan(statistic.values))
    values = statistic.values[tuple(slice(last + 1) for last in known.max(axis=0, initial=0))]
    names = [style.plain(str(dim).replace("_", " ")) for dim in statistic.dims]
    panel.set_title(style.plain(title))
    panel.set_xlabel(names[-1])
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if values.ndim == 1:
        panel.plot(values, **style.look(0), markersize=3, linewidth=1.1)
        if np.nanmin(values, initial=np.inf) > 0 and np.nanmax(values, initial=0) > 100 * np.nanmin(
            values, initial=np.inf
        ):
            panel.set_yscale("log")
        panel.grid(True)
    else:
        image = panel.imshow(values, aspect="auto", interpolation="nearest")
        panel.set_ylabel(names[0])
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        panel.figure.colorbar(image, ax=panel, ticks=MaxNLocator(4))
