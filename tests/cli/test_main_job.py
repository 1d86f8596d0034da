"""The three lines, on small and on real data."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riccati_cli import __version__
from riccati_cli.cli.app import COMMANDS
from riccati_cli.store.dataset import Dataset
from tests import dense
from tests.geo_server import platform_table, series_matrix, serve_geo
from tests.support import factor_data, write_dataset


def three_lines(riccati, accession):
    riccati("fetch", accession)
    riccati("fit", "--rho-path")
    return riccati("edges", "--threshold", 0.1).table


def test_a_small_series_gives_its_planted_network(riccati, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 30))
    pairs = dense.plant(values, 30, 0.97, rng)
    with serve_geo(monkeypatch) as geo:
        geo.add_matrix("GSE1", series_matrix(values.round(3) + 8))
        geo.add_annotation("GPL1", platform_table({f"p{i}": f"G{i}" for i in range(400)}))
        table = three_lines(riccati, "GSE1")[:30]
    assert set(zip(table.source, table.target, strict=True)) == {
        (f"G{i}", f"G{j}") for i, j in pairs
    }


def test_a_real_series_gives_a_network_and_its_shuffle_none(riccati, monkeypatch, shared):
    files = shared / "geo" / "files"
    with serve_geo(monkeypatch) as geo:
        geo.add_matrix("GSE14520", (files / "GSE14520-GPL571_series_matrix.txt.gz").read_bytes())
        platform = gzip.decompress((files / "GPL96.txt.gz").read_bytes()).decode("latin-1")
        geo.add_platform_record("GPL571", platform.replace("GPL96", "GPL571"))
        table = three_lines(riccati, "GSE14520")
    assert 3000 <= len(table) < 50_000
    assert not any(name.startswith("AFFX") for name in [*table.source_probe, *table.target_probe])
    assert {"MT1H", "MT1X"} in [set(pair) for pair in table[["source", "target"]][:20].to_numpy()]

    with Dataset("GSE14520.h5") as dataset:
        shuffled = np.random.default_rng(0).permuted(dataset.values[:], axis=1)
        write_dataset("shuffled.h5", shuffled, symbols=dataset.variables.symbols.tolist())
    riccati("fit", "--rho-path")
    assert riccati("edges", "--threshold", 0.1).table.empty


def test_demo_runs_the_job_on_the_sample(riccati):
    result = riccati("demo", "-o", "out")
    table = pd.read_csv("out/bladder.edges.tsv", sep="\t")
    assert "22,283 variables × 57 samples" in result.err
    assert len(table) > 10_000
    pd.testing.assert_frame_equal(result.table, table[:10])
    modules = pd.read_csv("out/bladder.modules/modules.tsv", sep="\t", index_col="module")
    lines = [line for line in result.err.splitlines() if re.match(r" +\d+  [A-Za-z]", line)]
    assert set(lines) <= set(result.err.splitlines()[-28:])
    assert len(lines) >= 9
    for line in lines:
        assert modules.function[int(line.split()[0])] in line
    assert "with cancer=Cancer" in lines[0]
    for function in ("cell cycle", "extracellular matrix"):
        assert modules.function.str.contains(function).any()


def test_fit_ends_with_a_summary(riccati):
    write_dataset("my data.h5", factor_data(50, 12))
    result = riccati("fit", "--rho-path")
    assert not result.out
    for part in ("50 variables × 12 samples", "(cross-validated", "<- best"):
        assert part in result.err
    assert result.err.splitlines()[-1].startswith("Next: riccati edges 'my data.model.h5'")


def test_info_describes_both_kinds(riccati):
    values = factor_data(30, 10)
    values[0, 0] = np.nan
    write_dataset("d.h5", values, tissue="aaaaaabbbb")
    facts = json.loads(riccati("info", "--json").out)
    assert (facts["variables"], facts["samples"], facts["missing_cells"]) == (30, 10, 1)
    assert "tissue: a (6), b (4)" in riccati("info").out

    riccati("fit", "--rho", 0.25)
    ((_, omega),) = dense.stored_path("d.model.h5")
    bounds = json.loads(riccati("info", "--json").out)["eigenvalue_bounds"]
    assert bounds == pytest.approx(np.linalg.eigvalsh(omega)[[0, -1]])
    assert "Filled 1 missing cell" in riccati("info", "d.model.h5").out


def test_an_unnamed_file_is_the_newest_of_its_kind(riccati):
    assert "Run `riccati fetch` first" in riccati("fit", status=1).err
    write_dataset("old.h5", factor_data(9, 6))
    assert "Run `riccati fit` first" in riccati("edges", status=1).err
    riccati("fit", "-o", "odd name.h5")
    write_dataset("new.model.h5", factor_data(9, 6))
    Path("junk.h5").write_text("junk")
    said = riccati("edges").err
    assert "Using odd name.h5" in said
    assert "The dataset new.model.h5 is newer" in said
    assert "junk.h5 is not" in said


def test_version_is_one_line(riccati):
    assert riccati("--version").out == f"riccati {__version__}\n"


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_help_has_an_example(riccati, command):
    assert f"riccati {command}" in riccati(command, "-h").out.partition("Example")[2]


def test_an_unknown_option_is_wrong_usage(riccati):
    assert "--rho" in riccati("fit", "--rh0", status=2).err


def test_a_beginner_is_told_what_went_wrong(riccati):
    Path("two.csv").write_text("id,a,b\nx,1,2\ny,3,5\nz,1,1\n")
    Path("few.csv").write_text("ID,Gene Symbol\nx,TP53\n")
    said = riccati("fetch", "two.csv", "--annotation", "few.csv").err
    assert "only two samples" in said
    assert "describes under half" in said
    assert "Next" not in said
    write_dataset("d.h5", factor_data(30, 5))
    assert "Did you mean d.h5?" in riccati("fit", "d", status=1).err
    assert "mostly chance" in riccati("fit").err
    assert "Replaced d.model.h5" in riccati("fit").err
    assert "has only IDs, such as v0" in riccati("edges", "--gene", "FOS", status=1).err
    riccati("sparsify")
    assert "name the dense model (d.model.h5)" in riccati("edges").err
