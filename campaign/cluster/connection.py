"""Chooses the Ray that a campaign runs on, and the number of cores for a local one."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from campaign.cluster.local import LOOPBACK, private_ray
from campaign.environment import environment
from campaign.execution.executor import Executor


@contextmanager
def connect(workers: int | None, address: str | None) -> Iterator[Executor]:
    """An executor on Ray. On leaving, its unfinished tasks are cancelled.

    In this order: the Ray to which this process is connected already, which is left running;
    the cluster at `address` or `RAY_ADDRESS`; a private Ray on this machine. `workers` is the
    size of the private Ray, and elsewhere a limit on the tasks that run at once.
    """
    connected = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    target = address or os.environ.get("RAY_ADDRESS") or "local"
    private = target == "local" and not connected
    with ExitStack() as stack:
        # Nobody reads a lost task's product, and Ray would print an error for each.
        stack.enter_context(environment(RAY_IGNORE_UNHANDLED_ERRORS="1"))
        if private:
            wait_for_address = stack.enter_context(private_ray(workers or usable_cores()))
            stack.enter_context(environment(**LOOPBACK))
        # Importing Ray takes a second, in which the private Ray starts.
        from campaign.cluster import attach
        from campaign.cluster.executor import RayExecutor
        from campaign.cluster.nodes import Nodes

        if private:
            stack.enter_context(attach.joined(wait_for_address()))
        elif not connected:
            stack.enter_context(attach.joined(attach.reachable(target)))
        elif address:
            attach.require_connected_to(address)
        nodes = Nodes(private=private, may_grow=target != "local")
        executor = RayExecutor(nodes, limit=None if private else workers)
        if not private:
            stack.callback(executor.withdraw)
        yield executor


def usable_cores(
    membership: Path = Path("/proc/self/cgroup"), hierarchy: Path = Path("/sys/fs/cgroup")
) -> int:
    """The least of the CPU affinity (`taskset`, SLURM) and the cgroups' quotas (containers)."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, int(min([cores, *_quotas(membership, hierarchy)])))


def _quotas(membership: Path, hierarchy: Path) -> Iterator[float]:
    """The quota, in cores, of each cgroup that holds this process, in version 2 or 1."""
    for line in _read(membership).splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = hierarchy / controllers / level
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            match " ".join(_read(folder / file) for file in files).split():
                case [quota, period] if quota.isdigit():
                    yield int(quota) / int(period)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
