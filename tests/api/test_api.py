import gc
import logging
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riccati_cli
from riccati_cli import RiccatiError, fit, open_dataset, open_model
from tests.gaussians import conditional, marginal_log_density, stored_covariance
from tests.support import factor_data, write_dataset


def frame(n=30, t=12, seed=0):
    index, columns = [f"v{i}" for i in range(n)], [f"s{j}" for j in range(t)]
    return pd.DataFrame(factor_data(n, t, seed), index, columns)


def test_the_package_loads_its_api_only_when_asked():
    code = "import sys, riccati_cli; assert 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert all(getattr(riccati_cli, name) for name in riccati_cli.__all__)
    assert not hasattr(riccati_cli, "nothing")


@pytest.mark.filterwarnings("ignore:The samples span")
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(30, 8), (10, 10), (6, 25)]),
    penalty=st.sampled_from(["riccati", "tikhonov"]),
    mode=st.sampled_from([None, "soft", "hard"]),
    duplicated=st.booleans(),
)
def test_scores_and_conditionals_equal_scipy(seed, shape, penalty, mode, duplicated):
    rng, (n, t) = np.random.default_rng(seed), shape
    values = factor_data(n, t + 4, seed) + 1e-3 * rng.normal(size=(n, t + 4))
    training, new = values[:, :t], values[:, t:]
    if duplicated:
        training[:, 1] = training[:, 0]
    new[1:][rng.random((n - 1, 4)) < [0, 0.1, 0.5, 0.9]] = np.nan
    model = fit(training, rho=10 ** rng.uniform(-3, 1), penalty=penalty)
    if mode:
        model = model.sparsify(density=rng.uniform(0.2, 0.9), mode=mode)
    model.save("m.h5")
    mean, covariance = stored_covariance("m.h5")
    np.testing.assert_allclose(mean, training.mean(axis=1), rtol=1e-13)
    expected = [marginal_log_density(x, mean, covariance) for x in new.T]
    np.testing.assert_allclose(model.score(new).log_density, expected, rtol=1e-8, atol=1e-8)
    expected = np.array([conditional(x, mean, covariance) for x in new.T]).transpose(1, 2, 0)
    np.testing.assert_allclose(model.condition(new), expected, rtol=1e-8, atol=1e-8)


def test_every_kind_of_input_gives_the_commands_results(riccati, capsys):
    table, symbols = frame(), [f"G{i // 2}" for i in range(30)]
    sheet = pd.DataFrame({"batch": ["a", "b"] * 6}, table.columns)
    write_dataset("d.h5", table, symbols=symbols, batch=sheet.batch)
    riccati("fit", "--adjust", "batch", "--holdout", 0.25)
    options = {"adjust": "batch", "holdout": 0.25}
    with open_dataset("d.h5") as dataset:
        assert dataset.shape == (30, 12)
        assert dataset.to_frame().astype(float).equals(table)
        assert dataset.samples.equals(sheet)
        assert dataset.variables.symbol.tolist() == symbols
        models = [open_model("d.model.h5"), fit("d.h5", **options), fit(dataset, **options)]
    models.append(fit(table, samples=sheet[::-1], symbols=symbols, **options))
    edges, scores = riccati("edges", "--fdr", 1).table, riccati("loglik").table
    for model in models:
        pd.testing.assert_frame_equal(model.edges(fdr=1), edges, check_dtype=False)
        pd.testing.assert_frame_equal(model.score(), scores, check_dtype=False)
        assert model.info()["held_out_samples"] == 3 == 12 - len(model.samples)
    assert capsys.readouterr() == ("", "")


def test_an_empty_network_has_the_same_columns_and_types():
    model = fit(frame())
    full = model.edges(fdr=1, genes="v3", top=5)
    assert ((full.source == "v3") | (full.target == "v3")).tolist() == [True] * 5
    with pytest.warns(UserWarning, match="No edge"):
        empty = model.edges(threshold=1)
    assert empty.empty
    assert empty.dtypes.equals(full.dtypes)


def test_tables_are_matched_by_id_and_left_unchanged():
    table = frame(t=14)
    model, new = fit(table.iloc[:, :12]), table.iloc[:, 12:].copy()
    new.loc["v0"] = np.nan
    kept, part = new.copy(), new.iloc[:0:-1].astype("Float64")
    pd.testing.assert_frame_equal(model.score(part, rho=[1, 2]), model.score(new, rho=[1, 2]))
    means, deviations = model.condition(part)
    assert means.index.tolist() == [*part.index, "v0"]
    np.testing.assert_allclose(means.loc[new.index], model.condition(new)[0])
    assert (deviations > 0).sum().tolist() == [1, 1]
    assert model.score(new.s13).loglik[0] == pytest.approx(model.score(new.to_numpy()).loglik[1])
    assert new.equals(kept)


def test_an_array_keeps_its_rows_when_a_constant_one_is_dropped(caplog):
    values = factor_data(20, 10)
    values[3] = 1
    with caplog.at_level(logging.INFO, "riccati"):
        model = fit(values[:, :8])
    assert "Dropped 1 constant variable" in caplog.text
    without = fit(np.delete(values[:, :8], 3, axis=0)).score(np.delete(values[:, 8:], 3, axis=0))
    pd.testing.assert_frame_equal(model.score(values[:, 8:]), without)
    with pytest.warns(UserWarning, match="training sample") as caught:
        model.score(values)
    assert caught[0].filename == __file__


def test_an_unsaved_sparse_model_is_cross_validated():
    dense = fit(frame(), rho=1)
    pd.testing.assert_frame_equal(dense.sparsify(lambda_=0).score(), dense.score())


def test_a_saved_sparse_model_finds_the_dense_one_under_any_name():
    dense = fit(frame(), rho=1)
    dense.sparsify(lambda_=0).save("thin.h5")
    dense.save("any name.h5")
    with open_model("thin.h5") as sparse:
        pd.testing.assert_frame_equal(sparse.score(rho=np.array(2)), dense.score(rho=2))


def test_the_rows_of_an_array_are_named_by_their_numbers():
    model = fit(factor_data(8, 12), rho=1)
    assert len(model.edges(genes=3, fdr=1)) == 7
    assert len(model.edges(genes=[3, 4], fdr=1)) == 13


def test_no_file_outlives_its_model(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    dropped, closed = fit(frame()).sparsify(), fit(frame())
    assert len(list(tmp_path.iterdir())) == 3
    closed.close()
    with pytest.raises(RiccatiError, match="closed"):
        closed.edges()
    with pytest.raises(RiccatiError, match="at least 3 samples"):
        fit(frame(t=2))
    del dropped
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(frame(), penalty="lasso"), "'riccati', 'tikhonov'"),
        (lambda: fit(frame().assign(gene="TP53")), "real numbers"),
        (lambda: fit(factor_data(5, 5) * 1j), "real numbers"),
        (lambda: fit(np.zeros((2, 3, 4))), "variables × samples"),
        (lambda: fit(frame().rename({"v1": "v0"})), "repeat: v0"),
        (lambda: fit(frame(), samples=pd.DataFrame({"a": [1]}, ["s0"])), "one row for each"),
        (lambda: fit("d.h5", symbols=["A"]), "its own samples"),
        (lambda: open_model("absent.h5"), "Cannot read"),
        (lambda: fit(frame()).score(factor_data(12, 30)), "Transpose"),
        (lambda: fit(frame()).score(frame().T), "none of the model's variables"),
        (lambda: fit(frame()).score(rho=[]), "empty"),
        (lambda: fit(frame(), rho=1).score(samples=pd.DataFrame()), "Give both"),
        (lambda: fit(frame(), seed=-1), "seed must be"),
        (lambda: fit(frame(), rho=1).sparsify(seed=0.5), "seed must be"),
        (lambda: fit(frame(), rho=1).edges(seed=None), "seed must be"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(RiccatiError, match=message):
        call()
