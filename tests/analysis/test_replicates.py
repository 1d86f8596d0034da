import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.analysis.replicates import effective_samples, find_replicates, permute_blocks


def members(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in labels}


@given(st.lists(st.integers(1, 4), min_size=1, max_size=8), st.integers(0, 999))
def test_permuting_keeps_blocks_whole_and_each_row_s_values(sizes, seed):
    rng = np.random.default_rng(seed)
    blocks = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    rows = rng.normal(size=(5, len(blocks)))
    for before, after in zip(rows, permute_blocks(blocks, rows.copy(), rng), strict=True):
        held = [sorted(sorted(row[blocks == b]) for b in set(blocks)) for row in (before, after)]
        assert held[0] == held[1]


def test_each_row_has_its_own_permutation_and_all_are_as_likely():
    rows = np.tile(np.arange(5.0), (4000, 1))
    permuted = permute_blocks(np.array([0, 1, 2, 1, 0]), rows, np.random.default_rng(0))
    # Two blocks of two can change places, and each can be turned round.
    np.testing.assert_allclose(np.unique(permuted, axis=0, return_counts=True)[1], [500] * 8, 0.15)


@pytest.mark.parametrize(
    "sizes", [(3, 3), (3,) * 6, (2,) * 9, (2, 3, 3, 4, 6), (1, 2, 2, 4, 6) * 3]
)
@pytest.mark.parametrize("seed", range(3))
def test_replicates_are_found_in_any_order_and_of_any_size(sizes, seed):
    rng = np.random.default_rng(seed)
    condition = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    samples = rng.normal(size=(len(sizes), 1000))[condition]
    samples += rng.normal(size=samples.shape)
    assert members(find_replicates(samples)) == members(condition)


def test_equal_eigenvalues_count_in_full_and_tiny_ones_not_at_all():
    assert effective_samples(np.full(11, 3.0)) == pytest.approx(12)
    assert effective_samples(np.array([2.0] * 5 + [1e-12] * 12)) == pytest.approx(6)
