"""`fetch`, and an AnnData wherever data is asked for."""

import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import riccati_cli as api
from tests.support import factor_data

GENES, SAMPLES = [f"ENSG{i:011}" for i in range(80)], [f"s{t}" for t in range(12)]
SYMBOLS = [f"GENE{i}" for i in range(80)]
LOGS = pd.DataFrame(factor_data(80, 12) / 4 + 5, GENES, SAMPLES)
COUNTS = np.rint(2**LOGS).astype(int)
SHEET = pd.DataFrame({"group": list("ab" * 6)}, SAMPLES)


def annotated(values):
    return anndata.AnnData(
        values.T.to_numpy(float), SHEET.copy(), pd.DataFrame({"gene_name": SYMBOLS}, GENES)
    )


def assert_same(found, expected):
    for part in (api.Dataset.to_frame, lambda d: d.samples, lambda d: d.variables):
        pd.testing.assert_frame_equal(part(found), part(expected))


def test_files_and_tables_give_the_commands_dataset(riccati):
    symbols = pd.DataFrame({"ID": GENES, "Gene Symbol": SYMBOLS})
    COUNTS.to_csv("counts.csv")
    SHEET.to_csv("sheet.csv")
    symbols.to_csv("symbols.csv", index=False)
    described = ["--samples", "sheet.csv", "--annotation", "symbols.csv"]
    riccati("fetch", "counts.csv", *described, "--drop-column", "s3", "--min-expression", 150)
    expected, options = api.open_dataset("counts.h5"), {"drop_column": "s3", "min_expression": 150}
    assert expected.shape < (80, 11)
    before = set(Path().iterdir())
    named = {"samples": "sheet.csv", "annotation": Path("symbols.csv")}
    assert_same(api.fetch("counts.csv", **named, **options), expected)
    for table in (COUNTS, COUNTS.rename_axis("gene_id").reset_index()):
        assert_same(api.fetch(table, samples=SHEET[::-1], annotation=symbols, **options), expected)
    assert set(Path().iterdir()) == before
    api.fetch("counts.csv", output="kept.h5", **named, **options).close()
    assert_same(api.open_dataset("kept.h5"), expected)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_logged_values_are_used_as_they_are(form):
    data = annotated(LOGS)
    data.X, data.layers["counts"] = form(data.X), COUNTS.T.to_numpy()
    model = api.fit(data, where="group=a", rho=1)
    expected = api.fit(LOGS, samples=SHEET, symbols=SYMBOLS, where="group=a", rho=1)
    pd.testing.assert_frame_equal(model.variables, expected.variables)
    pd.testing.assert_frame_equal(model.samples, expected.samples)
    new = data[1::2, GENES[::-1]]
    scores = expected.score(LOGS.iloc[:, 1::2])
    pd.testing.assert_frame_equal(model.score(new), scores, rtol=1e-4)


def test_raw_counts_are_normalised_as_the_command_does_with_a_warning(riccati):
    data = annotated(COUNTS)
    with pytest.warns(UserWarning, match="raw counts") as caught:
        model = api.fit(data)
    assert caught[0].filename == __file__
    assert data.obs.equals(SHEET)
    assert (data.X == COUNTS.T).all(axis=None)
    data.write_h5ad("d.h5ad")
    riccati("fetch", "d.h5ad")
    riccati("fit")
    assert model.vectors().equals(api.open_model("d.model.h5").vectors())
    backed = anndata.read_h5ad("d.h5ad", backed="r")
    assert_same(api.fetch(backed), api.open_dataset("d.h5"))
    backed.file.close()
    assert (api.fetch(data, transform="none").to_frame() == COUNTS).all(axis=None)


def test_cells_are_summed_from_their_raw_counts():
    data = annotated(COUNTS)
    data.raw = data.copy()
    data.X, data.obs["donor"] = np.log1p(data.X), list("wwwxxxyyyzzz")
    sums = api.fetch(data[:, :10], pseudobulk="donor", transform="none").to_frame()
    np.testing.assert_array_equal(sums, COUNTS.T.groupby(data.obs.donor).sum().T)


def test_any_column_of_obs_becomes_text():
    data = annotated(LOGS)
    data.obs["day"] = pd.Timestamp("2020-01-02")
    data.obs["mg/kg"] = [1, np.nan] * 6
    data.obs["mixed"] = [1, "x", None] * 4
    data.obs["age"] = pd.array([30, None] * 6, "Int64")
    assert api.fetch(data).samples.iloc[:2].to_numpy().tolist() == [
        ["a", "2020-01-02 00:00:00", "1", "1", "30"],
        ["b", "2020-01-02 00:00:00", "", "x", ""],
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.usefixtures("one_draw")
def test_every_analysis_takes_an_anndata():
    data, table = annotated(LOGS), LOGS.astype(np.float32)
    found = api.diff(data, "group", fdr=1)
    assert found.equals(api.diff(table, "group", samples=SHEET, symbols=SYMBOLS, fdr=1))
    found = api.classify(data, "group", new=data[:2], rho=1).drop(columns="label")
    expected = api.classify(table, "group", samples=SHEET, new=table.iloc[:, :2], rho=1)
    pd.testing.assert_frame_equal(found, expected.drop(columns="label"))
    found, expected = (api.evaluate(each, repetitions=1).neg_loglik for each in (data, table))
    assert found.equals(expected)
    model = api.fit(data)
    found, expected = (model.condition(each)[0] for each in (data[:, 5:], table[5:]))
    np.testing.assert_array_equal(found, expected)
    found, expected = (model.modules(data=each, fdr=1).preservation for each in (data, table))
    assert len(found)
    assert found.equals(expected)


def test_no_file_outlives_its_dataset(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with api.fetch(annotated(LOGS)):
        assert len(list(tmp_path.iterdir())) == 1
    with pytest.raises(api.RiccatiError, match="neither a file nor"):
        api.fetch("absent.csv")
    with pytest.raises(api.RiccatiError, match="not ndarray"):
        api.fetch(np.ones((4, 4)))
    with pytest.raises(api.RiccatiError, match="AnnData has its own"):
        api.fit(annotated(LOGS), symbols=["A"])
    assert not list(tmp_path.iterdir())
