"""Everything that the user reads on stderr. Bars and colour appear on a terminal only."""

import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from riccati_cli.core.progress import Advance, Reporter, Unit
from riccati_cli.store.text import printable

_COLOURS = {"Warning": "33", "Error": "31"}


def say(text: str = "", label: str | None = None) -> None:
    """Write to stderr. The text may come from a file, so nothing in it can act on the terminal."""
    prefix = f"{label}: " if label else ""
    lines = [printable(line) for line in (prefix + text).split("\n")]
    message = "\n".join(map(_wrapped, lines) if _interactive() else lines)
    if label and _interactive() and not os.environ.get("NO_COLOR") and os.name != "nt":
        message = message.replace(f"{label}:", f"\x1b[1;{_COLOURS[label]}m{label}:\x1b[0m", 1)
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        # Nobody is reading, as after `2>&1 | head`, which is no reason to lose the result.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def _wrapped(line: str) -> str:
    """Broken between words, unless it is a table's row or holds a command to copy."""
    if line.startswith(" ") or "riccati " in line:
        return line
    width = max((_columns() or 0) - 1, 60)
    return textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)


class Terminal(Reporter):
    """Shows what the libraries report."""

    def __init__(self) -> None:
        super().__init__()
        self._bar_shown = False

    def note(self, text: str) -> None:
        super().note(text)
        say(text)

    def warn(self, text: str) -> None:
        super().warn(text)
        say(text, "Warning")

    @contextmanager
    def task(self, title: str, total: float | None, unit: Unit = "share") -> Iterator[Advance]:
        # An inner step is part of the outer one's bar.
        if self._bar_shown or not _interactive():
            yield lambda amount: None
            return
        from rich import progress
        from rich.console import Console

        amount = progress.DownloadColumn() if unit == "bytes" else progress.TaskProgressColumn()
        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            amount,
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._bar_shown = True
        try:
            with bar:
                task = bar.add_task(printable(title), total=total)
                yield lambda amount: bar.advance(task, amount)
        finally:
            self._bar_shown = False


def _interactive() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb" and _columns() is not None


def _columns() -> int | None:
    """The terminal's width. Windows' NUL claims to be a terminal, but has none."""
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except (OSError, ValueError):
        return None
