"""Stored modules: used when the model and the options match, and never when they do not."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riccati_cli
from riccati_cli.modules import detect
from tests.modules.test_study import GENES, planted, table
from tests.support import write_dataset

STORE = Path("d.modules/modules.json")


@pytest.fixture(autouse=True)
def searches(riccati, one_draw, monkeypatch):
    """After `fit` and `modules`, a list that gains an entry with each further search."""
    write_dataset("d.h5", planted(0)[0], symbols=GENES, weight=planted(0)[1][0])
    riccati("fit", "d.h5")
    riccati("modules")
    made, find = [], detect.find_modules
    monkeypatch.setattr(detect, "find_modules", lambda *given: made.append(1) or find(*given))
    return made


def written(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def members(number, folder="d.modules"):
    return set(table("members", folder).query(f"module == {number}")["gene"])


def ends(path):
    return set(pd.read_csv(path, sep="\t")[["source", "target"]].to_numpy().ravel())


@pytest.mark.parametrize(
    "command", ["modules", "genes", "report", "edges --module 2", "edges --format graphml"]
)
def test_reuse_changes_no_result(riccati, searches, command):
    Path("out").mkdir()
    arguments = [*command.split(), "-o", "out" if command == "modules" else "out/result"]
    assert "Using the modules of d.modules" in riccati(*arguments).err
    reused = written("out")
    assert not searches
    shutil.rmtree("d.modules")
    Path("out/modules.json").unlink(missing_ok=True)
    riccati(*arguments)
    assert len(searches) == 1
    assert written("out") == reused


@pytest.mark.parametrize(
    "option",
    [
        *("--fdr 0.5", "--resolution 2", "--seed 1", "--rho 1", "--level probe"),
        *("--controls", "--all-genes", "--search fast", "--measure pcor"),
    ],
)
def test_other_options_search_again_unless_the_folder_is_named(riccati, searches, option):
    assert f"with another {option.split()[0]}" in riccati("genes", *option.split()).err
    assert len(searches) == 1
    if option == "--level probe":
        refused = riccati("genes", *option.split(), "--modules", "d.modules", status=2)
        assert "leave out --level" in refused.err
        return
    riccati("genes", *option.split(), "--modules", "d.modules", "-o", "g.tsv")
    found = pd.read_csv("g.tsv", sep="\t").set_index("gene")["module"].dropna()
    assert found.to_dict() == dict(table("members").query("primary")[["gene", "module"]].values)
    assert len(searches) == 1


def test_the_fingerprint_is_of_the_contents_in_any_order(riccati, searches):
    shutil.copy("d.model.h5", "copy.h5")
    write_dataset("e.h5", planted(1)[0], symbols=GENES, sample_ids=GENES[:30])
    riccati("fit", "e.h5")
    riccati("modules", "d.model.h5", "e.model.h5")
    riccati("genes", "copy.h5")
    riccati("genes", "e.model.h5", "copy.h5")
    assert len(searches) == 1
    refused = riccati("genes", "d.model.h5", "--modules", "consensus.modules", status=1)
    assert "another model" in refused.err


@pytest.mark.parametrize("change", ["value", "symbol", "rho"])
def test_a_new_fit_makes_the_store_stale(riccati, searches, change):
    values = planted(0)[0]
    values[7, 3] += change == "value"
    write_dataset("d.h5", values, symbols=GENES[::-1] if change == "symbol" else GENES)
    riccati("fit", "d.h5", *["--rho", "2"] * (change == "rho"))
    assert "in another model or fit" in riccati("genes").err
    assert len(searches) == 1
    assert "another model" in riccati("genes", "--modules", "d.modules", status=1).err


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: text.replace("true", "false", 1), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda text: "[1, 2]", "was not written by"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_never_used(riccati, searches, spoil, cause):
    STORE.write_text(spoil(whole := STORE.read_text()))
    assert cause in riccati("genes", "--modules", "d.modules", status=1).err
    assert cause in riccati("genes").err
    assert len(searches) == 1
    if cause == "was not written by":
        assert "is already here" in riccati("modules", status=2).err
        assert STORE.read_text() == "[1, 2]"
    else:
        riccati("modules")
        assert STORE.read_text() == whole


def test_a_module_is_the_one_that_the_user_saw(riccati, searches):
    shutil.move("d.modules", "seen")
    riccati("edges", "--module", "3", "--fdr", "1", "-o", "e.tsv")
    assert ends("e.tsv") == members(3, "seen")
    assert "give 3 modules" in riccati("edges", "--module", "4", "--fdr", "1", status=1).err
    assert not searches
    shutil.rmtree("seen")
    assert "`riccati modules --fdr 1`" in riccati("edges", "--module", "3", "--fdr", "1").err


def test_a_report_tells_of_the_options_of_the_named_run(riccati):
    riccati("modules", "--fdr", "1", "--resolution", "2", "--level", "probe", "-o", "fine")
    riccati("report", "--modules", "fine")
    page = Path("d.report.html").read_text("utf-8")
    assert "riccati modules d.model.h5 --fdr 1 --resolution 2 --level probe" in page
    assert "no control of false discoveries; resolution 2" in page


def test_the_weights_give_the_eigengenes():
    stored, rows = json.loads(STORE.read_text()), planted(0)[0]
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    own = pd.DataFrame({key: stored[key] for key in ("module", "gene", "weight")})
    own = own.query("module == 2")
    expected = own["weight"].to_numpy() @ rows[[GENES.index(gene) for gene in own["gene"]]]
    np.testing.assert_allclose(table("eigengenes")["2"], expected, atol=1e-4)


def test_python_takes_a_folder_or_its_last_modules(searches):
    model = riccati_cli.open_model("d.model.h5")
    edges = model.edges(module=1, fdr=1, seed=4, modules="d.modules")
    assert {*edges["source"], *edges["target"]} == members(1)
    with pytest.warns(UserWarning, match="no functions"):
        seen = model.modules(resolution=2).members.query("module == 2")
    edges = model.edges(module=2, fdr=1, resolution=2)
    assert {*edges["source"], *edges["target"]} == set(seen["gene"])
    assert len(searches) == 1


def test_reuse_loads_neither_the_search_nor_scipy():
    code = "import sys; from riccati_cli.cli.main import run; "
    code += "assert run(['genes', '-o', 'g.tsv']) == 0; print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert not {"scipy", "riccati_cli.modules.detect"} & set(result.stdout.decode().split())
