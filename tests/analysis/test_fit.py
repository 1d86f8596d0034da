import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riccati_cli.analysis import fit as fitting
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core import arrays, gram
from riccati_cli.core.choices import PenaltyKind, Scaling
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.progress import Reporter
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples
from tests import dense
from tests.support import factor_data, write_dataset

SHAPES = pytest.mark.parametrize("shape", [(60, 14), (9, 50), (20, 20)], ids=["N>T", "T>N", "N=T"])
PENALTIES = pytest.mark.parametrize("penalty", ["riccati", "tikhonov"])


def fit_in_memory(values, **options):
    samples = Samples([f"s{t}" for t in range(values.shape[1])])
    return fitting.fit_values(values, samples, FitOptions(**options), Reporter())


def read(*names, path="d.model.h5"):
    with h5py.File(path) as file:
        return [file[name][()] for name in names]


@SHAPES
@pytest.mark.parametrize(("penalty", "target"), [("riccati", 0), ("riccati", 2), ("tikhonov", 0)])
def test_every_point_of_the_path_is_stationary(riccati, shape, penalty, target):
    values = factor_data(*shape)
    write_dataset("d.h5", values)
    riccati("fit", "--rho-path", "--penalty", penalty, "--target", target)
    covariance, identity = np.corrcoef(values), np.eye(len(values))
    path = list(dense.stored_path("d.model.h5"))
    assert len(path) > 40
    for rho, omega in path:
        gradient = rho * identity if penalty == "tikhonov" else rho * (omega - target * identity)
        assert np.abs(np.linalg.inv(omega) - covariance - gradient).max() < 1e-8


@given(
    n=st.integers(2, 25),
    t=st.integers(3, 25),
    kind=st.sampled_from(PenaltyKind),
    scale=st.sampled_from([Scaling.SD, Scaling.NONE]),
    duplicate=st.booleans(),
    rho=st.floats(0.01, 100),
)
def test_any_shape_gives_the_dense_solution(n, t, kind, scale, duplicate, rho):
    values = factor_data(n, t, seed=n * t)
    if duplicate:
        values[:, -1] = values[:, 0]
    fit = fit_in_memory(values, rho=rho, penalty=Penalty(kind), scale=scale)
    u, z = fit.decomposition.in_memory()[0], dense.standardised(values, scale == Scaling.SD)
    expected, c = dense.solve(z @ z.T / t, rho, kind)
    weights = Penalty(kind).weights(fit.solution.spectrum, rho)
    np.testing.assert_allclose((u * weights) @ u.T + c * np.eye(n), expected, atol=1e-8)
    assert u.shape[1] == min(n, t - 1 - duplicate)


@SHAPES
@PENALTIES
def test_validation_curve_equals_refitting_each_fold(riccati, shape, penalty):
    values = factor_data(*shape)
    write_dataset("d.h5", values)
    riccati("fit", "--rho-path", "--penalty", penalty)
    grid, curve, folds = read("validation/rho", "validation/loglik", "validation/folds")
    z = dense.standardised(values)
    for rho, found in list(zip(grid, curve, strict=True))[::6]:
        total = 0
        for test in (repeat == fold for repeat in folds for fold in set(repeat)):
            omega, _ = dense.solve(np.cov(z[:, ~test], bias=True), rho, penalty)
            x = z[:, test] - z[:, ~test].mean(axis=1, keepdims=True)
            total += test.sum() * np.linalg.slogdet(omega)[1] - np.sum(x * (omega @ x))
        assert found == pytest.approx(total / folds.size / len(z), rel=1e-7)
    with Model("d.model.h5") as model:
        assert model.solution.rho == grid[curve.argmax()]


def test_adjusted_curve_equals_refitting_with_the_lost_degrees_of_freedom(riccati):
    values, batch = factor_data(50, 24), np.arange(24) % 3
    age = np.random.default_rng(1).uniform(20, 80, 24)
    write_dataset("d.h5", values + 3 * batch, batch=batch, age=age)
    riccati("fit", "--adjust", "batch", "--adjust", "age")
    grid, curve, folds, scale = read(
        "validation/rho", "validation/loglik", "validation/folds", "scale"
    )
    design = np.column_stack([np.eye(3)[batch], age])
    z = (values + 3 * batch).astype(np.float32) / scale[:, None]
    total = 0
    for test in (repeat == fold for repeat in folds for fold in set(repeat)):
        known, new = design[~test], design[test]
        effects = np.linalg.lstsq(known, z[:, ~test].T)[0].T
        residuals, x = z[:, ~test] - effects @ known.T, z[:, test] - effects @ new.T
        leverage = np.diag(new @ np.linalg.inv(known.T @ known) @ new.T)
        x *= np.sqrt((1 + 1 / len(known)) / (1 + leverage))
        omega, _ = dense.solve(residuals @ residuals.T / (len(known) - 3), grid[20])
        total += test.sum() * np.linalg.slogdet(omega)[1] - np.sum(x * (omega @ x))
    assert curve[20] == pytest.approx(total / folds.size / len(z), rel=1e-7)
    assert read("U")[0].shape[1] == 24 - 4


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_grid_follows_the_data_and_holds_the_optimum(unit):
    plain = fit_in_memory(factor_data(80, 20), scale=Scaling.NONE).solution
    scaled = fit_in_memory(factor_data(80, 20) * unit, scale=Scaling.NONE).solution
    assert scaled.validation.best_is_inside
    assert scaled.rho == pytest.approx(plain.rho * unit**4, rel=0.01)


def test_the_grid_widens_for_nearly_noiseless_data():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 20)) + 0.03 * rng.normal(size=(80, 20))
    solution = fit_in_memory(values).solution
    assert solution.rho < 1e-4
    assert solution.validation.best_is_inside


@pytest.mark.parametrize("shape", [(3000, 20), (12, 40)])
def test_factor_stays_orthonormal_on_badly_scaled_data(shape):
    values = factor_data(*shape)
    values[:3] *= 3e5
    fit = fit_in_memory(values, scale=Scaling.NONE, rho=1)
    u, z = fit.decomposition.in_memory()[0], dense.standardised(values, scale=False)
    assert np.abs(u.T @ u - np.eye(u.shape[1])).max() < 1e-9
    expected = np.linalg.svd(z, compute_uv=False)[: min(shape[0], shape[1] - 1)] ** 2 / shape[1]
    np.testing.assert_allclose(fit.solution.spectrum, expected, rtol=1e-8)


@pytest.mark.parametrize("wide", [1500, 5], ids=["thread pool", "threaded BLAS"])
def test_many_blocks_with_gaps_and_dropped_rows(riccati, monkeypatch, wide):
    monkeypatch.setattr(arrays, "block_rows", lambda _: 7)
    monkeypatch.setattr(gram, "WIDE", wide)
    values = factor_data(60, 10)
    values[14:21], values[3], values[40, :3], values[41] = 0.1, 0, np.nan, np.nan
    values[5, :2], values[50, 9] = np.nan, np.inf
    write_dataset("d.h5", values)
    said = riccati("fit", "--rho", 0.3).err
    assert "Dropped 8 constant variables" in said
    assert "Dropped 2 variables missing in more than 20%" in said
    assert "Filled 3 missing cells" in said
    with Model("d.model.h5") as model:
        assert model.provenance["filled_cells"] == 3
        model.provenance["notices"] = []
        assert model.has_filled_cells
    kept = np.setdiff1d(range(60), [3, 40, 41, *range(14, 21)])
    usable = np.where(np.isfinite(values), values, np.nan)[kept]
    z = dense.standardised(usable)
    ((_, omega),) = dense.stored_path("d.model.h5")
    np.testing.assert_allclose(omega, dense.solve(z @ z.T / 10, 0.3)[0], atol=1e-10)
    np.testing.assert_allclose(read("mean")[0], np.nanmean(usable, axis=1))
    assert read("variables/id")[0].tolist() == [b"v%d" % i for i in kept]


def test_noise_scale_is_the_shrunk_out_of_sample_residual():
    values = factor_data(90, 8)
    scale = values.std(axis=1)
    for _ in range(3):
        z = (values - values.mean(axis=1, keepdims=True)) / scale[:, None]
        squares = np.zeros(90)
        for t in range(8):
            # Regression on the other samples, with weights that sum to one.
            others = np.delete(z, t, axis=1)
            x, y = others[:, 1:] - others[:, :1], z[:, t] - others[:, 0]
            squares += (y - x @ np.linalg.lstsq(x, y)[0]) ** 2 / 8
        scale = scale * np.sqrt((8 * squares + 2 * squares.mean()) / 10)
    fit = fit_in_memory(values, scale=Scaling.NOISE, rho=1)
    np.testing.assert_allclose(fit.decomposition.in_memory()[2], scale, rtol=1e-8)


def test_rank_normal_fits_the_normal_scores():
    values = np.round(np.exp(factor_data(30, 12) / 3))
    values[0, 0] = 1e30
    scores = stats.norm.ppf((stats.rankdata(values, axis=1) - 0.5) / 12)
    expected = np.linalg.eigvalsh(np.corrcoef(scores))[::-1][:11]
    np.testing.assert_allclose(fit_in_memory(values, rank_normal=True).solution.spectrum, expected)


def test_where_and_holdout_keep_other_samples_out_of_the_fit(riccati):
    values = factor_data(40, 30)
    write_dataset("d.h5", values, tissue=["a", "B", "c"] * 10, sex=["f"] * 27 + ["m"] * 3)
    where = ["--where", "tissue=a", "--where", "Tissue=b", "--where", "sex!=m"]
    riccati("fit", *where, "--holdout", 0.33, "--rho", 1)
    with Model("d.model.h5") as model:
        solution = model.solution
        train, test = ([int(s[1:]) for s in x.ids] for x in (solution.samples, solution.held_out))
        assert sorted(train + test) == [t for t in range(27) if t % 3 != 2]
        assert len(test) == 6
        np.testing.assert_allclose(model.scale, values[:, train].std(axis=1))
        np.testing.assert_array_equal(model.held_out_values[:], values[:, test])


def test_group_by_keeps_replicates_together(riccati):
    noise = np.random.default_rng(0).normal(size=(200, 24))
    subject = np.arange(24) // 2
    write_dataset("d.h5", factor_data(200, 12)[:, subject] + 0.1 * noise, subject=subject)
    said = riccati("fit", "-o", "plain.h5").err
    assert "groups nothing" not in riccati("fit", "--group-by", "subject", "--holdout", 0.25).err
    with Model("d.model.h5") as grouped, Model("plain.h5") as plain:
        solution = grouped.solution
        assert (solution.folds[:, ::2] == solution.folds[:, 1::2]).all()
        assert not {*solution.samples.values("subject")} & {*solution.held_out.values("subject")}
        assert solution.rho > 10 * plain.solution.rho
        assert f"{plain.solution.edge_rho:g} for edges" in said
        assert f"{plain.solution.rho:g} (cross-validated) for likelihoods" in said


@pytest.mark.parametrize(
    "command", ["fit", "diff --by arm", "classify --by arm", "evaluate --repetitions 2"]
)
def test_a_group_by_that_groups_nothing_draws_one_warning(riccati, command):
    # Each subject has two samples, of which --where leaves one.
    write_dataset(
        "d.h5",
        factor_data(12, 32),
        arm="ab" * 16,
        subject=[*range(16)] * 2,
        day="1" * 16 + "2" * 16,
    )
    said = riccati(*command.split(), "--group-by", "subject", "--where", "day=1").err
    assert said.count("Warning: --group-by subject groups nothing") == 1


def test_gaps_are_filled_from_their_own_batch(riccati):
    batch = np.arange(30) % 2
    values = np.random.default_rng(0).normal(size=(40, 30)) + 100 * batch
    values[0, :3] = np.nan
    write_dataset("d.h5", values, batch=batch)
    riccati("fit", "--adjust", "batch")
    assert read("scale")[0][0] < 1.5


@pytest.mark.parametrize(
    ("given", "reading"),
    [
        ("age", "as a number"),
        ("grade", "as categories"),
        ("grade:numeric", "as a number"),
        ("plate", "as categories"),
    ],
)
def test_adjust_says_how_it_read_a_covariate(riccati, given, reading):
    columns = {"age": range(30, 70), "grade": [1, 2, 3, 4] * 10, "plate": np.arange(40) // 2}
    write_dataset("d.h5", factor_data(60, 40), **columns)
    assert (
        f"Adjusting for {given.split(':')[0]}, {reading}" in riccati("fit", "--adjust", given).err
    )


def test_a_characteristic_behind_a_component_is_named(riccati):
    rng, batch = np.random.default_rng(0), np.arange(20) % 2
    values = rng.normal(size=(300, 20)) + rng.normal(size=(300, 1)) * 2 * batch
    write_dataset("d.h5", values, batch=batch, coin=rng.integers(0, 2, 20), title=range(100, 120))
    said = riccati("fit").err
    assert "'batch' explains" in said
    assert "'coin' explains" not in said
    assert "explains" not in riccati("fit", "--adjust", "batch").err


def test_a_characteristic_that_the_dominant_one_hides_is_named(riccati):
    rng, t = np.random.default_rng(0), np.arange(24)
    tissue, infected = t // 6, t // 3 % 2
    values = rng.normal(size=(300, 24)) + 4 * rng.normal(size=(300, 4))[:, tissue]
    values += rng.normal(size=(300, 1)) * infected
    # A replicate's number explains more than the infection does, but is of no interest.
    values += rng.normal(size=(300, 1)) * (t % 3 == 0) * 2
    columns = {"cell type": np.array([*"abcd"])[tissue], "replicate": t % 3, "sex": "FM" * 12}
    columns |= {"infection": np.where(infected, "virus", "mock"), "moi": infected}
    write_dataset("d.h5", values, **columns, organ=tissue // 2)
    said = riccati("fit").err
    assert "effect of 'infection' (or 'moi') within each cell type" in said
    assert "--adjust 'cell type'." in said
    assert "'infection' (or 'moi') explains" in riccati("fit", "--adjust", "cell type").err
    assert "To see" not in riccati("fit", "--adjust", "moi", "--adjust", "sex").err


def test_duplicated_samples_draw_a_warning(riccati):
    write_dataset("d.h5", factor_data(50, 10)[:, [*range(10), 0]])
    assert "span 9 directions, not 10" in riccati("fit").err


def test_same_input_gives_the_same_model_on_any_number_of_threads(riccati):
    write_dataset("d.h5", factor_data(20000, 12))
    riccati("fit", "--threads", 1, "-o", "one.h5")
    riccati("--threads", 3, "fit", "-o", "three.h5")
    np.testing.assert_array_equal(*read("U", path="one.h5"), *read("U", path="three.h5"))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--rho 0", 2, "greater than 0"),
        ("--rho -1", 2, "greater than 0"),
        ("--rho nan", 2, "greater than 0"),
        ("--rho inf", 2, "must lie between"),
        ("--holdout 1", 2, "fraction"),
        ("--holdout 0.9", 1, "--holdout leaves 1 sample"),
        ("--max-missing 2", 2, "fraction"),
        ("--penalty tikhonov --target 1", 2, "Riccati penalty only"),
        ("--where kind", 2, "KEY=VALUE"),
        ("--where colour=red", 1, "The samples have: kind"),
        ("--where kind=z", 1, "a (9), b (1)"),
        ("--where kind=b", 1, "--where leaves 1 sample"),
        ("--adjust name", 1, "degrees of freedom"),
        ("--adjust same", 1, "does not vary"),
        ("--adjust kind:numeric", 1, "one sample has 'a'"),
        ("--group-by same", 1, "Cannot cross-validate"),
        ("--scale noise", 1, "twice as many variables"),
        ("-o -", 2, "standard output"),
        ("-o d.h5", 2, "is an input"),
        ("-o nowhere/m.h5", 1, "folder does not exist"),
    ],
)
def test_bad_options_are_named_and_leave_no_file(riccati, tmp_path, arguments, status, message):
    columns = {"kind": "aaaaaaaaab", "name": "abcdefghij", "same": "x" * 10}
    write_dataset("d.h5", factor_data(15, 10), **columns)
    error = riccati("fit", "d.h5", *arguments.split(), status=status).err.partition("Error: ")[2]
    assert message in error
    assert len(error.splitlines()) <= 2
    assert [path.name for path in tmp_path.iterdir()] == ["d.h5"]


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.ones((5, 1)), "has 1 sample"), (np.ones((5, 4)), "5 constant")],
)
def test_unusable_data_is_named(riccati, values, message):
    write_dataset("d.h5", values)
    assert message in riccati("fit", status=1).err
