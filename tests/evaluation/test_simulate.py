from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from riccati_cli.core.errors import UsageError
from riccati_cli.evaluation.simulate import SpikedModel
from riccati_cli.store.dataset import Dataset
from tests import dense


def stored(path="simulated.h5"):
    with h5py.File(path) as file:
        return {"X": file["X"][()]} | {name: array[()] for name, array in file["truth"].items()}


def covariance_of(truth):
    u = truth["U"]
    return u * truth["spikes"] @ u.T + truth["beta"] / len(u) * np.eye(len(u))


@given(n=st.integers(2, 200), k=st.integers(1, 40), density=st.floats(0.001, 1))
def test_the_factor_is_orthonormal_and_has_the_density_asked_for(n, k, density):
    try:
        model = SpikedModel(n, k, density)
    except UsageError:
        assume(False)
    u = np.vstack([block.factor for block in model.factor_blocks()])
    np.testing.assert_allclose(u.T @ u, np.eye(k), atol=1e-14)
    linked = np.count_nonzero(np.triu(u * model.spikes @ u.T, 1))
    # One variable more or less is as near as whole variables can come.
    assert abs(linked - density * n * (n - 1) / 2) <= max(model.module_sizes)


@pytest.mark.parametrize("density", [0.03, 0.2, 0.6, 1])
def test_the_stored_truth_is_the_inverse_of_the_covariance(riccati, monkeypatch, density):
    monkeypatch.setattr("riccati_cli.evaluation.simulate.block_rows", lambda _: 7)
    sizes = "--variables", 120, "--samples", 8, "--components", 5
    said = riccati("simulate", *sizes, "--density", density, "--beta", 3, "--spike", 2).err
    truth = stored()
    u, module, precision = truth["U"], truth["module"], np.linalg.inv(covariance_of(truth))
    assert (truth["beta"], truth["spikes"].max()) == (3, 2)
    np.testing.assert_allclose(u.T @ u, np.eye(5), atol=1e-14)
    np.testing.assert_allclose(
        u * truth["D"] @ u.T + truth["c"] * np.eye(120), precision, atol=1e-10
    )
    linked = np.triu(np.abs(precision) > 1e-11, 1)
    np.testing.assert_array_equal(linked, np.triu((module == module[:, None]) & (module > 0), 1))
    assert truth["density"] == pytest.approx(linked.sum() / (120 * 119 / 2))
    assert truth["density"] == pytest.approx(density, rel=0.03)
    assert f"links {100 * truth['density']:.4g}%" in said


def test_the_samples_follow_the_truth(riccati):
    riccati("simulate", "--variables", 12, "--samples", 20_000, "--density", 0.2, "--beta", 2)
    truth = stored()
    white = np.linalg.solve(np.linalg.cholesky(covariance_of(truth)), truth["X"])
    np.testing.assert_allclose(white @ white.T / 20_000, np.eye(12), atol=0.04)


def test_the_seed_decides_the_data_and_the_samples_leave_the_truth_alone(riccati):
    def draw(*flags):
        riccati("simulate", "--variables", 50, *flags)
        return stored()

    first = draw()
    np.testing.assert_array_equal(draw()["X"], first["X"])
    np.testing.assert_array_equal(draw("--samples", 7)["U"], first["U"])
    assert not np.allclose(draw("--seed", 1)["U"], first["U"])


def test_the_other_commands_take_it_and_find_its_modules(riccati):
    riccati("simulate", "--variables", 300, "--components", 6, "--density", 0.02)
    with Dataset("simulated.h5") as dataset:
        assert dataset.variables.ids.tolist() == [f"v{i}" for i in range(1, 301)]
    assert "Spiked covariance model" in riccati("info").out
    riccati("fit")
    ends = stored()["module"][np.array(dense.listed_pairs(riccati("edges").table)) - 1]
    assert len(ends) > 100
    assert np.mean((ends[:, 0] == ends[:, 1]) & (ends[:, 0] > 0)) > 0.8


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--variables", 1], 2, "--variables must"),
        (["--samples", 0], 2, "--samples must"),
        (["--components", 1001], 2, "--components must"),
        (["--density", 0], 2, "--density is a fraction"),
        (["--density", "nan"], 2, "--density is a fraction"),
        (["--density", 1e-9], 2, "links too few"),
        (["--beta", 0], 2, "--beta must"),
        (["--spike", "inf"], 2, "--spike must"),
        (["--variables", 10**15], 1, "it needs about"),
    ],
)
def test_wrong_requests_are_explained_and_write_nothing(riccati, flags, status, words):
    assert words in riccati("simulate", *flags, status=status).err
    assert not list(Path().iterdir())
