"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def cores() -> int:
    """The machine's cores, less those that affinity or a container's quota withholds.

    >>> 1 <= cores() <= os.cpu_count()
    True
    """
    affinity = getattr(os, "sched_getaffinity", None)  # Linux only
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([allowed, *quotas(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))])


def quotas(root: Path, membership: Path) -> Iterator[int]:
    """The CPU quota, in cores, of each control group that holds this process."""
    groups = {Path(line.split(":", 2)[-1].lstrip("/")) for line in _read(membership).splitlines()}
    for group in {Path(), *groups}.union(*(group.parents for group in groups)):
        old = root / "cpu" / group
        for words in (
            _read(root / group / "cpu.max").split(),
            [_read(old / "cpu.cfs_quota_us"), _read(old / "cpu.cfs_period_us")],
        ):
            if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                yield math.ceil(int(words[0]) / int(words[1]))


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
