"""How the libraries tell their caller what they decide and how far they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

Advance = Callable[[float], None]
Unit = Literal["share", "bytes"]


class Reporter:
    """Keeps notes and warnings, for a file's provenance, and shows nothing.

    The terminal subclasses it.
    """

    def __init__(self) -> None:
        self.notices: list[str] = []

    def note(self, text: str) -> None:
        """Something that was decided for the user."""
        self.notices.append(text)

    def warn(self, text: str) -> None:
        """Something that may make the result differ from what the user meant."""
        self.notices.append(text)

    @contextmanager
    def task(self, title: str, total: float | None, unit: Unit = "share") -> Iterator[Advance]:
        """A long step. Call what it yields with each amount of work done."""
        yield lambda amount: None


def part_of(advance: Advance, amount: float) -> Advance:
    """Return an `Advance` for a step that is `amount` of a task, and reports shares of itself."""
    return lambda share: advance(share * amount)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """'1 sample', '2,400 samples'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: list[str], most: int = 6) -> str:
    """'a, b, c and 40 more'."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
