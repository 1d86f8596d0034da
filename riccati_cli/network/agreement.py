"""How well the series of a consensus agree, and warnings for too little or too much of it."""

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.gram import accumulate_gram
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.network.consensus import Consensus
from riccati_cli.search import compiled
from riccati_cli.search.counts import SampledCounts
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.scan import LOCAL_EXACT

# Enough genes to give the correlation of two series' scores to ±0.0004.
_SAMPLED_GENES = 4000
# Between five human series of different tissues that correlation is 0.04 to 0.11.
_SUSPICIOUS_CORRELATION = 0.9
# So many of a series' strongest pairs are looked up in the others.
_STRONGEST_PAIRS = 3000
# In standard errors. The best of many series must be further out, by the allowance.
_BEYOND_CHANCE, _ALLOWANCE_FOR_BEST = 3, 1.5


def score_correlations(consensus: Consensus) -> Floats:
    """Return the correlation (n_series, n_series) of every two series' scores over shared pairs.

    For unit rows A and B of n shared genes, the two scores' products add up to ‖AᵀB‖² − n, so no
    pair need be scored. The result is NaN where two series share no pair.
    """
    order, starts = np.random.default_rng(0).permutation(consensus.rows), consensus.starts[:-1]
    genes = order[consensus.measured[order].sum(axis=1) > 1][:_SAMPLED_GENES]
    measured = consensus.measured[genes]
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
    compiled.expect(sum(each.n_genes**2 / 2 * each.cosines.rank for each in consensus.series))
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
            "hold the same samples, which would give false edges."
        )


def _replication(consensus: Consensus, s: int) -> float:
    """Return a z for the strongest pairs of series `s`, in all the others or in the best one."""
    series = consensus.series[s]
    genes = np.flatnonzero((series.row_of >= 0) & (consensus.measured.sum(axis=1) > 1))
    scores = series.cosines.take(series.row_of[genes])
    pairs = PairSet.all_pairs(scores, RowGroups.singletons(len(genes)))
    wanted = SampledCounts.of(pairs, seed=0).top_range(min(_STRONGEST_PAIRS, len(genes)))
    strongest = LOCAL_EXACT.collect(pairs, wanted).pairs().ranked()[:_STRONGEST_PAIRS]
    by_series = consensus.by_series(genes[strongest.first], genes[strongest.second])
    z = np.delete(np.sign(by_series[:, [s]]) * by_series / consensus.null_sds, s, axis=1)
    sums, counts = np.nansum(z, axis=0), np.isfinite(z).sum(axis=0)
    best = np.max(sums / np.sqrt(np.maximum(counts, 1))) - _ALLOWANCE_FOR_BEST
    return float(max(sums.sum() / np.sqrt(max(counts.sum(), 1)), best))
