"""A result's rates with their intervals, as a table for LaTeX or a spreadsheet."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from campaign.analysis.cube_view import CubeView
from campaign.analysis.export import as_text
from campaign.analysis.queries import estimates
from campaign.statistics.metrics import RATES

_USUAL = ("ber", "bler", "throughput", "residual_bler")


class RateTable(pd.DataFrame):
    """A DataFrame whose exports suit error rates.

    pandas' own `to_latex` would print 1e-8 as 0.000000, and let a label's `_` or `%` act as LaTeX.
    """

    _metadata: ClassVar[list[str]] = ["coordinates"]
    coordinates: Sequence[str] = ()

    @property
    def _constructor(self) -> type["RateTable"]:
        return RateTable

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', with escaped text, powers of ten, and no row numbers."""
        exact = {
            name: _exact for name in self.coordinates if name in self and self[name].dtype == float
        }
        defaults = {"escape": True, "float_format": _latex_number, "na_rep": "--"}
        defaults |= {"index": self._has_own_index, "formatters": exact or None}
        given: dict[str, Any] = dict(zip(("buf",), arguments, strict=False)) | defaults | options
        target, encoding = given.pop("buf", None), given.pop("encoding", None)
        # After the end of a row, LaTeX would take a leading [ or * for an option of that end.
        text = re.sub(r"^(?=[\[*])", "{}", super().to_latex(**given), flags=re.MULTILINE)
        if isinstance(target, str | os.PathLike):
            Path(target).expanduser().write_text(text, encoding or "utf-8")
        elif target is not None:
            target.write(text)
        return text if target is None else None

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """As pandas', without row numbers, and with no text that a spreadsheet would run."""
        return as_text(self).to_csv(*arguments, **{"index": self._has_own_index} | options)

    @property
    def _has_own_index(self) -> bool:
        return any(name is not None for name in self.index.names)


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


def _exact(value: float) -> str:
    return f"${value:.10g}$"


def _latex_number(value: float) -> str:
    if not np.isfinite(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    if value == 0 or 0.1 <= abs(value) < 999.5:
        return f"${value:#.3g}$".replace(".$", "$") if value else "$0$"
    digits, power = f"{value:.2e}".split("e")
    return rf"${digits} \times 10^{{{int(power)}}}$"
