"""A result in the terminal."""

import io
import itertools
import re
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from campaign.analysis.claim_table import claim_table
from campaign.analysis.cube_view import CubeView
from campaign.presentation import content

if TYPE_CHECKING:
    import pandas as pd


_STYLES = {"holds": "green", "fails": "red", "undecided": "yellow"}
_FEW_CURVES = 8
_TO_THE_RIGHT = ("slots", "sequences", "samples", "drawn", "control", "SNR", "Eb/N0", "gain")


def show(result: CubeView, console: Console) -> None:
    """Prints rates with their intervals, times, verdicts, warnings and failures."""
    console.print(Text.assemble((result.name, "bold"), f": {content.headline(result)}"))
    if (gains := content.gains(result)).rows:
        console.print(Text(f"\n{gains.title}", "bold"))
        console.print(_table(gains, console.width))
    sheets = _sheets(result, after_gains=bool(gains.rows))
    for sheet in (each for each in sheets if each.rows):
        console.print()
        console.print(_table(sheet, console.width))
    if any(sheet.has_thin for sheet in sheets):
        console.print(Text(content.thin(result), "dim"))
    times, costs = Table.grid(padding=(0, 2)), content.costs(result)
    times.add_column(style="bold", no_wrap=True)
    times.add_column(overflow="fold")
    for at, title in enumerate(costs.header[1:] if costs.rows else (), start=1):
        listed = (f"{row[0]} {row[at]}" for row in costs.rows if row[at] != "–")
        times.add_row(title[0].upper() + title[1:], Text(", ".join(listed)))
    if stages := content.stages(result).rows:
        listed = (f"{name} {time} ({share})" for name, time, share in stages)
        times.add_row("Time per stage", Text(", ".join(listed)))
    if times.rows:
        console.print()
        console.print(times)
    if len(claims := claim_table(result)):
        console.print()
        console.print(_verdicts(claims, result.sample))
    for note in content.warnings(result):
        console.print(Text.assemble("\n", ("Warning: ", "bold yellow"), note))
    for place, message, _ in content.failures(result):
        console.print(Text.assemble("\n", (f"{place}:", "bold red"), f"\n  {message}"))


def _sheets(result: CubeView, after_gains: bool) -> list[content.TextTable]:
    """The report has those that this leaves out, such as the rates at a search's SNRs."""
    crossings = content.crossings(result)
    if not result.searched:
        metrics = content.main_metrics(result)[: 1 if after_gains else None]
        return [*(content.rates(result, metric) for metric in metrics), crossings]
    one_level = len({row[1] for row in crossings.rows}) == 1
    return [] if after_gains and one_level and len(crossings.rows) > _FEW_CURVES else [crossings]


def as_text(result: CubeView) -> str:
    """Return what `show` prints, as plain text."""
    text = io.StringIO()
    show(result, Console(file=text, width=100, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _table(sheet: content.TextTable, width: int) -> Table:
    """Numbers are never cut short: the names wrap, and then the gaps close."""
    _, *columns = zip(sheet.header, *sheet.rows, strict=True)
    numbers = sum(max(map(cell_len, column)) for column in columns)
    if not sheet.header[-1]:  # A last column without a name has remarks, which may wrap.
        numbers -= max(max(map(cell_len, columns[-1])) - 14, 0)
    padding = int(numbers + 3 * len(columns) + 16 <= width)
    room = max(width - numbers - (1 + 2 * padding) * len(columns), 10)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, padding))
    for at, name in enumerate(sheet.header):
        right = at == 1 or name in _TO_THE_RIGHT
        whole = at > 1 and bool(name)
        table.add_column(
            Text(name), justify="right" if right else "left", no_wrap=whole, overflow="fold"
        )
    lines: list[str] = []
    for (name, *row), following in itertools.zip_longest(sheet.rows, sheet.rows[1:]):
        lines = lines or _wrapped(name, room)
        used = 1 if following and not following[0] else len(lines)
        name, lines = "\n".join(lines[:used]), lines[used:]
        table.add_row(Text(name), *map(Text, row), style="red" if row[-1] == "failed" else None)
    return table


def _wrapped(name: str, room: int) -> list[str]:
    """The name of a block of rows, in lines that run down beside them. Breaks follow commas."""
    return [name] if cell_len(name) <= room else re.split(r"(?<=,) ", name)


def _verdicts(claims: "pd.DataFrame", sample: str) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for claim in claims.itertuples():
        text = Text(claim.statement + (f" [{claim.source}]" if claim.source else ""))
        text.append(f"\n{content.grounds(claim, sample)}", "dim")
        table.add_row(Text(claim.verdict, f"bold {_STYLES[claim.verdict]}"), text)
    return table
