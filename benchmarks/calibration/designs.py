"""Simulated studies whose true edges are known.

A simulation takes a random generator and returns a `Design`. Those that rearrange real data take
its values first. `catalogue.py` gives them their sizes and names.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse, stats

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Pair = tuple[int, int]
Rng = np.random.Generator


@dataclass(frozen=True)
class Design:
    """One simulated study, its truth, and how riccati is to be run on it."""

    values: Floats  # Variables × samples.
    pairs: set[Pair]  # The true edges, as rows i < j. For `diff`, those that differ.
    components: Indices  # Each variable's connected component in the true graph.
    samples: dict[str, Indices] = field(default_factory=dict)  # The labels that riccati is given.
    fit: dict[str, Any] = field(default_factory=dict)  # Arguments of `riccati_cli.fit`.
    sparsify: dict[str, Any] = field(default_factory=dict)  # Of `Model.sparsify`, if it is run.
    edges: dict[str, Any] = field(default_factory=dict)  # Of `Model.edges`.
    without: str = ""  # The part of riccati to switch off, in an ablation.
    genes: Indices | None = None  # Each row's gene, if rows are probes. The truth is then of genes.


Simulation = Callable[[Rng], Design]

NOISES: dict[str, Callable[[Rng, tuple[int, int]], Floats]] = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "Student's t, 3 degrees": lambda rng, shape: rng.standard_t(3, size=shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
}
PATHWAY = 10


def planted_pairs(noise: str, n: int, t: int, correlation: float, rng: Rng) -> Design:
    """A fifth of the variables are in pairs; the rest are independent."""
    values = NOISES[noise](rng, (n, t))
    _correlate(values, n // 10, correlation, rng)
    return _design(values, n // 10)


def probes(fewest: int, most: int, rng: Rng) -> Design:
    """800 genes in 60 samples, with 100 pairs at ±0.9, and from `fewest` to `most` probes a gene.

    A probe is its gene plus noise of half the gene's standard deviation.
    """
    values = rng.normal(size=(800, 60))
    _correlate(values, 100, 0.9, rng)
    genes = rng.permutation(np.repeat(np.arange(800), rng.integers(fewest, most + 1, 800)))
    measured = values[genes] + 0.5 * rng.normal(size=(len(genes), 60))
    return replace(_design(values, 100), values=measured, genes=genes)


def uneven_pairs(n_agreeing: int, spread: float, rng: Rng) -> Design:
    """Half of 3,000 variables are in pairs that agree in only some of the 40 samples.

    They vary `spread` times more there, as the genes of one tissue would.
    """
    values = rng.normal(size=(3000, 40))
    paired = values[:1500, :n_agreeing]
    paired[1::2] = paired[::2] + 0.05 * paired[1::2]
    paired *= spread
    return _design(values, 750)


def sparse_precision(n: int, t: int, rng: Rng) -> Design:
    """Pathways of ten variables, each a random tree with two more links, of either sign."""
    blocks, edges = [], set()
    for start in range(0, n, PATHWAY):
        links = {(int(rng.integers(j)), j) for j in range(1, PATHWAY)}
        links |= {tuple(sorted(rng.choice(PATHWAY, 2, replace=False).tolist())) for _ in range(2)}
        block = np.zeros((PATHWAY, PATHWAY))
        for i, j in sorted(links):
            block[i, j] = block[j, i] = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
        precision = block - 1.1 * np.linalg.eigvalsh(block)[0] * np.eye(PATHWAY)
        blocks.append(linalg.cholesky(np.linalg.inv(precision), lower=True))
        edges |= {(start + i, start + j) for i, j in links}
    values = sparse.block_diag(blocks) @ rng.normal(size=(n, t))
    return Design(values, edges, np.arange(n) // PATHWAY)


def replicates(
    n: int,
    sizes: Sequence[int],
    rng: Rng,
    *,
    n_pairs: int = 0,
    correlation: float = 0.0,
    labelled: bool = False,
) -> Design:
    """Conditions with `sizes` replicates each. If `labelled`, riccati is told the `condition`."""
    condition = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    values = _replicated(n, condition, n_pairs, correlation, rng)
    return _design(values, n_pairs, {"condition": condition} if labelled else None)


def paired_samples(
    n: int, n_subjects: int, rng: Rng, *, n_pairs: int = 0, correlation: float = 0.0
) -> Design:
    """Each `subject` is sampled in either `group`: before and after a treatment.

    The treatment shifts each gene by an amount of its own, and changes no edge.
    """
    subject, group = np.divmod(rng.permutation(2 * n_subjects), 2)
    values = rng.normal(size=(n, n_subjects))[:, subject] + rng.normal(size=(n, len(subject)))
    _correlate(values, n_pairs, correlation, rng)
    values += rng.normal(size=(n, 1)) * group
    return _design(values, n_pairs, {"subject": subject, "group": group})


def modules(n: int, t: int, n_modules: int, size: int, correlation: float, rng: Rng) -> Design:
    """Modules whose genes all follow one profile, so that each makes a principal component."""
    values, members = rng.normal(size=(n, t)), n_modules * size
    profiles = np.repeat(rng.normal(size=(n_modules, t)), size, axis=0)
    values[:members] = np.sqrt(correlation) * profiles + np.sqrt(1 - correlation) * values[:members]
    pairs = {(i, j) for j in range(members) for i in range(j - j % size, j)}
    return Design(
        values, pairs, np.where(np.arange(n) < members, np.arange(n) // size, np.arange(n))
    )


def time_course(n: int, t: int, correlation: float, rng: Rng) -> Design:
    """Each gene is a random walk plus noise: the samples are dependent, but fall in no groups."""
    smoothness = np.repeat(rng.uniform(size=(n // 2, 1)), 2, axis=0)
    walk = stats.zscore(rng.normal(size=(n, t)).cumsum(axis=1), axis=1)
    values = np.sqrt(smoothness) * walk + np.sqrt(1 - smoothness) * rng.normal(size=(n, t))
    _correlate(values, n // 10, correlation, rng)
    return _design(values, n // 10)


def autocorrelated(n: int, t: int, rng: Rng, *, column: str = "") -> Design:
    """Pairs at ±0.7, and a fifth of the genes that each drift alone, autocorrelated at 0.9.

    The samples are in order of time, unless riccati is told a `column`: the `time`, or the
    `period` of four times in a row.
    """
    design = planted_pairs("Gaussian", n, t, 0.7, rng)
    drifting = design.values[-(n // 5) :]
    for j in range(1, t):
        drifting[:, j] = 0.9 * drifting[:, j - 1] + np.sqrt(1 - 0.9**2) * drifting[:, j]
    return _labelled(design, column, np.arange(t) // (4 if column == "period" else 1), rng)


def sub_batches(n: int, t: int, rng: Rng, *, column: str = "") -> Design:
    """Pairs at ±0.7, and a fifth of the genes with 55% of their variance between batches of ten.

    Each such gene has shifts of its own. The samples are in order of batch, unless riccati is told
    the batches as a `column`.
    """
    design, batch = planted_pairs("Gaussian", n, t, 0.7, rng), np.arange(t) // 10
    design.values[-(n // 5) :] += 1.1 * rng.normal(size=(n // 5, t))[:, batch]
    return _labelled(design, column, batch, rng)


def batches(n: int, t: int, correlation: float, rng: Rng) -> Design:
    """Gaussian pairs, with each gene shifted in each `batch` by as much as it varies within one."""
    design = planted_pairs("Gaussian", n, t, correlation, rng)
    batch = _batch_labels(t, rng)
    shifts = rng.normal(size=(n, batch.max() + 1))
    return replace(design, values=design.values + shifts[:, batch], samples={"batch": batch})


def uneven_variance(
    n: int, t: int, rng: Rng, *, n_pairs: int = 0, correlation: float = 0.0
) -> Design:
    """A fifth of the genes have four times the standard deviation in a quarter of the samples.

    They are the same samples for all. The two genes of a pair are either both so, or neither.
    """
    values = rng.normal(size=(n, t))
    _correlate(values, n_pairs, correlation, rng)
    values[np.ix_(np.arange(n) // 2 % 5 == 0, rng.permutation(t)[: t // 4])] *= 4
    return _design(values, n_pairs)


def outliers(n: int, t: int, correlation: float, rng: Rng) -> Design:
    """Gaussian pairs, with one to three cells of every seventh gene off by 8 to 30 deviations."""
    design = planted_pairs("Gaussian", n, t, correlation, rng)
    for row in design.values[::7]:
        count = int(rng.integers(1, 4))
        errors = rng.choice([-1, 1], count) * rng.uniform(8, 30, count)
        row[rng.choice(t, count, replace=False)] += errors
    return design


def rare_counts(n: int, t: int, rng: Rng, *, labelled: bool = False) -> Design:
    """Independent counts, mostly zero. If `labelled`, they have a `batch`, which has no effect."""
    values = _log_counts(n, t, rng)
    return _design(values, 0, {"batch": _batch_labels(t, rng)} if labelled else None)


def half_rare_counts(n: int, t: int, correlation: float, rng: Rng) -> Design:
    """Gaussian pairs, in a table whose second half is independent counts, mostly zero.

    The samples have a `batch`, which has no effect.
    """
    design = planted_pairs("Gaussian", n, t, correlation, rng)
    design.values[n - n // 2 :] = _log_counts(n // 2, t, rng)
    return replace(design, samples={"batch": _batch_labels(t, rng)})


def two_groups(
    n: int, sizes: Sequence[int], correlation: float, rng: Rng, *, n_rewired: int = 0
) -> Design:
    """Either `group` has conditions of its own, unlabelled, with `sizes` replicates each.

    A fifth of the variables are in pairs, and `n_rewired` pairs change sign between the groups.
    """
    condition = rng.permutation(np.repeat(np.arange(2 * len(sizes)), np.tile(sizes, 2)))
    group = condition // len(sizes)
    values = _replicated(n, condition, n // 10, correlation, rng)
    values[1 : 2 * n_rewired : 2, group == 1] *= -1
    return replace(_design(values, n // 10, {"group": group}), pairs=_first_pairs(n_rewired))


def paired_groups(n: int, n_subjects: int, correlation: float, rng: Rng) -> Design:
    """The same subjects, unlabelled, and the same pairs in either `group`."""
    design = paired_samples(n, n_subjects, rng, n_pairs=n // 10, correlation=correlation)
    return replace(design, pairs=set(), samples={"group": design.samples["group"]})


def unequal_depth(n: int, t: int, rng: Rng) -> Design:
    """Independent counts, with `t` samples in either `group`, and a tenth of the depth in one."""
    group = np.arange(2 * t) // t
    means = 10 ** rng.uniform(-0.5, 2, (n, 1)) * rng.lognormal(0, 0.5, (n, 2 * t)) / 10.0**group
    return _design(np.log2(1.0 + rng.poisson(means)), 0, {"group": group})


def unequal_tails(n: int, t: int, rng: Rng) -> Design:
    """Independent genes: Gaussian in one `group` of `t` samples, and Student's t in the other."""
    values = np.hstack([rng.normal(size=(n, t)), rng.standard_t(3, size=(n, t))])
    return _design(values, 0, {"group": np.arange(2 * t) // t})


def shuffled(values: Floats, n: int, t: int, rng: Rng) -> Design:
    """A random n × t part of real data, each variable shuffled by itself."""
    rows, columns = rng.permutation(len(values))[:n], rng.permutation(values.shape[1])[:t]
    return _design(rng.permuted(values[rows][:, columns], axis=1), 0)


def partly_shuffled(values: Floats, n: int, share: float, rng: Rng) -> Design:
    """Real structure beside known noise: `n` random variables, of which a `share` are shuffled.

    The rest count as one component, so an edge is unrelated if it touches a shuffled variable.
    """
    part, n_shuffled = values[rng.permutation(len(values))[:n]], int(share * n)
    part[:n_shuffled] = rng.permuted(part[:n_shuffled], axis=1)
    return Design(part, set(), np.minimum(np.arange(n), n_shuffled))


def shuffled_conditions(values: Floats, sizes: Sequence[int], rng: Rng) -> Design:
    """Real data with each gene's conditions in a random order, and its replicates kept together.

    `values` has len(`sizes`) conditions of equal size, one after another. `sizes` says how many
    replicates to keep in each place.
    """
    conditions = values.reshape(len(values), len(sizes), -1)
    order = rng.random(conditions.shape[:2]).argsort(axis=1)
    conditions = np.take_along_axis(conditions, order[:, :, None], axis=1)
    kept = np.arange(conditions.shape[2]) < np.array(sizes)[:, None]
    return _design(rng.permutation(conditions[:, kept], axis=1), 0)


def with_options(simulate: Simulation, **options: dict[str, Any]) -> Simulation:
    """The same data, to be run with the options given as `fit`, `sparsify` or `edges`."""
    # Unlike a closure, a partial can be sent to another process.
    return partial(_set_options, simulate, options)


def _set_options(simulate: Simulation, options: dict[str, Any], rng: Rng) -> Design:
    return replace(simulate(rng), **options)


def _labelled(design: Design, column: str, labels: Indices, rng: Rng) -> Design:
    """The design with its samples in a random order and `labels` as a `column`, if one is named."""
    if not column:
        return design
    order = rng.permutation(len(labels))
    return replace(design, values=design.values[:, order], samples={column: labels[order]})


def _first_pairs(n_pairs: int) -> set[Pair]:
    return {(i, i + 1) for i in range(0, 2 * n_pairs, 2)}


def _design(values: Floats, n_pairs: int, samples: dict[str, Indices] | None = None) -> Design:
    """The design whose first rows are in pairs, and whose other rows are independent."""
    rows = np.arange(len(values))
    components = np.where(rows < 2 * n_pairs, rows // 2, rows)
    return Design(values, _first_pairs(n_pairs), components, samples or {})


def _correlate(values: Floats, n_pairs: int, correlation: float, rng: Rng) -> None:
    """Make pairs, of either sign, of the first rows. In place."""
    for i, j in sorted(_first_pairs(n_pairs)):
        sign = rng.choice([-1, 1])
        values[j] = sign * correlation * values[i] + np.sqrt(1 - correlation**2) * values[j]


def _replicated(n: int, condition: Indices, n_pairs: int, correlation: float, rng: Rng) -> Floats:
    """Values (n, T) for samples of the given `condition` (T,), with the first rows in pairs.

    A gene's reliability, the share of its variance that lies between conditions, is uniform from
    0 to 1. A pair has one reliability, and one correlation both between and within conditions.
    """
    reliability = rng.uniform(size=(n, 1))
    reliability[1 : 2 * n_pairs : 2] = reliability[: 2 * n_pairs : 2]
    between = rng.normal(size=(n, condition.max() + 1))[:, condition]
    within = rng.normal(size=between.shape)
    values: Floats = np.sqrt(reliability) * between + np.sqrt(1 - reliability) * within
    _correlate(values, n_pairs, correlation, rng)
    return values


def _log_counts(n: int, t: int, rng: Rng) -> Floats:
    """log2(1 + count), for Poisson counts with a mean from 0.03 to 1 for each gene."""
    means = 10 ** rng.uniform(-1.5, 0, size=(n, 1))
    values: Floats = np.log2(1.0 + rng.poisson(means, size=(n, t)))
    return values


def _batch_labels(t: int, rng: Rng) -> Indices:
    """Four batches of equal size, in a random order."""
    return rng.permutation(t) % 4
