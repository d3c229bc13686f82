"""What `campaign check` and `campaign list` print."""

import inspect

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from campaign.execution.timing import time_plan
from campaign.manifest import reading, shipped
from campaign.manifest.merging import PARTS
from campaign.planning.plan import Plan
from campaign.presentation.content import counted
from campaign.presentation.words import duration
from campaign.storage.ledger import Failure
from receivers.kinds import RECEIVERS

_MOST_CURVES = 200


def show_plan(plan: Plan, console: Console, timed: bool) -> None:
    """A line for each curve, with the SNRs that it runs at."""
    outline, timing = plan.outline, time_plan(plan) if timed else None
    *axes, snrs = outline.grid.axes
    table = _table(*(axis.name for axis in axes), snrs.name, "slots", *(["a slot"] * timed))
    curves = [cell[:-1] for cell in outline.grid.cells() if cell[-1] == 0]
    curves = [curve for curve in curves if outline.point_at[curve].max() >= 0]
    for curve in curves[:_MOST_CURVES]:
        points = outline.point_at[curve]
        first = outline.points[points.max()]
        row = [axis.text(index) for axis, index in zip(axes, curve, strict=True)]
        row.append(
            ", ".join(f"{v:g}" for v, at in zip(snrs.values, points, strict=True) if at >= 0)
        )
        row.append(" to ".join(f"{n:,}" for n in sorted({first.min_slots, first.max_slots})))
        if timing:
            cost = timing.per_slot[plan.recipe(points.max()).curve]
            row.append(f"fails: {cost.message}" if isinstance(cost, Failure) else duration(cost))
        table.add_row(*map(Text, row))
    console.print(table)
    lines = [f"… and {len(curves) - _MOST_CURVES:,} more curves"] * (len(curves) > _MOST_CURVES)
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    claims = f", {counted(len(outline.claims), 'claim')}" if outline.claims else ""
    lines.append(f"{outline.name} is valid: {counted(len(outline.points), 'point')}{claims}.")
    if timing:
        ends = dict.fromkeys(duration(timing.seconds[end]) for end in ("min_slots", "max_slots"))
        skipped = ", and the draws that are skipped" if outline.sampling == "importance" else ""
        lines.append(f"Estimated cost on one core: {' to '.join(ends)}{skipped}.")
    for line in lines:
        console.print(Text(line), soft_wrap=True)


def show_catalogue(console: Console) -> None:
    table = _table("shipped manifest", "")
    for name, path in shipped.manifests().items():
        table.add_row(name, Text(reading.read(path).data.get("description", "")))
    console.print(table)
    for kinds in (*PARTS.values(), RECEIVERS):
        table = _table(kinds.noun, "")
        for name in kinds.places:
            summary = inspect.cleandoc(kinds[name].__doc__ or "").split("\n\n")[0]
            table.add_row(name, Text(" ".join(summary.split())))
        console.print(table)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    return table
