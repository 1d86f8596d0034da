"""Writing the report's page and figures, for `report`."""

from collections.abc import Sequence
from pathlib import Path

from riccati_cli.api.calls import File
from riccati_cli.core.progress import Reporter
from riccati_cli.report.contents import Contents, ReportOptions
from riccati_cli.report.write import make_folder, write_figures, write_page
from riccati_cli.search.runner import Runner
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.model import Model
from riccati_cli.store.text import open_output

__all__ = ["ReportOptions", "write_report"]


def write_report(
    models: Sequence[Model],
    options: ReportOptions,
    page: File,
    figures: File | None,
    runner: Runner,
    reporter: Reporter,
) -> None:
    """Write the report on these models to `page`, and its figures in the folder `figures`."""
    refuse_overwriting(Path(page), *options.gene_sets)
    # Both outputs are opened first, so that one that cannot be written costs no search.
    if figures is not None:
        make_folder(Path(figures))
    with open_output(Path(page)) as stream:
        contents = Contents.gather(models, options, runner, reporter)
        write_page(contents, stream)
    if figures is not None:
        write_figures(contents, Path(figures))
