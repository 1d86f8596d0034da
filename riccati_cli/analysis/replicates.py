"""Samples that are not independent: finding replicates, permuting them together, counting them."""

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, unit_rows

# The share of the samples below which their effective number is worth telling.
_FAR_FEWER = 2 / 3
# With fewer variables for each sample, the eigenvalues are spread by the variables' own links and
# by chance, and say little about the samples.
_VARIABLES_A_SAMPLE = 4


def find_replicates(scores: Floats) -> Indices:
    """Return a block number for each sample, the same for samples that look like replicates.

    `scores` (T, K) are the samples' coordinates, such as their principal component scores. A
    sample's neighbours are those before the widest gap in its sorted distances, and samples that
    all name the same set are a block. A block found by chance does no harm, since any subgroup of
    the permutations of exchangeable samples gives a valid null.
    """
    n_samples, unit = len(scores), unit_rows(scores)
    distances = 1 - unit @ unit.T
    np.fill_diagonal(distances, -np.inf)
    # A block has at most a third of the samples, or three: a larger one is a class of the study.
    nearest = np.sort(distances, axis=1)[:, 1 : max(n_samples // 3, 3) + 1]
    # Each sample's own gap suits uneven designs, and the mean sample's suits noisy distances.
    own, shared = (
        _agreed_sets(distances <= _widest_gaps(each)[:, None])
        for each in (nearest, nearest.mean(axis=0, keepdims=True))
    )
    return min(own, shared, key=lambda blocks: np.count_nonzero(np.bincount(blocks) == 1))


def _widest_gaps(ascending: Floats) -> Floats:
    """Return the middle of the widest gap in each row."""
    gaps, rows = np.diff(ascending, axis=1), np.arange(len(ascending))
    widest = gaps.argmax(axis=1)
    middles: Floats = ascending[rows, widest] + gaps[rows, widest] / 2
    return middles


def _agreed_sets(neighbours: Mask) -> Indices:
    """Number the sets whose members all have just that set as `neighbours` (T, T), and the rest."""
    _, sets, n_naming = np.unique(
        np.packbits(neighbours, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    agreed = n_naming[sets.ravel()] == neighbours.sum(axis=1)
    codes = np.where(agreed, sets.ravel(), len(agreed) + np.arange(len(agreed)))
    return np.unique(codes, return_inverse=True)[1]


def permute_blocks(blocks: Indices, rows: Floats, rng: np.random.Generator) -> Floats:
    """Return `rows` (n, T), each permuted by itself within exchangeability blocks.

    `blocks` (T,) numbers each sample's block from 0. Samples are permuted within their block, and
    blocks of one size change places as wholes.
    """
    sizes, by_block = np.bincount(blocks), np.argsort(blocks, kind="stable")
    permuted = np.empty_like(rows)
    for size in np.unique(sizes):
        columns = by_block[sizes[blocks[by_block]] == size].reshape(-1, size)
        sources = columns.take(rng.random((len(rows), len(columns))).argsort(axis=1), axis=0)
        if size > 1:
            sources = np.take_along_axis(sources, rng.random(sources.shape).argsort(axis=2), axis=2)
        # As places in the flattened rows, which is the quickest way to gather.
        sources += np.arange(0, rows.size, rows.shape[1])[:, None, None]
        permuted[:, columns] = rows.take(sources)
    return permuted


def effective_samples(eigenvalues: Floats) -> float:
    """Return the number of independent samples that these covariance eigenvalues amount to.

    It is their effective rank, the exponential of their entropy, plus one for the mean.
    """
    shares = eigenvalues / eigenvalues.sum()
    return 1 + float(np.exp(-shares @ np.log(shares)))


def describe_dependence(eigenvalues: Floats, n_variables: int, n_samples: int) -> str:
    """Return a sentence that says how few independent samples these behave like, or else ''."""
    effective = effective_samples(eigenvalues)
    if n_variables < _VARIABLES_A_SAMPLE * n_samples or effective > _FAR_FEWER * n_samples:
        return ""
    return f"The {n_samples:,} samples behave like about {effective:.0f} independent ones."
