import numpy as np
import pytest

from riccati_cli.core.arrays import unit_rows
from riccati_cli.search import counts
from riccati_cli.search.counts import GRID, Exceedances, Histogram, SampledCounts, bins_of
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import WEAKEST
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.search.scores import CosineScores


def histogram(weights, cutoff, multiplicity):
    found = np.bincount(bins_of(np.array(weights)), minlength=len(GRID))
    return Histogram(found, cutoff, multiplicity)


def reaching(exceedances, *weights):
    return exceedances.counts[bins_of(np.array(weights))].tolist()


def test_bins_equal_bisection():
    rng = np.random.default_rng(0)
    weights = np.concatenate([GRID, np.nextafter(GRID[1:], 0), rng.random(999) ** 20, [1, 1e-20]])
    weights = weights[weights >= WEAKEST]
    np.testing.assert_array_equal(bins_of(weights), np.searchsorted(GRID, weights, "right") - 1)


def test_a_sample_takes_over_where_the_exact_count_ends():
    parts = histogram([0.9, 0.8, 0.7], 0.6, 1), histogram([0.85, 0.5, 0.3], WEAKEST, 10)
    joined = Exceedances.of(parts)
    assert reaching(joined, 0.95, 0.75, 0.65, 0.4, 0.1) == [0, 2, 3, 13, 23]
    assert joined.resolution[bins_of(np.array([0.7, 0.5]))].tolist() == [1, 10]
    assert joined.weight_at(2) == pytest.approx(0.8, abs=1e-3)


def test_a_pair_counts_for_those_that_were_missed_until_too_many_are():
    recall = np.select([GRID > 0.85, GRID > 0.6], [0.5, 0.25], 0.01)
    allowed = histogram([0.9, 0.7, 0.5], WEAKEST, 1).allowing_for_misses(recall, 0.1)
    assert allowed.cutoff == pytest.approx(0.6, abs=1e-3)
    assert reaching(Exceedances.of([allowed]), 0.8, 0.65, 0.4) == [2, 6, 6]


def test_counts_are_exact_at_the_top_and_close_below_in_each_stratum(monkeypatch):
    monkeypatch.setattr(counts, "_SMALLEST_SAMPLE", 50_000)
    units = unit_rows(np.random.default_rng(0).normal(size=(1000, 12)))
    rows, strata = np.arange(1000), (np.arange(1000) % 3 > 0).astype(np.int8)
    pairs = PairSet(CosineScores(units, np.ones((1000, 1))), RowGroups.singletons(1000), rows, 1000)
    i, j = np.triu_indices(1000, 1)
    for number in (0, 1):
        part = pairs.stratum(strata, number)
        weaker = SampledCounts.of(part, seed=0)
        found = weaker.below(Histogram.of(LOCAL_EXACT.collect(part, weaker.top_range(3000))))
        weights = np.abs(units @ units.T)[i, j][strata[i] & strata[j] == number]
        for weight, error in [(0.85, 0), (0.78, 0), (0.5, 0.15), (0.1, 0.15)]:
            (point,) = bins_of(np.array([weight]))
            assert found.counts[point] == pytest.approx((weights >= GRID[point]).sum(), rel=error)
