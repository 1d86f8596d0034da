"""Writing a report's page and figures."""

from pathlib import Path
from typing import TextIO

from matplotlib.figure import Figure

from riccati_cli.core.errors import ResourceError
from riccati_cli.report import charts, module_charts
from riccati_cli.report.contents import Contents
from riccati_cli.report.drawing import draw_module
from riccati_cli.report.overview import HeatMap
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
        if contents.fit:
            figures = {"samples": charts.samples_figure(contents.fit.samples)}
        else:
            figures = {"agreement": charts.agreement_figure(contents.consensus)}
        figures |= _charts(contents)
        if contents.featured:
            figures |= _module_figures(contents)
        for name, figure in figures.items():
            for kind in ("svg", "png"):
                with atomic_path(folder / f"{name}.{kind}") as partial:
                    partial.write_bytes(render(figure, kind))
    return list(figures)


def _module_figures(contents: Contents) -> dict[str, Figure]:
    """Return the figures of the featured modules, each against its own best trait."""
    study, numbers, colourings = contents.study, contents.featured, contents.colourings
    modules, traits = study.modules, study.traits
    drawings = {
        n: draw_module(modules, modules.modules[n - 1], contents.graph.has_edges) for n in numbers
    }
    figures = {"network": module_charts.network_figure(study, drawings, contents.noun)}
    shown = dict.fromkeys(numbers, colourings[0])
    if traits.traits:
        best = {n: int(traits.p_values[n - 1].argmin()) for n in numbers}
        figures["traits"] = module_charts.traits_figure(study, HeatMap.of(study, numbers))
        figures["membership"] = module_charts.membership_figure(study, best)
        if contents.options.color_by is None:
            by_key = {colouring.key: colouring for colouring in colourings}
            shown = {n: by_key[traits.traits[place].key] for n, place in best.items()}
    figures["eigengenes"] = module_charts.eigengenes_figure(study, shown)
    if with_terms := [n for n in numbers if study.functions.terms[n - 1]]:
        figures["enrichment"] = module_charts.enrichment_figure(study, with_terms)
    if study.strengths is not None:
        figures["strengths"] = module_charts.strengths_figure(study, study.strengths, numbers)
    if (found := study.preservation) is not None and any(found.evidence):
        figures["preservation"] = module_charts.preservation_figure(study, found, numbers)
    return figures


def _charts(contents: Contents) -> dict[str, Figure]:
    """The figures that the page shows as they are. It draws the others itself, to be explored."""
    figures = {}
    if fit := contents.fit:
        solution, edge_rho = fit.model.solution, fit.vectors.estimator.rho
        figures["spectrum"] = charts.spectrum_figure(solution.spectrum)
        if curve := solution.validation:
            figures["validation"] = charts.validation_figure(curve, solution.rho, edge_rho)
    return figures | {"scores": charts.scores_figure(contents.network)}
