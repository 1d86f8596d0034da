"""What every call shares: options given as plain values, and notices that are not printed."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TypeVar

import numpy as np

from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter

Choice = TypeVar("Choice", bound=StrEnum)

_log = logging.getLogger("riccati")


def choice(kind: type[Choice], option: str, value: str) -> Choice:
    try:
        return kind(value)
    except ValueError:
        known = ", ".join(repr(each.value) for each in kind)
        raise UsageError(f"{option} must be one of {known}, not {value!r}.") from None


def several(value: str | Iterable[str]) -> tuple[str, ...]:
    """One string is one item, not its letters. Numbers, such as an array's IDs, count as text."""
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return (str(value),) if single else tuple(map(str, value))


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise UsageError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


class _Logger(Reporter):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def note(self, text: str) -> None:
        super().note(text)
        _log.info(text)

    def warn(self, text: str) -> None:
        super().warn(text)
        self.warnings.append(text)


@contextmanager
def reporting() -> Iterator[Reporter]:
    """Notes go to the log. Warnings wait for the end, to point at the line that made the call."""
    reporter = _Logger()
    yield reporter
    for text in reporter.warnings:
        warnings.warn(text, UserWarning, stacklevel=4)
