"""The executor that runs tasks on Ray. It retries nothing: that is the scheduler's business."""

import math
import time
from contextlib import suppress
from typing import Any

import ray
from ray import cloudpickle, exceptions
from ray.autoscaler.sdk import request_resources

from campaign.cluster.nodes import Nodes
from campaign.cluster.remote import campaign_task
from campaign.cluster.shipping import Shipper
from campaign.errors import ClusterError
from campaign.execution.executor import Lost, Task
from campaign.planning.point_spec import LinkGroup

_TASKS_PER_CORE = 2
_DEMAND_SECONDS = 5.0
# Ray queues and leases workers for each distinct request, so requests come in few sizes.
_MEMORY_STEP = 128 * 2**20
_INPUT_LOST = Lost("its input was lost", crashed=False, input_lost=True)


class RayExecutor:
    """An `Executor` whose handles are Ray's object references."""

    def __init__(self, nodes: Nodes, limit: int | None) -> None:
        self._nodes = nodes
        self._limit = limit
        self._shipper = Shipper(shared_disk=nodes.private)
        self._running: dict[Any, Task] = {}
        self._functions: dict[object, Any] = {}
        self._demanded = 0
        self._demanded_at = -math.inf

    @property
    def cores(self) -> int:
        """The usable cores. It is at least 1, so that work is queued even before a worker joins."""
        cores = max(1, self._nodes.cores)
        return min(cores, self._limit or cores)

    @property
    def window(self) -> int:
        if self._limit and self._limit < self._nodes.cores:
            return self._limit
        return _TASKS_PER_CORE * self.cores

    @property
    def now(self) -> float:
        return time.monotonic()

    def share(self, value: Any) -> Any:
        return ray.put(self._shipper.pack(value) if isinstance(value, LinkGroup) else value)

    def submit(self, task: Task, *inputs: Any) -> Any:
        # As bytes, so that a node opens the task only after comparing versions.
        arguments = (self._nodes.expected, cloudpickle.dumps(task), *inputs)
        report, product = self._function(task).remote(*arguments)
        self._running[report] = task
        return product

    def wait(self, timeout: float) -> list[tuple[Task, Any]]:
        self._nodes.refresh()
        reports = list(self._running)
        if not reports:
            time.sleep(timeout)
        if not reports or not ray.wait(reports, timeout=timeout)[0]:
            return []
        ready, _ = ray.wait(reports, num_returns=len(reports), timeout=0)
        return [(self._running.pop(report), self._outcome(report)) for report in ready]

    def demand(self, cores: int) -> None:
        cores = min(cores, self._limit or cores)
        due = time.monotonic() - self._demanded_at > _DEMAND_SECONDS
        if due and cores != self._demanded and not self._nodes.private:
            request_resources(num_cpus=cores)
            self._demanded, self._demanded_at = cores, time.monotonic()

    def withdraw(self) -> None:
        """Cancel this campaign's tasks and its request for cores, on a Ray that keeps running."""
        with suppress(exceptions.RayError):
            for report in self._running:
                ray.cancel(report, force=True)
            if self._demanded:
                request_resources(num_cpus=0)
        self._running.clear()

    def _function(self, task: Task) -> Any:
        """The remote function with the task's needs, kept off the refused nodes."""
        memory = math.ceil(task.memory / _MEMORY_STEP) * _MEMORY_STEP
        needs = self._nodes.fit({"CPU": 1, "memory": memory, **task.resources})
        refused = sorted(self._nodes.refused)
        key = (*needs.items(), *refused)
        if key not in self._functions:
            self._functions[key] = campaign_task.options(
                num_cpus=needs.pop("CPU"),
                num_gpus=needs.pop("GPU", None),
                memory=needs.pop("memory") or None,
                resources=needs,
                enable_task_events=False,
                label_selector={"ray.io/node-id": f"!in({','.join(refused)})"} if refused else None,
            )
        return self._functions[key]

    def _outcome(self, reference: Any) -> Any:
        try:
            other_versions, report = ray.get(reference)
        except exceptions.RayError as error:
            return self._loss(error)
        if other_versions:
            self._nodes.refuse(*other_versions)
            return Lost("its node was refused", crashed=False)
        return _INPUT_LOST if report is NotImplemented else report

    def _loss(self, error: exceptions.RayError) -> Lost:
        match error:
            case exceptions.RayTaskError(cause=exceptions.RaySystemError()):
                # An input could not be unpickled, as happens on a node with other code.
                if not self._nodes.all_trusted:
                    return _INPUT_LOST
            case exceptions.RayTaskError(cause=exceptions.RayError()):
                return _INPUT_LOST
            case exceptions.ObjectLostError():
                return _INPUT_LOST
            case exceptions.NodeDiedError() | exceptions.TaskCancelledError():
                return Lost("its node was lost", crashed=False)
            case exceptions.WorkerCrashedError():
                return Lost("its worker process died")
            case exceptions.OutOfMemoryError():
                return Lost("its node ran out of memory")
        raise ClusterError(f"Ray could not run a task: {error}") from error
