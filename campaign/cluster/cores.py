"""The cores that this process was granted. Ray would count the machine's."""

import os
from collections.abc import Iterator
from pathlib import Path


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
