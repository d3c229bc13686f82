"""What the searches of `find` found, as a cube stores it."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr

from campaign.analysis.cube_view import CubeView
from campaign.grid import Cell
from campaign.statistics.find.gain import Crossing, searched_gain
from campaign.statistics.find.line import Level, enclosed
from campaign.statistics.find.search import Outcome
from campaign.statistics.intervals import Estimate
from campaign.statistics.metrics import Metric


@dataclass(frozen=True)
class StoredFinding:
    """How the search of one curve for one level ended."""

    curve: Cell
    metric: str
    level: float
    outcome: Outcome
    crossing: Estimate
    snrs: list[float]
    """The SNRs that it rests on."""


def findings(result: CubeView) -> list[StoredFinding]:
    """One for each curve and level. There are none without `find`."""
    return [
        StoredFinding(
            **each | {"curve": tuple(each["curve"]), "crossing": Estimate(*each["crossing"])}
        )
        for each in result.stored("findings", [])
    ]


class Crossings:
    """The crossings of one level by the curves of a campaign with `find`."""

    def __init__(self, result: CubeView, metric: Metric, level: float) -> None:
        self._result, self._level = result, Level(metric, level)
        self._found = {
            each.curve: each
            for each in findings(result)
            if each.metric == metric.name and math.isclose(each.level, level, rel_tol=1e-9)
        }

    def outcome(self, curve: Cell) -> str:
        return self._found[curve].outcome if curve in self._found else "not searched"

    def of(self, curve: Cell) -> Estimate:
        """The search's answer. Without one, the SNRs may lie far apart, and no line between them
        is trusted: the limits are measured SNRs that surely enclose the crossing."""
        if self.outcome(curve) not in ("searching", "not searched"):
            return self._found[curve].crossing
        result, snrs = self._result, self._result.grid.axes[-1].values
        used = np.flatnonzero(result.cube["slots"].values[curve]).tolist()
        points = {snrs[at]: result.series((*curve, at), self._level.metric) for at in used}
        return enclosed(self._level, points)

    def traced(self, curve: Cell) -> Crossing:
        """The crossing, with each slot's part in it."""
        snrs = self._result.grid.axes[-1].values
        points = {
            snr: self._result.series((*curve, snrs.index(snr)), self._level.metric)
            for snr in (self._found[curve].snrs if curve in self._found else ())
            if snr in snrs
        }
        return Crossing.of(self._level, self.of(curve), points)

    def gain(self, first: Cell, second: Cell, alpha: float = 0.05) -> Estimate:
        """The dB that `second` needs beyond `first`."""
        return searched_gain(self.traced(first), self.traced(second), alpha)


def with_crossings(result: CubeView) -> xr.Dataset:
    """Return the cube, and for each searched level the crossing of each curve: a variable such as
    `snr_db_at_bler_0.1`, with `_low`, `_high` and `_status`."""
    cube, dims, stored = result.cube.copy(), result.grid.dims, cache(findings)
    for curve in np.ndindex(result.grid.shape[:-1]):
        if (owner := result.owner(curve)) is None:
            continue
        for each in (each for each in stored(owner[0]) if each.curve == owner[1]):
            name = f"{dims[-1]}_at_{each.metric}_{each.level:g}"
            ends = ("", "_low", "_high", "_status")
            for end, value in zip(ends, (*each.crossing, each.outcome), strict=True):
                if name + end not in cube:
                    empty = np.array("", object) if isinstance(value, str) else np.nan
                    cube[name + end] = dims[:-1], np.full(result.grid.shape[:-1], empty)
                cube[name + end].values[curve] = value
    return cube
