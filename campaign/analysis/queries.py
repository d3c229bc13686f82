"""The statistics of single points and curves, laid out over the cube's dimensions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import Crossings
from campaign.analysis.tables import with_tables
from campaign.claims.claim import level
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.statistics.crossing import Curve, crossing, gain
from campaign.statistics.find.gain import Crossing, searched_gain
from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS, Estimate
from campaign.statistics.metrics import Metric
from campaign.statistics.paired import ratio
from campaign.statistics.series import UNKNOWN, Series, shared

EXTEND = "extend the grid"
"""How the `status` of a curve begins that does not reach its target within its SNRs."""


def estimates(result: CubeView, name: str) -> xr.Dataset:
    """Estimate a metric in every cell: `value`, `low`, `high`, and whether it is `thin`."""
    metric = result.metric(name)

    def answer(cell: Cell) -> tuple[Any, ...]:
        series = result.series(cell, metric)
        return *series.estimate(), _thin(series)

    found = _over(result, result.grid.dims, ("value", "low", "high", "thin"), answer)
    return found.assign_attrs(metric=metric.name)


def snr_at(result: CubeView, metric: Metric, target: object) -> xr.Dataset:
    """Find the SNR at which each curve reaches `target`, with its interval."""
    rate = target_rate(metric, target)
    *dims, axis = result.grid.dims

    def answer(place: Cell) -> tuple[Any, ...]:
        found, status = crossing_of(result, place, metric, rate)
        return *_if_crossed(found), status

    found = _over(result, dims, ("snr_db", "low", "high", "status"), answer).set_coords("status")
    for variable in found.data_vars.values():
        variable.attrs["units"] = "dB"
    found[axis] = found["snr_db"]
    return with_tables(found.assign_attrs(metric=metric.name, target=rate, axis=axis))


def crossing_of(result: CubeView, place: Cell, metric: Metric, rate: float) -> tuple[Estimate, str]:
    """The crossing of one curve, and `found` or the reason why there is none."""
    if (owner := result.owner(place)) is None:
        return UNKNOWN, "not measured"
    result, place = owner
    if result.searched:
        searches = Crossings(result, metric, rate)
        return searches.of(place), searches.outcome(place)
    curve = _curve(result, place, metric)
    measured = sorted(snr for snr in curve if not np.isnan(curve[snr].value))
    if not measured:
        return UNKNOWN, "not measured"
    if not np.isnan((found := crossing(curve, rate)).value):
        return found, "found"
    if (curve[measured[-1]].value > rate) != metric.rises:
        return found, f"{EXTEND} above {measured[-1]:g} dB"
    return found, f"{EXTEND} below {measured[0]:g} dB"


def compare(
    result: CubeView, first: object, second: object, metric: Metric, at: object
) -> xr.Dataset:
    """Compare two receivers, or two values of a setting, slot by slot; with a rate `at` also in
    dB."""
    grid = result.grid
    pair = _sides(grid, first, second)
    dims = [dim for position, dim in enumerate(grid.dims) if position not in pair[0]]

    def places(rest: Cell) -> list[Cell]:
        size = len(rest) + len(pair[0])
        return [
            tuple(side[n] if n in side else next(left) for n in range(size))
            for side, left in zip(pair, (iter(rest), iter(rest)), strict=True)
        ]

    def paired(rest: Cell) -> tuple[Any, ...]:
        ours, theirs = shared(*(result.series(cell, metric) for cell in places(rest)))
        slots = min(len(ours.rows), len(theirs.rows))
        return *ratio(ours, theirs), slots, _thin(ours) or _thin(theirs)

    found = _over(result, dims, ("ratio", "low", "high", "slots", "thin"), paired)
    names = [", ".join(grid.axes[n].text(index) for n, index in side.items()) for side in pair]
    found.attrs = {"first": names[0], "second": names[1], "metric": metric.name}
    if at is None:
        return with_tables(found)
    if grid.dims[-1] not in dims:
        raise InputError("a gain in dB compares two curves, not two SNRs.")
    rate = target_rate(metric, at)

    def gained(rest: Cell) -> Estimate:
        ours, theirs = places(rest)
        return gain_of(result, ours, theirs, metric, rate)

    gains = _over(result, dims[:-1], ("gain_db", "gain_low", "gain_high"), gained)
    return with_tables(found.assign(gains.data_vars).assign_attrs(target=rate))


def gain_of(result: CubeView, first: Cell, second: Cell, metric: Metric, rate: float) -> Estimate:
    """The dB that the curve `first` saves against `second`. It is NaN unless both cross."""

    def traced(place: Cell) -> Crossing:
        if (owner := result.owner(place)) and owner[0].searched:
            return Crossings(owner[0], metric, rate).traced(owner[1])
        return Crossing(crossing_of(result, place, metric, rate)[0])

    if any(owner and owner[0].searched for owner in map(result.owner, (first, second))):
        return _if_crossed(searched_gain(traced(first), traced(second)))
    return _if_crossed(gain(_curve(result, first, metric), _curve(result, second, metric), rate))


def _sides(grid: Grid, first: object, second: object) -> list[dict[int, int]]:
    """For each side of a comparison, its index on the dimensions in which the two differ."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        sides = [
            {
                (at := grid.position(name)): grid.axes[at].locate(value)
                for name, value in side.items()
            }
            for side in (first, second)
        ]
        if not sides[0] or sides[0].keys() != sides[1].keys():
            raise InputError("both sides of a comparison must name the same dimensions.")
        return sides
    fitting, errors = {}, {}
    for position, axis in enumerate(grid.axes[:-1]):
        located: list[dict[int, int]] = []
        try:
            located.extend({position: axis.locate(each)} for each in (first, second))
            fitting[position] = located
        except InputError as error:
            errors[len(located), -position] = error
    if len(fitting) > 1 and 0 not in fitting:
        names = [grid.dims[position] for position in fitting]
        raise InputError(
            f"these are values of {' and of '.join(names)}. Name the setting, as in "
            f"compare({{'{names[0]}': {first!r}}}, {{'{names[0]}': {second!r}}})."
        )
    if not fitting:
        raise errors[max(errors)]
    return fitting[min(fitting)]


def _over(
    result: CubeView,
    dims: Sequence[str],
    names: Sequence[str],
    answer: Callable[[Cell], Sequence[Any]],
) -> xr.Dataset:
    """The variables `names`, from the `answer` for each index on `dims`."""
    shape = tuple(result.cube.sizes[dim] for dim in dims)
    columns = zip(*(answer(index) for index in np.ndindex(shape)), strict=True)
    variables = {
        name: (tuple(dims), np.reshape(column, shape))
        for name, column in zip(names, columns, strict=True)
    }
    return xr.Dataset(variables, {dim: result.cube[dim] for dim in dims})


def _curve(result: CubeView, place: Cell, metric: Metric) -> Curve:
    snrs = result.grid.axes[-1].values
    return {snr: result.series((*place, at), metric) for at, snr in enumerate(snrs)}


def _thin(series: Series) -> bool:
    evidence = series.sums.errored if series.metric.whole else series.sums.slots
    return series.sums.whole > 0 and evidence < ENOUGH_ERRORED_SLOTS


def _if_crossed(found: Estimate) -> Estimate:
    return UNKNOWN if np.isnan(found.value) else found


def target_rate(metric: Metric, target: object) -> float:
    """Read the level of a rate that a user has given."""
    try:
        rate = level(target)
    except ValueError as error:
        raise InputError(f"the target {metric.name} {error}.") from None
    if rate <= 0 or (metric.is_share and rate >= 1):
        limits = "between 0 and 1" if metric.is_share else "above 0"
        raise InputError(f"the target {metric.name} must lie {limits}, like 1e-3, not {target}.")
    return rate
