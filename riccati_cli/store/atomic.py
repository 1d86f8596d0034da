"""Outputs appear whole or not at all."""

import errno
import os
import re
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riccati_cli.core.errors import ResourceError, UsageError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# Whether a run on another machine, or in another container, still lives cannot be asked.
_ABANDONED_AFTER_SECONDS = 7 * 24 * 3600


@contextmanager
def atomic_path(destination: Path) -> Iterator[Path]:
    """Yield a new, empty file beside `destination`, which replaces it if the block succeeds."""
    if destination.is_dir():
        raise UsageError(f"{destination} is a folder. Name a file to write.")
    if destination.exists() and not destination.is_file():
        raise UsageError(f"{destination} is not an ordinary file. Name a file to write.")
    # Write through a symbolic link, as the shell's > would.
    if destination.is_symlink():
        destination = destination.resolve()
    # Two runs on one output write different files: the last to finish wins, whole.
    partial = hidden_path(destination, ".part")
    remove_abandoned(destination, ".part")
    try:
        with _explained(destination):
            partial.touch(exist_ok=False)
        try:
            yield partial
        except (OSError, RuntimeError) as error:
            if (code := _error_number(error)) in _NO_ROOM:
                raise _cannot_write(destination, code) from error
            raise
        with _explained(destination):
            partial.replace(destination)
    finally:
        with suppress(OSError):
            partial.unlink()


def is_hdf5(path: Path) -> bool:
    """Return whether a file starts with HDF5's signature."""
    with path.open("rb") as stream:
        return stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE


def refuse_overwriting(destination: Path | None, *inputs: Path | None) -> None:
    """Raise UsageError if `destination` is the same file as one of the inputs."""
    for source in filter(None, inputs):
        if (
            destination
            and destination.exists()
            and source.exists()
            and destination.samefile(source)
        ):
            raise UsageError(f"{destination} is an input of this command. Choose another -o.")


def hidden_path(beside: Path, ending: str) -> Path:
    """Return a new hidden name that is made from `beside`, and tells which process owns it."""
    owner = f"{_machine()}.{os.getpid()}"
    return beside.with_name(f".{beside.name[:40]}.{owner}.{os.urandom(8).hex()}{ending}")


def remove_abandoned(beside: Path, ending: str) -> None:
    """Remove the files that `hidden_path` named for runs that have since been killed."""
    owner = r"\.([0-9a-f]{8})\.(\d{1,9})\.[0-9a-f]{8,16}"
    pattern = re.compile(re.escape(f".{beside.name[:40]}") + owner + re.escape(ending))
    with suppress(OSError):
        for path in beside.parent.iterdir():
            if found := pattern.fullmatch(path.name):
                # Another run may be clearing up too.
                with suppress(OSError):
                    is_old = time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS
                    if _has_ended(int(found[2])) if found[1] == _machine() else is_old:
                        path.unlink()


def _machine() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _has_ended(pid: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


@contextmanager
def _explained(destination: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _cannot_write(destination, error.errno or errno.EIO) from error


def _error_number(error: Exception) -> int:
    # HDF5 gives the cause of some failures in its message alone.
    quoted = re.search(r"errno = (\d+)", str(error))
    return int(quoted[1]) if quoted else getattr(error, "errno", None) or 0


def _cannot_write(destination: Path, code: int) -> ResourceError:
    cause = "its folder does not exist" if code == errno.ENOENT else os.strerror(code).lower()
    advice = "Free some space, or write" if code in _NO_ROOM else "Write"
    return ResourceError(f"Cannot write {destination}: {cause}. {advice} elsewhere with -o.")
