import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from benchmarks import figure1, paper_series
from riccati_cli.core.penalty import Penalty
from riccati_cli.evaluation.glasso import LassoOnSplit, graphical_lasso
from riccati_cli.evaluation.protocol import Split
from riccati_cli.evaluation.ridge import RidgeOnSplit, sample_space
from tests import dense
from tests.geo_server import platform_table, series_matrix, serve_geo
from tests.support import factor_data


def test_the_divergences_equal_the_textbook_formula():
    model = replace(figure1.BASE, n_variables=25)
    u = np.vstack([block.factor for block in model.factor_blocks()])
    values, truth = next(model.sampler(20).values(u)), u * model.spikes @ u.T + np.eye(25) / 25
    mean, covariance = values[:, :10].mean(axis=1), np.cov(values[:, :10], bias=True)
    split = Split(np.arange(10), np.arange(10, 20), np.arange(10, 20))

    def divergence(precision):
        product = precision @ truth
        return (
            np.trace(product) + mean @ precision @ mean - 25 - np.linalg.slogdet(product)[1]
        ) / 2

    ridge, lasso, failures = figure1.divergences(model, 10)
    rho = RidgeOnSplit.of(sample_space(values), split).ridge(Penalty()).rho
    assert ridge == pytest.approx(divergence(dense.solve(covariance, rho)[0]), abs=1e-8)
    rho = LassoOnSplit(values, split, np.zeros(25, int)).score().rho
    exact = graphical_lasso(covariance, rho, tolerance=1e-9).precision
    assert (lasso, failures) == (pytest.approx(divergence(exact), rel=0.01), 0)


def test_the_four_sweeps_are_tabled_and_drawn(monkeypatch, capsys):
    sweeps = {"density": (0.1, 1), "components": (1, 8), "samples": (6, 200), "variables": (10, 40)}
    assert list(sweeps) == list(figure1.SWEEPS)
    monkeypatch.setattr(figure1, "SWEEPS", sweeps)
    monkeypatch.setattr(figure1, "BASE", replace(figure1.BASE, n_variables=20))
    figure1.main(["--repetitions", "2", "--figure", "f.png"])
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t", index_col=[0, 1])
    assert len(table) == 8
    for method in ("riccati", "glasso"):
        assert 0 < table[method]["samples", 200] < table[method]["samples", 6] / 3
        assert table[method]["variables", 10] < table[method]["variables", 40]
    assert imread("f.png").std() > 0


def test_the_series_script_goes_on_past_a_failure_and_resumes(monkeypatch, capsys, riccati):
    arguments = ["data", "--repetitions", "2", "--series", "GSE1898", "--series", "GSE33848"]
    with serve_geo(monkeypatch) as geo:
        geo.add_matrix("GSE33848", series_matrix(factor_data(30, 12).round(3)))
        geo.add_annotation("GPL1", platform_table({"p0": "TP53"}))
        with pytest.raises(SystemExit, match=r"Failed, for the reasons above: GSE1898\."):
            paper_series.main(arguments)
        out, err = capsys.readouterr()
        table = pd.read_csv(io.StringIO(out), sep="\t")
        assert "30 × 12 here, and 1,852,426 × 30 in the paper" in err
        assert set(table.series) == {"GSE33848"}
        assert table.regime.tolist() == ["200"] * 5 + ["all"] * 4
        direct = riccati("evaluate", Path("data/GSE33848.h5"), "--repetitions", 2).table
        assert table.neg_loglik[5:].tolist() == direct.neg_loglik.tolist()

    commands = []
    monkeypatch.setattr(paper_series, "riccati", lambda *a: commands.append(a) or riccati(*a).out)
    paper_series.main(
        ["data", "--repetitions", "1", "--series", "GSE33848", "--glasso", "--strict"]
    )
    assert [command[0] for command in commands] == ["evaluate", "evaluate"]
    assert {"--glasso", "--strict"} <= set(commands[1])
