"""Finds the CPUs and the memory that this process may use, counting its container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def available_threads(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    """Returns how many CPUs the process may use, by its affinity and any quota, rounded up."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    cpus = len(allowed) if allowed else os.cpu_count() or 1
    files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"], ["cpu.max"]
    quotas = _limits(cgroups, membership, "cpu", *files)
    return max(1, min([cpus, *(math.ceil(quota / period) for quota, period in quotas)]))


def available_memory(cgroups: Path = CGROUPS, membership: Path = MEMBERSHIP) -> int:
    """Returns the machine's total memory in bytes, or the container's limit if that is lower. What
    is in use is not subtracted.
    """
    limits = _limits(cgroups, membership, "memory", ["memory.limit_in_bytes"], ["memory.max"])
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


def _limits(
    cgroups: Path, membership: Path, controller: str, version_1: list[str], version_2: list[str]
) -> Iterator[list[int]]:
    """Yields the numbers in a controller's limit files, for the process's control group and for
    each one above it that sets a limit.

    `version_1` and `version_2` name the files under each version of cgroups.
    """
    lines = membership.read_text().splitlines() if membership.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and controller not in controllers.split(","):
            continue
        mount, names = (cgroups / controller, version_1) if controllers else (cgroups, version_2)
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            # A container does not see the groups above its own. "max" and -1 are no limit.
            with suppress(OSError, ValueError, IndexError):
                texts = [(mount / level / name).read_text() for name in names]
                if (numbers := [int(word) for text in texts for word in text.split()])[0] >= 0:
                    yield numbers
