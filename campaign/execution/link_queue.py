"""Cuts one link's slots into blocks, for all the points that share them.

Sizes come from measured times. They decide how work is batched, and never a result.
"""

import math
import statistics
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from campaign.execution.detect import Detect, SlotRange
from campaign.execution.memory import slot_bytes, task_bytes
from campaign.execution.realize import Realize
from campaign.execution.recorder import Recorder
from campaign.execution.reports import DetectReport, Outcome, RealizeReport
from campaign.execution.retries import Attempts
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.rows import Rows
from campaign.statistics.stop import next_checkpoint
from campaign.storage.ledger import Failure

_BLOCK_BYTES = 32 * 2**20
_BLOCK_ROWS = 512
"""Every task that reads a block unpickles all of it."""
_STACKED_ROWS = 8192
"""Stacks are drawn where they are detected, so their blocks hold nothing."""
_BLOCK_DRAWS = 20_000
_FIRST_BLOCKS = 32
"""Until drawing is timed a block has one slot, and thousands of those would swamp the driver."""
_MEMORY_MARGIN = 1.25


@dataclass(eq=False)
class OpenBlock:
    """A block that is being drawn, or whose slots are not all detected yet."""

    queue: "LinkQueue"
    task: Realize
    planned: dict[int, tuple[int, int, float]]
    """Each point's first slot and end, and the rows expected there. Empty once realized."""
    ranges: list[SlotRange] = field(default_factory=list)
    """What no task has been given yet, the most urgent last."""
    handle: Any = None
    ready: bool = False
    """Whether `handle` can be read."""
    queued: bool = False
    attempts: Attempts = field(default_factory=Attempts)
    failure: Failure | None = None
    """Why it cannot be drawn."""

    @property
    def turn(self) -> tuple[int, int]:
        """The block's place in the queue. Earlier slots go first, since they may stop a point."""
        return self.task.start, id(self)


class LinkQueue:
    """The work that is left on one link. It cuts the link's slots into blocks to draw, and a drawn
    block into tasks to detect, from the times that earlier tasks measured."""

    def __init__(self, group: LinkGroup, recorder: Recorder) -> None:
        self.group = group
        self.handle: Any = None
        self.memory = max(task_bytes(spec.link) for spec in group.specs.values())
        self._recorder = recorder
        states = recorder.tracker.states
        self.open_points = [point for point in group.specs if states[point].wants_rows]
        """All that may yet need rows, though a search will ask for few of them."""
        self.points: list[int] = []
        """Those that were started and have not ended."""
        self._seen = 0
        self._issued = {point: states[point].next_slot for point in self.open_points}
        self._promised = {point: float(states[point].sums.slots) for point in self.open_points}
        """Rows that each point has, or can expect from the blocks that were issued."""
        self._chosen_and_drawn = {spec.nominal_snr_db: [1, 1] for spec in group.specs.values()}
        """At each SNR, the slots that were chosen for detection and those drawn."""
        self._peak, self._unmeasured = 0, {group.specs[point].curve for point in self.open_points}
        self._draw_cost: float | None = None
        self._costs: dict[int | str, float] = {}
        self._latest: dict[int | None, deque[float]] = defaultdict(lambda: deque(maxlen=5))
        self._untimed_room = _FIRST_BLOCKS

    def finished(self) -> bool:
        tracker = self._recorder.tracker
        new = [point for point in tracker.started[self._seen :] if point in self._issued]
        self._seen = len(tracker.started)
        self.points = [point for point in self.points + new if tracker.states[point].wants_rows]
        while self.open_points and not tracker.states[self.open_points[-1]].wants_rows:
            self.open_points.pop()
        return not self.open_points

    def cost(self, point: int) -> float | None:
        """Return the measured seconds for a slot of the point, or of its receiver at another
        SNR."""
        return self._costs.get(point) or self._costs.get(self.group.specs[point].curve)

    def expected(self, task: Detect | Realize) -> float | None:
        """Return the seconds that a task should take, once all its work has been timed."""
        if isinstance(task, Realize):
            return self._draw_cost and self._draw_cost * (task.stop - task.start)
        costs = [(self.cost(span.point) or 0) * len(span.slots) for span in task.ranges]
        return sum(costs) if all(costs) else None

    def learn(self, outcome: Outcome) -> None:
        if outcome.cost:
            curve = self.group.specs[outcome.point].curve
            typical = self._typical(outcome.point, outcome.cost)
            self._costs[outcome.point] = self._costs[curve] = typical

    def _typical(self, point: int | None, cost: float) -> float:
        """Note a time for a point, or for drawing, and return the median of the latest few. One
        straggler then neither shrinks the next tasks nor excuses their delay."""
        self._latest[point].append(cost)
        return statistics.median_low(self._latest[point])

    def learn_memory(self, report: DetectReport) -> None:
        """Reserve by the measured peak, and by that alone once every curve has been measured."""
        if report.peak_bytes:
            self._peak = max(self._peak, report.peak_bytes)
            self._unmeasured -= {self.group.specs[each.point].curve for each in report.outcomes}
            self.memory = max(
                int(_MEMORY_MARGIN * self._peak), self.memory * bool(self._unmeasured)
            )

    def next_block(
        self, points: list[int], seconds: float, backlog: int, ahead: bool = False
    ) -> OpenBlock | None:
        """Plan a block of about `seconds` of drawing, for those of `points` that need more
        slots, or with `ahead` probably will."""
        if self._draw_cost is None and self._untimed_room <= 0:
            return None
        ends = {
            point: end
            for point in points
            if (end := self._end(point, ahead)) > self._issued[point]
            and self._recorder.wants(point, self._issued[point])
            and self._recorder.backlog(point) < backlog
        }
        if not ends:
            return None
        self._untimed_room -= 1
        start = min(self._issued[point] for point in ends)
        stop = start + self._length([p for p in ends if self._issued[p] == start], seconds)
        stop += -stop % max(self.group.specs[point].together or 1 for point in ends)
        planned = {}
        for point, end in ends.items():
            if (first := self._issued[point]) < stop:
                self._issued[point] = min(end, stop)
                expected = (self._issued[point] - first) * self._share(point)
                self._promised[point] += expected
                planned[point] = (first, self._issued[point], expected)
        stop = max(span[1] for span in planned.values())
        return OpenBlock(self, Realize(start, stop, tuple(planned), self.memory), planned)

    def _share(self, point: int) -> float:
        chosen, drawn = self._chosen_and_drawn[self.group.specs[point].nominal_snr_db]
        return chosen / drawn

    def _draws(self, point: int, rows: int) -> int:
        """Count the further slots to draw until the point can expect `rows` rows in all."""
        return math.ceil((rows - self._promised[point]) / self._share(point) - 1e-3)

    def _end(self, point: int, ahead: bool) -> int:
        end = self._issued[point] + self._draws(point, self._recorder.tracker.limit(point, ahead))
        if size := self.group.specs[point].together:
            end += -end % size if self._recorder.tracker.steering else 0
        return min(end, self.group.specs[point].available_slots or end)

    def _length(self, points: list[int], seconds: float) -> int:
        if self._draw_cost is None:
            return 1
        least = self._recorder.tracker.layout.stop.min_slots
        to_checkpoint = max(
            self._draws(point, next_checkpoint(round(self._promised[point]), least))
            for point in points
        )
        specs = (self.group.specs[point] for point in points)
        links = {(id(spec.link), spec.filling): spec.link for spec in specs}
        rows = min(_BLOCK_ROWS, _BLOCK_BYTES / sum(map(slot_bytes, links.values())))
        if all(self.group.specs[point].stack_size for point in points):
            rows = _STACKED_ROWS
        if self.group.confusion:  # Each row brings a matrix to the driver.
            rows = min(
                rows,
                _BLOCK_BYTES / (4 * len(points) * len(self.group.link.constellation.points) ** 2),
            )
        to_size = rows / max(map(self._share, points))
        return max(int(min(to_checkpoint, to_size, seconds / self._draw_cost, _BLOCK_DRAWS)), 1)

    def make_room(self) -> None:
        """Allow a few more untimed blocks, since one has ended."""
        self._untimed_room += 4

    def realized(self, block: OpenBlock, report: RealizeReport) -> None:
        """Split a drawn block into one slot range for each point that still needs it."""
        if report.cost:
            self._draw_cost = self._typical(None, report.cost)
        self.make_room()
        for snr, chosen in (report.chosen or {}).items():
            self._chosen_and_drawn[snr][0] += len(chosen)
            self._chosen_and_drawn[snr][1] += block.task.stop - block.task.start
        for point, (start, stop, expected) in block.planned.items():
            if report.chosen is None:
                slots = np.arange(start, stop)
            else:
                slots = report.chosen[self.group.specs[point].nominal_snr_db]
                slots = slots[(start <= slots) & (slots < stop)]
            self._promised[point] += len(slots) - expected
            if len(slots):
                block.ranges.append(SlotRange(point, start, stop, slots))
            else:
                self._recorder.record(Outcome(point, start, stop, Rows.join([])))
        block.ranges.sort(key=lambda span: self.cost(span.point) or math.inf)
        block.planned = {}

    def take(self, block: OpenBlock, seconds: float) -> list[SlotRange]:
        """Take about `seconds` of the block's work for one task. An untimed point fills a task
        alone."""
        taken: list[SlotRange] = []
        left, specs = seconds, self.group.specs
        while block.ranges and left > 0:
            span = block.ranges[-1]
            if not self._recorder.wants(span.point, span.start):
                block.ranges.pop()
                continue
            rows = int(left / (cost := self.cost(span.point) or seconds))
            alike = taken and _needs(specs[span.point]) == _needs(specs[taken[0].point])
            if taken and (not rows or span.suspect or taken[0].suspect or not alike):
                break
            block.ranges.pop()
            rows = max(rows, 1)
            if (size := specs[span.point].together) and rows < len(span.slots):
                batches = span.slots // size  # A batch that is cut would be computed twice.
                rows = int(np.searchsorted(batches, batches[rows - 1], side="right"))
            if rows < len(span.slots):
                span, rest = span.split(rows)
                block.ranges.append(rest)
            taken.append(span)
            left -= cost * len(span.slots)
        return taken


def _needs(spec: PointSpec) -> object:
    """Points that agree in this can share a task."""
    return spec.resources, spec.on_gpu
