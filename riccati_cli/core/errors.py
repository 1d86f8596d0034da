"""The errors that riccati raises. A message says what went wrong, where, and what to do."""

import errno
import os


class RiccatiError(Exception):
    """Base class of every failure that riccati expects."""


class InputError(RiccatiError, ValueError):
    """A file, or the data in it, cannot be used."""


class UsageError(RiccatiError, ValueError):
    """An option is out of range, or two options conflict."""


class DownloadError(RiccatiError):
    """GEO did not deliver what was asked for."""


class ResourceError(RiccatiError):
    """The machine lacks the memory, disk space or permission that the job needs."""


def describe(error: Exception) -> str:
    """Return what to tell the user of an error."""
    if isinstance(error, RiccatiError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer --threads, or a machine with more memory."
    if isinstance(error, OSError) and error.errno:
        cause = os.strerror(error.errno).lower()
        if error.filename:
            return f"{error.filename}: {cause}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return f"Cannot write the output: {cause}. What was written is incomplete."
    return (
        f"Unexpected {type(error).__name__}: {error}\n"
        "This is a fault in riccati. Please report it, with the output of the same command "
        "and --debug."
    )
