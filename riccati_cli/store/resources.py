"""Refuse at once a job that cannot fit, rather than be killed part-way."""

import shutil
import sys
from contextlib import suppress
from pathlib import Path

from riccati_cli.core import cgroups
from riccati_cli.core.errors import ResourceError

# Below this, asking the system would cost more than it could save.
_SURELY_FITS = 100 * 10**6


def size_text(size: float) -> str:
    """Return a number of bytes in kB, MB or GB: '1.5 GB'."""
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:,.1f} {name}"


def require_memory(size: float, job: str, advice: str) -> None:
    """Raise ResourceError if fewer than `size` bytes of memory are available.

    `job` starts the message, as in 'Fitting 5,000 samples', and `advice` ends it.
    """
    if size > _SURELY_FITS and size > (available := available_memory()):
        raise ResourceError(
            f"{job} needs about {size_text(size)} of memory, and {size_text(available)} is "
            f"available. {advice}"
        )


def require_disk(destination: Path, size: float, what: str = "") -> None:
    """Raise ResourceError if the disk of `destination` has fewer than `size` bytes free.

    The message names `what` is to be written, or else the destination.
    """
    # If the folder cannot be examined, writing to it will fail with the better message.
    with suppress(OSError):
        if size > (free := shutil.disk_usage(destination.absolute().parent).free):
            raise ResourceError(
                f"Cannot write {what or destination}: it needs about {size_text(size)}, and the "
                f"disk has {size_text(free)} free. Free some space, or write elsewhere with -o."
            )


def available_memory() -> int:
    """Return the bytes that the machine, its control groups and `ulimit` leave this process."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in cgroups.memory_limits()]
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            room.append(limit - used.vms)
        if (limit := resource.getrlimit(resource.RLIMIT_DATA)[0]) > 0:
            room.append(limit - used.data)
    return max(int(min(room)), 0)
