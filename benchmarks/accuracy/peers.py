"""Other methods. Each takes (n_genes, n_samples) values and yields symmetric edge strengths.

A method that yields several is credited with its best on each task. The matrices are in single
precision and changed in place, since one for a mammalian genome takes over a gigabyte.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import exprel
from scipy.stats import zscore

from benchmarks.accuracy.product import BenchmarkError, run
from riccati_cli.core.arrays import Floats

Peer = Callable[[Floats], Iterator[Floats]]


def pearson(values: Floats) -> Iterator[Floats]:
    """The absolute correlation."""
    yield np.abs(_correlations(values))


def clr(values: Floats) -> Iterator[Floats]:
    """Context likelihood of relatedness (Faith et al. 2007), on signed and absolute correlations.

    A pair has a z-score among the pairs of each of its genes. Its strength is their joint length,
    with negative ones as 0.
    """
    for z in _signed_and_absolute(values):
        z -= z.mean(axis=1, keepdims=True)
        z /= z.std(axis=1, keepdims=True)
        np.maximum(z, 0, out=z)
        yield np.hypot(z, z.T)


def mutual_rank(values: Floats) -> Iterator[Floats]:
    """Mutual rank (Obayashi and Kinoshita 2009), negated so that higher is stronger.

    It is the geometric mean of the ranks that two genes give each other, by signed and by absolute
    correlation.
    """
    for ranks in _signed_and_absolute(values):
        for row in ranks:
            row[np.argsort(-row)] = np.arange(1, len(row) + 1)
        yield -np.sqrt(ranks * ranks.T)


def portia(values: Floats) -> Iterator[Floats]:
    """PORTIA's directed scores, made symmetric in three ways."""
    scores = portia_scores(values)
    for combine in (np.maximum, np.add, np.minimum):
        yield combine(scores, scores.T)


def portia_scores(values: Floats) -> Floats:
    """PORTIA (Passemiers et al. 2022), from regulator (row) to target, up to a common factor.

    The constants are the defaults of its package, portia-grn, with `method="fast"`. That inverts
    matrices of genes × genes, which for a mammal takes ten minutes and 18 GB.
    """
    # Zeros upset the Box-Cox transform, and cost up to a quarter of the accuracy.
    positive = values + 1 - values.min(axis=1, keepdims=True)
    positive /= np.median(positive, axis=1, keepdims=True)
    z = box_cox(positive)
    n_genes, n_samples = z.shape
    equal = weights = np.ones(n_samples)
    if n_samples >= n_genes:
        # Samples that resemble many others count for less.
        similar = 1 - cdist(positive.T, positive.T, "correlation") > 0.8
        weights = 1 / (1 + 2 * similar.sum(axis=1))

    # A gene's coefficient in the regression of gene j is in proportion to Ω_ij / Ω_jj, so the
    # diagonal alone says which of a pair's two directions is the weaker, and by how much.
    diagonal = _shrunk_precision(z, equal, 0.05).diagonal().copy()
    scores = np.abs(_shrunk_precision(z, weights, 0.8))
    np.fill_diagonal(scores, 0)
    means = scores.mean(axis=1)
    for row, mean, own in zip(scores, means, diagonal, strict=True):
        row *= np.minimum(own / diagonal, 1) / (mean * means)
        row *= row.std()  # favours hubs
    return scores


def box_cox(positive: Floats) -> Floats:
    """Each row after its most likely Box-Cox transform, standardised.

    All rows are searched at once, since scikit-learn's one at a time takes minutes for a genome.
    """
    # With a geometric mean of 1, the likeliest exponent is the one that leaves the least variance.
    logs = zscore(np.log(positive), axis=1)

    def transformed(exponents: Floats) -> Floats:
        values: Floats = logs * exprel(exponents * logs)
        return values

    # The variance is convex in the exponent, so its slope says which way to go.
    exponents = np.zeros((len(logs), 1))
    for step in 2.0 ** -np.arange(-1, 20):
        above, below = (transformed(exponents + shift).var(axis=1) for shift in (1e-6, -1e-6))
        exponents -= step * np.sign(above - below)[:, None]
    standardised: Floats = zscore(transformed(exponents), axis=1)
    return standardised


def corpcor(values: Floats) -> Iterator[Floats]:
    """The absolute partial correlations of R's `corpcor::pcor.shrink`."""
    with TemporaryDirectory() as scratch:
        values_path, scores_path = Path(scratch, "values"), Path(scratch, "scores")
        values.astype(np.float64).tofile(values_path)
        script = Path(__file__).with_name("run_corpcor.R")
        run("Rscript", script, values_path, values.shape[1], scores_path)
        yield np.abs(np.fromfile(scores_path).reshape(len(values), len(values)))


PEERS: dict[str, Peer] = {
    "CLR": clr,
    "mutual rank": mutual_rank,
    "PORTIA": portia,
    "Pearson": pearson,
    "corpcor": corpcor,
}


def installed_peers() -> list[str]:
    """The names of the peers that can run here."""
    try:
        run("Rscript", "-e", "library(corpcor)")
    except BenchmarkError:
        print("Skipping corpcor: it needs R and the package corpcor.", file=sys.stderr)
        return [name for name in PEERS if name != "corpcor"]
    return list(PEERS)


def _correlations(values: Floats) -> Floats:
    """Pearson's r between the rows, with zeros on the diagonal."""
    centred = values - values.mean(axis=1, keepdims=True)
    unit = (centred / np.linalg.norm(centred, axis=1, keepdims=True)).astype(np.float32)
    correlations: Floats = unit @ unit.T
    np.fill_diagonal(correlations, 0)
    return correlations


def _signed_and_absolute(values: Floats) -> Iterator[Floats]:
    """Both correlations: genes of one pathway rise together, but regulators also repress."""
    yield _correlations(values)
    yield from pearson(values)


def _shrunk_precision(z: Floats, weights: Floats, shrinkage: float) -> Floats:
    """(λI + (1 − λ)S)⁻¹ for the weighted covariance S of the rows, from the SVD of the samples."""
    shares = weights / weights.sum()
    root = (z - (z @ shares)[:, None]) * np.sqrt(shares / (1 - shares @ shares))
    vectors, singular_values, _ = np.linalg.svd(root, full_matrices=False)
    changes = 1 / (shrinkage + (1 - shrinkage) * singular_values**2) - 1 / shrinkage
    precision: Floats = (vectors * changes).astype(np.float32) @ vectors.T.astype(np.float32)
    precision[np.diag_indices(len(z))] += 1 / shrinkage
    return precision
