"""Shows how far a run has come: a bar in a terminal or notebook, and plain lines in a log."""

import math
import time
from typing import Self

from rich import progress
from rich.console import Console
from rich.text import Text

from campaign.statistics.tally import Tally

_LINE_EVERY = 15.0


class Progress:
    """A context manager. The total is a forecast, which moves as the points' variances show."""

    def __init__(self, name: str, console: Console) -> None:
        self._name, self._console = name, console
        self._live = console.is_terminal or console.is_jupyter
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[state]}", markup=False),
            progress.TimeElapsedColumn(),
            console=console,
            auto_refresh=False,
            disable=not self._live,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(name, total=None, state="starting")
        self._shown = -math.inf

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def show(self, tally: Tally, last: bool = False) -> None:
        standings = tally.standings
        pause = max(0.25 if self._live else _LINE_EVERY, len(standings) * 1e-4)
        if not last and time.monotonic() - self._shown < pause:
            return
        self._shown = time.monotonic()
        slots = sum(standing.slots for standing in standings)
        total = max(sum(map(tally.forecast, range(len(standings)))), slots)
        ended = sum(standing.verdict is not None for standing in standings)
        state = f"{ended}/{len(standings)} points, {slots:,} slots"
        if failed := sum(standing.status == "failed" for standing in standings):
            state += f", {failed} failed"
        if self._live:
            self._bar.update(self._task, completed=slots, total=total, state=state, refresh=True)
        else:
            ahead = f" of about {total:,}" if total > slots else ""
            self._console.print(Text(f"{self._name}: {state}{ahead}"), soft_wrap=True)
