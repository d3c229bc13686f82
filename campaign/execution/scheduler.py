"""Decides what runs next. It is plain logic over an `Executor`, and knows no physics."""

import heapq
import math
import time
from collections import defaultdict, deque
from typing import Any, NamedTuple

from campaign.execution.detect import Detect
from campaign.execution.executor import Executor, Lost, Task
from campaign.execution.input_files import record_inputs
from campaign.execution.link_queue import LinkQueue, OpenBlock
from campaign.execution.prepare import Prepare
from campaign.execution.realize import Realize
from campaign.execution.recorder import Recorder
from campaign.execution.reports import DetectReport, PrepareReport, RealizeReport
from campaign.execution.retries import Attempts, narrowed
from campaign.execution.stragglers import Stragglers
from campaign.planning.plan import Plan
from campaign.storage.ledger import Failure

_TASK_SECONDS = 0.5
_DRIVER_SECONDS = 0.005
"""Tasks grow with the cluster, so that the driver has this long for each."""
_WORTH_A_CORE = 30.0
"""An autoscaler is asked for one core for each so many seconds of work that is left."""
_MANY_CORES = 8
"""From so many on, idle cores measure slots that controlled points have not asked for yet."""
_BACKLOG = 32
"""Behind a straggler, a point gets no new blocks once this many outcomes a core are waiting."""


class _Running(NamedTuple):
    owner: Any
    """The task's link queue or block."""
    inputs: tuple[Any, ...]
    product: Any


class Scheduler:
    """Keeps the executor's window full: with preparations, else detection, else new blocks.

    A block is drawn only when no drawn one has work left, so few are ever held. Cores that
    are still idle run stragglers a second time.
    """

    def __init__(self, plan: Plan, recorder: Recorder, executor: Executor) -> None:
        self._plan, self._recorder, self._executor = plan, recorder, executor
        queues = (LinkQueue(group, recorder) for group in plan.groups)
        self._queues = deque(queue for queue in queues if not queue.finished())
        self._queue_of = {point: queue for queue in self._queues for point in queue.group.specs}
        self._running: dict[Task, _Running] = {}
        self._stragglers = Stragglers()
        self._ready: list[tuple[tuple[int, int], OpenBlock]] = []
        """A heap of the realized blocks that have parts left."""
        self._due: deque[tuple[Prepare, LinkQueue] | tuple[Realize, OpenBlock]] = deque()
        self._prepared: dict[str | None, Any] = {None: None}
        self._attempts: dict[Any, Attempts] = defaultdict(Attempts)
        self._clock, self._asked = time.monotonic(), -math.inf
        self._queue_preparations()

    def cost(self, point: int) -> float | None:
        """Return the seconds that a slot of `point` takes, once that has been measured."""
        return self._queue_of[point].cost(point) if point in self._queue_of else None

    @property
    def done(self) -> bool:
        while self._queues and self._queues[0].finished():
            self._queues.popleft()
        return not self._queues

    @property
    def _task_seconds(self) -> float:
        return max(_TASK_SECONDS, self._executor.cores * _DRIVER_SECONDS)

    def submit(self) -> None:
        """Starts as many tasks as there is room for."""
        executor = self._executor
        window, seconds = executor.window, self._task_seconds
        while len(self._running) < window and (
            self._submit_due() or self._submit_detect(seconds) or self._submit_block(seconds)
        ):
            pass
        if self._recorder.tracker.steering and executor.cores >= _MANY_CORES:
            while len(self._running) < executor.cores and self._submit_block(seconds, ahead=True):
                pass
        for task, copy in self._stragglers.copies(
            executor.now, executor.cores - len(self._running)
        ):
            self._start(copy, self._running[task].owner, *self._running[task].inputs)
        if self._clock - self._asked > 5:
            self._asked = self._clock
            executor.demand(self._useful_cores())

    def record(self, ended: list[tuple[Task, Any]]) -> None:
        """Record the finished tasks' rows, and requeue those that were lost."""
        for task, report in ended:
            owner, inputs, product = self._running.pop(task)
            if not isinstance(report, Lost):
                self._recorder.spend(report.seconds | {"overhead": -sum(report.seconds.values())})
            if not self._stragglers.counts(task, lost=isinstance(report, Lost)):
                continue
            if isinstance(task, Prepare):
                self._prepare_ended(task, owner, report)
            elif isinstance(task, Detect):
                self._detect_ended(task, owner, inputs[1], report)
            else:
                owner.handle = product
                self._realize_ended(owner, report)
        before, self._clock = self._clock, time.monotonic()
        self._recorder.spend({"overhead": (self._clock - before) * self._executor.cores})

    def _needs(self, queue: LinkQueue, point: int) -> tuple[str | None, str | None]:
        return queue.group.calibration, self._plan.layout.points[point].preparation

    def _queue_preparations(self) -> None:
        seen: set[str | None] = {None}
        for queue in self._queues:
            for point in queue.open_points:
                for key, owner in zip(self._needs(queue, point), (None, point), strict=True):
                    if key is not None and key not in seen and not self._share_prepared(key):
                        spec = queue.group.specs[point]
                        needs = ({}, False) if owner is None else (spec.resources, spec.on_gpu)
                        self._due.append((Prepare(key, owner, queue.memory, *needs), queue))
                    seen.add(key)

    def _share_prepared(self, key: str) -> bool:
        if (prepared := self._recorder.ledger.prepared(key)) is not None:
            self._prepared[key] = self._executor.share(prepared)
        return prepared is not None

    def _group(self, queue: LinkQueue) -> Any:
        if queue.handle is None:
            queue.handle = self._executor.share(queue.group)
        return queue.handle

    def _start(self, task: Task, owner: Any, *inputs: Any) -> None:
        self._running[task] = _Running(owner, inputs, self._executor.submit(task, *inputs))

    def _watch(self, task: Detect | Realize, queue: LinkQueue) -> None:
        self._stragglers.watch(task, self._executor.now, queue.expected(task), self._task_seconds)

    def _submit_due(self) -> bool:
        if not self._due:
            return False
        task, owner = self._due.popleft()
        if isinstance(owner, LinkQueue):
            self._start(task, owner, self._group(owner))
        else:
            calibration = owner.queue.group.calibration
            inputs = [self._prepared[calibration]] if calibration else []
            self._start(task, owner, self._group(owner.queue), *inputs)
            self._watch(owner.task, owner.queue)
        return True

    def _submit_detect(self, seconds: float) -> bool:
        while self._ready:
            block = self._ready[0][1]
            if block.ready and (ranges := block.queue.take(block, seconds)):
                break
            heapq.heappop(self._ready)
            block.queued = False
        else:
            return False
        queue = block.queue
        needs = {span.point: key for span in ranges if (key := self._needs(queue, span.point)[1])}
        keys = list(dict.fromkeys(needs.values()))
        places = {point: keys.index(key) for point, key in needs.items()}
        spec = queue.group.specs[ranges[0].point]
        task = Detect(tuple(ranges), places, queue.memory, spec.resources, spec.on_gpu)
        prepared = (self._prepared[key] for key in keys)
        self._start(task, block, self._group(queue), block.handle, *prepared)
        self._watch(task, queue)
        return True

    def _submit_block(self, seconds: float, ahead: bool = False) -> bool:
        """Start drawing a new block, for each link in turn."""
        backlog = _BACKLOG * (self._executor.cores + 8)
        for _ in range(len(self._queues)):
            queue = self._queues.popleft()
            if queue.finished():
                continue
            self._queues.append(queue)
            known = self._prepared.keys()
            points = [point for point in queue.points if known >= set(self._needs(queue, point))]
            if block := queue.next_block(points, seconds, backlog, ahead):
                self._due.append((block.task, block))
                return self._submit_due()
        return False

    def _prepare_ended(self, task: Prepare, queue: LinkQueue, report: PrepareReport | Lost) -> None:
        result = (
            self._attempts[task.key].failure(report, None)
            if isinstance(report, Lost)
            else report.result
        )
        if isinstance(report, PrepareReport) and task.point is not None:
            receiver = queue.group.specs[task.point].packed_receiver
            if cause := record_inputs(self._recorder.ledger, task.key, receiver, report.inputs):
                result = Failure(None, cause)
        if result is None:
            self._due.append((task, queue))
        elif isinstance(result, Failure):
            for each in self._queues:
                for point in each.open_points:
                    if task.key in self._needs(each, point):
                        self._recorder.fail(point, result)
        else:
            assert isinstance(report, PrepareReport)
            self._recorder.ledger.add_prepared(task.key, result)
            self._recorder.ledger.set_prepare_seconds(task.key, report.seconds["prepare"])
            self._share_prepared(task.key)

    def _realize_ended(self, block: OpenBlock, report: RealizeReport | Lost) -> None:
        if not isinstance(report, Lost):
            block.queue.realized(block, report)
            block.ready = True
            self._reopen(block)
        elif (failure := block.attempts.failure(report, block.task.start)) is None:
            self._due.append((block.task, block))
        else:
            block.failure = failure
            block.queue.make_room()
            for point, (start, *_) in block.planned.items():
                self._recorder.fail(point, failure, start)
            self._reopen(block)

    def _detect_ended(
        self, task: Detect, block: OpenBlock, handle: Any, report: DetectReport | Lost
    ) -> None:
        if not isinstance(report, Lost):
            for outcome in report.outcomes:
                block.queue.learn(outcome)
                self._recorder.record(outcome)
            block.queue.learn_memory(report)
            return
        first = task.ranges[0]
        if report.crashed and not (len(task.ranges) == len(first.slots) == 1):
            block.ranges += narrowed(task.ranges)
        elif failure := self._attempts[first.point, first.start].failure(
            report, int(first.slots[0])
        ):
            self._recorder.fail(first.point, failure, first.start)
            block.ranges += task.ranges[1:]
        else:
            block.ranges += narrowed(task.ranges) if report.crashed else task.ranges
        block.ranges.sort(key=lambda span: -span.start)
        if report.input_lost and block.ready and handle is block.handle:
            block.ready = False
            self._due.append((block.task, block))
        self._reopen(block)

    def _reopen(self, block: OpenBlock) -> None:
        if block.failure:
            while block.ranges:
                span = block.ranges.pop()
                self._recorder.fail(span.point, block.failure, span.start)
        elif block.ready and not block.queued:
            block.queued = True
            heapq.heappush(self._ready, (block.turn, block))

    def _useful_cores(self) -> int:
        tracker, rows, seconds = self._recorder.tracker, 0, 0.0
        for queue in self._queues:
            for point in queue.points:
                left = max(tracker.forecast(point) - tracker.states[point].slots, 0)
                rows, seconds = rows + left, seconds + left * (queue.cost(point) or 0)
        return max(min(rows, math.ceil(seconds / _WORTH_A_CORE)), 1)
