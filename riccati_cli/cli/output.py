"""What commands do with -o: choose the format, and say what was written."""

from pathlib import Path

from riccati_cli.cli.terminal import say
from riccati_cli.core.choices import NetworkFormat


def format_by_ending(output: Path | None) -> NetworkFormat:
    """Return the format that the file's name asks for, or else TSV."""
    ending = output.name.lower().removesuffix(".gz").rpartition(".")[2] if output else ""
    return NetworkFormat(ending) if ending in list(NetworkFormat) else NetworkFormat.TSV


def say_written(output: Path | None, contents: str) -> None:
    """Say that `output` now has these contents, unless they went to standard output."""
    if output is not None and str(output) not in ("-", "/dev/stdout"):
        say(f"Wrote {output}: {contents}.")
