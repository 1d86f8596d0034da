"""Hard inputs for the pair search, and a check against brute force. Subprocesses run it too."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from riccati_cli.core.arrays import unit_rows
from riccati_cli.core.choices import Sign
from riccati_cli.search import compiled, quantised
from riccati_cli.search.hashing import HashTables
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import LOCAL_EXACT, Scanner
from riccati_cli.search.scores import CosineScores, DifferenceScores


def hard_scores(rng, n, rank, cutoff, scaled):
    """Random rows, then partners on the cut, copies, a row of zeros and a spike."""
    rows = unit_rows(rng.normal(size=(n, rank)))
    k = n // 4
    aside = rows[k : 2 * k] - rows[:k] * (rows[k : 2 * k] * rows[:k]).sum(axis=1, keepdims=True)
    cosines = np.minimum(cutoff + rng.choice([1e-12, 1e-7, -1e-7], (k, 1)), 1)
    on_the_cut = cosines * rows[:k] + np.sqrt(1 - cosines**2) * unit_rows(aside)
    if rank > 1:
        rows[k : 2 * k] = on_the_cut * rng.choice([-1, 1], (k, 1))
    rows[-4:] = rows[0], -rows[0], np.zeros(rank), np.eye(rank)[0]
    return CosineScores(rows, rng.uniform(0.7, 1, (n, scaled)) if scaled else np.ones((n, 1)))


def dense(scores):
    if isinstance(scores, DifferenceScores):
        return (dense(scores.a) - dense(scores.b)) / 2
    factors = np.max([np.outer(column, column) for column in scores.scale_factors.T], axis=0)
    return scores.directions @ scores.directions.T * factors


def search(scanner, pairs, cutoff, use_kernel):
    """Return the ranked pairs. The kernel may not hand a crowded block back to NumPy."""
    with (
        patch.object(compiled, "is_worthwhile", lambda *_: use_kernel),
        patch.object(compiled, "_MOST_SURVIVING", 2),
        patch.object(Runner, "block_rows", lambda *_: 150),
    ):
        return scanner.collect(pairs, ScoreRange(10**6, cutoff)).pairs().ranked()


def check_paths(seed, rank, cutoff, scaled=0, sign=Sign.BOTH, mirrored=False):
    """Assert that the kernel and NumPy give the same bytes, and the pairs of brute force."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(20, 330))
    scores = hard_scores(rng, n, rank, cutoff, scaled)
    if mirrored:
        scores, cutoff = DifferenceScores(scores, hard_scores(rng, n, 5, 0.5, scaled)), cutoff / 2
    pairs = replace(PairSet.all_pairs(scores, RowGroups.singletons(n)), sign=sign)
    for scanner in (Scanner(HashTables(range(2), seed), Runner()), LOCAL_EXACT):
        found, by_numpy = (search(scanner, pairs, cutoff, use) for use in (True, False))
        assert found.keys.tobytes() == by_numpy.keys.tobytes()
        assert found.weights.tobytes() == by_numpy.weights.tobytes()
    true = np.triu(dense(scores), 1)
    true = {Sign.BOTH: np.abs(true), Sign.POSITIVE: true, Sign.NEGATIVE: -true}[sign]
    np.testing.assert_allclose(found.weights, true[found.first, found.second], atol=1e-14)
    true[found.first, found.second] = 0
    assert true.max() < cutoff + 1e-14


def check_worst_rounding(seed, rank):
    """Give the kernel rows that all round towards zero by nearly half a step, and lose no pair."""
    rng, width = np.random.default_rng(seed), -(-rank // 4) * 4
    steps = rng.choice([256, 512, 1024], (100, 1))
    sizes = rng.integers(0, rng.choice([4000, 12_000, 31_000]), (100, width)) // steps * steps
    # Equal signs make the errors add up, and the sums as large as they can be.
    values = (sizes + steps // 2 - 1) * rng.choice([-1, 1], width) * rng.choice([-1, 1], (100, 1))
    values[:, rank:] = 0
    assert np.abs(values).max() <= quantised.LARGEST_ENTRY
    products = np.abs(values @ values.T)
    cutoffs = np.sort(products, axis=1)[np.arange(100), rng.integers(50, 100, 100)].astype(float)
    side, everything = (values.astype(np.int16), np.arange(100)), np.array([[0, 100, 0, 100]])
    # The largest product is only a hint, so a wrong one must cost nothing but time.
    for largest in (float(products.max()), 1.0):
        with patch.object(compiled, "_MOST_SURVIVING", 2):
            mirror = np.ones(width, np.int16)
            found = compiled.range_search(side, side, everything, mirror, cutoffs, largest)
        expected = np.nonzero(products >= cutoffs[:, None])
        assert sorted(zip(*found, strict=True)) == list(zip(*expected, strict=True))


def check_several():
    for seed, rank in enumerate([1, 3, 29, 99, 402]):
        check_paths(seed, rank, 0.6, scaled=seed % 3, mirrored=seed == 2)
        check_worst_rounding(seed, rank)
