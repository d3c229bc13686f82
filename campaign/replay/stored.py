"""Finds the slot that a user names, and all that is needed to compute it again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from campaign.analysis.stored_settings import StoredManifest
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.layout import CampaignLayout
from campaign.manifest.reading import ManifestSource
from campaign.planning.plan import plan
from campaign.planning.point_spec import PointSpec
from campaign.rows import Rows
from campaign.statistics.metrics import RATES
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder
from campaign.storage.ledger import Failure, Ledger
from campaign.storage.restoring import restore
from receivers.preparation import Prepared


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredSlot:
    """One stored slot, with all that is needed to compute it again."""

    where: str
    """The point, in words."""
    key: str
    spec: PointSpec
    seed: int
    prepared: Prepared | None
    slot: int | None
    """None if the point failed while preparing."""
    row: dict[str, float]
    """Empty if this is where the point failed."""
    failure: Failure | None
    position: int = 0
    """In a sequence, the slot of it that is shown."""


def find(folder: Folder, receiver: str, at: Mapping[str, object], slot: int | None) -> StoredSlot:
    """Without `slot`, the one where the point failed, or else the one with the most errors."""
    with Ledger.open(folder.ledger) as ledger:
        tracker = restore(ledger.layout(), ledger)
        layout = tracker.layout.with_only(tracker.started)
        at = dict(at)
        position = None if "position" in layout.grid.dims else at.pop("position", None)
        cell = _cell(layout.grid, receiver, at)
        where, index = layout.grid.describe(cell), int(layout.point_at[cell])
        if index < 0:
            why = "'find' did not need it" if layout.find else "the receiver's 'only' leaves it out"
            raise InputError(f"{where} was not run: {why}.")
        point, state = layout.points[index], tracker.states[index]
        rows = ledger.rows(point.key, state.slots)
        failure = ledger.failures()[point.key] if state.status == "failed" else None
        prepared = ledger.prepared(point.preparation) if point.preparation else None
    if failure and slot in (None, failure.slot):
        slot, row = failure.slot, {}
    else:
        place, failure = _place(rows, slot, RATES[layout.stop.metric].part, where), None
        slot = int(rows.slots[place])
        row = rows.record(place)
    spec, seed = _planned(folder, layout, cell, point.key)
    return StoredSlot(
        where=where,
        key=point.key,
        spec=spec,
        seed=seed,
        prepared=prepared,
        slot=slot,
        row=row,
        failure=failure,
        position=_position(position, spec, row, where),
    )


def _position(given: object, spec: PointSpec, row: Mapping[str, float], where: str) -> int:
    """The position in a sequence: by default the first of those with the most bit errors."""
    if spec.link.sequence is None:
        if given is not None:
            raise InputError(f"{where} has no sequences, so its slots have no position.")
        return 0
    positions = range(spec.link.sequence.slots)
    if given is None:
        return max(positions, key=lambda each: np.nan_to_num(row.get(f"bit_errors@{each}", 0)))
    if not str(given).isdecimal() or int(str(given)) not in positions:
        raise InputError(f"the position is a whole number from 0 to {positions[-1]}, not {given}.")
    return int(str(given))


def _cell(grid: Grid, receiver: str, at: Mapping[str, object]) -> Cell:
    """An axis with one value need not be named."""
    chosen = {0: grid.axes[0].locate(receiver)}
    for name, value in at.items():
        position = grid.position(name)
        if position in chosen:
            raise InputError(f"{grid.dims[position]} is given twice.")
        chosen[position] = grid.axes[position].locate(value)
    missing = [
        f"--at {axis.name}=VALUE ({', '.join(map(axis.text, range(len(axis.values))))})"
        for position, axis in enumerate(grid.axes)
        if position not in chosen and len(axis.values) > 1
    ]
    if missing:
        raise InputError(f"say which point: add {' and '.join(missing)}.")
    return tuple(chosen.get(position, 0) for position in range(len(grid.axes)))


def _place(rows: Rows, slot: int | None, watched: str, where: str) -> int:
    """The row of `slot`, or else of the first among the worst."""
    if not len(rows):
        raise InputError(f"{where} has no slots yet.")
    if slot is None:
        return int(np.lexsort((-rows.column("bit_errors"), -rows.column(watched)))[0])
    place = int(np.searchsorted(rows.slots, slot))
    if place < len(rows) and rows.slots[place] == slot:
        return place
    nearest = ", ".join(map(str, rows.slots[max(place - 2, 0) : place + 2]))
    raise InputError(
        f"{where} has no slot {slot}. Its {len(rows):,} slots lie from {rows.slots[0]} to "
        f"{rows.slots[-1]}; the nearest are {nearest}."
    )


def _planned(folder: Folder, layout: CampaignLayout, cell: Cell, key: str) -> tuple[PointSpec, int]:
    """The spec and seed that today's code gives the point, if its hash is still the same."""
    if not folder.manifest.is_file():
        write_text(folder.manifest, layout.manifest)
    alone = StoredManifest(folder.manifest.read_text("utf-8"), str(folder.manifest)).of_one_curve(
        cell[:-1]
    )
    alone["folder"] = str(folder.path / alone.get("folder", ""))
    # Other curves rarely enter a hash, as through the order in which a channel file is read.
    sources: list[ManifestSource] = [alone, folder.manifest]
    for planned in map(plan, sources):
        for index, point in enumerate(planned.layout.points):
            if point.key == key:
                return planned.spec(index), planned.group(index).seed
    where = layout.grid.describe(cell)
    now = planned.layout.versions
    changed = [
        f"{name} was {version} and is {now[name]}"
        for name, version in layout.versions.items()
        if now.get(name, version) != version
    ]
    raise InputError(
        f"{where} cannot be replayed: its receiver's code, a channel file, Sionna or "
        f"{folder.manifest} has changed since it was measured"
        f"{' (' + '; '.join(changed) + ')' if changed else ''}. Undo the change, or run the "
        "campaign again."
    )
