"""Counts the cores that this process may use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def cores() -> int:
    """The number of usable cores, given the process's CPU affinity and any container's quota.

    >>> 1 <= cores() <= os.cpu_count()
    True
    """
    affinity = getattr(os, "sched_getaffinity", None)  # Linux only
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([allowed, *cpu_quotas(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))])


def cpu_quotas(root: Path, membership: Path) -> Iterator[int]:
    """The CPU quota, in cores, of each Linux control group (cgroup) that holds this process.

    `membership` is the file that lists those groups, and `root` the folder of their settings. Each
    has a quota and a period: in one file in version 2 of cgroups, and in two files in version 1.
    """
    groups = {
        Path(line.split(":", 2)[-1].lstrip("/")) for line in _read_or_empty(membership).splitlines()
    }
    for group in {Path(), *groups}.union(*(group.parents for group in groups)):
        version_1 = root / "cpu" / group
        for words in (
            _read_or_empty(root / group / "cpu.max").split(),
            [
                _read_or_empty(version_1 / "cpu.cfs_quota_us"),
                _read_or_empty(version_1 / "cpu.cfs_period_us"),
            ],
        ):
            if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                yield math.ceil(int(words[0]) / int(words[1]))


def _read_or_empty(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
