"""The errors that riccati raises. A message says what went wrong, where, and what to do."""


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
