"""The figures of samples, series and scores. Make and render them inside `style.house_style`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from riccati_cli.core.arrays import Floats, Mask
from riccati_cli.core.choices import Measure
from riccati_cli.core.crossval import ValidationCurve
from riccati_cli.network.agreement import score_correlations
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.network import Network
from riccati_cli.report.samples import LABEL_SIZE, MARGIN, SampleMap
from riccati_cli.report.style import BLUE, FAINT, GREY, INK, RED, shortened, signed, text_width
from riccati_cli.search.counts import GRID

_SIZE = (5.6, 3.9)
# A heat map's cell, in inches.
_CELL = (0.36, 0.24)
_SHOWN_COMPONENTS = 30
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def samples_figure(samples: SampleMap) -> Figure:
    colouring = samples.colourings[0]
    title = shortened(colouring.key, 40)
    sizes = np.bincount(colouring.codes).tolist()
    labels = [f"{label} ({size:,})" for label, size in zip(colouring.labels, sizes, strict=True)]
    widest = max(text_width(text, 10.5) for text in (title, *labels))
    (x_name, y_name, *_), (x, y, *_) = samples.axis_names, samples.coordinates.T
    legend_width = widest / 72 + 0.3 if title else 0
    figure = Figure(figsize=(_SIZE[0] + legend_width, _SIZE[1]), layout="constrained")
    axes = figure.add_subplot(xlabel=x_name, ylabel=y_name)
    axes.axhline(0, color=FAINT, linewidth=0.8, zorder=0)
    axes.axvline(0, color=FAINT, linewidth=0.8, zorder=0)
    area = float(np.clip(5000 / len(samples.ids), 7, 55))
    colours = np.array(colouring.colours)[colouring.codes]
    axes.scatter(x, y, s=area, c=colours.tolist(), edgecolors="white", linewidths=area / 90)
    axes.margins(MARGIN)
    line = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "shrinkA": 0, "shrinkB": 4}
    for sample, text, centre in samples.labels(0, 1):
        point = x[sample], y[sample]
        label = axes.annotate(text, point, tuple(centre), arrowprops=line, ha="center", va="center")
        label.set(size=0.85 * LABEL_SIZE, in_layout=False, zorder=0.5)
    if title:
        dots = [Line2D([], [], color=c, marker="o", linestyle="") for c in colouring.colours]
        _legend(figure, dots, labels, title)
    return figure


def spectrum_figure(spectrum: Floats) -> Figure:
    shares = (spectrum / spectrum.sum())[:_SHOWN_COMPONENTS]
    of_all = (
        f" (the first {len(shares)} of {len(spectrum):,})" if len(spectrum) > len(shares) else ""
    )
    figure, axes = _chart("Component" + of_all, "Share of the variance")
    axes.bar(np.arange(len(shares)) + 1, shares, color=BLUE, width=0.75)
    axes.set_xlim(0.3, max(len(shares), 5) + 0.7)
    axes.set_xticks(
        [k for k in range(1, len(shares) + 1) if len(shares) < 13 or k == 1 or not k % 5]
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    return figure


def validation_figure(curve: ValidationCurve, rho: float, edge_rho: float) -> Figure:
    figure, axes = _chart("Penalty ρ", "Validation log-likelihood per variable")
    axes.semilogx(curve.rho, curve.loglik, color=BLUE, linewidth=2)
    use = "likelihoods and edges" if rho == edge_rho else "likelihoods"
    axes.axvline(rho, color=INK, linewidth=1.1, label=f"ρ = {rho:g}, for {use}")
    if rho != edge_rho:
        label = f"ρ = {edge_rho:g}, for edges"
        axes.axvline(edge_rho, color=RED, linewidth=1.3, linestyle="--", label=label)
    best = curve.loglik[curve.best]
    axes.plot(curve.rho[curve.best], best, "o", color=BLUE, markeredgecolor="white", markersize=8)
    # Towards small ρ the curve plunges, which would flatten the part that matters.
    depth = min(1.15 * (best - curve.loglik[-1]), best - curve.loglik.min()) or 1.0
    axes.set_ylim(best - depth, best + 0.08 * depth)
    first_in_sight = curve.rho[curve.loglik >= best - depth][0]
    axes.set_xlim(left=min(first_in_sight, rho, edge_rho) / 2)
    axes.xaxis.set_major_locator(LogLocator(numticks=7))
    axes.xaxis.set_major_formatter(_power_of_ten)
    axes.xaxis.set_minor_locator(NullLocator())
    _legend_above(axes)
    return figure


def scores_figure(network: Network) -> Figure:
    """How many pairs reach each weight, in the data and under the null."""
    kind = "Partial" if network.options.measure == Measure.PCOR else "Scaled partial"
    figure, axes = _chart(f"{kind} correlation, absolute value", "Pairs that score at least this")
    observed, null = network.q_values.all_observed.counts, network.q_values.all_null.counts
    axes.set(yscale="log", ylim=(0.5, max(3 * observed[0], 20)))
    reach = float(GRID[(observed > 0) | (null >= 0.5)].max(initial=0)) or 1.0
    weights = np.linspace(0, min(1.04 * reach, 1), 500)
    places = np.minimum(np.searchsorted(GRID, weights), len(GRID) - 1)
    observed, null = np.maximum(observed[places], 0.01), np.maximum(null[places], 0.01)
    axes.fill_between(weights, null, observed, observed > null, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(weights, observed, color=BLUE, linewidth=2, label="Observed", zorder=3)
    axes.plot(weights, null, color=GREY, linewidth=2, label="Randomised")
    if len(network):
        by_stratum = network.q_values.least_weights(network.options.fdr)
        _mark_cut(axes, float(network.selection.pairs.weights[-1]), by_stratum)
    axes.set_xlim(0, weights[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_power_of_ten)
    axes.yaxis.set_minor_locator(NullLocator())
    _legend_above(axes)
    return figure


def agreement_figure(consensus: Consensus) -> Figure:
    """Return the heat map of how well each two series agree."""
    values = score_correlations(consensus)
    np.fill_diagonal(values, np.nan)
    names, known = [shortened(each.name, 40) for each in consensus.series], ~np.isnan(values)
    # Agreement is far below 1 even between like series, so the scale ends at the next tenth.
    limit = math.ceil(10 * np.abs(values[known]).max(initial=0.1)) / 10
    return heat_map_figure(values, known, names, names, "Correlation of scores", limit)


def heat_map_figure(
    values: Floats, written: Mask, rows: list[str], columns: list[str], name: str, limit: float = 1
) -> Figure:
    """Return `values` (n_rows, n_columns) on a scale called `name`, which ends at ±`limit`."""
    left, below = (
        max(text_width(text, 9) for text in each) / 72 + 0.25 for each in (rows, columns)
    )
    across, down = _CELL[0] * len(columns), _CELL[1] * len(rows)
    bar = min(max(down, 1.9), 2.6)
    width, height = left + across + 1.2, max(below + down, bar + 0.2) + 0.15
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes(
        (left / width, 1 - (0.15 + down) / height, across / width, down / height)
    )
    shades = LinearSegmentedColormap.from_list("effects", [BLUE, "white", RED])
    mesh = axes.pcolormesh(values, cmap=shades, vmin=-limit, vmax=limit, edgecolors="white", lw=0.5)
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns, rotation=90)
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.tick_params(length=0, labelsize=9, labelcolor=INK)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    for row, column in np.argwhere(written):
        value = values[row, column]
        text, ink = signed(value).replace("0.", "."), "white" if abs(value) > 0.8 * limit else INK
        axes.text(column + 0.5, row + 0.55, text, size=7.5, color=ink, ha="center", va="center")
    place = (left + across + 0.2) / width, 1 - (0.15 + bar) / height, 0.14 / width, bar / height
    scale = figure.colorbar(mesh, figure.add_axes(place), ticks=np.linspace(-limit, limit, 5))
    scale.set_label(name, size=9)
    scale.ax.tick_params(labelsize=9)
    scale.ax.spines[:].set_visible(False)
    return figure


def _mark_cut(axes: Axes, weakest: float, by_stratum: Floats) -> None:
    """A line at the weakest edge, and a band up to the cut of the strictest stratum."""
    lowest, highest = f"{weakest:.3g}", f"{by_stratum[np.isfinite(by_stratum)].max(initial=0):.3g}"
    label = f"Cut at {lowest}"
    if float(highest) > float(lowest):
        label += f" to {highest}"
        axes.axvspan(weakest, float(highest), color=RED, alpha=0.06, linewidth=0)
    axes.axvline(weakest, color=RED, linewidth=1.3, linestyle="--", label=label)


def _chart(x_name: str, y_name: str) -> tuple[Figure, Axes]:
    """With fixed margins, so that charts line up side by side."""
    figure = Figure(figsize=_SIZE)
    return figure, figure.add_axes((0.155, 0.13, 0.805, 0.78), xlabel=x_name, ylabel=y_name)


def _legend(figure: Figure, handles: Sequence[Artist], labels: list[str], title: str) -> None:
    # matplotlib would drop a label that starts with an underscore, so the texts are set afterwards.
    blank = [" "] * len(labels)
    legend = figure.legend(handles, blank, title=title, loc="outside right upper", alignment="left")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=3, handlelength=1.4, columnspacing=1.2
    )


def _power_of_ten(value: float, _position: float) -> str:
    """matplotlib's own labels need the mathematical text that is switched off."""
    exponent = round(math.log10(value))
    plain = abs(exponent) < 3 or not math.isclose(value, 10.0**exponent)
    return f"{value:g}" if plain else "10" + str(exponent).translate(_SUPERSCRIPTS)
