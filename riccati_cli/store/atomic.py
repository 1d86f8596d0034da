"""Outputs appear whole or not at all."""

import errno
import os
import re
import socket
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riccati_cli.core.errors import ResourceError, UsageError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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
    prefix = f".{destination.name[:40]}.{zlib.crc32(socket.gethostname().encode()):08x}."
    partial = destination.with_name(f"{prefix}{os.getpid()}.{os.urandom(4).hex()}.part")
    _remove_abandoned(destination.parent, prefix)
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


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Clear up after runs on this machine that were killed while they wrote this output."""
    pattern = re.compile(re.escape(prefix) + r"(\d{1,9})\.[0-9a-f]{8}\.part")
    with suppress(OSError):
        for path in folder.iterdir():
            if found := pattern.fullmatch(path.name):
                from psutil import pid_exists

                if not pid_exists(int(found[1])):
                    path.unlink()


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
