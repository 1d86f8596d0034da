from pathlib import Path
from typing import Annotated

from typer import Argument

from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.progress import counted


def samples(
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", show_default=False, help="Default: the newest one here."),
    ] = None,
    output: options.TableOutput = None,
) -> None:
    """Print a dataset's or model's sample sheet, and say how each column is read.

    Edit the sheet, and give it to --samples. It includes any group and subject that the samples'
    titles imply.

    \b
    Example:
      riccati samples -o sheet.tsv
    """
    from riccati_cli.analysis.describe import samples_in
    from riccati_cli.design.sheet import describe_columns, editable_sheet
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output, warn_of_guarded, write_table

    terminal = Terminal()
    path = resolve(file, None, terminal)
    refuse_overwriting(output, path)
    stored = samples_in(path)
    with open_output(output) as stream:
        write_table(stream, *editable_sheet(stored))
    warn_of_guarded(stored.ids, terminal)
    say(describe_columns(stored))
    say_written(output, counted(len(stored), "sample"))
