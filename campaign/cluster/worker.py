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

from campaign.cluster.shipping import Shipment
from campaign.execution import watchdog
from campaign.execution.executor import uses_gpu
from campaign.execution.reports import DetectReport
from campaign.execution.threads import one_thread
from receivers.neural.models import on_device

_for_life = ExitStack()


def run(pickled_task: bytes, *inputs: Any) -> tuple[Any, Any]:
    """The task's report and product."""
    _set_up()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Restarts the count of the peak memory.
    values = (each.unpack() if isinstance(each, Shipment) else each for each in inputs)
    task = pickle.loads(pickled_task)
    with on_device(_granted_gpu() if uses_gpu(task) else "cpu"):
        report, product = task.run(*values)
    if isinstance(report, DetectReport):
        report = dataclasses.replace(report, peak_bytes=_peak_bytes())
    return report, product


def _granted_gpu() -> str:
    """Torch's name for the task's GPU. Torch counts within `CUDA_VISIBLE_DEVICES`; Ray does not."""
    granted, visible = str(ray.get_gpu_ids()[0]), os.environ.get("CUDA_VISIBLE_DEVICES")
    return f"cuda:{visible.split(',').index(granted) if visible else granted}"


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
    _for_life.enter_context(one_thread())
    if "numba" not in sys.modules:  # Numba raises if this changes under it.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    watchdog.allow_exit()
