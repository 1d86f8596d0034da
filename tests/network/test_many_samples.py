"""The quicker arithmetic of series with hundreds of samples."""

import numpy as np
import pandas as pd
import pytest

import riccati_cli
from riccati_cli.core import gram
from riccati_cli.network import fdr
from riccati_cli.search.quantised import QuantisedRows
from tests import dense


def series(n=1500, t=60, n_pairs=0, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, t))
    dense.plant(values, n_pairs, 0.8, rng)
    return values + 0.2 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, t))


@pytest.mark.filterwarnings("ignore:The samples span")
@pytest.mark.parametrize("measure", ["scaled", "pcor"])
@pytest.mark.parametrize("probes", [1, 2])
def test_single_precision_gives_the_same_rho_and_scores(monkeypatch, probes, measure):
    values = series(n_pairs=100)
    # A duplicated sample takes a direction away, which rounding must not bring back.
    values[:, 1] = values[:, 0]
    frame = pd.DataFrame(values).rename(index="p{}".format)
    symbols = [f"G{i % (len(values) // probes)}" for i in range(len(values))]
    results = []
    for least in (400, 10):
        monkeypatch.setattr(gram, "_SINGLE_FROM", least)
        with riccati_cli.fit(frame, symbols=symbols) as model:
            results.append((model.rho, model.edges(fdr=1, top=50, measure=measure)))
    (rho, double), (single_rho, single) = results
    assert single_rho == rho
    assert list(single.source) == list(double.source)
    assert 0 < np.abs(single.weight - double.weight).max() < 1e-5


def test_a_null_that_scans_a_share_and_fits_on_more_holds_the_error_rate(monkeypatch):
    monkeypatch.setattr(fdr, "NULL_BUDGET", 1)
    with riccati_cli.fit(pd.DataFrame(series(n_pairs=500)).rename(index=str)) as model:
        edges = model.edges()
    is_true = edges.source.astype(int) // 2 == edges.target.astype(int) // 2
    assert is_true.sum() > 450
    assert is_true.mean() > 0.93


def test_long_rows_keep_their_products_when_rotated_in_parts():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(20, 1001)) * np.append(30, np.ones(1000))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    quantised = QuantisedRows.of(lambda run: rows[run], len(rows), 1, (700, 301))
    values = quantised.values / quantised.scale
    expected = (rows * np.repeat([1, -1], [700, 301])) @ rows.T
    assert (values * quantised.mirror) @ values.T == pytest.approx(expected, abs=1e-4)
