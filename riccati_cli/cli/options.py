"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DatasetArgument = Annotated[
    Path | None,
    Argument(metavar="[DATASET]", show_default=False, help="Default: the newest dataset here."),
]
ModelArgument = Annotated[
    Path | None,
    Argument(metavar="[MODEL]", show_default=False, help="Default: the newest model here."),
]
TableOutput = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here, not to stdout; .gz is gzipped."),
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of every random choice.")]
