"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_MOUNT = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The cores in the process's affinity mask, or its container's CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Rounded down: threads that wait for each other all stall when one of them is throttled.
    return max(1, int(min(cores or 1, cpu_quota())))


def cpu_quota(mount: Path = _MOUNT, membership: Path = _MEMBERSHIP) -> float:
    """The tightest quota, in cores, of the process's control groups and their parents."""
    return min(map(_quota_of, _groups(mount, membership)), default=math.inf)


def _groups(mount: Path, membership: Path) -> Iterator[Path]:
    """Inside a container the listed path may not exist: its own group is then the mount's root."""
    for line in _read(membership).splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):  # version 2 names none
            group = Path(name.lstrip("/"))
            for root in {mount / controllers, mount / "cpu"} if controllers else {mount}:
                yield from (root / folder for folder in (group, *group.parents))


def _quota_of(group: Path) -> float:
    words = _read(group / "cpu.max").split() or [
        _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
    ]
    try:
        quota, period = map(int, words)
    except ValueError:  # "max", or no such file
        return math.inf
    return quota / period if quota > 0 and period > 0 else math.inf


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
