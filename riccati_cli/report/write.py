"""Writing a report's page and figures."""

from pathlib import Path
from typing import TextIO

from matplotlib.figure import Figure

from riccati_cli.core.errors import ResourceError
from riccati_cli.report import charts
from riccati_cli.report.contents import Contents
from riccati_cli.report.page import render_page
from riccati_cli.report.style import house_style, render
from riccati_cli.store.atomic import atomic_path


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ResourceError(
            f"Cannot make the folder {folder}: {str(error.strerror).lower()}. "
            "Name another with --figures."
        ) from error


def write_page(contents: Contents, stream: TextIO) -> None:
    with house_style():
        drawn = {name: render(figure, "svg") for name, figure in _charts(contents).items()}
    stream.write(render_page(contents, drawn))


def write_figures(contents: Contents, folder: Path) -> list[str]:
    """Each as SVG and PNG. Returns their names."""
    with house_style():
        figures = {"samples": charts.samples_figure(contents.samples), **_charts(contents)}
        if contents.panels:
            figures["network"] = charts.network_figure(contents.panels, contents.noun)
        for name, figure in figures.items():
            for kind in ("svg", "png"):
                with atomic_path(folder / f"{name}.{kind}") as partial:
                    partial.write_bytes(render(figure, kind))
    return list(figures)


def _charts(contents: Contents) -> dict[str, Figure]:
    """The figures that the page shows as they are. It draws the others itself, to be explored."""
    solution, network = contents.model.solution, contents.network
    figures = {"spectrum": charts.spectrum_figure(solution.spectrum)}
    if curve := solution.validation:
        figures["validation"] = charts.validation_figure(
            curve, solution.rho, network.vectors.estimator.rho
        )
    figures["scores"] = charts.scores_figure(network)
    return figures
