"""What the scheduler needs of whatever runs its tasks, and the executor that needs no Ray."""

import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from receivers.neural.models import on_device


class Task(Protocol):
    """A picklable piece of work. Errors of the physics are in its report, and never raised."""

    @property
    def memory(self) -> int:
        """The bytes that a worker should have free for it."""

    @property
    def resources(self) -> Mapping[str, float]:
        """Ray resources that it needs beside one core, such as `{"GPU": 1}`."""

    def run(self, *inputs: Any) -> tuple[Any, Any]:
        """A small report for the driver, and a product that stays with the workers."""


def uses_gpu(task: Task) -> bool:
    """Tell whether the task's models must be put on the GPU that it is granted."""
    return getattr(task, "on_gpu", False)


def _own_gpu() -> str:
    """Without Ray nothing is granted, so a model takes this machine's GPU if there is one."""
    import torch

    return "cuda" if torch.cuda.is_available() else "cpu"


@dataclass(frozen=True)
class Lost:
    """Takes the place of the report when a task's worker, node or input was lost."""

    reason: str
    crashed: bool = True
    """Whether the task's own process died. False if its node or one of its inputs was lost."""
    input_lost: bool = False


class Executor(Protocol):
    """Runs tasks for the scheduler: on Ray, in this process, or simulated in tests.

    A handle refers to a value that tasks can read. Dropping the handle frees the value.
    """

    @property
    def cores(self) -> int:
        """How many tasks can run at once just now."""

    @property
    def window(self) -> int:
        """How many tasks to keep submitted, so that no core waits for the driver."""

    @property
    def now(self) -> float:
        """The time in seconds, on the clock by which tasks run."""

    def share(self, value: Any) -> Any:
        """A handle on `value`."""

    def submit(self, task: Task, *inputs: Any) -> Any:
        """Starts `task.run` on the values behind the handles. Returns a handle on its product."""

    def wait(self, timeout: float) -> list[tuple[Task, Any]]:
        """Tasks that have ended, with their reports or `Lost`. Waits for one, up to `timeout` s."""

    def demand(self, cores: int) -> None:
        """Says how many cores the campaign could keep busy, for an autoscaler."""


@dataclass
class _Value:
    """The in-process executor's handle on a shared value or a task's product."""

    value: Any = None


class InProcess:
    """Runs one task after another in the driver, where a debugger can follow."""

    cores = 1
    window = 1

    def __init__(self) -> None:
        self._queue: deque[tuple[Task, tuple[_Value, ...], _Value]] = deque()

    @property
    def now(self) -> float:
        return time.monotonic()

    def share(self, value: Any) -> _Value:
        return _Value(value)

    def submit(self, task: Task, *inputs: _Value) -> _Value:
        self._queue.append((task, inputs, product := _Value()))
        return product

    def wait(self, timeout: float) -> list[tuple[Task, Any]]:
        if not self._queue:
            return []
        task, inputs, product = self._queue.popleft()
        with on_device(_own_gpu() if uses_gpu(task) else "cpu"):
            report, product.value = task.run(*(each.value for each in inputs))
        return [(task, report)]

    def demand(self, cores: int) -> None:
        """Do nothing: the in-process executor has no autoscaler."""
