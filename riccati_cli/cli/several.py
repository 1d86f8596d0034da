"""Running a command on each of several inputs, so that one which fails does not stop the rest."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from riccati_cli.cli.terminal import say
from riccati_cli.core.errors import InputError, RiccatiError, UsageError, describe
from riccati_cli.core.progress import listed

Input = TypeVar("Input", str, Path)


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
