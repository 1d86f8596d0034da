"""New samples are put on the training data's scale, and their low genes are not missing."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest

from riccati_cli import open_dataset, open_model
from tests.support import run_in_process as riccati

RNG = np.random.default_rng(0)
RATES = np.exp(RNG.normal(5, 1.2, (200, 1)) + RNG.normal(0, 0.2, (200, 16)))
RATES[:40, ::2] *= 3
COUNTS = pd.DataFrame(RNG.poisson(RATES)).rename(index="g{}".format, columns="s{}".format)
TRAINING, NEW = COUNTS.iloc[:, :12], COUNTS.iloc[:, 12:].copy()
NEW.loc["g50"] = 0


def fetch(name, table, *options):
    table.to_csv(f"{name}.csv", index_label="gene")
    riccati("fetch", f"{name}.csv", *options)
    return f"{name}.h5"


def fit(table):
    riccati("fit", fetch("training", table), "--rho", 1, "-o", "model.h5")


def densities(data):
    return riccati("loglik", "model.h5", "--data", data).table["log_density"].to_numpy()


def test_a_score_depends_on_neither_depth_nor_company_nor_route():
    fit(TRAINING)
    expected = pytest.approx(densities(fetch("new", NEW)), rel=1e-4)
    assert densities(fetch("deep", NEW * [2, 2, 8, 5])) == expected
    assert densities(fetch("raw", NEW, "--transform", "none")) == expected
    assert np.concatenate([densities(fetch(s, NEW[[s]])) for s in NEW]) == expected
    with open_model("model.h5") as model:
        assert model.score(NEW * 3)["log_density"].to_numpy() == expected


def test_imputed_counts_are_divided_by_their_median_ratio_to_the_training_data():
    fit(TRAINING)
    riccati("impute", "model.h5", "--data", fetch("new", 2 * NEW.iloc[:-5]), "-o", "filled.h5")
    with open_dataset("training.h5") as training, open_dataset("filled.h5") as filled:
        reference, found = 2 ** training.to_frame().mean(axis=1) - 1, filled.to_frame()
    ratios = NEW.iloc[:-5].div(reference[reference >= 10], axis=0)
    factors = np.exp(np.log(ratios[ratios > 0]).median())
    expected = np.log2(NEW.iloc[:-5] / factors + 1)
    assert found.loc[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)
    assert found.notna().sum().tolist() == [len(reference)] * 4


@pytest.mark.parametrize("unit", [1, 0.0731], ids=["counts", "fpkm"])
def test_a_measured_zero_stays_zero(unit):
    silent = pd.DataFrame(0, [f"off{i}" for i in range(20)], COUNTS.columns)
    fit(pd.concat([TRAINING, silent[TRAINING.columns]]) * unit)
    data = fetch("new", pd.concat([silent[NEW.columns], NEW]) * unit)
    with open_dataset(data) as new, open_model("model.h5") as model:
        assert "g50" not in new.variables.index
        means, deviations = model.condition(new)
        assert set(model.score(new)["variables"]) == {len(model.variables)}
    assert means.loc["g50"].tolist() == deviations.loc["g50"].tolist() == [0] * 4


def test_classes_are_judged_alike_at_any_depth():
    pd.DataFrame({"kind": list("ab" * 6)}, TRAINING.columns).to_csv("sheet.csv", index_label="id")
    command = "classify", fetch("training", TRAINING, "--samples", "sheet.csv"), "--by", "kind"
    new = COUNTS[NEW.columns]
    plain, deep = (riccati(*command, "--data", fetch(f"x{k}", new * k)).table for k in (1, 9))
    assert deep["predicted"].tolist() == list("abab")
    assert deep["margin"].to_numpy() == pytest.approx(plain["margin"], rel=1e-3)


def test_intensities_take_the_training_datas_logarithm():
    fit(TRAINING * 1.013 - 80)
    new = NEW * 1.013 - 80
    with open_model("model.h5") as model:
        expected = model.score(new)["log_density"].to_numpy()
    assert densities(fetch("new", new)) == pytest.approx(expected, rel=1e-4)


def test_a_dataset_that_lost_its_dropped_genes_is_told_so():
    fit(TRAINING)
    with h5py.File(fetch("new", NEW), "r+") as file:
        provenance = json.loads(file.attrs["provenance"])
        del file["dropped"], provenance["filter"]
        file.attrs["provenance"] = json.dumps(provenance)
    assert "Fetch it again" in riccati("loglik", "model.h5", "--data", "new.h5").err
