"""The limits that Linux's control groups put on a container or a batch job.

A group is also bound by its parents' limits. Versions 1 and 2 name their files differently.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def memory_limits() -> list[int]:
    """Return each limit on this process's memory, in bytes."""
    found = _read_limits("memory", ["memory.limit_in_bytes"], ["memory.max"])
    return [numbers[0] for numbers in found]


def cpu_limits() -> list[int]:
    """Return each quota on this process's CPU time, rounded up to whole CPUs."""
    found = _read_limits("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"], ["cpu.max"])
    return [math.ceil(numbers[0] / numbers[1]) for numbers in found if len(numbers) == 2]


def _read_limits(controller: str, v1_files: list[str], v2_files: list[str]) -> Iterator[list[int]]:
    """Yield the numbers in these files, for each group that sets a limit. 'max' or -1 sets none."""
    lines = []
    with suppress(OSError):
        lines = _OWN_GROUPS.read_text(errors="surrogateescape").splitlines()
    for line in lines:
        _, v1_controllers, name = line.split(":", 2)
        if v1_controllers and controller not in v1_controllers.split(","):
            continue
        # A controller that shares a folder, as in cpu,cpuacct, has a link of its own name to it.
        root, files = (_ROOT / controller, v1_files) if v1_controllers else (_ROOT, v2_files)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):
                text = " ".join((root / folder / file).read_text() for file in files)
                if min(numbers := [int(word) for word in text.split()]) > 0:
                    yield numbers
