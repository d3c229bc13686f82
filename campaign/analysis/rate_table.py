"""A result's rates with their intervals, as a table for LaTeX or a spreadsheet."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.queries import estimates
from campaign.analysis.tables import RateTable
from campaign.statistics.metrics import RATES

_USUAL = ("ber", "bler", "throughput", "residual_bler")


def rate_table(result: CubeView, metrics: Sequence[str], where: dict[str, Any]) -> RateTable:
    """Return a row for each measured cell: its coordinates, each metric with its interval and
    whether its evidence is thin, and last the slots and the status."""
    grid, slots = result.grid, result.cube["slots"].values
    status = result.cube["status"].values
    cells = [cell for cell in grid.cells(where) if slots[cell] or status[cell] == "failed"]
    index = tuple(np.reshape(cells, (-1, len(grid.axes))).astype(int).T)
    columns = {
        axis.name: np.array(axis.values)[at] for axis, at in zip(grid.axes, index, strict=True)
    }
    for name in metrics or [each for each in RATES if each in result.metrics and each in _USUAL]:
        found = estimates(result, name)
        metric = found.attrs["metric"]
        metric = f"mean_{metric}" if metric in grid.dims else metric
        for part, ending in (("value", ""), ("low", "_low"), ("high", "_high"), ("thin", "_thin")):
            columns[metric + ending] = found[part].values[index]
    table = RateTable(columns | {"slots": slots[index], "status": status[index]})
    table.coordinates = grid.dims
    table.attrs["units"] = {axis.name: axis.units for axis in grid.axes if axis.units}
    return table
