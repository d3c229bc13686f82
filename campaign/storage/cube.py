"""Builds `cube.zarr` from the ledger, beside the old one, and swaps them."""

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from campaign.grid import Grid
from campaign.layout import CampaignLayout
from campaign.statistics.metrics import RATES
from campaign.stopping.stop_tracker import StopTracker
from campaign.storage import steered
from campaign.storage.atomic import replacing
from campaign.storage.folder import Folder
from campaign.storage.groups import cost_group, positions_group, slips_found
from campaign.storage.ledger import Ledger
from campaign.storage.per_slot import PerSlotWriter
from campaign.storage.restoring import restore
from campaign.storage.summary import Summary
from campaign.storage.variables import (
    COUNTS,
    FILE_ROW,
    FORMAT_VERSION,
    LATER_GROUPS,
    SNR_CONVENTION,
    is_hidden,
)
from campaign.storage.weights import weights_group


def rebuild(folder: Folder) -> None:
    """Writes the cube of the latest run again. Refused while a campaign is running there."""
    with Ledger.open(folder.ledger) as ledger, folder.locked():
        write(folder, restore(ledger.layout(), ledger), ledger)


def write(folder: Folder, tracker: StopTracker, ledger: Ledger) -> list[str]:
    """Write the cube from the ledger, and return the slips that it names. The caller must hold the
    folder's lock."""
    layout = tracker.layout.with_only(tracker.started)
    grid = layout.grid
    with replacing(folder.cube) as draft:
        summaries = _write_rows(draft, tracker, ledger)
        root = _root(layout, tracker, summaries, steered.controlled_rates(tracker, ledger))
        root = root.assign_attrs(_attributes(tracker, ledger))
        if slips := slips_found(layout, summaries):
            root.attrs["slips"] = json.dumps(slips, ensure_ascii=False)
        _save(root, grid, draft)
        _save(weights_group(layout, ledger), Grid(grid.axes[:-1]), draft, "weights")
        if (confusion := _confusion(layout, summaries)) is not None:
            _save(confusion, grid, draft, "confusion")
        _save(cost_group(layout, summaries), grid, draft, LATER_GROUPS["cost"])
        if (positions := positions_group(layout, summaries)) is not None:
            _save(positions, grid, draft, LATER_GROUPS["positions"])
        zarr.consolidate_metadata(draft, zarr_format=2)
    return slips


def _write_rows(draft: Path, tracker: StopTracker, ledger: Ledger) -> list[Summary]:
    points = tracker.layout.points
    writer = PerSlotWriter(
        draft,
        sum(state.slots for state in tracker.states),
        {"bits_vary": [index for index, point in enumerate(points) if point.bits_vary]},
    )
    summaries = [Summary(point) for point in points]
    for index, state in enumerate(tracker.states):
        for rows in ledger.batches(state.point.key, state.slots, confusion=True):
            if state.point.reads_file:  # Release 0.1.0 read every file in its order.
                rows.columns[FILE_ROW] = np.where(
                    np.isnan(row := rows.column(FILE_ROW)), rows.slots, row
                )
            summaries[index].add(rows)
            for name in [*filter(is_hidden, rows.columns)]:
                del rows.columns[name]
            writer.add(index, rows)
    writer.close()
    return summaries


def _root(
    layout: CampaignLayout,
    tracker: StopTracker,
    summaries: Sequence[Summary],
    controlled: Mapping[int, dict[str, float]],
) -> xr.Dataset:
    states = tracker.states
    variables: dict[str, xr.Variable] = {}

    def put(name: str, by_point: Iterable[Any], left_out: Any, about: str = "") -> None:
        values = np.array([*by_point, left_out], type(left_out))[layout.point_at]
        name = f"mean_{name}" if name in layout.grid.dims else name
        variables[name] = xr.Variable(layout.grid.dims, values, {"long_name": about or name})

    put("status", (state.status for state in states), "pending")
    counts = {name: [each.totals[name] for each in summaries] for name in COUNTS}
    counts["errored_slots"] = [each.errored_slots(layout.stop.metric) for each in summaries]
    counts["point"] = list(range(len(summaries)))
    counts["first_row"] = np.cumsum([0, *counts["slots"][:-1]]).tolist()
    for name, about in COUNTS.items():
        put(name, counts[name], -1 if name == "point" else 0, about)
    rates = [
        {} if state.status == "failed" else summary.rates() | controlled.get(point, {})
        for point, (state, summary) in enumerate(zip(states, summaries, strict=True))
    ]
    always = dict.fromkeys(("ber", "ser", layout.stop.metric))
    names = [f"{name}{end}" for name in always for end in ("", "_low", "_high")]
    for name in dict.fromkeys([*names, *(name for each in rates for name in each)]):
        about = RATES[name].description if name in RATES else ""
        put(name, (each.get(name, np.nan) for each in rates), np.nan, about)
    put("seconds_per_slot", (each.seconds_per_slot for each in summaries), np.nan)
    if layout.controls:
        slots = {point: many for point, (many, _) in steered.controls_used(tracker).items()}
        about = "slots of the controls that sharpen the rates; 0 where they are raw"
        put("control_slots", (slots.get(point, 0) for point in range(len(states))), 0, about)
    if layout.sampling != "plain":
        put("drawn_slots", (each.totals["drawn_slots"] for each in summaries), 0)
        put("effective_slots", (each.effective_slots for each in summaries), np.nan)
    return xr.Dataset(variables)


def _attributes(tracker: StopTracker, ledger: Ledger) -> dict[str, Any]:
    layout, stored = tracker.layout, ledger.failures()
    failures = [
        {"point": index} | dataclasses.asdict(stored[state.point.key])
        for index, state in enumerate(tracker.states)
        if state.status == "failed"
    ]
    as_json = {
        "stop": layout.stop.model_dump(),
        "claims": layout.claims,
        "metrics": layout.points[0].metrics if layout.points else (),
        "versions": layout.versions,
        "measured_by": _measured_by(tracker, ledger),
        "failures": failures,
        "stage_seconds": ledger.stage_seconds(),
    } | steered.attributes(tracker)
    return {
        "format_version": FORMAT_VERSION,
        "name": layout.name,
        "description": layout.description,
        "manifest": layout.manifest,
        "snr_convention": SNR_CONVENTION,
        "sampling": layout.sampling,
    } | {name: json.dumps(value, ensure_ascii=False) for name, value in as_json.items()}


def _measured_by(tracker: StopTracker, ledger: Ledger) -> list[dict[str, Any]]:
    """Each set of versions that has measured rows, with the points that have such rows."""
    points: dict[str, list[int]] = {}
    for index, state in enumerate(tracker.states):
        if state.slots:
            for versions in ledger.versions(state.point.key) or [tracker.layout.versions]:
                points.setdefault(json.dumps(versions), []).append(index)
    return [{"versions": json.loads(text), "points": own} for text, own in points.items()]


def _confusion(layout: CampaignLayout, summaries: Sequence[Summary]) -> xr.Dataset | None:
    found = {at: each.confusion for at, each in enumerate(summaries) if each.confusion is not None}
    if not found:
        return None
    by_point = np.zeros((len(summaries) + 1, *next(iter(found.values())).shape))
    by_point[list(found)] = list(found.values())
    counts = by_point[layout.point_at].round().astype(np.int64)
    labels = np.arange(counts.shape[-1])
    dims = (*layout.grid.dims, "sent", "decided")
    return xr.Dataset({"confusion": (dims, counts)}, {"sent": labels, "decided": labels})


def _save(dataset: xr.Dataset, grid: Grid, draft: Path, group: str | None = None) -> None:
    for axis in grid.axes:
        attributes = {name: text for name in ("units", "key") if (text := getattr(axis, name))}
        dataset = dataset.assign_coords({axis.name: (axis.name, np.array(axis.values), attributes)})
    dataset.to_zarr(
        draft, group=group, mode="a", zarr_format=2, consolidated=False, write_empty_chunks=True
    )
