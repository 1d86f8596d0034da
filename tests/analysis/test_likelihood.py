import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from riccati_cli.core import arrays, observations, submatrix
from tests.gaussians import conditional, marginal_log_density, stored_covariance, stored_gaussian
from tests.support import factor_data, write_dataset


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Small data then takes every path that large data does."""
    monkeypatch.setattr(arrays, "BLOCK_CELLS", 1)
    monkeypatch.setattr(arrays, "MIN_BLOCK_ROWS", 4)
    monkeypatch.setattr(submatrix, "BATCH_CELLS", 60)
    monkeypatch.setattr(observations, "_PATTERN_CELLS", 100)


def split(n=30, t=12, new=4, seed=0, **characteristics):
    values = factor_data(n, t + new, seed)
    write_dataset("d.h5", values[:, :t], **characteristics)
    return values[:, :t], values[:, t:]


def write_new(values, **options):
    write_dataset("new.h5", values, sample_ids=[f"n{j}" for j in range(values.shape[1])], **options)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(30, 8), (24, 12), (10, 10), (6, 25)]),
    penalty=st.sampled_from([("--penalty", "riccati"), ("--penalty", "tikhonov"), ("--target", 2)]),
    scale=st.sampled_from(["sd", "none"]),
    mode=st.sampled_from([None, "soft", "hard"]),
    duplicated=st.booleans(),
    shuffled=st.booleans(),
    absent=st.sampled_from([0, 0.2, 0.7]),
)
def test_likelihoods_and_conditionals_equal_scipy(
    riccati, tiny_blocks, seed, shape, penalty, scale, mode, duplicated, shuffled, absent
):
    rng, (n, t) = np.random.default_rng(seed), shape
    values = factor_data(n, t + 5, seed)
    training, new = values[:, :t], values[:, t:]
    if duplicated:
        training[:, 1] = training[:, 0]
    write_dataset("d.h5", training)
    riccati("fit", "d.h5", "--rho", 10 ** rng.uniform(-2, 1), *penalty, "--scale", scale)
    model = "d.sparse.h5" if mode else "d.model.h5"
    if mode:
        riccati("sparsify", "d.model.h5", "--density", rng.uniform(0.2, 0.9), "--mode", mode)
    new[1:, 2:][rng.random((n - 1, 3)) < [0.1, 0.4, 0.8]] = np.nan
    rows = np.flatnonzero((rng.random(n) >= absent) | (np.arange(n) == 0))
    rows = rng.permutation(rows) if shuffled else rows
    write_new(np.vstack([np.ones(5), new[rows]]), ids=["other", *(f"v{i}" for i in rows)])
    new[np.setdiff1d(np.arange(n), rows)] = np.nan

    mean, covariance = stored_covariance(model)
    table = riccati("loglik", model, "--data", "new.h5").table
    expected = [marginal_log_density(x, mean, covariance) for x in new.T]
    np.testing.assert_allclose(table.log_density, expected, rtol=1e-8, atol=1e-8)
    assert table.variables.tolist() == np.isfinite(new).sum(axis=0).tolist()

    riccati("impute", model, "--data", "new.h5", "-o", "filled.h5")
    with h5py.File("filled.h5") as file:
        ids = file["variables/id"].asstr()[()].tolist()
        assert ids[: len(rows) + 1] == ["other", *(f"v{i}" for i in rows)]
        found = np.array([file["X"][()], file["deviation"][()]])
    assert found[:, 0].tolist() == [[1] * 5, [0] * 5]
    expected = np.array([conditional(x, mean, covariance) for x in new.T]).transpose(1, 2, 0)
    # The file holds float32; tests/api has the same comparison in float64.
    order = [ids.index(f"v{i}") for i in range(n)]
    np.testing.assert_allclose(found[:, order], expected, rtol=2e-7, atol=1e-7)


@pytest.mark.parametrize("sparse", [False, True])
def test_held_out_samples_are_scored_along_the_path_without_the_dataset(riccati, sparse):
    values = factor_data(25, 16)
    dataset = write_dataset("d.h5", values)
    riccati("fit", "--holdout", 0.25, "--rho-path")
    dataset.unlink()
    if sparse:
        riccati("sparsify", "--lambda", 1, "--mode", "hard")
    model, result = "d.sparse.h5" if sparse else "d.model.h5", riccati("loglik", "--rho-path")
    assert result.table.columns[:4].tolist() == ["sample", "rho", "loglik", "log_density"]
    assert "Warning" not in result.err
    groups = list(result.table.groupby("rho"))
    assert len(groups) > 40
    for point, (_, rows) in enumerate(groups):
        mean, scale, omega = stored_gaussian(model, point)
        z = (values[:, rows["sample"].str[1:].astype(int)].T - mean) / scale
        expected = np.linalg.slogdet(omega)[1] - (z @ omega * z).sum(axis=1)
        np.testing.assert_allclose(rows.loglik, expected, rtol=1e-8)
    one = riccati("loglik", "--rho", groups[3][0]).table
    assert one.loglik.tolist() == groups[3][1].loglik.tolist()


def test_a_tiny_rho_loses_no_digits_when_samples_outnumber_variables(riccati):
    training, new = split(5, 60)
    new[0, 0] = np.nan
    write_new(new)
    riccati("fit", "d.h5", "--rho", 1e-14, "--penalty", "tikhonov")
    covariance = np.cov(training, bias=True)
    expected = [marginal_log_density(x, training.mean(axis=1), covariance) for x in new.T]
    found = riccati("loglik", "--data", "new.h5").table.log_density
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("scale", ["sd", "none", "noise"])
@pytest.mark.parametrize("sparse", [False, True])
def test_the_independent_model_has_each_variables_own_variance(riccati, scale, sparse):
    training, new = split()
    new[:5, 0] = np.nan
    write_new(new)
    riccati("fit", "d.h5", "--scale", scale)
    if sparse:
        riccati("sparsify", "--density", 0.3)
    mean, scales, _ = stored_gaussian("d.model.h5")
    variance = training.var(axis=1)
    cells = -np.log(variance / scales**2) - (new.T - mean) ** 2 / variance
    line = riccati("loglik", "--data", "new.h5").err.partition("independent model")[2]
    assert f"({np.nanmean(cells):.4f} per variable)" in line


def refitted(training, test, rho, cut):
    """The log-likelihoods under a dense refit, thresholded and repaired by brute force."""
    mean = training.mean(axis=1, keepdims=True)
    u, s, _ = np.linalg.svd(training - mean, full_matrices=False)
    u, d = u[:, :-1], s[:-1] ** 2 / training.shape[1]
    w, c = 2 / (d + np.sqrt(d**2 + 4 * rho)), rho**-0.5
    u = u * (np.abs(u) >= cut / np.sqrt(training.size))
    low_rank = u * (c - w) @ u.T
    share = min((c - w.min()) / np.linalg.norm(low_rank, 2), 1)
    omega, z = c * np.eye(len(u)) - share * low_rank, (test - mean).T
    return np.linalg.slogdet(omega)[1] - (z @ omega * z).sum(axis=1)


@pytest.mark.parametrize("cut", [0, 2])
def test_cross_validation_equals_refitting_without_each_group(riccati, cut):
    training, _ = split(subject=np.arange(12) // 2)
    riccati("fit", "--rho", 0.5, "--group-by", "subject")
    if cut:
        riccati("sparsify", "--lambda", cut, "--mode", "hard")
    result = riccati("loglik")
    assert "cross-validating" in result.err
    assert "scale saw all samples" in result.err
    z = training / training.std(axis=1, keepdims=True)
    pairs = np.arange(12).reshape(6, 2)
    expected = [refitted(np.delete(z, pair, axis=1), z[:, pair], 0.5, cut) for pair in pairs]
    np.testing.assert_allclose(result.table.loglik, np.ravel(expected), rtol=1e-8)


@pytest.mark.parametrize("options", [(), ("--adjust", "batch"), ("--scale", "noise")])
def test_cross_validation_agrees_with_the_curve_that_chose_rho(riccati, options):
    split(60, 20, batch=["a", "b"] * 10)
    riccati("fit", *options)
    curve = riccati("loglik", "--rho-path").table.groupby("rho").loglik.mean() / 60
    with h5py.File("d.model.h5") as file:
        np.testing.assert_allclose(curve, file["validation/loglik"][()], rtol=1e-7)


def test_a_sparse_model_is_not_cross_validated_with_another_fit(riccati):
    split()
    riccati("fit")
    riccati("sparsify")
    split(seed=1)
    riccati("fit")
    assert "needs the dense model" in riccati("loglik", "d.sparse.h5", status=1).err


def test_cross_validation_says_that_it_scores_filled_cells(riccati):
    training, _ = split()
    riccati("fit", "--rho", 1)
    assert "as if measured" not in riccati("loglik").err
    training[0, 0] = np.nan
    riccati("fit", write_dataset("d.h5", training), "--rho", 1)
    assert "as if measured" in riccati("loglik").err


def test_imputed_data_draws_a_warning(riccati):
    _, new = split()
    new[0, 0] = np.nan
    write_new(new)
    riccati("fit", "d.h5", "--rho", 1)
    assert "count as measured" not in riccati("impute", "--data", "new.h5").err
    assert "count as measured" in riccati("loglik", "--data", "new.imputed.h5").err


def test_an_adjusted_model_expects_each_batchs_own_mean(riccati):
    batches = np.array(["a", "b"] * 6)
    training, new = split(batch=batches)
    riccati("fit", "--adjust", "batch")
    new[3, 1] = np.nan
    write_new(new, batch=["b", "a", "a", "b"])
    _, covariance = stored_covariance("d.model.h5")
    means = [training[:, batches == batch].mean(axis=1) for batch in "baab"]
    expected = [marginal_log_density(x, m, covariance) for x, m in zip(new.T, means, strict=True)]
    found = riccati("loglik", "--data", "new.h5").table.log_density
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    riccati("impute", "--data", "new.h5")
    with h5py.File("new.imputed.h5") as file:
        assert file["X"][3, 1] == pytest.approx(conditional(new[:, 1], means[1], covariance)[0][3])

    write_new(new, batch=["c"] * 4)
    assert "never saw batch = c" in riccati("loglik", "--data", "new.h5", status=1).err
    write_new(new)
    assert "adjusted for batch" in riccati("loglik", "--data", "new.h5", status=1).err


def test_training_samples_draw_a_warning_even_if_renamed(riccati):
    training, new = split()
    riccati("fit")
    assert "12 of 12 samples have the ID" in riccati("loglik", "--data", "d.h5").err
    write_new(np.hstack([training[:, :2], new]))
    assert "Warning: 2 of 6 samples" in riccati("loglik", "--data", "new.h5").err
    training[0, 0] = np.nan
    write_dataset("new.h5", training)
    assert "gaps at the mean" in riccati("impute", "--data", "new.h5").err


def test_another_transform_draws_a_warning(riccati):
    write_new(split()[1])
    for name, transform in (("d.h5", "log2"), ("new.h5", "none")):
        with h5py.File(name, "r+") as file:
            file.attrs["provenance"] = f'{{"transform": "{transform}"}}'
    riccati("fit", "d.h5")
    assert "--transform log2" in riccati("loglik", "--data", "new.h5").err


def test_a_sample_without_values_scores_zero_and_is_filled_with_the_mean(riccati):
    training, new = split()
    new[:, 0] = np.nan
    write_new(np.vstack([new, np.full(4, np.nan)]))
    riccati("fit", "d.h5")
    result = riccati("loglik", "--data", "new.h5")
    assert result.table.loglik[0] == pytest.approx(0, abs=1e-12)
    assert "get 0: n0" in result.err
    assert "Left 4 missing cells" in riccati("impute", "--data", "new.h5").err
    with h5py.File("new.imputed.h5") as file:
        np.testing.assert_allclose(file["X"][:, 0], [*training.mean(axis=1), np.nan], rtol=1e-6)
    assert "30 cells, by d.model.h5" in riccati("info", "new.imputed.h5").out


@pytest.mark.parametrize("command", ["loglik", "impute"])
def test_what_cannot_be_scored_is_refused(riccati, command):
    write_new(split()[1], ids=[f"x{i}" for i in range(30)])
    riccati("fit", "d.h5")
    assert "none of the model's variables" in riccati(command, "--data", "new.h5", status=1).err
    assert "is an input" in riccati(command, "--data", "d.h5", "-o", "d.h5", status=2).err
    assert "greater than 0" in riccati(command, "--data", "d.h5", "--rho", 0, status=2).err
    riccati("fit", "d.h5", "--rank-normal")
    assert "--rank-normal" in riccati(command, "--data", "d.h5", status=1).err


def test_lemma_18_is_wrong_to_treat_part_of_the_factor_as_orthonormal(riccati):
    _, new = split(200, 10, new=1)
    new[:20] = np.nan
    write_new(new)
    riccati("fit", "d.h5", "--rho", 0.1, "--scale", "none")
    riccati("impute", "--data", "new.h5")
    mean, covariance = stored_covariance("d.model.h5")
    answer = (conditional(new[:, 0], mean, covariance)[0] - mean)[:20]
    with h5py.File("d.model.h5") as model, h5py.File("new.imputed.h5") as filled:
        u, d, c = model["U"][()], model["D"][0], model["c"][0]
        np.testing.assert_allclose(filled["X"][:20, 0] - mean[:20], answer, atol=1e-5)
    as_printed = -u[:20] * (d / (d + c)) @ u[20:].T @ (new[:, 0] - mean)[20:]
    assert np.linalg.norm(as_printed - answer) > 10 * np.linalg.norm(answer)
