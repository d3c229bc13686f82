"""Decides which points get slots under `find` and `controls`.

Each job is a generator that asks for the first n rows of some points, and goes on once they are
there. It reads no others, so the jobs take the same course on any cluster, and again on resuming.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from campaign.grid import Cell
from campaign.layout import CampaignLayout
from campaign.rows import Rows
from campaign.statistics.controls import Regression, controlled
from campaign.statistics.find.line import Level
from campaign.statistics.find.search import Checks, Finding, Search
from campaign.statistics.metrics import RATES, Metric
from campaign.statistics.series import Series
from campaign.statistics.stop import Status, next_checkpoint
from campaign.stopping.point_state import PointState
from campaign.versions import release_of

_T = TypeVar("_T")
_Steps = Generator[dict[int, int], None, _T]


@dataclass(eq=False)
class _Job:
    steps: _Steps[None]
    points: set[int]
    """All that it may ever ask for."""
    waits_for: dict[int, int] = field(default_factory=dict)


class Steering:
    """Runs the searches of `find`, or else the stopping rule with controls."""

    def __init__(
        self,
        layout: CampaignLayout,
        states: Sequence[PointState],
        stored: Callable[[str, int], Rows],
        joined: Iterable[Sequence[int]],
        older: Container[str] = (),
    ) -> None:
        """`joined` are the sets of points that stop together, and `older` the keys of the points
        that release 0.2.0 began."""
        self._older = older
        self._layout, self._states, self._stored = layout, states, stored
        self.started: list[int] = []
        """The points that were asked for, in order."""
        self.findings: dict[tuple[Cell, int], Finding] = {}
        """By curve, and the index of the level."""
        self.controlled: dict[int, tuple[int, list[int]]] = {}
        """For each point that its controls sharpen: their slots, and their points."""
        self._statuses: dict[int, Status] = {}
        self._controls = _control_points(layout)
        self._waiting: dict[int, list[_Job]] = defaultdict(list)
        jobs = list(self._searches() if layout.find else self._stopping_rules(joined))
        self._open_jobs = Counter(point for job in jobs for point in job.points)
        for state in states:
            state.asked = 0
        for job in jobs:
            self._resume(job)

    def advance(self, point: int) -> None:
        """Resume the jobs that were waiting for the point, which has new rows or has ended."""
        for job in self._waiting.pop(point, []):
            self._resume(job)

    def _resume(self, job: _Job) -> None:
        while True:
            for point, slots in job.waits_for.items():
                if self._states[point].sums.slots < slots and not self._states[point].ending:
                    self._waiting[point].append(job)
                    return
            if (asked := next(job.steps, None)) is None:
                return self._end(job)
            job.waits_for = asked
            for point, slots in asked.items():
                state = self._states[point]
                self.started += [point] * (not state.asked)
                state.asked = max(state.asked or 0, slots)

    def _end(self, job: _Job) -> None:
        self._open_jobs.subtract(job.points)
        for point in job.points:
            if not self._open_jobs[point]:
                state = self._states[point]
                status = self._statuses.get(point, "searched" if state.asked else "pending")
                cut_short = state.ending and state.sums.slots < (state.asked or 0)
                state.verdict = (
                    state.ending if cut_short and state.ending else status,
                    state.slots,
                )

    def _job(self, steps: _Steps[None], points: Iterable[int]) -> _Job:
        return _Job(steps, {each for own in points for each in (own, *self._controls[own])})

    def _searches(self) -> Iterable[_Job]:
        assert self._layout.find
        alike: dict[tuple[int, ...], list[Cell]] = defaultdict(list)
        for curve in np.ndindex(self._layout.grid.shape[:-1]):
            if (own := self._layout.point_at[curve]).min() >= 0:
                alike[tuple(own.tolist())].append(curve)
        for points, curves in alike.items():
            for level in range(len(self._layout.find.levels)):
                yield self._job(self._search(points, curves, level), points)

    def _search(self, points: Sequence[int], curves: list[Cell], level: int) -> _Steps[None]:
        find, first = self._layout.find, self._layout.points[points[0]]
        assert find
        name, rate = find.levels[level]
        metric, point_at = (
            RATES[name],
            dict(zip(self._layout.grid.axes[-1].values, points, strict=True)),
        )
        checks: Checks = (
            "stored" if any(self._layout.points[p].key in self._older for p in points) else "all"
        )
        checks = checks if release_of(self._layout.versions) > (0, 2) else "none"
        steps = Search(find, Level(metric, rate), first.min_slots, first.own_slots, checks).run()
        keys, finding = [(curve, level) for curve in curves], Finding("failed")
        self.findings |= dict.fromkeys(keys, Finding("searching"))
        try:
            request = next(steps)
            while True:
                asked = {point_at[snr]: slots for snr, slots in request.slots.items()}
                yield asked
                if any(self._failed(*each) for each in asked.items()):
                    break
                answer = {
                    snr: self._series(point_at[snr], metric, slots)
                    for snr, slots in request.slots.items()
                }
                if (snr := request.anchor) in answer:
                    answer[snr] = yield from self._sharpened(point_at[snr], answer[snr])
                request = steps.send(answer)
        except StopIteration as end:
            finding = end.value
        self.findings |= dict.fromkeys(keys, finding)
        if finding.outcome == "budget":
            self._statuses |= {point_at[snr]: "budget" for snr in finding.snrs}

    def _stopping_rules(self, joined: Iterable[Sequence[int]]) -> Iterable[_Job]:
        """A control runs at least as far as the points that it serves, so it joins none."""
        serving = {each for controls in self._controls.values() for each in controls}
        groups = [[point for point in group if point not in serving] for group in joined]
        for group in filter(None, [*groups, *([point] for point in sorted(serving))]):
            yield self._job(self._until_stopped(group), group)

    def _until_stopped(self, running: list[int]) -> _Steps[None]:
        stop, points, checkpoint = self._layout.stop, self._layout.points, 0
        while running:
            checkpoint = next_checkpoint(checkpoint, stop.min_slots)
            asked = {point: min(checkpoint, points[point].own_slots) for point in running}
            yield asked
            reached: dict[int, Status | None] = {}
            for point in (point for point in running if not self._failed(point, asked[point])):
                series = self._series(point, RATES[stop.metric], asked[point])
                series = yield from self._sharpened(point, series)
                judged = len(series.rows) >= points[point].min_slots
                reached[point] = stop.reached(series.sums, series.estimate()) if judged else None
                self._statuses[point] = reached[point] or "budget"
                if len(series.rows) < checkpoint or checkpoint >= points[point].own_slots:
                    del reached[point]
            running = [] if all(reached.values()) else list(reached)

    def _sharpened(self, point: int, series: Series) -> _Steps[Series]:
        """Run the point's controls on as many slots as pay, and apply them."""
        slots, metric, costs = len(series.rows), series.metric, self._controls[point]
        usable = [each for each in costs if self._layout.points[each].max_slots > slots]
        earlier = self.controlled.pop(point, (0, []))[0] if not self._layout.find else 0
        if not (usable and slots and metric.is_share):
            return series
        yield dict.fromkeys(usable, slots)
        paired = {each: self._series(each, metric, slots) for each in usable}
        usable = [each for each in usable if _pairs(paired[each], series)]
        if not (fit := Regression.of(series, [paired[each] for each in usable])):
            return series
        many = math.ceil(slots * fit.best_multiple(sum(costs[each] for each in usable)))
        many = min(max(many, earlier), *(self._layout.points[each].max_slots for each in usable))
        yield dict.fromkeys(usable, many)
        if any(self._failed(each, many) for each in usable):
            return series
        many = min(many, *(self._states[each].sums.slots for each in usable))
        self.controlled[point] = max(self.controlled.get(point, (0, [])), (many, usable))
        return controlled(series, [self._series(each, metric, many) for each in usable])

    def _failed(self, point: int, slots: int) -> bool:
        return self._states[point].ending == "failed" and self._states[point].sums.slots < slots

    def _series(self, point: int, metric: Metric, slots: int) -> Series:
        own = self._layout.points[point]
        return Series(metric, self._stored(own.key, slots), own.bits_vary)


def _pairs(control: Series, series: Series) -> bool:
    """Whether the control has errors on the very slots of `series`."""
    return control.sums.part > 0 and np.array_equal(control.rows.slots, series.rows.slots)


def _control_points(layout: CampaignLayout) -> dict[int, dict[int, float]]:
    """For each point, those of the controls at the same place of the sweep, with their costs."""
    found: dict[int, dict[int, float]] = defaultdict(dict)
    labels = layout.grid.axes[0].values
    serving = {label: layout.point_at[labels.index(label)].ravel() for label in layout.controls}
    every = {point for points in serving.values() for point in points.tolist()}
    for own in layout.point_at if serving else ():
        for place, point in enumerate(own.ravel().tolist()):
            if point >= 0 and point not in every and point not in found:
                found[point] = {
                    int(points[place]): layout.controls[label]
                    for label, points in serving.items()
                    if points[place] >= 0
                }
    return found
