"""The page's labels, rounding and candidates, without a browser."""

import numpy as np
import pytest

from riccati_cli.core.arrays import unit_rows
from riccati_cli.core.choices import Sign
from riccati_cli.report.gene_data import best_partners
from riccati_cli.report.labels import distinct_labels
from riccati_cli.report.rounding import to_show
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.scores import CosineScores


def test_values_are_rounded_as_if_once():
    values = np.append(np.random.default_rng(0).uniform(-1, 1, 5000), -0.7451)
    assert [f"{each:.2f}" for each in to_show(values, 2)] == [f"{each:.2f}" for each in values]
    assert to_show(np.array([[0.12345, np.nan]]), 2) == [[0.123, None]]


def test_long_names_keep_the_words_that_differ():
    parts = [(drug, hours) for drug in ("cisplatin", "vehicle") for hours in ("6", "24")]
    form = "treatment protocol=cells were exposed to {} in full medium for {} hours before harvest"
    labels = distinct_labels([*(form.format(*each) for each in parts), "age"], 40)
    assert labels.pop() == "age"
    for label, (drug, hours) in zip(labels, parts, strict=True):
        assert len(label) <= 42
        assert drug in label
        assert f"{hours} hours" in label


@pytest.mark.parametrize("sign", Sign)
def test_candidates_are_the_strongest_pairs_that_count(sign):
    directions = unit_rows(np.random.default_rng(0).normal(size=(40, 6))).astype(np.float32)
    blocks, rows, seekers = np.arange(40) % 2, np.arange(3, 40), np.array([5, 30, 8])
    groups = RowGroups(blocks, np.empty(0, np.int64))
    pairs = PairSet(CosineScores(directions, np.ones((40, 1))), groups, rows, len(rows), sign)
    dense = directions[seekers] @ directions[rows].T * (blocks[seekers, None] != blocks[rows])
    weights = {Sign.BOTH: abs(dense), Sign.POSITIVE: dense, Sign.NEGATIVE: -dense}[sign]
    expected = np.where(np.sort(-weights) < 0, rows[np.argsort(-weights)], -1)
    np.testing.assert_array_equal(best_partners(pairs, seekers, 25), expected[:, :25])
