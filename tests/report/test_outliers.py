"""Which samples are flagged, and whether the commands that leave them out work as printed."""

import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from riccati_cli.report.commands import refit_command
from riccati_cli.report.outliers import find_outliers
from riccati_cli.store.model import Model
from tests.support import run_in_process, write_dataset


def conditions(sizes, seed=0, noise=1.0):
    """Each condition moves every gene by twice the noise, which may differ between samples."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    means = 2 * rng.normal(size=(600, len(sizes)))
    return 8 + means[:, groups] + noise * rng.normal(size=(600, len(groups))), groups


def outliers_of(values, **characteristics):
    run_in_process("fit", write_dataset("a.h5", values, **characteristics), "--rho", 1)
    with Model(Path("a.model.h5")) as model:
        return find_outliers(model.solution)


def test_distances_are_those_of_the_standardised_data():
    values, _ = conditions([5, 6])
    distances = squareform(pdist(stats.zscore(values, axis=1).T)) + np.diag(np.full(11, np.inf))
    found, least = outliers_of(values), distances.min(axis=1)
    assert found.nearest.tolist() == distances.argmin(axis=1).tolist()
    np.testing.assert_allclose(found.ratio, least / np.median(least), rtol=1e-5)


@pytest.mark.parametrize("sizes", [[3, 3], [3] * 6, [40], [37, 3], [20, 20, 2]])
def test_a_noisy_sample_is_flagged_and_a_condition_is_not(sizes):
    noise = np.ones(sum(sizes))
    for seed in range(3):
        assert not outliers_of(conditions(sizes, seed)[0]).flagged.any()
    noise[1] = 3
    assert np.flatnonzero(outliers_of(conditions(sizes, 0, noise)[0]).flagged).tolist() == [1]


def test_a_more_varied_group_is_held_to_its_own_median():
    values, groups = conditions([24, 8], noise=np.repeat([1, 2.5], [24, 8]))
    assert outliers_of(values).flagged.sum() == 8
    assert not outliers_of(values, tissue=np.array(["normal", "tumour"])[groups]).flagged.any()


def test_copies_neither_hide_an_outlier_nor_make_others_stand_out():
    values, _ = conditions([12], noise=np.repeat([3, 1], [1, 11]))
    found = outliers_of(np.hstack([values, values[:, :8]]))
    assert np.flatnonzero(found.flagged).tolist() == [0, 12]


def run_refit(riccati, name):
    """Returns the command, and the samples that it left out."""
    with Model(Path(f"{name}.model.h5")) as model:
        flagged, ids = find_outliers(model.solution).flagged, model.solution.samples.ids
        command, before = refit_command(model, np.flatnonzero(flagged)), model.provenance
    riccati(*shlex.split(command)[1:])
    with Model(Path(f"{name}.trimmed.model.h5")) as model:
        assert model.solution.samples.ids == np.array(ids)[~flagged].tolist()
        after = model.provenance
    assert after["options"] | {"where": []} == before["options"] | {"where": []}
    return command, np.array(ids)[flagged].tolist()


AWKWARD = ["it's $HOME", "a!=b", *(f"mouse {t}" for t in range(22))]


@pytest.mark.parametrize(
    ("names", "key"),
    [
        ({"sample_ids": AWKWARD}, "sample"),
        ({"Sample": AWKWARD}, "sample"),
        ({"sample": "ab" * 12, "title": AWKWARD}, "title"),
    ],
)
def test_the_command_repeats_the_fit_without_the_outliers(riccati, names, key):
    values, _ = conditions([24], noise=np.repeat([3, 1], [2, 22]))
    write_dataset("my data.h5", values, site="x" * 22 + "yy", **names)
    riccati("fit", "--where", "site=x", "--penalty", "tikhonov", "--rho", 2, "--rank-normal")
    command, left_out = run_refit(riccati, "my data")
    assert left_out == names.get("sample_ids", ["s0", "s1"])[:2]
    assert f"'{key}!=a!=b'" in command


def test_there_is_no_command_if_nothing_tells_the_samples_apart(riccati):
    riccati("fit", write_dataset("a.h5", conditions([8])[0], sample="ab" * 4), "--rho", 1)
    with Model(Path("a.model.h5")) as model:
        assert refit_command(model, np.array([0])) == ""


def test_samples_are_chosen_by_id(riccati):
    write_dataset("a.h5", conditions([8])[0])
    riccati("fit", "--rho", 1, *(f"--where=SAMPLE=s{t}" for t in (6, 1, 2, 4)))
    with Model(Path("a.model.h5")) as model:
        assert model.solution.samples.ids == ["s1", "s2", "s4", "s6"]
    assert "No sample has sample = 's9'" in riccati("fit", "--where", "sample!=s9", status=1).err


def test_the_female_livers(riccati):
    folder = Path(os.environ.get("RICCATI_TEST_DATA", "absent")) / "modules"
    if not folder.is_dir():
        pytest.skip("RICCATI_TEST_DATA has no folder of modules")
    sheet = folder / "ClinicalTraits.csv"
    riccati("fetch", folder / "liver_female.tsv.gz", "--transform", "none", "--samples", sheet)
    riccati("fit", "--rho", 1)
    _, left_out = run_refit(riccati, "liver_female")
    assert "F2_325" in left_out
    assert len(left_out) <= 6
