"""How the libraries tell their caller what they decide and how far they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

Advance = Callable[[float], None]
Unit = Literal["share", "bytes"]


class Reporter:
    """The receiver of notes, warnings and progress.

    This one keeps the notes and warnings in `notices`, for a file's provenance, and shows nothing.
    The terminal subclasses it.
    """

    def __init__(self) -> None:
        self.notices: list[str] = []

    def note(self, text: str) -> None:
        """Tell the user of something that was decided for them."""
        self.notices.append(text)

    def warn(self, text: str) -> None:
        """Tell the user of something that may make the result differ from what they meant."""
        self.notices.append(text)

    @contextmanager
    def afterwards(self) -> Iterator["Reporter"]:
        """Yield a reporter whose notes are told when the block ends, and so after its result.

        They are told after a failure too, which they may explain. Warnings and tasks do not wait.
        """
        later = _Postponing(self)
        try:
            yield later
        finally:
            for text in later.held:
                self.note(text)

    @contextmanager
    def task(self, title: str, total: float | None, unit: Unit = "share") -> Iterator[Advance]:
        """Mark a long step, and yield a function to call with each amount of work done.

        The amounts add up to `total`, which is None if it is not known.
        """
        yield lambda amount: None


class _Postponing(Reporter):
    def __init__(self, reporter: Reporter) -> None:
        super().__init__()
        self._reporter = reporter
        self.held: list[str] = []

    def note(self, text: str) -> None:
        super().note(text)
        self.held.append(text)

    def warn(self, text: str) -> None:
        super().warn(text)
        self._reporter.warn(text)

    @contextmanager
    def task(self, title: str, total: float | None, unit: Unit = "share") -> Iterator[Advance]:
        with self._reporter.task(title, total, unit) as advance:
            yield advance


def part_of(advance: Advance, amount: float) -> Advance:
    """Return an `Advance` for a step that is `amount` of a task, and reports shares of itself."""
    return lambda share: advance(share * amount)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun: '1 sample', '2,400 samples'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: list[str], most: int = 6) -> str:
    """Return the first `most` names as a phrase: 'a, b, c and 40 more'."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
