from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from riccati_cli import open_model
from tests import copy_number as imitation
from tests import dense
from tests.geo_server import serve_geo
from tests.support import factor_data


def store(riccati, chromosomes, bases, values):
    ids = [f"p{i}" for i in range(len(values))]
    pd.DataFrame(values, ids).add_prefix("s").to_csv("d.csv", index_label="ID")
    places = pd.DataFrame({"Chromosome": chromosomes, "Physical Position": bases}, ids)
    places.to_csv("places.csv", index_label="ID")
    riccati("fetch", "d.csv", "--annotation", "places.csv", "--transform", "none")
    riccati("fit", "d.h5")


@pytest.fixture
def small(riccati):
    """Three probes in each of 60 megabases, on three chromosomes, and two with no position."""
    values = factor_data(182, 12)
    chromosomes = [*np.repeat(["1", "2", "X"], 60), "---", "---"]
    store(riccati, chromosomes, [*np.tile(np.arange(60) * 333_334 + 5, 3), "---", "---"], values)
    names = [f"chr{name}:{start}Mb" for name in "12X" for start in range(20)]
    return names, values[:180].reshape(60, 3, 12).mean(axis=1)


@pytest.mark.parametrize("cis", [(), ("--cis",)])
def test_scores_are_those_of_the_regions_means(riccati, small, cis):
    names, means = small
    result = riccati("edges", "--rho", 2, "--fdr", 1, "--top", 0, *cis)
    scores = dense.edge_scores(means, 2)["scaled"]
    expected = [(i, j) for i, j in dense.ranked_pairs(scores) if cis or i // 20 != j // 20]
    listed = list(zip(result.table.source, result.table.target, strict=True))
    assert listed == [(names[i], names[j]) for i, j in expected]
    np.testing.assert_allclose(result.table.scaled_pcor, [scores[p] for p in expected], atol=1e-6)
    assert "180 probes in 60 regions of one megabase, leaving out 2 with no position" in result.err


def test_every_command_takes_regions(riccati, small):
    names, _ = small
    assert sorted(riccati("genes").table.gene) == sorted(names)
    touching = riccati("edges", "--gene", "chr2:3Mb", "--fdr", 1).table
    assert len(touching) == 40
    riccati("report", "--fdr", 1, "--top", 200, "--cis")
    page = Path("d.report.html").read_text("utf-8")
    assert "linked regions" in page
    assert "--cis" in page
    with open_model("d.model.h5") as model:
        assert len(model.edges(fdr=1, cis=True)) == 60 * 59 // 2
        assert model.edges(fdr=1, top=1, level="probe").source[0].startswith("p")


def test_regions_need_positions_and_cis_needs_regions(riccati, fitted):
    fitted(factor_data(10, 12), group="ab" * 6)
    assert "needs each probe's chromosome" in riccati("edges", "--level", "region", status=1).err
    assert "--level region" in riccati("edges", "--cis", status=2).err
    assert "not regions" in riccati("diff", "--by", "group", "--level", "region", status=2).err


def test_damaged_positions_are_named(riccati, small):
    with h5py.File("d.model.h5", "r+") as file:
        del file["variables/position"]
        file["variables/position"] = [1, 2]
    assert "positions of 182 variables" in riccati("edges", status=1).err


def test_the_three_lines_put_changes_that_occur_together_first(riccati, monkeypatch):
    with serve_geo(monkeypatch) as geo:
        imitation.serve(geo, imitation.copy_number(30_000))
        assert "DNA" in riccati("fetch", "GSE33848").err
    riccati("fit", "--rho-path")
    table = riccati("edges", "--threshold", 0.1).table
    found = list(map(imitation.planted_pair, table.source, table.target))
    assert None not in found[:50]
    assert set(found) >= {0, 1, 2}
    assert found.count(None) < 0.1 * len(found)
