"""Shows how far a run has come: a bar in a terminal or notebook, and plain lines in a log."""

import math
import time
from collections.abc import Callable
from typing import Self

from rich import progress
from rich.console import Console
from rich.text import Text

from campaign.analysis.words import duration
from campaign.stopping.stop_tracker import StopTracker
from campaign.storage.live import LiveRun

_BAR_EVERY, _STATE_EVERY, _LINE_EVERY = 0.25, 1.0, 15.0
_LEAST_OBSERVED_SECONDS = 2.0

Cost = Callable[[int], float | None]
"""The seconds that a slot of a point takes, once that is known."""


class TimeLeft:
    """Divides the work that is left by the rate at which work has been done.

    Work is slots times their cost, so a mix of cheap and expensive receivers is judged rightly.
    """

    def __init__(self) -> None:
        self._at_start: dict[int, int] | None = None
        self._first_result: tuple[float, dict[int, int]] | None = None

    def seconds(self, now: float, done: dict[int, int], left: dict[int, int], cost: Cost) -> float:
        """Return the forecast from each point's slots, or NaN if it is too early for one."""
        self._at_start = done if self._at_start is None else self._at_start
        if self._first_result is None and done != self._at_start:
            self._first_result = now, done  # Starting the workers says nothing of the rate.
        known = {point: each for point in done if (each := cost(point))}
        if self._first_result is None or not known:
            return math.nan
        (since, before), usual = self._first_result, sum(known.values()) / len(known)
        worked = sum((done[p] - before.get(p, 0)) * known.get(p, usual) for p in done)
        if now - since < _LEAST_OBSERVED_SECONDS or worked <= 0:
            return math.nan
        return sum(left[p] * known.get(p, usual) for p in left) * (now - since) / worked


class Progress:
    """A context manager that shows the progress. Its total is a forecast, which can change."""

    def __init__(self, name: str, console: Console, live: LiveRun) -> None:
        self._name, self._console, self._live = name, console, live
        self._has_bar = console.is_terminal or console.is_jupyter
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[text]}", markup=False),
            console=console,
            auto_refresh=False,
            disable=not self._has_bar,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(name, total=None, text="starting")
        self._time_left = TimeLeft()
        self._next = self._next_state = self._next_line = -math.inf

    def __enter__(self) -> Self:
        if self._has_bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_bar:
            self._bar.stop()

    def show(self, tracker: StopTracker, cost: Cost, last: bool = False) -> None:
        """Update the bar, the log and `campaign status`, each if it is due."""
        if (now := time.monotonic()) < self._next and not last:
            return
        states = {point: tracker.states[point] for point in tracker.started}
        self._next = now + max(_BAR_EVERY, len(states) * 1e-4)
        done = {point: state.slots for point, state in states.items()}
        left = {point: max(tracker.forecast(point) - done[point], 0) for point in states}
        slots, total = sum(done.values()), sum(done.values()) + sum(left.values())
        ended = sum(state.verdict is not None for state in states.values())
        text = f"{ended}/{len(states)} points, {slots:,} slots"
        if failed := sum(state.status == "failed" for state in states.values()):
            text += f", {failed} failed"
        with_total = text + (f" of about {total:,}" if total > slots else "")
        seconds, time_left = self._time_left.seconds(now, done, left, cost), ""
        if seconds > 0 and not last:  # A search or a control may yet ask for more.
            bound = "at least" if tracker.steering else "about"
            time_left = f"{bound} {duration(math.ceil(seconds))} left"
        if last or now >= self._next_state:
            self._next_state = now + _STATE_EVERY
            self._live.update(progress=with_total, time_left=time_left)
        ahead = f", {time_left}" if time_left else ""
        if self._has_bar:
            line = text + ahead
            self._bar.update(self._task, completed=slots, total=total, text=line, refresh=True)
        elif last or now >= self._next_line:
            self._next_line = now + _LINE_EVERY
            self._console.print(Text(f"{self._name}: {with_total}{ahead}"), soft_wrap=True)
