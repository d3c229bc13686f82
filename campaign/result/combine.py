"""Several campaigns as one Dataset."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from campaign.analysis.findings import with_crossings
from campaign.errors import InputError
from campaign.grid import Axis
from campaign.manifest.merging import split_key
from campaign.manifest.parser import parse
from campaign.result.result import Location, Result, load
from channels.support.quantities import DIMENSIONS


def combine(
    results: Iterable[Result | Location] | Result | Location, *more: Result | Location
) -> xr.Dataset:
    """The cubes along a new dimension `campaign`, on the union of their coordinates.

    Where a campaign has no such cell, its rates are NaN, its counts 0 and its status `pending`. One
    that does not sweep a setting lies at its own value of it, or at NaN or `none` if it has none.

    To plot several campaigns or ask for their crossings, give them to `load` instead.

    >>> combine("runs/first", "runs/second").ber.dims
    ('campaign', 'receiver', 'snr_db')
    """
    listed = [results] if isinstance(results, Result | str | os.PathLike) else list(results)
    loaded = [each if isinstance(each, Result) else load(each) for each in [*listed, *more]]
    if not any(each.searched for each in loaded):
        return aligned(loaded).drop_vars("own_cell")
    from campaign.result.joined import Joined

    return with_crossings(Joined.of(loaded)).transpose("campaign", ...)


def aligned(loaded: Sequence[Result]) -> xr.Dataset:
    """Return what `combine` does, with each cell's flat index in its own cube as `own_cell`."""
    if not loaded:
        raise InputError("name at least one result to combine.")
    if len({each.grid.dims[-1] for each in loaded}) > 1:
        raise InputError("these campaigns mix snr_db and ebn0_db, which are not the same axis.")
    axes: dict[str, Axis] = {}
    cubes = [_in_common_units(each, axes) for each in loaded]
    *_, snr = loaded[0].grid.dims
    dims = [*(name for name in axes if name != snr), snr]
    unswept: list[dict[str, tuple[Any, str | None]]] = [
        {
            dim: own_coordinate(cube.attrs["manifest"], each.name, axes[dim])
            for dim in dims
            if dim not in cube.dims
        }
        for each, cube in zip(loaded, cubes, strict=True)
    ]
    coords = {}
    for dim in dims:
        values = [
            value for cube in cubes if dim in cube.dims for value in cube[dim].values.tolist()
        ]
        for cube, own in zip(cubes, unswept, strict=True):
            if dim in own and own[dim][1] in (None, *cube["receiver"].values):
                values.append(own[dim][0])
        text = isinstance(values[0], str)
        coords[dim] = list(dict.fromkeys(values)) if text else np.unique(values).tolist()
    empty = {name: 0 for cube in cubes for name in cube.data_vars if cube[name].dtype.kind == "i"}
    fill = empty | {"status": "pending", "own_cell": -1}
    spread = [
        cube.reindex({dim: coords[dim] for dim in dims if dim in cube.dims}, fill_value=fill)
        .expand_dims({dim: coords[dim] for dim in dims if dim not in cube.dims})
        .transpose(*dims)
        for cube in cubes
    ]
    spread = [_at_own_values(*each, fill) for each in zip(spread, unswept, strict=True)]
    combined = xr.concat(spread, "campaign", data_vars="all", join="exact", fill_value=fill)
    for dim in dims:
        combined[dim].attrs = {"units": axes[dim].units} if axes[dim].units else {}
    combined.attrs = {"snr_convention": loaded[0].cube.attrs.get("snr_convention", "")}
    return combined.assign_coords(campaign=_names(loaded))


def _at_own_values(
    cube: xr.Dataset, unswept: dict[str, tuple[Any, str | None]], fill: dict[Any, Any]
) -> xr.Dataset:
    """Empty the cells at values that the campaign did not run. A receiver's setting leaves the
    other receivers as they are."""
    for dim, (value, label) in unswept.items():
        ran = cube[dim] == value if value == value else cube[dim].isnull()
        if label is not None:
            ran = ran | (cube["receiver"] != label)
        cube = cube.assign({name: cube[name].where(ran, fill.get(name, np.nan)) for name in cube})
    return cube


def _names(results: Sequence[Result]) -> list[str]:
    """Campaigns of the same name are told apart by their paths."""
    names = [each.name for each in results]
    names = [each.name if names.count(each.name) == 1 else str(each.path) for each in results]
    if len(set(names)) < len(names):
        raise InputError("the same result is named twice.")
    return names


def _in_common_units(result: Result, axes: dict[str, Axis]) -> xr.Dataset:
    """The cube in the units of `axes`, which gains the axes that it sees for the first time."""
    cube = result.cube.drop_vars(["point", "first_row"])
    cube["status"] = cube["status"].astype(object)
    cube["own_cell"] = result.grid.dims, np.arange(cube["slots"].size).reshape(result.grid.shape)
    for axis in result.grid.axes:
        known, values = axes.setdefault(axis.name, axis), list(axis.values)
        sizes = next((each.units for each in DIMENSIONS if axis.units in each.units), {})
        if isinstance(values[0], str) != isinstance(known.values[0], str) or (
            known.units != axis.units and known.units not in sizes
        ):
            raise InputError(
                f"'{axis.name}' means different things in these campaigns: {known.text(0)} and "
                f"{axis.text(0)}."
            )
        if known.units != axis.units:
            scale = float(sizes[axis.units] / sizes[known.units])
            values = [float(f"{value * scale:.10g}") for value in values]
        cube = cube.assign_coords({axis.name: np.array(values)})
    return cube


def own_coordinate(manifest: str, name: str, axis: Axis) -> tuple[Any, str | None]:
    """Return the coordinate on `axis` of the campaign `name` with this resolved `manifest`, and
    the receiver that the setting belongs to, if it is not the link's.

    Without such a setting the coordinate is NaN or `none`.
    """
    value = parse(manifest, name)[0] or {}
    path = split_key(axis.key, list(value.get("receivers") or {}))
    for key in path:
        value = value.get(key) if isinstance(value, Mapping) else None
    label = path[1] if path[0] == "receivers" else None
    if not isinstance(axis.values[0], str):
        return _number(value, axis), label
    if isinstance(value, Mapping):  # Whole mappings are swept by their kind, or by a free name.
        value = value.get("kind") if value.get("kind") in axis.values else f"as in {name}"
    if value is None:
        return "none", label
    try:
        return axis.values[axis.locate(value)], label
    except InputError:
        return str(value), label


def _number(value: Any, axis: Axis) -> Any:
    if isinstance(value, Mapping) and value.get("rows") == 1 and value["polarization"] == "single":
        return value["columns"]  # An array that a bare count stands for.
    for dimension in DIMENSIONS:
        if axis.units in dimension.units and value is not None:
            return float(f"{dimension.parse(value) / dimension.units[axis.units]:.10g}")
    return value if isinstance(value, int | float) else np.nan
