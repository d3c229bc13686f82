"""Finds the checks, measures each anew, and prints what they found."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from campaign import driver
from campaign.errors import InputError
from campaign.manifest import reading, shipped
from campaign.manifest.expectation import Expectation
from campaign.manifest.settings import Manifest
from campaign.planning.plan import plan
from campaign.validation.judging import Agreement, findings
from channels.support.names import suggest

_COLOURS = {"agrees": "green", "DISAGREES": "bold red", "UNDECIDED": "bold yellow"}


@dataclass(frozen=True)
class Check:
    """A manifest that expects outside figures."""

    path: Path
    description: str
    expectations: list[Expectation]


def validate(
    names: Sequence[str],
    console: Console,
    progress: Console,
    workers: int | None = None,
    overrides: Sequence[str] = (),
) -> list[Agreement]:
    """Run the shipped checks with these `names`, or all, or the user's own manifests.

    Nothing is stored: slots of an earlier run would hide a new error in the code.
    """
    checks = [_read(name, overrides) for name in dict.fromkeys(names or shipped.checks())]
    everything: list[Agreement] = []
    with ExitStack() as stack:
        if workers != 0:  # One Ray serves all checks, so its workers import and compile once.
            from campaign.cluster import connect

            stack.enter_context(connect(workers, None))
        for check in checks:
            found = list(_measure(check, workers, overrides, progress))
            _show(check, found, console)
            everything += found
    agreeing = sum(each.verdict == "agrees" for each in everything)
    console.print(f"{agreeing} of {len(everything)} figures agree.", style="bold")
    return everything


def _read(name: str, overrides: Sequence[str]) -> Check:
    path = Path(name) if Path(name).is_file() else shipped.checks().get(Path(name).name)
    if path is None:
        raise InputError(f"there is no check or file '{name}'. {suggest(name, shipped.checks())}")
    grid = plan(path, overrides).layout.grid
    document = reading.read(path, overrides)
    manifest = Manifest.model_validate(document.data)
    if not manifest.expect:
        raise document.error(
            ("expect",), "there is nothing to compare. Add '[{source: ..., value: closed-form}]'."
        )
    for place, expected in enumerate(manifest.expect):
        try:
            grid.cells(expected.where)
        except InputError as error:
            raise document.error(("expect", str(place), "where"), str(error)) from None
    return Check(path, manifest.description, manifest.expect)


def _measure(
    check: Check, workers: int | None, overrides: Sequence[str], progress: Console
) -> Iterator[Agreement]:
    with tempfile.TemporaryDirectory(prefix="campaign-validate-") as out:
        result = driver.run(
            check.path,
            out,
            workers=workers,
            overrides=overrides,
            mlflow=False,
            report=False,
            console=progress,
        )
    for failure in result.failures:
        yield Agreement(failure["where"], "", failure["message"], "UNDECIDED", "the point failed")
    if not result.failures:
        for expected in check.expectations:
            yield from findings(result, expected)


def _show(check: Check, found: list[Agreement], console: Console) -> None:
    console.print(Text.assemble((check.path.stem, "bold"), f"  {check.description}"))
    sources = list(dict.fromkeys(each.source for each in found))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("case", "theirs", "ours (95 % interval)", "source", "verdict"):
        table.add_column(heading, overflow="fold")
    for each in found:
        cells = each.case, each.theirs, each.ours, f"[{sources.index(each.source) + 1}]"
        table.add_row(*map(Text, cells), Text(each.verdict, _COLOURS[each.verdict]))
    console.print(table)
    for number, source in enumerate(sources, 1):
        console.print(Text(f" [{number}] {source}"))
    console.print()
