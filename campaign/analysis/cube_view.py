"""A stored cube in memory, with access to the rows and metrics of its cells."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.manifest.suites import CONDITION
from campaign.rows import Rows
from campaign.statistics.controls import controlled
from campaign.statistics.metrics import RATES, Metric, metric
from campaign.statistics.series import Series
from campaign.statistics.stop import Stop
from campaign.storage.variables import BOOKKEEPING
from channels.support.names import match_name, suggest

_LONG = 2**20


def _column(variable: xr.Variable) -> Any:
    """A long column stays as it is held, until `Rows.column` asks for a run of it."""
    return variable if variable.size > _LONG else np.asarray(variable, np.float64)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CubeView:
    """The groups of one cube. Queries, figures and reports read this, and never the ledger."""

    path: Path
    cube: xr.Dataset
    per_slot: xr.Dataset
    weights: xr.Dataset = field(default_factory=xr.Dataset)
    confusion: xr.Dataset = field(default_factory=xr.Dataset)
    """Like `weights`, empty if the campaign has none."""
    positions: xr.Dataset = field(default_factory=xr.Dataset)
    """With sequences, the rates at each `position` in them."""
    cost: xr.Dataset = field(default_factory=xr.Dataset)
    """The `cpu_seconds`, `parameters` and `operations` of detecting one slot."""

    @property
    def name(self) -> str:
        return self.cube.attrs["name"]

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.cube)

    @cached_property
    def stop(self) -> Stop:
        return Stop(**self.stored("stop", {}))

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each failed point: `point`, `slot`, `message`, `traceback`, and `where` in words."""
        failures, points = self.stored("failures", []), self.cube["point"].values
        for failure in failures:
            cells = np.argwhere(points == failure["point"])
            failure["where"] = "; ".join(self.grid.describe(tuple(cell)) for cell in cells)
        return failures

    @property
    def metrics(self) -> list[str]:
        """The rates, diagnostics and link statistics that were measured."""
        rates = [name for name, rate in RATES.items() if rate.part in self._columns]
        others = sorted(self._columns.keys() - (BOOKKEEPING - {"seconds"}))
        return list(dict.fromkeys(["ber", "ser", *rates, *others]))

    def metric(self, name: str) -> Metric:
        """The one of `metrics` that has this name, or this name in the cube."""
        known = self.metrics
        spellings = (name, str(name).removeprefix("mean_"), str(name).removesuffix("_per_slot"))
        for spelling in spellings:
            if found := spelling if spelling in known else match_name(spelling, known):
                return metric(found, self._columns)
        raise InputError(f"this campaign has no metric '{name}'. {suggest(name, known)}")

    def owner(self, place: Cell) -> "tuple[CubeView, Cell] | None":
        """Return the stored result that holds a cell or curve, and its place there. It is another
        only where several are joined, and None if that one lacks the place."""
        return self, place

    def rows(self, cell: Cell) -> Rows:
        """A failed point has no rows: the slots before a failure are no fair sample."""
        start, slots = (int(self.cube[name].values[cell]) for name in ("first_row", "slots"))
        if not slots or self.cube["status"].values[cell] == "failed":
            return Rows.join([])
        run = slice(start, start + slots)
        columns = {name: values[run] for name, values in self._columns.items()}
        return Rows(np.asarray(self.per_slot["slot"].variable[run], np.int64), columns)

    def series(self, cell: Cell, measure: Metric) -> Series:
        """A metric of a cell, sharpened by its controls if it has any."""
        points = self.cube["point"].values
        own = Series(measure, self.rows(cell), points[cell] in self._bits_vary)
        if not (controls := self._controls.get(str(points[cell]))):
            return own
        cells = (tuple(np.argwhere(points == each)[0]) for each in controls)
        many = int(self.cube["control_slots"].values[cell])
        return controlled(own, [self.series(each, measure).first(many) for each in cells])

    @property
    def searched(self) -> bool:
        """Whether `find` chose the SNRs."""
        return "find" in self.cube.attrs

    @property
    def suite(self) -> bool:
        """Whether a suite gave it the dimension `condition`."""
        return any(axis.key == CONDITION for axis in self.grid.axes)

    @cached_property
    def sample(self) -> str:
        """What the cube's `slots` count: `slot`, `sequence`, or `sample` if it has both."""
        if not self.positions.data_vars:
            return "slot"
        known = np.isfinite(self.positions.to_dataarray().values).any(axis=(0, -1))
        measured = (self.cube["slots"].values > 0) & (self.cube["status"].values != "failed")
        return "sequence" if known[measured].all() else "sample"

    def stored(self, attribute: str, default: Any) -> Any:
        """An attribute of the cube that holds JSON."""
        return json.loads(self.cube.attrs[attribute]) if attribute in self.cube.attrs else default

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        names = (str(name) for name in self.per_slot.data_vars if name not in ("slot", "point"))
        columns = {name: _column(self.per_slot[name].variable) for name in names}
        if "first_in_process" in columns:  # That slot's time is mostly the compiler's.
            cold = np.asarray(columns["first_in_process"]) == 1
            columns["seconds"] = np.where(cold, np.nan, columns["seconds"])
        return columns

    @cached_property
    def _controls(self) -> dict[str, list[int]]:
        return self.stored("controls", {})

    @cached_property
    def _bits_vary(self) -> set[int]:
        points = self.per_slot.attrs.get("bits_vary", [])
        return set(json.loads(points) if isinstance(points, str) else points)
