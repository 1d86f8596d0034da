import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.likelihood import ledoit_wolf
from riccati_cli.core import arrays
from riccati_cli.evaluation import comparison, glasso
from riccati_cli.evaluation.evaluate import EvaluateOptions, draw_splits
from riccati_cli.evaluation.protocol import confidence_half_width, draw_thirds
from riccati_cli.store.dataset import Dataset
from tests import dense
from tests.support import ROOT, factor_data, run_in_process, write_dataset

LOW_RANK = ["riccati", "riccati-sparse", "tikhonov", "independent"]
GRID = [float(f"{10 ** (step / 8):.3g}") for step in range(-32, 33)]


def evaluate(*arguments):
    return run_in_process("evaluate", *arguments).table.set_index("method")


def splits_of(n, t, repetitions, variables=None):
    options = EvaluateOptions(repetitions=repetitions)
    return draw_splits(np.arange(t), np.arange(n), variables or n, options)


def loss(precision, z):
    return (np.vdot(z, precision @ z) / z.shape[1] - np.linalg.slogdet(precision)[1]) / len(z)


def sparsified(training, rho):
    n, t = training.shape
    u, s, _ = np.linalg.svd(training, full_matrices=False)
    u = u[:, s > 1e-8]
    precision, c = dense.solve(training @ training.T / t, rho)
    weights = np.diag(u.T @ precision @ u) - c
    u = np.sign(u) * np.maximum(np.abs(u) - rho / np.sqrt(n * t), 0)
    low_rank = u * weights @ u.T
    return c * np.eye(n) + low_rank * weights.min() / min(*np.linalg.eigvalsh(low_rank), *weights)


def dense_repetition(values, split, strict):
    """Each method's figure from N × N matrices."""
    values = values if split.variables is None else values[split.variables]
    z, jacobian = dense.standardised(values), 0
    if strict:
        values = values[np.nanstd(values[:, split.train], axis=1) > 0]
        mean, scale = (f(values[:, split.train], 1, keepdims=True) for f in (np.nanmean, np.nanstd))
        z = np.nan_to_num((values - mean) / scale)
        jacobian = 2 * np.log(scale[:, 0] / np.nanstd(values, axis=1)).mean()
    z -= z[:, split.train].mean(axis=1, keepdims=True)
    training, validation, test = z[:, split.train], z[:, split.validation], z[:, split.test]
    covariance = training @ training.T / training.shape[1]
    models = {"independent": np.eye(len(z)) / np.mean(validation**2)}
    for penalty in ("tikhonov", "riccati"):
        path = {rho: dense.solve(covariance, rho, penalty)[0] for rho in GRID}
        rho = min(GRID, key=lambda rho, path=path: loss(path[rho], validation))
        models[penalty] = path[rho]
    models["riccati-sparse"] = sparsified(training, rho)
    return [loss(models[method], test) + jacobian for method in LOW_RANK]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("n", "t", "variables"), [(40, 18, None), (40, 18, 25), (40, 18, 9), (6, 45, None)]
)
def test_every_figure_equals_the_dense_computation(monkeypatch, n, t, variables, strict):
    # Several blocks, and several batches of repetitions.
    monkeypatch.setattr(arrays, "block_rows", lambda _: 7)
    monkeypatch.setattr(comparison, "BATCH_CELLS", 1500)
    splits, values = splits_of(n, t, 3, variables), factor_data(n, t)
    values[1, splits[0].train] = 8
    values[[2, 3, 3], [0, 4, 5]] = np.nan
    flags = [f"--method={method}" for method in LOW_RANK] + ["--strict"] * strict
    flags += ["--variables", variables] if variables else []
    table = evaluate(write_dataset("d.h5", values), "--repetitions", 3, *flags)

    expected = np.array([dense_repetition(values, split, strict) for split in splits])
    np.testing.assert_allclose(table.neg_loglik, expected.mean(axis=0), atol=1e-8)
    for column, figures in (("", expected), ("vs_independent_", expected - expected[:, -1:])):
        interval = stats.t.ppf(0.95, 2) * stats.sem(figures)
        np.testing.assert_allclose(table[f"{column}ci90"], interval, atol=1e-8)
    differences = table.neg_loglik - table.neg_loglik["independent"]
    np.testing.assert_allclose(table.vs_independent, differences, atol=1e-8)
    assert (table.seconds > 0).all()


def test_strict_fits_do_not_see_the_test_samples():
    values, (split,) = factor_data(30, 18), splits_of(30, 18, 1)
    changed = values.copy()
    changed[:15, split.test] *= 5
    paths = write_dataset("a.h5", values), write_dataset("b.h5", changed)
    flags = "--repetitions", 1, "--glasso"
    before, after = (evaluate(path, *flags, "--strict").rho.dropna().tolist() for path in paths)
    assert before == after
    before, after = (evaluate(path, *flags).rho.dropna().tolist() for path in paths)
    assert before != after


@given(sizes=st.lists(st.integers(1, 9), min_size=3, max_size=20), seed=st.integers(0, 99))
def test_thirds_are_whole_groups_and_use_every_sample(sizes, seed):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes) + 1), [*sizes, 3]))
    thirds = draw_thirds(groups, rng)
    assert sorted(np.concatenate(thirds)) == list(range(len(groups)))
    assert sum(len(set(groups[third])) for third in thirds) == len(sizes) + 1
    assert len(thirds[0]) >= 2
    assert all(0 < len(third) <= len(groups) / 3 + 2 * max(*sizes, 3) for third in thirds)


@pytest.mark.parametrize("t", [6, 7, 8, 57])
def test_thirds_of_single_samples_differ_by_one_at_most(t):
    assert np.ptp(list(map(len, draw_thirds(np.arange(t), np.random.default_rng(0))))) <= 1


def test_replicates_flatter_unless_they_are_grouped(riccati):
    write_dataset("d.h5", np.tile(factor_data(200, 9), 3), subject=list(range(9)) * 3)
    flags = "--repetitions", 6, "--method", "riccati"
    assert (
        evaluate(*flags).neg_loglik.item()
        < evaluate(*flags, "--group-by", "subject").neg_loglik.item() - 0.3
    )
    write_dataset("d.h5", np.tile(factor_data(200, 3), 12))
    assert "name them with --group-by" in riccati("evaluate", *flags).err


def test_where_equals_a_dataset_of_those_samples():
    values = factor_data(30, 24)
    values[4, 2] = np.nan
    whole = write_dataset("a.h5", values, arm=["x", "y"] * 12)
    part, flags = write_dataset("b.h5", values[:, ::2]), ("--repetitions", 2, "--strict")
    found = evaluate(whole, "--where", "arm=x", *flags).neg_loglik
    np.testing.assert_allclose(found, evaluate(part, *flags).neg_loglik, atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "methods"),
    [
        ([], LOW_RANK),
        (["--variables", 10], [*LOW_RANK, "glasso"]),
        (["--variables", 999], [*LOW_RANK, "glasso"]),
        (["--variables", 10, "--method", "riccati-sparse"], ["riccati-sparse"]),
        (["--method", "tikhonov", "--glasso"], ["tikhonov", "glasso"]),
        (["--method", "glasso"], ["glasso"]),
    ],
)
def test_the_options_pick_the_methods(flags, methods):
    table = evaluate(write_dataset("d.h5", factor_data(20, 12)), "--repetitions", 1, *flags)
    assert table.index.tolist() == methods
    assert table.neg_loglik.notna().all()
    assert table.ci90.isna().all()


def test_the_seed_alone_decides_the_figures(riccati, monkeypatch):
    monkeypatch.setattr(comparison, "LARGEST_COMPONENT", 10)
    flags = write_dataset("d.h5", factor_data(40, 15)), "--repetitions", 2, "--glasso"
    first = riccati("evaluate", *flags, "--threads", 1)
    assert "of the variables alone" in first.err
    figures = first.table.neg_loglik.tolist()
    assert evaluate(*flags, "--threads", 3).neg_loglik.tolist() == figures
    assert evaluate(*flags, "--seed", 1).neg_loglik.tolist() != figures


def test_failures_of_the_lasso_are_counted_and_reported(riccati, monkeypatch):
    flags = write_dataset("d.h5", factor_data(20, 12)), "--repetitions", 2, "--method", "glasso"
    assert evaluate(*flags).failures.item() == 0
    monkeypatch.setattr(glasso, "MAX_STEPS", 0)
    outcome = riccati("evaluate", *flags)
    assert outcome.table.failures.item() >= 4
    assert f"did not converge in {outcome.table.failures.item()} fits" in outcome.err


def test_what_is_dropped_or_filled_is_said(riccati):
    values = factor_data(30, 12)
    values[0], values[1, :6], values[2, 0] = 1, np.nan, np.nan
    values[3, splits_of(30, 12, 1)[0].train] = 0
    said = riccati("evaluate", write_dataset("d.h5", values), "--strict", "--repetitions", 1).err
    for words in ("1 constant", "1 variable missing", "1 missing cell", "on 28 var", "up to 1 var"):
        assert words in said


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--repetitions", 0], 2, "--repetitions must be"),
        (["--variables", 1], 2, "--variables must be"),
        (["--max-missing", 2], 2, "--max-missing is a fraction"),
        (["-o", "d.h5"], 2, "is an input"),
        (["--where", "arm=x"], 1, "--where leaves 4 samples"),
        (["--group-by", "arm"], 1, "makes 2 groups"),
    ],
)
def test_wrong_requests_are_explained(riccati, flags, status, words):
    write_dataset("d.h5", factor_data(10, 12), arm=["x"] * 4 + ["y"] * 8)
    assert words in riccati("evaluate", *flags, status=status).err


@pytest.mark.parametrize("n", [4, 30])
@pytest.mark.parametrize("flags", [[], ["--strict"], ["--variables", 3]])
def test_identical_training_samples_are_refused(riccati, n, flags):
    values, (split,) = factor_data(n, 9), splits_of(n, 9, 1)
    values[:, split.train] = values[:, split.train[:1]]
    outcome = riccati("evaluate", write_dataset("d.h5", values), *flags, status=1)
    assert "training samples do not differ" in outcome.err


def test_a_lead_within_its_interval_is_called_a_tie(riccati):
    outcome = riccati("evaluate", write_dataset("d.h5", factor_data(300, 30)), "--repetitions", 4)
    ties, _, leads = outcome.err.splitlines()[-1].partition("leads")
    for text, is_tie in ((ties, True), (leads, False)):
        gaps = re.findall(r"([\d.]+) ± (\d\.\d+)", text)
        assert {float(gap) <= float(interval) for gap, interval in gaps} == {is_tie}
    assert "independent" in leads


def test_on_the_sample_riccati_ties_with_tikhonov_and_beats_the_baselines(riccati):
    riccati("fetch", ROOT / "sample_data/bladder_series_matrix.txt.gz")
    figures = evaluate().neg_loglik
    with Dataset("bladder.h5") as dataset:
        z = dense.standardised(dataset.values[:].astype(np.float64))
    baseline = []
    for split in splits_of(*z.shape, 50):
        densities = ledoit_wolf(z[:, split.train], z[:, split.test], standardise=False)
        baseline.append(-2 * densities.mean() / len(z) - np.log(2 * np.pi))
    print(f"Ledoit-Wolf: {np.mean(baseline):.3f} ± {confidence_half_width(np.array(baseline)):.3f}")
    assert figures["riccati"] == pytest.approx(figures["tikhonov"], abs=0.01)
    assert figures["riccati"] + 0.1 < np.mean(baseline) < figures["independent"]

    small = evaluate("--variables", 200, "--repetitions", 3).neg_loglik
    assert small["riccati"] == pytest.approx(small["glasso"], abs=0.1)
    assert max(small["riccati"], small["glasso"]) + 0.3 < small["independent"]
