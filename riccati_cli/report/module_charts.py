"""The figures of modules. Make and render them inside `style.house_style`."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch
from matplotlib.ticker import MaxNLocator, NullLocator

from riccati_cli.core.progress import counted
from riccati_cli.modules.pooled import Strengths
from riccati_cli.modules.preservation import MODERATE, STRONG, Preservation
from riccati_cli.modules.result import Module
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.traits import FDR
from riccati_cli.report import drawing
from riccati_cli.report.charts import heat_map_figure
from riccati_cli.report.drawing import Drawing
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.overview import (
    HeatMap,
    gene_effects,
    module_colours,
    module_label,
    top_terms,
)
from riccati_cli.report.samples import Colouring
from riccati_cli.report.style import GREY, INK, MUTED, PAPER, shortened, signed, text_width

# In the drawing's units: a panel's margin, its heading without the title, the gap between panels, a
# line of the key, and a title's letters and lines.
_MARGIN, _HEADING, _GAP, _KEY = 8.0, 30.0, 10.0, 24.0
_TITLE_SIZE, _TITLE_LINE = 13.0, 16.0
_POINTS_PER_UNIT = 0.72
_DOTTED = (0, (2, 2))
# In inches.
_PANEL = (3.5, 2.9)
_TERMS = 5
# As many as fit along a panel's axis.
_LETTERS_ACROSS = 38
_FLAG = "⚑"


def network_figure(study: ModuleStudy, drawings: dict[int, Drawing], noun: str) -> Figure:
    """Return a panel for each of the `drawings`, which are by module number."""
    n_rows, n_columns = _grid(len(drawings))
    titles = {n: _title_lines(study.functions.names[n - 1] or f"Module {n}") for n in drawings}
    heading = _HEADING + _TITLE_LINE * max(map(len, titles.values()))
    across, down = drawing.WIDTH + 2 * _MARGIN + _GAP, drawing.HEIGHT + heading + _MARGIN + _GAP
    key_columns = 3 if n_columns > 1 else 1
    width, height = n_columns * across + _GAP, n_rows * down + _GAP + _KEY * 3 / key_columns
    figure = Figure(figsize=(width * _POINTS_PER_UNIT / 72, height * _POINTS_PER_UNIT / 72))
    colours = module_colours(study)
    for place, (number, drawn) in enumerate(drawings.items()):
        row, column = divmod(place, n_columns)
        corner = (_GAP + column * across) / width, 1 - (row + 1) * down / height
        axes = figure.add_axes((*corner, (across - _GAP) / width, (down - _GAP) / height))
        facts = _facts(study, study.modules.modules[number - 1], noun, len(drawn.genes))
        _draw_heading(axes, heading, titles[number], facts, colours[number])
        _draw_graph(axes, drawn, colours[number])
    key = [
        Line2D([], [], color=MUTED, marker="o", ms=4, ls="", label=f"Another {noun} of the module"),
        Line2D([], [], color=GREY, label="Best correlated, and an edge"),
        Line2D([], [], color=GREY, linestyle=_DOTTED, label="Best correlated, no edge"),
    ]
    figure.legend(handles=key, loc="lower center", ncols=key_columns, fontsize=8)
    return figure


def _title_lines(title: str) -> list[str]:
    """Return a title in the longest lines that fit across a panel."""
    # Bold letters are about a sixth wider.
    room, title = (drawing.WIDTH - 8) / 1.17, shortened(title, 100)
    wrappings = (textwrap.wrap(title, letters) for letters in range(len(title), 0, -1))
    return next(each for each in wrappings if all(text_width(x, _TITLE_SIZE) <= room for x in each))


def _facts(study: ModuleStudy, module: Module, noun: str, n_drawn: int) -> str:
    """Return the line below a panel's title: the module's size, and its flag or best trait."""
    function, facts = study.functions.names[module.number - 1], [counted(module.size, noun)]
    if n_drawn < module.size:
        facts[0] = f"{n_drawn} of {facts[0]}"
    if function:
        facts.insert(0, f"Module {module.number}")
    if module.outliers:
        facts.append(f"{_FLAG} made by {counted(len(module.outliers), 'sample')}")
    elif (best := study.traits.best(module.number)) is not None:
        effect = signed(study.traits.effects[module.number - 1, best])
        facts.append(f"{shortened(study.traits.tests[best].label, 36)}, r = {effect}")
    return " · ".join(facts)


def _draw_heading(axes: Axes, height: float, title: list[str], facts: str, colour: str) -> None:
    axes.set(xlim=(-_MARGIN, drawing.WIDTH + _MARGIN), ylim=(drawing.HEIGHT + _MARGIN, -height))
    axes.set_axis_off()
    size = drawing.WIDTH + 2 * _MARGIN, drawing.HEIGHT + height + _MARGIN
    shape = "round,pad=0,rounding_size=9"
    axes.add_artist(FancyBboxPatch((-_MARGIN, -height), *size, shape, fc=PAPER, lw=0, zorder=0))
    *baselines, last = 21 - height + _TITLE_LINE * np.arange(len(title) + 1)
    for y, line in zip(baselines, title, strict=True):
        axes.text(4, y, line, size=_TITLE_SIZE * _POINTS_PER_UNIT, color=colour, weight="bold")
    fitting = min(10, (drawing.WIDTH - 8) / text_width(facts, 1))
    axes.text(4, last, facts, size=fitting * _POINTS_PER_UNIT, color=MUTED)


def _draw_graph(axes: Axes, drawn: Drawing, colour: str) -> None:
    for passed, style in ((True, "-"), (False, _DOTTED)):
        lines = list(drawn.centres[drawn.links[drawn.passed == passed]])
        axes.add_collection(LineCollection(lines, colors=GREY, lw=0.55, ls=style, zorder=1))
    dots = np.array(drawn.labels) == ""
    areas = (drawn.widths[dots] * _POINTS_PER_UNIT) ** 2
    axes.scatter(
        drawn.centres[dots, 0],
        drawn.centres[dots, 1],
        s=areas,
        color=colour,
        alpha=0.7,
        lw=0,
        zorder=2,
    )
    height, points = drawing.LABEL_HEIGHT, drawing.FONT_SIZE * _POINTS_PER_UNIT
    shape = f"round,pad=0,rounding_size={height / 2}"
    for place in np.flatnonzero(~dots):
        (x, y), width = drawn.centres[place], drawn.widths[place]
        fill, ink = ("white", INK) if place else (colour, "white")
        corner = x - width / 2, y - height / 2
        axes.add_artist(
            FancyBboxPatch(corner, width, height, shape, fc=fill, ec=colour, lw=0.7, zorder=3)
        )
        axes.text(x, y + 4, drawn.labels[place], size=points, color=ink, ha="center", zorder=4)


def traits_figure(study: ModuleStudy, heat_map: HeatMap) -> Figure:
    """Return the heat map of modules against traits, with r written where it is significant."""
    cells = np.ix_(np.array(heat_map.rows) - 1, heat_map.columns)
    effects, q_values = study.traits.effects[cells], study.traits.q_values[cells]
    rows = [_title(study, number, 72) for number in heat_map.rows]
    columns = distinct_labels([study.traits.tests[place].label for place in heat_map.columns], 40)
    return heat_map_figure(effects, q_values <= FDR, rows, columns, f"r, written where q ≤ {FDR:g}")


def strengths_figure(study: ModuleStudy, strengths: Strengths, numbers: list[int]) -> Figure:
    """Return the heat map of these modules' strength in each series."""
    values = strengths.correlations[np.array(numbers) - 1]
    rows = [_title(study, number, 72) for number in numbers]
    columns = [shortened(name, 40) for name in strengths.names]
    return heat_map_figure(values, ~np.isnan(values), rows, columns, "Mean correlation of genes")


def eigengenes_figure(study: ModuleStudy, colourings: dict[int, Colouring]) -> Figure:
    """Return each module's eigengene by a characteristic. `colourings` is by module number."""
    figure = Figure(layout="constrained")
    for axes, module, colour in _panels(figure, study, list(colourings)):
        colouring, values = colourings[module.number], module.eigengene
        area = float(np.clip(1200 / len(values), 5, 28))
        axes.set(ylabel="Eigengene", xlabel=shortened(colouring.key, 36) or "Sample")
        if colouring.numbers is not None or not colouring.key:
            places = np.arange(len(values)) + 1 if colouring.numbers is None else colouring.numbers
            axes.scatter(places, values, s=area, color=colour, alpha=0.8, lw=0)
            continue
        for code, level_colour in enumerate(colouring.colours):
            own = values[colouring.codes == code]
            # Steps of the golden ratio spread any number of points evenly.
            offsets = 0.5 * ((0.5 + 0.618 * np.arange(len(own))) % 1 - 0.5)
            axes.scatter(code + offsets, own, s=area, color=level_colour, alpha=0.85, lw=0)
            axes.hlines(np.median(own), code - 0.32, code + 0.32, color=INK, lw=1.3)
        _label_categories(axes, colouring.labels)
    return figure


def _label_categories(axes: Axes, labels: list[str]) -> None:
    """Write the names level if their words fit side by side, and else on a slant."""
    room = _LETTERS_ACROSS // len(labels)
    if all(len(word) <= room for label in labels for word in label.split()):
        axes.set_xticks(range(len(labels)), [textwrap.fill(label, room) for label in labels])
    else:
        wrapped = [textwrap.fill(label, 24) for label in labels]
        axes.set_xticks(
            range(len(labels)), wrapped, rotation=40, ha="right", rotation_mode="anchor"
        )


def membership_figure(study: ModuleStudy, traits: dict[int, int]) -> Figure:
    """Return each module's membership against a trait. `traits` has its place, by module number."""
    figure = Figure(layout="constrained")
    for axes, module, colour in _panels(figure, study, list(traits)):
        members, trait = module.members, traits[module.number]
        area = float(np.clip(1200 / module.size, 4, 28))
        effects = gene_effects(study, members.gene, trait)
        axes.axhline(0, color=GREY, lw=0.6)
        axes.scatter(members.membership, effects, s=area, color=colour, alpha=0.7, lw=0)
        name = shortened(study.traits.tests[trait].label, 40)
        axes.set(xlabel="Membership (kME)", ylabel=textwrap.fill(f"r with {name}", 26))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure


def enrichment_figure(study: ModuleStudy, numbers: list[int]) -> Figure:
    """Return bars for the top terms of these modules, which must each have one."""
    figure = Figure(layout="constrained")
    for axes, module, colour in _panels(figure, study, numbers):
        terms = top_terms(study, module.number, _TERMS)
        lengths = [-math.log10(max(term.q_value, np.finfo(float).tiny)) for term in terms]
        axes.barh(range(len(terms)), lengths, height=0.32, color=colour)
        for row, term in enumerate(terms):
            text = f" {shortened(term.title, 42)} ({term.overlap:,}/{term.set_size:,})"
            axes.text(0, row - 0.26, text, size=8, in_layout=False)
        axes.set(xlabel="−log₁₀ q", yticks=[], ylim=(_TERMS - 0.6, -0.75))
    return figure


def preservation_figure(study: ModuleStudy, preservation: Preservation, named: list[int]) -> Figure:
    """Return each module's z against its size, with the numbers of the `named` ones."""
    figure = Figure(figsize=(5.6, 3.9), layout="constrained")
    axes = figure.add_subplot(xlabel="Genes in both datasets", ylabel="Preservation z")
    sizes, z, colours = preservation.n_genes, preservation.z_summary, module_colours(study)
    tested = ~np.isnan(z)
    axes.scatter(sizes[tested], z[tested], s=18, color=GREY, alpha=0.7, lw=0)
    for number in (number for number in named if tested[number - 1]):
        place = sizes[number - 1], z[number - 1]
        axes.scatter(*place, s=34, color=colours[number])
        axes.annotate(str(number), place, (4, 3), textcoords="offset points", size=8)
    for level, name in ((MODERATE, "moderate"), (STRONG, "strong")):
        axes.axhline(level, color=MUTED, lw=0.8, ls="--")
        axes.text(1.01, level, name, size=8, va="center", transform=axes.get_yaxis_transform())
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda size, _: f"{size:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    return figure


def _panels(
    figure: Figure, study: ModuleStudy, numbers: list[int]
) -> Iterator[tuple[Axes, Module, str]]:
    """Size the figure, and yield for each of these modules its titled axes, itself, its colour."""
    (n_rows, n_columns), colours = _grid(len(numbers)), module_colours(study)
    figure.set_size_inches(n_columns * _PANEL[0], n_rows * _PANEL[1])
    for place, number in enumerate(numbers, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        title = textwrap.fill(_title(study, number, 80), 32)
        axes.set_title(title, loc="left", size=9.5, weight="bold", color=colours[number])
        axes.tick_params(labelsize=9)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        yield axes, study.modules.modules[number - 1], colours[number]


def _grid(n_panels: int) -> tuple[int, int]:
    n_rows = math.ceil(n_panels / 3)
    return n_rows, math.ceil(n_panels / n_rows)


def _title(study: ModuleStudy, number: int, most: int) -> str:
    flag = f" {_FLAG}" if study.modules.modules[number - 1].outliers else ""
    return f"{shortened(module_label(study, number), most)} ({number}){flag}"
