"""Whether series can be pooled: the genes and samples that they share, and how well they agree."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from riccati_cli.analysis.shared_samples import likely_to_share, shared_samples
from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.matrix import GeneMatrix, take_rows
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network.consensus import Consensus
from riccati_cli.search import compiled
from riccati_cli.search.counts import SampledCounts
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.store.model import Model

# Platforms of one species share most of the smaller one's genes, and two kinds of ID next to none.
_LEAST_OVERLAP = 0.1
# Any two tables may name a sample S1, but GEO's accessions are unique.
_GEO_SAMPLE = re.compile(r"GSM\d+")
# Enough genes to know a sample by its values.
_IDENTIFYING_GENES = 3000
# Enough genes to give the correlation of two series' scores to ±0.0004.
_SAMPLED_GENES = 4000
# Between five human series of different tissues that correlation is 0.04 to 0.11.
_SUSPICIOUS_CORRELATION = 0.9
# So many of a series' strongest pairs are looked up in the others.
_STRONGEST_PAIRS = 3000
# In standard errors. The best of many series must be further out, by the allowance.
_BEYOND_CHANCE, _ALLOWANCE_FOR_BEST = 3, 1.5


def refuse_disjoint(models: Sequence[Model], nodes: Nodes, places: list[Indices]) -> None:
    """Raise InputError unless every model is joined to the rest by the `nodes` that they share."""
    measures = np.zeros((len(models), len(nodes)), np.float32)
    for row, own in zip(measures, places, strict=True):
        row[own] = 1
    shared = measures @ measures.T
    sizes = np.diag(shared)
    overlaps = shared >= np.maximum(_LEAST_OVERLAP * np.minimum.outer(sizes, sizes), 2)
    joined = np.arange(len(models)) == overlaps.sum(axis=1).argmax()
    for _ in models:
        joined |= overlaps[joined].any(axis=0)
    if joined.all():
        return

    def described(side: Indices) -> str:
        has_symbols = models[side[0]].variables.symbols.filled().any()
        kind = (
            f"{nodes.level}s"
            if nodes.level != Level.GENE
            else "symbols"
            if has_symbols
            else "no symbols, only IDs"
        )
        examples = listed(nodes.names[places[side[0]][:3]].tolist())
        return f"{listed([str(models[k].path) for k in side])} ({kind} such as {examples})"

    raise InputError(
        f"There is hardly a {nodes.level} in common between {described(np.flatnonzero(~joined))} "
        f"and {described(np.flatnonzero(joined))}. Genes are matched by symbol: `riccati fetch` "
        "adds symbols with --annotation or --organism."
    )


def refuse_shared_samples(
    models: Sequence[Model], matrices: Sequence[GeneMatrix], places: list[Indices]
) -> None:
    """Raise InputError if two models have a sample in common, whatever it is called.

    Their chance correlations would repeat, and pass for agreement.
    """
    n_series = np.bincount(np.concatenate(places))
    order = np.random.default_rng(0).permutation(len(n_series))
    # The nodes that most series have, so that every two have many of them.
    rank = np.argsort(order[np.argsort(-n_series[order], kind="stable")])
    sampled, common = [], []
    for matrix, own in zip(matrices, places, strict=True):
        rows = np.argsort(rank[own])[:_IDENTIFYING_GENES]
        ranks, values = rank[own[rows]], take_rows(matrix.values, rows).astype(np.float32)
        sampled.append((ranks, values))
        common.append(np.zeros((_IDENTIFYING_GENES, values.shape[1]), np.float32))
        common[-1][ranks[ranks < _IDENTIFYING_GENES]] = values[ranks < _IDENTIFYING_GENES]
    is_likely = likely_to_share(common)
    for s, t in combinations(range(len(models)), 2):
        a, b = models[s], models[t]
        if a.rank == b.rank and np.allclose(a.solution.spectrum, b.solution.spectrum, atol=0):
            raise InputError(f"{a.path} and {b.path} are fits of the same data. Leave one out.")
        compared = sampled[t][0] if is_likely[s, t] else np.empty(0, np.intp)
        _, i, j = np.intersect1d(sampled[s][0], compared, assume_unique=True, return_indices=True)
        ours, theirs = a.solution.samples.ids, b.solution.samples.ids
        if shared := common_samples(ours, sampled[s][1][i], theirs, sampled[t][1][j]):
            raise InputError(
                f"{a.path} and {b.path} share {counted(len(shared), 'sample')} "
                f"({listed(shared, 3)}), as two fits of one table or a SuperSeries and its "
                "SubSeries do. They would count twice, and give false edges. Leave one of the two "
                "out, or fit it without them, using --where."
            )


def common_samples(
    names: list[str], values: Floats, theirs: list[str], their_values: Floats
) -> list[str]:
    """Return those of our samples' `names` that are among `theirs`, by accession or by value.

    Both sides' values are (n_genes, n_samples), on the same genes, each centred.
    """
    by_accession = set(filter(_GEO_SAMPLE.fullmatch, theirs))
    by_value = set(shared_samples(values, their_values)[0].tolist())
    return [name for t, name in enumerate(names) if name in by_accession or t in by_value]


def spread_over(nodes: Indices) -> Indices:
    """Return enough of these nodes, evenly spaced, to know a sample by."""
    return nodes[:: 1 + len(nodes) // _IDENTIFYING_GENES]


def score_correlations(consensus: Consensus) -> Floats:
    """Return the correlation (n_series, n_series) of every two series' scores over shared pairs.

    For unit rows A and B of n shared genes, the two scores' products add up to ‖AᵀB‖² − n, so no
    pair need be scored. The result is NaN where two series share no pair.
    """
    order, starts = np.random.default_rng(0).permutation(consensus.rows), consensus.starts[:-1]
    genes = order[consensus.measured[order].sum(axis=1) > 1][:_SAMPLED_GENES]
    measured = consensus.measured[genes].astype(np.float32)
    rows = consensus.side_by_side(genes, consensus.directions, measured)
    sums = accumulate_gram(rows.__getitem__, rows.shape) ** 2
    sums = np.add.reduceat(np.add.reduceat(sums, starts), starts, axis=1)
    n = measured.T @ measured
    means = (sums - n) / np.where(n > 1, n * (n - 1), np.nan)
    spreads = np.sqrt(np.maximum(np.diag(means), 1e-12))
    correlations: Floats = np.clip(means / np.outer(spreads, spreads), -1, 1)
    return correlations


def check_agreement(consensus: Consensus, reporter: Reporter) -> None:
    """Warn of a series that agrees with no other, and of two that agree too well."""
    paths = [str(each.model.path) for each in consensus.series]
    compiled.expect(
        sum(len(each.cosines) ** 2 / 2 * each.cosines.rank for each in consensus.series)
    )
    z = np.array([_replication(consensus, s) for s in range(len(paths))])
    # Where even the best series barely shows its agreement, the rest cannot be asked for as much.
    least = min(_BEYOND_CHANCE, z.max() / 4) if z.max() > _BEYOND_CHANCE else _BEYOND_CHANCE
    if alone := [paths[s] for s in np.flatnonzero(z <= least)]:
        reporter.warn(
            f"{listed(alone)} {'agrees' if len(alone) == 1 else 'agree'} with none of the other "
            "series, where the strongest pairs score no higher than chance. Check the tissue, the "
            "species and the gene symbols."
        )
    correlations = np.triu(score_correlations(consensus), 1)
    for a, b in np.argwhere(correlations > _SUSPICIOUS_CORRELATION)[:3]:
        reporter.warn(
            f"{paths[a]} and {paths[b]} agree so well ({correlations[a, b]:.2f}) that they may "
            "be the same samples measured twice, which would give false edges."
        )


def _replication(consensus: Consensus, s: int) -> float:
    """Return a z for the strongest pairs of series `s`, in all the others or in the best one."""
    measured = consensus.measured[consensus.rows]
    genes = consensus.rows[measured[:, s] & (measured.sum(axis=1) > 1)]
    scores = consensus.series[s].cosines.take(consensus.row_of[s, genes])
    pairs = PairSet.all_pairs(scores, RowGroups.singletons(len(genes)))
    wanted = SampledCounts.of(pairs, seed=0).top_range(min(_STRONGEST_PAIRS, len(genes)))
    strongest = LOCAL_EXACT.collect(pairs, wanted).pairs().ranked()[:_STRONGEST_PAIRS]
    by_series = consensus.by_series(genes[strongest.first], genes[strongest.second])
    z = np.delete(np.sign(by_series[:, [s]]) * by_series / consensus.null_sds, s, axis=1)
    sums, counts = np.nansum(z, axis=0), np.isfinite(z).sum(axis=0)
    best = np.max(sums / np.sqrt(np.maximum(counts, 1))) - _ALLOWANCE_FOR_BEST
    return float(max(sums.sum() / np.sqrt(max(counts.sum(), 1)), best))
