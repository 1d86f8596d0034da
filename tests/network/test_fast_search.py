import re

import numpy as np
import pandas as pd
import pytest

from riccati_cli.network import counting
from riccati_cli.search import counts, hashing
from tests import dense

pytestmark = pytest.mark.usefixtures("one_draw")


def printed_recall(result):
    return float(re.search(r"estimated recall ([\d.]+)", result.err)[1])


def compare(riccati, *options):
    exact = riccati("edges", "--search", "exact", *options).table
    fast = riccati("edges", "--search", "fast", *options)
    scores = dict(zip(dense.listed_pairs(exact), exact.scaled_pcor, strict=True))
    found = dict(zip(dense.listed_pairs(fast.table), fast.table.scaled_pcor, strict=True))
    assert len(found) == len(fast.table)
    assert all(scores.get(pair, score) == score for pair, score in found.items())
    return len(found.keys() & scores.keys()) / len(scores), fast


@pytest.fixture
def planted(fitted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(5000, 24))
    pairs = dense.plant(values, 700, 0.93, rng)
    fitted(values)
    return pairs


def test_finds_both_signs_with_exact_scores_and_knows_its_recall(riccati, planted):
    recall, fast = compare(riccati)
    assert recall > 0.95
    assert printed_recall(fast) == pytest.approx(recall, abs=0.03)
    assert min((fast.table.scaled_pcor > 0).sum(), (fast.table.scaled_pcor < 0).sum()) > 300
    assert len(set(dense.listed_pairs(fast.table)) - planted) < 0.1 * len(fast.table)


@pytest.mark.usefixtures("planted")
def test_q_values_are_those_of_the_exact_scan_however_many_pairs_are_missed(riccati, monkeypatch):
    options = ("--fdr", 1, "--top", 1200)
    exact = riccati("edges", "--search", "exact", *options).table
    monkeypatch.setattr(counting, "MOST_TABLES", 2)
    fast = riccati("edges", "--search", "fast", *options).table
    both = fast.merge(exact, on=["source", "target"])
    assert len(both) < 0.75 * len(exact)
    doubtful = both[both.q_value_y > 0.02]
    assert len(doubtful) > 100
    np.testing.assert_allclose(doubtful.q_value_x, doubtful.q_value_y, rtol=0.15)


@pytest.mark.usefixtures("planted")
def test_too_few_tables_show_in_the_printed_recall(riccati, monkeypatch):
    monkeypatch.setattr(counting, "MOST_TABLES", 2)
    recall, fast = compare(riccati, "--threshold", 0.85, "--fdr", 1)
    assert recall < 0.9
    assert printed_recall(fast) == pytest.approx(recall, abs=0.05)
    assert "misses many edges" in fast.err


def test_holds_on_runs_of_nearly_identical_probes(riccati, fitted):
    rng = np.random.default_rng(0)
    fitted(np.repeat(rng.normal(size=(40, 20)), 100, axis=0) + 0.02 * rng.normal(size=(4000, 20)))
    recall, fast = compare(riccati, "--top", 5000)
    assert recall > 0.95
    assert printed_recall(fast) == pytest.approx(recall, abs=0.03)


@pytest.mark.usefixtures("planted")
def test_auto_goes_by_size_and_cut(riccati, monkeypatch):
    high = ("--threshold", 0.96, "--fdr", 1)
    assert "Fast search" not in riccati("edges", *high).err
    monkeypatch.setattr(counting, "LONG_SCAN", 0)
    monkeypatch.setattr(hashing, "_PAIRS_A_ROW", 0)
    assert "Fast search" in riccati("edges", *high).err
    low = riccati("edges", "--fdr", 1, "--top", 40000)
    assert "too low for the fast search" in low.err
    exact = riccati("edges", "--fdr", 1, "--top", 40000, "--search", "exact")
    pd.testing.assert_frame_equal(low.table, exact.table)


def test_genes_uses_it_too(riccati, planted):
    result = riccati("genes", "--search", "fast")
    partners = dict(zip(result.table.gene, result.table.partner, strict=True))
    assert "Fast search" in result.err
    assert np.mean([partners[f"v{i}"] == f"v{j}" for i, j in planted]) > 0.95


@pytest.mark.usefixtures("planted")
def test_importance_below_the_cut_is_settled_exactly(riccati):
    options = ("genes", "--threshold", 0.7, "--top", 50, "--search")
    fast, exact = (riccati(*options, search).table for search in ("fast", "exact"))
    assert 2000 < exact.important.sum() < 4900
    assert set(fast.gene[fast.important]) == set(exact.gene[exact.important])


@pytest.mark.usefixtures("planted")
def test_recall_covers_a_list_of_several_pages(riccati, monkeypatch):
    for name, value in [("PAGE_PAIRS", 400), ("COUNTED_EXACTLY", 400), ("MOST_TABLES", 3)]:
        monkeypatch.setattr(counting, name, value)
    monkeypatch.setattr(counts, "_OVERLAP", 1)
    recall, fast = compare(riccati, "--threshold", 0.78, "--fdr", 1, "--top", 0)
    assert len(fast.table) > 400
    assert printed_recall(fast) == pytest.approx(recall, abs=0.05)


@pytest.mark.usefixtures("planted")
@pytest.mark.parametrize(("sign", "factor"), [("positive", 1), ("negative", -1)])
def test_one_sign_is_found_as_surely(riccati, sign, factor):
    recall, fast = compare(riccati, "--sign", sign)
    assert recall > 0.95
    assert printed_recall(fast) == pytest.approx(recall, abs=0.03)
    assert len(fast.table) > 300
    assert (factor * fast.table.scaled_pcor > 0).all()
