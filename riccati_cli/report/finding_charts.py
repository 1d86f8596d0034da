"""The figures of contrasts and of survival. Make and render them inside `style.house_style`."""

import textwrap
from itertools import groupby

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from riccati_cli.differential.options import FDR
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.report.curves import SurvivalPlot
from riccati_cli.report.drawing import label_text
from riccati_cli.report.overview import module_label
from riccati_cli.report.responses import Answer
from riccati_cli.report.style import BLUE, GREY, INK, RED, shortened, text_width

_SIZE = (5.6, 4.4)
# About the size of the volcano's axes, and that of its labels, in points.
_ROOM, _LABEL_SIZE = (340, 220), 8.5
_LABELS = 12


def volcano_figure(answer: Answer) -> Figure:
    """Return each gene's change against its p-value, with names on the leading ones that fit."""
    response, figure = answer.response, Figure(figsize=_SIZE, layout="constrained")
    axes = figure.add_subplot(xlabel=shortened(answer.change_name, 50), ylabel="−log₁₀ p")
    axes.set_title(_title(answer), loc="left", size=10)
    x, y = response.changes, -np.log10(np.maximum(response.p_values, np.finfo(float).tiny))
    up, down = response.responding(1), response.responding(-1)
    for nodes, colour, name in ((~(up | down), GREY, ""), (down, BLUE, "down"), (up, RED, "up")):
        label = name and f"{nodes.sum():,} {name} (q ≤ {FDR:g})"
        axes.plot(x[nodes], y[nodes], "o", ms=2.4, mew=0, alpha=0.6, color=colour, label=label)
    reach, top = 1.3 * np.nanmax(np.abs(x)) or 1, 1.06 * np.nanmax(y) or 1
    axes.set(xlim=(-reach, reach), ylim=(0, top))
    boxes: list[tuple[float, float, float]] = []
    leading = answer.leading[np.argsort(-y[answer.leading], kind="stable")]
    for node, name in zip(leading, response.nodes.names[leading].tolist(), strict=True):
        text, side = label_text(name), np.sign(x[node])
        across, height = x[node] / reach * _ROOM[0] / 2, y[node] / top * _ROOM[1]
        low, high = sorted([across - 3 * side, across + side * (text_width(text, _LABEL_SIZE) + 4)])
        if len(boxes) < _LABELS and not any(
            low < b and a < high and abs(height - c) < _LABEL_SIZE for a, b, c in boxes
        ):
            boxes.append((low, high, height))
            axes.plot(x[node], y[node], "o", ms=3.2, mew=0, color=INK)
            place = {"ha": "left" if side > 0 else "right", "va": "center", "size": _LABEL_SIZE}
            axes.annotate(text, (x[node], y[node]), (3 * side, 0), textcoords="offset points").set(
                **place
            )
    figure.legend(loc="outside lower center", ncols=2, markerscale=2.5, handletextpad=0)
    return figure


def responding_figure(answer: Answer) -> Figure:
    """Return the heat map of a contrast's leading genes, which it must have."""
    values, _, levels = answer.heat_map()
    names = list(map(label_text, answer.response.nodes.names[answer.leading].tolist()))
    figure = Figure(figsize=(_SIZE[0], 1.5 + 0.17 * len(names)), layout="constrained")
    axes = figure.add_subplot()
    figure.suptitle(_title(answer), x=0.02, ha="left", size=10)
    shades = LinearSegmentedColormap.from_list("z", [BLUE, "white", RED])
    mesh = axes.pcolormesh(values, cmap=shades, vmin=-2, vmax=2)
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    ends = np.cumsum([0, *(len(list(run)) for _, run in groupby(levels))])
    step = -(-(len(ends) - 1) // 8)
    labels = [textwrap.fill(shortened(levels[k], 40), 22) for k in ends[:-1:step]]
    axes.set_xticks((ends[:-1] + ends[1:])[::step] / 2, labels)
    axes.vlines(ends[1:-1], 0, len(names), color="white", lw=2)
    axes.tick_params(length=0, labelsize=9, labelcolor=INK)
    axes.set_ylim(len(names), 0)
    axes.spines[:].set_visible(False)
    scale = figure.colorbar(mesh, shrink=0.6, ticks=[-2, 0, 2], label="z, less any covariates")
    scale.ax.spines[:].set_visible(False)
    return figure


def survival_figure(study: ModuleStudy, plots: list[SurvivalPlot]) -> Figure:
    """Return a panel for each pair of Kaplan-Meier curves."""
    n_rows, n_columns = -(-len(plots) // 3), min(len(plots), 3)
    figure = Figure(figsize=(3.9 * n_columns, 3.3 * n_rows), layout="constrained")
    for place, plot in enumerate(plots, 1):
        axes = figure.add_subplot(n_rows, n_columns, place, ylim=(0, 1.03))
        axes.set(xlabel=shortened(plot.time, 40), ylabel="Share without the event")
        name = f"{shortened(module_label(study, plot.module), 38)} ({plot.module})"
        axes.set_title(f"{name}\n{textwrap.fill(plot.test, 46)}", loc="left", size=9)
        for curve, colour, word in ((plot.low, BLUE, "Low"), (plot.high, RED, "High")):
            label, ticks = f"{word} ({curve.count:,})", curve.censored
            axes.step([0, *curve.times], [1, *curve.share], where="post", color=colour, label=label)
            axes.plot(curve.times[ticks], curve.share[ticks], "|", color=colour)
        axes.set_xlim(left=0)
        axes.legend(loc="best", fontsize=9)
    return figure


def _title(answer: Answer) -> str:
    return textwrap.fill(shortened(answer.response.contrast.name, 160), 60)
