"""The folder of figures: which are drawn, and which files they may replace."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from riccati_cli.core.choices import FigureFormat
from riccati_cli.core.errors import ResourceError, UsageError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.report import charts, finding_charts, module_charts
from riccati_cli.report.contents import Contents
from riccati_cli.report.curves import survival_plots
from riccati_cli.report.drawing import draw_module
from riccati_cli.report.overview import HeatMap
from riccati_cli.report.responses import MOST_CONTRASTS
from riccati_cli.report.style import CREATOR, INK, house_style, render
from riccati_cli.store.atomic import atomic_path

_NAMES = (
    *("samples", "agreement", "spectrum", "validation", "scores", "network", "traits"),
    *("membership", "eigengenes", "enrichment", "strengths", "preservation", "survival"),
    *(f"{name}-{k + 1}" for name in ("volcano", "responding") for k in range(MOST_CONTRASTS)),
)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ResourceError(
            f"Cannot make the folder {folder}: {str(error.strerror).lower()}. "
            "Name another with --figures."
        ) from error


def write_figures(contents: Contents, folder: Path, reporter: Reporter) -> list[str]:
    """Write each figure in each format, and return their names.

    They replace an earlier run's in those formats. Raises UsageError, and writes nothing, if one
    would replace a file of the user's.
    """
    formats = contents.options.figure_formats
    paths = (folder / f"{name}.{kind}" for name in _NAMES for kind in FigureFormat)
    earlier = [path for path in paths if _is_ours(path)]
    with house_style():
        figures = _figures(contents)
        files = {folder / f"{name}.{kind}": (name, kind) for name in figures for kind in formats}
        if theirs := [str(path) for path in files if path.exists() and path not in earlier]:
            raise UsageError(
                f"The figures would replace {listed(theirs, 3)}, which this command did not "
                "write. Nothing was changed: name another folder with --figures."
            )
        for path, (name, kind) in files.items():
            with atomic_path(path) as partial:
                partial.write_bytes(render(figures[name], kind))
    _clear([path for path in earlier if path not in files], formats, reporter)
    return list(figures)


def _clear(earlier: list[Path], formats: Sequence[FigureFormat], reporter: Reporter) -> None:
    """Remove the `earlier` figures that are in these `formats`, and warn of the others."""
    stale = [path for path in earlier if path.suffix[1:] in formats]
    for path in stale:
        path.unlink()
    if stale:
        reporter.note(f"Removed an earlier run's {listed([path.name for path in stale])}.")
    if others := [path.name for path in earlier if path not in stale]:
        reporter.warn(
            f"{earlier[0].parent} also has figures from an earlier run, in another format: "
            f"{listed(others, 3)}."
        )


def _is_ours(path: Path) -> bool:
    """Whether a file has our mark, or is one of the unmarked pairs that earlier versions wrote."""
    if not path.is_file():
        return False
    own, twin = path.read_bytes(), path.with_suffix(".svg")
    if CREATOR.encode() in own:
        return True
    is_unmarked = path.suffix != ".pdf" and b"Matplotlib v" in own and twin.is_file()
    return is_unmarked and all(x in twin.read_bytes() for x in (b"Matplotlib v", INK.encode()))


def _figures(contents: Contents) -> dict[str, Figure]:
    if contents.fit:
        figures = {"samples": charts.samples_figure(contents.fit.samples)}
    else:
        figures = {"agreement": charts.agreement_figure(contents.consensus)}
    figures |= page_charts(contents)
    if contents.featured:
        figures |= _module_figures(contents)
    for number, answer in enumerate(contents.answers, 1):
        figures[f"volcano-{number}"] = finding_charts.volcano_figure(answer)
        if len(answer.leading):
            figures[f"responding-{number}"] = finding_charts.responding_figure(answer)
    if plots := survival_plots(contents):
        figures["survival"] = finding_charts.survival_figure(contents.study, plots)
    return figures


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


def page_charts(contents: Contents) -> dict[str, Figure]:
    """The figures that the page shows as they are. It draws the others itself, to be explored."""
    figures = {}
    if fit := contents.fit:
        solution, edge_rho = fit.model.solution, fit.vectors.estimator.rho
        figures["spectrum"] = charts.spectrum_figure(solution.spectrum)
        if curve := solution.validation:
            figures["validation"] = charts.validation_figure(curve, solution.rho, edge_rho)
    return figures | {"scores": charts.scores_figure(contents.network)}
