"""Several inputs: named by a pattern, and run so that one which fails does not stop the rest."""

import glob
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from riccati_cli.cli.terminal import say
from riccati_cli.core.errors import InputError, RiccatiError, UsageError, describe
from riccati_cli.core.progress import listed

Input = TypeVar("Input", str, Path)


def expanded(argument: Any) -> Any:
    """Return an argument, or a list of them, with the files that any pattern such as *.h5 matches.

    Windows' shells leave that to the program. Click's own expansion would also take the values of
    options, such as --sheet '*.txt'.
    """
    if isinstance(argument, list | tuple):
        return [match for each in argument for match in _matches(each)]
    if not isinstance(argument, str | Path):
        return argument
    if len(found := _matches(argument)) > 1:
        raise UsageError(f"{argument} matches {listed(list(map(str, found)))}. Name one of them.")
    return found[0]


def _matches(name: str | Path) -> list[str | Path]:
    """A file's own name is no pattern, and one that matches nothing stays, to be reported."""
    found = [] if os.path.lexists(name) else sorted(glob.glob(str(name)))  # noqa: PTH207
    return [type(name)(match) for match in found] or [name]


def run_each(
    inputs: Sequence[Input],
    output: Path | None,
    default_name: Callable[[Input], Path],
    run: Callable[[Input], None],
) -> None:
    """Call `run` on each input. With several, raise InputError at the end if any of them failed.

    `default_name` gives the file that an input is written to, which no other may share.
    """
    if len(inputs) == 1:
        run(inputs[0])
        return
    if output is not None:
        raise UsageError(f"-o names one file, and there are {len(inputs)} inputs. Leave it out.")
    written: dict[Path, Input] = {}
    failed = []
    for number, each in enumerate(inputs, 1):
        say(f"[{number} of {len(inputs)}] {each}")
        try:
            if (name := default_name(each)) in written:
                raise UsageError(
                    f"It would replace {name}, just made from {written[name]}. Give it by itself, "
                    "with -o."
                )
            run(each)
            written[name] = each
        except (RiccatiError, OSError, MemoryError) as error:
            say(f"{each}: {describe(error)}", "Error")
            failed.append(str(each))
        say()
    if failed:
        raise InputError(f"{len(failed)} of {len(inputs)} inputs failed: {listed(failed, 20)}.")
