"""What runs in Ray's worker processes."""

import dataclasses
import os
import pickle
import re
import sys
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayTaskError, WorkerCrashedError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from campaign.cluster.internals import USERS_HOME
from campaign.cluster.shipping import Shipment
from campaign.execution import watchdog
from campaign.execution.executor import uses_gpu
from campaign.execution.reports import DetectReport
from campaign.execution.threads import one_thread
from receivers.neural.models import on_device

_for_life = ExitStack()


def run(pickled_task: bytes, *inputs: Any) -> tuple[Any, Any]:
    """The task's report and product."""
    if granted := ray.get_gpu_ids():
        return _hand_over(",".join(map(str, granted)), pickled_task, *inputs)
    return _run_here(pickled_task, *inputs)


def _hand_over(gpus: str, *arguments: Any) -> tuple[Any, Any]:
    """Hold the grant of `gpus`, while a process of this node that sees only those runs the task.

    Ray grants a worker another GPU from task to task, but CUDA looks only once in a process. Ray
    keeps separate workers for each environment, so these stay on their GPU, with their models.
    """
    variables = {"CUDA_VISIBLE_DEVICES": gpus, "RAY_EXPERIMENTAL_NOSET_CUDA_VISIBLE_DEVICES": "1"}
    node = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    pinned: Any = _pinned.options(
        runtime_env={"env_vars": variables}, scheduling_strategy=node, enable_task_events=False
    )
    try:
        # `ray.get` would give this task's core to another one while it waits.
        return pinned.remote(*arguments).future().result()
    except (WorkerCrashedError, OutOfMemoryError):
        os._exit(1)  # The scheduler then counts it as this task's crash.
    except RayTaskError as error:
        raise error.cause from None


@ray.remote(num_cpus=0, max_retries=0)
def _pinned(*arguments: Any) -> tuple[Any, Any]:
    from campaign.cluster.worker import _run_here

    return _run_here(*arguments)


def _run_here(pickled_task: bytes, *inputs: Any) -> tuple[Any, Any]:
    _set_up()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Restarts the count of the peak memory.
    values = (each.unpack() if isinstance(each, Shipment) else each for each in inputs)
    task = pickle.loads(pickled_task)
    with on_device("cuda:0" if uses_gpu(task) else "cpu"):
        report, product = task.run(*values)
    if isinstance(report, DetectReport):
        report = dataclasses.replace(report, peak_bytes=_peak_bytes())
    return report, product


def _peak_bytes() -> int:
    """Without what is mapped from the object store, which Ray counts apart."""
    try:
        status = Path("/proc/self/status").read_text()
    except OSError:
        return 0
    sizes = {name: int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", status)}
    return 1024 * (sizes.get("VmHWM", 0) - sizes.get("RssShmem", 0))


@cache
def _set_up() -> None:
    if USERS_HOME in os.environ:
        os.environ["HOME"] = os.environ[USERS_HOME]
    _for_life.enter_context(one_thread())
    if "numba" not in sys.modules:  # Numba raises if this changes under it.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    watchdog.allow_exit()
