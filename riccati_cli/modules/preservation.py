"""Whether modules recur in other data: the permutation z of Langfelder et al. (2011).

A module is preserved if its genes are still correlated (density), and if the same ones are its
hubs (connectivity). Each statistic is set against those of random genes of the other data, which
are expressed as highly as the module's: genes of one level agree a little in any data.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import BLOCK_CELLS, Floats, Indices, runs, safe_ratio
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import Reporter

# WGCNA's defaults. A z is then good to about 7%, and large modules do not win by size alone.
_PERMUTATIONS = 100
_MOST_GENES = 1000
# Random genes are drawn within this many bins of expression, or as many as have this many genes. A
# module could fill a smaller bin, and would then be compared with itself.
_BINS, _SMALLEST_BIN = 20, 250
# With fewer genes, a correlation among their connectivities means nothing.
FEWEST_GENES = 4
# From the genes' mean, these steps of the power method reach a real module's eigengene.
_POWER_STEPS = 4
# Langfelder et al. call the evidence for preservation none below 2, and strong above 10.
MODERATE, STRONG = 2, 10

DENSITY = ("mean_correlation", "mean_adjacency", "variance_explained", "mean_membership")
CONNECTIVITY = ("cor_connectivity", "cor_membership", "cor_correlation")


@dataclass(frozen=True, eq=False)
class Preservation:
    """For each module, the `n_genes` that both datasets have, and its `statistics` and their `z`.

    Those two are (n_modules, 7), in the order of DENSITY and CONNECTIVITY, and NaN for a module
    with too few genes. `reference_correlation` is the genes' mean correlation in the model's data.
    """

    n_genes: Indices
    reference_correlation: Floats
    statistics: Floats
    z: Floats

    @property
    def z_density(self) -> Floats:
        """The median z of the statistics of density."""
        return np.asarray(np.median(self.z[:, : len(DENSITY)], axis=1))

    @property
    def z_connectivity(self) -> Floats:
        """The median z of the statistics of connectivity."""
        return np.asarray(np.median(self.z[:, len(DENSITY) :], axis=1))

    @property
    def z_summary(self) -> Floats:
        """The mean of the two, which is WGCNA's Zsummary."""
        return (self.z_density + self.z_connectivity) / 2

    @property
    def evidence(self) -> list[str]:
        """'none', 'moderate' or 'strong' for each module, or '' if it was not tested."""
        return [
            ""
            if np.isnan(z)
            else "strong"
            if z > STRONG
            else "moderate"
            if z > MODERATE
            else "none"
            for z in self.z_summary
        ]


def module_preservation(
    modules: Sequence[tuple[Floats, Indices]],
    other: Floats,
    levels: Floats,
    seed: int,
    reporter: Reporter,
) -> Preservation:
    """Test modules in `other` data (n_genes, T'), whose rows are centred and of length 1.

    Each module is its genes' rows (n, T) in its own data, of the same kind, and their places (n,)
    in `other`. `levels` (n_genes,) are the mean expression of the rows of `other`.
    """
    other = other.astype(np.float32, copy=False)
    members = np.unique(np.concatenate([np.empty(0, np.int64), *(rows for _, rows in modules)]))
    stand_ins = _shuffled_within_bins(levels, members, seed)

    def test(place: int) -> Floats:
        reference, rows = modules[place]
        if len(rows) < FEWEST_GENES:
            return np.full(1 + 2 * len(DENSITY + CONNECTIVITY), np.nan)
        random = np.random.default_rng([seed, place])
        kept = np.sort(random.permutation(len(rows))[:_MOST_GENES])
        drawn = stand_ins[:, np.searchsorted(members, rows[kept])]
        sets, own = np.array([rows[kept], *drawn]), _Network.of(reference[kept][None])
        batches = runs(len(sets), max(BLOCK_CELLS // (len(kept) * other.shape[1]), 1))
        found = np.vstack([_statistics(own, _Network.of(other[sets[run]])) for run in batches])
        spread = found[1:].std(axis=0, ddof=1)
        # If the module is all the genes, every draw has its density, but for rounding.
        z = safe_ratio(found[0] - found[1:].mean(axis=0), spread * (spread > 1e-6))
        return np.concatenate([own.mean_correlation, found[0], z])

    results = np.empty((len(modules), 1 + 2 * len(DENSITY + CONNECTIVITY)))
    with reporter.task("Testing preservation", len(modules)) as advance:
        for place, result in enumerate(parallel_map(test, range(len(modules)))):
            results[place] = result
            advance(1)
    statistics, z = np.split(results[:, 1:], 2, axis=1)
    n_genes = np.array([len(rows) for _, rows in modules], np.int64)
    return Preservation(n_genes, results[:, 0], statistics, z)


def _shuffled_within_bins(levels: Floats, genes: Indices, seed: int) -> Indices:
    """Return what takes the place of each of `genes` in each permutation (n_permutations, n)."""
    random, n = np.random.default_rng(seed), len(levels)
    # Equal levels, as of centred rows, must not be binned by their order in the file.
    rising = np.lexsort((random.random(n), levels))
    bins = np.array_split(rising, np.clip(n // _SMALLEST_BIN, 1, _BINS))
    places = rising.argsort()[genes]
    shuffles = (np.concatenate([*map(random.permutation, bins)]) for _ in range(_PERMUTATIONS))
    return np.array([each[places] for each in shuffles])


@dataclass(frozen=True, eq=False)
class _Network:
    """A batch of b sets of n genes: their unit `rows` (b, n, T), and two measures (b, n) of each.

    A gene's `connectivity` is the sum of its squared correlations with the others, and its
    `membership` is its correlation with the eigengene.
    """

    rows: Floats
    connectivity: Floats
    membership: Floats
    mean_correlation: Floats

    @classmethod
    def of(cls, rows: Floats) -> "_Network":
        n = rows.shape[1]
        axis = rows.sum(axis=1)[:, :, None]
        mean_correlation = (np.sum(axis**2, axis=(1, 2), dtype=float) - n) / (n * (n - 1))
        for _ in range(_POWER_STEPS):
            axis = rows.mT @ (rows @ axis)
            axis *= safe_ratio(1, np.linalg.norm(axis, axis=1, keepdims=True))
        membership = (rows @ axis)[:, :, 0].astype(float)
        return cls(rows, _summed_products(rows, rows), membership, mean_correlation)


def _statistics(own: _Network, other: _Network) -> Floats:
    """Return the statistics (b, 7) of each set of `other`, in the place of the module `own`."""
    n = own.rows.shape[1]
    squares = [each.connectivity.mean(axis=1) / (n - 1) for each in (own, other)]
    products = _summed_products(own.rows, other.rows).mean(axis=1) / (n - 1)
    variances = (squares[0] - own.mean_correlation**2) * (squares[1] - other.mean_correlation**2)
    covariance = products - own.mean_correlation * other.mean_correlation
    return np.column_stack(
        [
            other.mean_correlation,
            squares[1],
            np.mean(other.membership**2, axis=1),
            other.membership.mean(axis=1),
            _correlations(own.connectivity, other.connectivity),
            _correlations(own.membership, other.membership),
            np.clip(safe_ratio(covariance, np.sqrt(np.maximum(variances, 0))), -1, 1),
        ]
    )


def _summed_products(a: Floats, b: Floats) -> Floats:
    """Return for each gene i the sum over j ≠ i of (aᵢ·aⱼ)(bᵢ·bⱼ), for batches of unit rows.

    It goes through a matrix of samples by samples, unless the module's genes are fewer than those.
    """
    if a.shape[1] < min(a.shape[2], b.shape[2]):
        first = a @ a.mT
        sums = np.einsum("...ij,...ij->...i", first, first if a is b else b @ b.mT)
    else:
        sums = np.einsum("...ij,...ij->...i", a @ (a.mT @ b), b)
    return np.asarray(sums.astype(float) - 1)


def _correlations(own: Floats, others: Floats) -> Floats:
    """Return Pearson's r of the one row of `own` with each row of `others`."""
    own, others = (each - each.mean(axis=1, keepdims=True) for each in (own, others))
    lengths: Floats = np.linalg.norm(others, axis=1) * np.linalg.norm(own)
    return safe_ratio(others @ own[0], lengths)
