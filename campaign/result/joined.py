"""Several results as one, with a dimension `campaign`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from campaign.analysis.cube_view import CubeView
from campaign.errors import InputError
from campaign.grid import Cell
from campaign.result.combine import aligned
from campaign.result.result import Result
from campaign.rows import Rows
from campaign.statistics.metrics import Metric
from campaign.statistics.series import Series

if TYPE_CHECKING:
    from campaign.replay import Replay


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Joined(Result):
    """A `Result` whose cells belong to its `parts`, and are answered from their rows."""

    parts: tuple[Result, ...]
    own_cells: NDArray[np.int64]
    """For each cell, its flat index in its own result, or −1 if that has no such cell."""

    @classmethod
    def of(cls, parts: Sequence[Result]) -> "Joined":
        cube = aligned(parts).transpose("receiver", "campaign", ...)
        cube.attrs["name"] = ", ".join(cube["campaign"].values)
        for axis in (axis for each in parts for axis in each.grid.axes):
            cube[axis.name].attrs["key"] = axis.key
        return cls(
            path=parts[0].path,
            cube=cube.drop_vars("own_cell"),
            per_slot=xr.Dataset(),
            positions=_gathered([each.positions for each in parts], parts, cube["own_cell"]),
            cost=_gathered([each.cost for each in parts], parts, cube["own_cell"]),
            parts=tuple(parts),
            own_cells=cube["own_cell"].values,
        )

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.parts for name in each.metrics))

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [failure for each in self.parts for failure in each.failures]

    def metric(self, name: str) -> Metric:
        errors = []
        for each in self.parts:
            try:
                return each.metric(name)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def owner(self, place: Cell) -> tuple[CubeView, Cell] | None:
        part, flat = self.parts[place[1]], np.max(self.own_cells[place])
        if flat < 0:
            return None
        cell = tuple(map(int, np.unravel_index(flat, part.grid.shape)))
        return part, cell if len(place) == self.own_cells.ndim else cell[:-1]

    def rows(self, cell: Cell) -> Rows:
        found = self.owner(cell)
        return found[0].rows(found[1]) if found else Rows.join([])

    def series(self, cell: Cell, measure: Metric) -> Series:
        found = self.owner(cell)
        if found is None or measure.name not in found[0].metrics:
            return Series(measure, Rows.join([]), False)
        return found[0].series(found[1], measure)

    def claims(self, detail: bool = False) -> pd.DataFrame:
        tables = [each.claims(detail) for each in self.parts]
        return pd.concat(tables, keys=self.grid.axes[1].values, names=["campaign", None])

    def replay(self, receiver: str, slot: int | None = None, **at: Any) -> "Replay":
        raise InputError("a slot belongs to one campaign. Load that one alone to replay it.")

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self.parts))

    def _repr_html_(self) -> str:
        return "\n".join(each._repr_html_() for each in self.parts)


def _gathered(
    groups: Sequence[xr.Dataset], parts: Sequence[Result], own_cells: xr.DataArray
) -> xr.Dataset:
    """One group of each part, on the joined grid. It is NaN where a part has no such value."""
    joined = []
    for at, (group, part) in enumerate(zip(groups, parts, strict=True)):
        flat = own_cells.isel(campaign=[at])
        places = np.unravel_index(np.maximum(flat.values, 0), part.grid.shape)
        own = {
            dim: xr.Variable(flat.dims, each)
            for dim, each in zip(part.grid.dims, places, strict=True)
        }
        if group.data_vars:
            joined.append(group.drop_vars(part.grid.dims).isel(own).where(flat >= 0))
    if not joined:
        return xr.Dataset()
    together = xr.concat(joined, "campaign", data_vars="all", join="outer")
    return together.reindex(campaign=own_cells["campaign"]).transpose(*own_cells.dims, ...)
