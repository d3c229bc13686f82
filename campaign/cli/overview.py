"""What `campaign check` and `campaign list` print."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from campaign.analysis.words import duration
from campaign.execution.timing import time_plan
from campaign.manifest import reading, shipped
from campaign.manifest.merging import PARTS
from campaign.planning.plan import Plan
from campaign.presentation.content import counted
from campaign.statistics.find.settings import Find
from campaign.storage.ledger import Failure
from channels.fading.files.channel import FileChannel
from channels.kinds import IMPAIRMENTS
from channels.user_code.kinds import Kinds
from receivers.kinds import RECEIVERS

_MOST_CURVES = 200


def show_plan(plan: Plan, console: Console, timed: bool) -> None:
    """Print a line for each curve of a plan, with the SNRs that it runs at."""
    layout, timing = plan.layout, time_plan(plan) if timed else None
    *axes, snrs = layout.grid.axes
    sample = "sequence" if all(group.link.sequence for group in plan.groups) else "slot"
    table = _table(*(axis.name for axis in axes), snrs.name, f"{sample}s", *[f"a {sample}"] * timed)
    curves = [cell[:-1] for cell in layout.grid.cells() if cell[-1] == 0]
    curves = [curve for curve in curves if layout.point_at[curve].max() >= 0]
    for curve in curves[:_MOST_CURVES]:
        points = layout.point_at[curve]
        first = layout.points[points.max()]
        row = [axis.text(index) for axis, index in zip(axes, curve, strict=True)]
        given = (f"{v:g}" for v, at in zip(snrs.values, points, strict=True) if at >= 0)
        row.append(_searched(layout.find) if layout.find else ", ".join(given))
        row.append(" to ".join(f"{n:,}" for n in sorted({first.min_slots, first.own_slots})))
        if timing:
            cost = timing.per_slot[plan.spec(points.max()).curve]
            row.append(f"fails: {cost.message}" if isinstance(cost, Failure) else duration(cost))
        table.add_row(*map(Text, row))
    console.print(table)
    lines = [f"… and {len(curves) - _MOST_CURVES:,} more curves"] * (len(curves) > _MOST_CURVES)
    lines += _channel_files(plan)
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    size = counted(len(curves), "curve") if layout.find else counted(len(layout.points), "point")
    claims = f", {counted(len(layout.claims), 'claim')}" if layout.claims else ""
    lines.append(f"{layout.name} is valid: {size}{claims}.")
    if timing and not layout.find:  # What a search costs depends on the curves' slopes.
        ends = dict.fromkeys(duration(timing.seconds[end]) for end in ("min_slots", "max_slots"))
        skipped = ", and the draws that are skipped" if layout.sampling != "plain" else ""
        lines.append(f"Estimated cost on one core: {' to '.join(ends)}{skipped}.")
    for line in lines:
        console.print(Text(line), soft_wrap=True)


def _searched(find: Find) -> str:
    levels = ", ".join(f"{name} {level:g}" for name, level in find.levels)
    return f"find {levels} within {find.within_db:g} dB, from {find.lowest:g} to {find.highest:g}"


def _channel_files(plan: Plan) -> list[str]:
    """What was understood of each channel file, said once."""
    links = {id(spec.link): spec.link for group in plan.groups for spec in group.specs.values()}
    files = ((each.channel, each.scene) for each in links.values())
    return list(
        dict.fromkeys(f.describe(scene) for f, scene in files if isinstance(f, FileChannel))
    )


def show_catalogue(console: Console) -> None:
    """Print the shipped manifests and the kinds of each part: the core first, then the papers'."""
    tables, groups = [*PARTS.values(), IMPAIRMENTS, RECEIVERS], shipped.groups()
    _show_manifests("shipped manifest", groups.pop(""), console)
    for kinds in tables:
        _show_kinds(kinds, kinds.core, console)
    console.print(Text("The papers' methods, and the studies", "bold"))
    for kinds in (each for each in tables if each.papers):
        _show_kinds(kinds, kinds.papers, console)
    for name, group in groups.items():
        _show_manifests(f"study of {name}", group, console)


def _show_manifests(title: str, paths: Mapping[str, Path], console: Console) -> None:
    table = _table(title, "")
    for name, path in paths.items():
        table.add_row(name, Text(reading.read(path).data.get("description", "")))
    console.print(table)


def _show_kinds(kinds: Kinds, names: Sequence[str], console: Console) -> None:
    table = _table(kinds.noun, "")
    for name in names:
        summary = inspect.cleandoc(kinds[name].__doc__ or "").split("\n\n")[0]
        table.add_row(name, Text(" ".join(summary.split())))
    console.print(table)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    return table
