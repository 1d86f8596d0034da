"""Two causes of false edges that the null takes for modules, and so can only be warned of.

Both are sought in the listed edges themselves, so a cause that makes no edge gives no warning.
"""

import shlex
from collections.abc import Iterator

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_dots, unit_rows
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.characteristics import Kind, read_characteristics
from riccati_cli.network.consensus import Consensus
from riccati_cli.search.pairs import Pairs
from riccati_cli.store.samples import Samples

# Enough edges to give a share to 2%. Fewer than the least say too little.
_SAMPLED_EDGES, _FEWEST_EDGES = 500, 20
# Enough genes to give their median autocorrelation, and the leading components of a consensus.
_GENES_FOR_MEDIAN, _GENES_FOR_COMPONENTS = 200, 2000

# In standard errors, 1/√T: a gene's autocorrelation above the median gene's, and the agreement of
# two genes' steps from one sample to the next.
_AUTOCORRELATED, _AGREEING = 2.5, 2.0
# Genes with more of their variance along one profile are a module that follows the study's groups.
_ONE_PROFILE = 0.6
# The share of the edges that is worth a warning.
_DRIFTING_EDGES = 0.1

_COMPONENTS, _ITERATIONS = 3, 10
# An edge rests on a component that gives this much of its score. So many of them get a warning.
_PART_OF_SCORE, _RESTING_EDGES = 0.4, 0.25
# Loadings have a kurtosis of 3 if all genes have one. Above this, they are those of a module.
_MODULE_KURTOSIS = 10


def check_confounding(consensus: Consensus, edges: Pairs, reporter: Reporter) -> None:
    """Warn if many `edges` rest on the order of a series' samples, or on a factor of all series."""
    if len(edges) >= _FEWEST_EDGES:
        ends = np.array([_spaced(end, _SAMPLED_EDGES) for end in (edges.first, edges.second)])
        check = _check_shared_factor if consensus.is_pooled else _check_autocorrelation
        check(consensus, ends, reporter)


def _check_autocorrelation(consensus: Consensus, ends: Indices, reporter: Reporter) -> None:
    """Warn of edges (2, n) between genes that each drift over time, or from batch to batch."""
    series = consensus.series[0]
    rows = [
        unit_rows(series.vectors.data(consensus.row_of[0, nodes]))
        for nodes in (*ends, _spaced(consensus.rows, _GENES_FOR_MEDIAN))
    ]
    for order, name, advice in _orders(series.model.solution.samples):
        share = _share_drifting(*(each[:, order] for each in rows))
        if share >= _DRIFTING_EDGES:
            reporter.warn(
                f"About {share:.0%} of the edges may be false, whatever their q-values. They join "
                f"genes that both drift with {name}, but do not move together from one sample to "
                f"the next. {advice}"
            )
            return


def _orders(samples: Samples) -> Iterator[tuple[Indices, str, str]]:
    """Yield each order in which neighbouring samples may be alike, its name, and what to do."""
    by_period = (
        "add a column that groups about four neighbouring times, and fit again with --adjust on it."
    )
    for key, column in read_characteristics(samples).items():
        if column.kind in (Kind.BATCH, Kind.DATE, Kind.SUBJECT):
            flag = f"--adjust {shlex.quote(key)}"
            advice = f"Fit again with {flag}, unless that would remove what you study."
        elif column.numbers is not None:
            advice = f"To take the drift out, {by_period}"
        else:
            continue
        yield np.argsort(column.codes, kind="stable"), key, advice
    advice = f"If they are in batches, name those with `fit --adjust`. If over time, {by_period}"
    yield np.arange(len(samples)), "the order of the samples", advice


def _share_drifting(first: Floats, second: Floats, typical: Floats) -> float:
    """Return the share of pairs of unit rows (n, T) that only their autocorrelation makes alike.

    The null keeps as much of it as the `typical` rows have, so only more than that counts.
    """

    def autocorrelation(rows: Floats) -> Floats:
        return row_dots(rows[:, 1:], rows[:, :-1])

    error = first.shape[1] ** -0.5
    least = max(float(np.median(autocorrelation(typical))), 0) + _AUTOCORRELATED * error
    both = np.minimum(autocorrelation(first), autocorrelation(second)) > least
    a, b = first[both], second[both]
    # By their signs, so that the few large steps between batches do not decide.
    agreement = np.sign(row_dots(a, b)) * np.sign(np.diff(a) * np.diff(b)).mean(axis=1)
    drifting = a[agreement < _AGREEING * error]
    if not len(drifting) or np.linalg.norm(drifting, 2) ** 2 > _ONE_PROFILE * len(drifting):
        return 0
    return len(drifting) / len(first)


def _check_shared_factor(consensus: Consensus, ends: Indices, reporter: Reporter) -> None:
    """Warn of edges (2, n) that one broad component of the pooled rows accounts for."""
    directions = consensus.scores().directions
    typical = directions[_spaced(consensus.rows, _GENES_FOR_COMPONENTS)]
    first, second = directions[ends]
    cosines = row_dots(first, second)
    for axis in _leading_axes(typical):
        share = np.mean((first @ axis) * (second @ axis) * cosines > _PART_OF_SCORE * cosines**2)
        squares = (typical @ axis) ** 2
        is_broad = np.mean(squares**2) < _MODULE_KURTOSIS * np.mean(squares) ** 2
        if share >= _RESTING_EDGES and is_broad:
            leading = consensus.rows[np.argsort(-np.abs(directions @ axis)[consensus.rows])[:5]]
            reporter.warn(
                f"About {share:.0%} of the edges rest on one factor that moves many genes alike in "
                f"the series, led by {listed(consensus.nodes.names[leading].tolist())}. If it is "
                "technical, as RNA quality or GC content is, those edges are false, whatever their "
                "q-values. Fit each series again with --adjust on a measure of it."
            )
            return


def _leading_axes(rows: Floats) -> Floats:
    """Return the leading principal axes of `rows`, one in each row, by subspace iteration.

    With a hundred series, a whole decomposition would take seconds.
    """
    basis = np.random.default_rng(0).standard_normal((rows.shape[1], 2 * _COMPONENTS), np.float32)
    for _ in range(_ITERATIONS):
        basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
    axes: Floats = np.linalg.svd(rows @ basis, full_matrices=False)[2][:_COMPONENTS] @ basis.T
    return axes


def _spaced(items: Indices, most: int) -> Indices:
    return items[:: 1 + len(items) // most]
