"""Finds the slot that a user names, and all that is needed to compute it again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from campaign.errors import InputError
from campaign.grid import Cell, Grid
from campaign.outline import Outline
from campaign.planning.plan import plan
from campaign.planning.recipe import Recipe
from campaign.rows import Rows
from campaign.statistics.metrics import RATES
from campaign.storage.folder import Folder, write_text
from campaign.storage.ledger import Failure, Ledger
from campaign.storage.restoring import restore
from receivers.preparation import Prepared


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredSlot:
    where: str
    """The point, in words."""
    key: str
    recipe: Recipe
    seed: int
    prepared: Prepared | None
    slot: int | None
    """None if the point failed while preparing."""
    row: dict[str, float]
    """Empty if this is where the point failed."""
    failure: Failure | None


def find(folder: Folder, receiver: str, at: Mapping[str, object], slot: int | None) -> StoredSlot:
    """Without `slot`, the one where the point failed, or else the one with the most errors."""
    with Ledger.open(folder.ledger) as ledger:
        outline = ledger.outline()
        cell = _cell(outline.grid, receiver, at)
        where, index = outline.grid.describe(cell), int(outline.point_at[cell])
        if index < 0:
            raise InputError(f"{where} was not run: the receiver's 'only' leaves it out.")
        point, standing = outline.points[index], restore(outline, ledger).standings[index]
        rows = ledger.rows(point.key, standing.slots)
        failure = ledger.failures()[point.key] if standing.status == "failed" else None
        prepared = ledger.prepared(point.preparation) if point.preparation else None
    if failure and slot in (None, failure.slot):
        slot, row = failure.slot, {}
    else:
        place, failure = _place(rows, slot, RATES[outline.stop.metric].part, where), None
        slot = int(rows.slots[place])
        row = {name: float(values[place]) for name, values in rows.columns.items()}
    recipe, seed = _planned(folder, outline, point.key, where)
    return StoredSlot(
        where=where,
        key=point.key,
        recipe=recipe,
        seed=seed,
        prepared=prepared,
        slot=slot,
        row=row,
        failure=failure,
    )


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


def _planned(folder: Folder, outline: Outline, key: str, where: str) -> tuple[Recipe, int]:
    """The recipe and seed that today's code gives the point, if its hash is still the same."""
    if not folder.manifest.is_file():
        write_text(folder.manifest, outline.manifest)
    planned = plan(folder.manifest)
    for index, point in enumerate(planned.outline.points):
        if point.key == key:
            return planned.recipe(index), planned.source(index).seed
    now = planned.outline.versions
    changed = [
        f"{name} was {version} and is {now[name]}"
        for name, version in outline.versions.items()
        if now.get(name, version) != version
    ]
    raise InputError(
        f"{where} cannot be replayed: its receiver's code, a channel file, Sionna or "
        f"{folder.manifest} has changed since it was measured"
        f"{' (' + '; '.join(changed) + ')' if changed else ''}. Undo the change, or run the "
        "campaign again."
    )
