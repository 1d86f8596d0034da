import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import ttest_ind

from riccati_cli.stats.linear_model import LinearModel
from riccati_cli.stats.moderated_t import ModeratedT

SEEDS = st.integers(0, 10**6)


def two_groups(size):
    return LinearModel(np.repeat([0.0, 1], size), np.empty((2 * size, 0)))


@example(3000, 7, 3, 0.5)
@given(SEEDS, st.integers(6, 14), st.integers(0, 3), st.sampled_from([0, 0.1, 0.5]))
def test_each_row_is_least_squares_on_the_values_that_it_has(seed, t, p, missing):
    rng = np.random.default_rng(seed)
    x, covariates = rng.permutation(t) % 2.0, rng.normal(size=(t, p))
    values = np.where(rng.random((20, t)) < missing, np.nan, rng.normal(8, 1, (20, t)))
    # A repeated covariate takes no degree of freedom.
    fit, _ = LinearModel(x, np.hstack([covariates, covariates])).fit(values)
    for i, row in enumerate(values):
        design, y = np.column_stack([np.ones(t), covariates, x])[row == row], row[row == row]
        rank = np.linalg.matrix_rank(design) if len(y) else 0
        assert fit.df[i] == len(y) - rank
        if not len(y) or rank == np.linalg.matrix_rank(design[:, :-1]):
            assert np.isnan(fit.coefficient[i])
            continue
        inverse = np.linalg.pinv(design)
        assert fit.coefficient[i] == pytest.approx(inverse[-1] @ y, rel=1e-5, abs=1e-8)
        assert fit.unscaled[i] == pytest.approx(np.linalg.norm(inverse[-1]), rel=1e-5)
        if fit.df[i]:
            squares = np.sum((y - design @ inverse @ y) ** 2)
            assert fit.variance[i] == pytest.approx(squares / fit.df[i], rel=1e-5)


@given(SEEDS, st.floats(0.01, 100), st.floats(-50, 50))
def test_t_ignores_the_unit_and_the_order_of_genes_and_samples(seed, scale, shift):
    rng = np.random.default_rng(seed)
    values, model = rng.normal(size=(60, 8)) * rng.uniform(0.2, 2, (60, 1)), two_groups(4)
    rows, columns = rng.permutation(60), rng.permutation(8)
    swapped = LinearModel(1 - model.predictor[columns], model.covariates)
    other = ModeratedT.of(swapped.fit(scale * values[rows][:, columns] + shift)[0])
    assert_allclose(other.t, -ModeratedT.of(model.fit(values)[0]).t[rows], rtol=1e-5)


def test_the_prior_is_recovered_and_null_p_values_are_uniform():
    rng = np.random.default_rng(0)
    means = rng.uniform(2, 14, (20_000, 1))
    deviations = np.exp(-means / 5) * np.sqrt(5 / rng.chisquare(5, means.shape))
    found = ModeratedT.of(two_groups(2).fit(means + deviations * rng.normal(size=(20_000, 4)))[0])
    assert found.prior_df == pytest.approx(5, rel=0.15)
    for half in (means[:, 0] < 8, means[:, 0] >= 8):
        assert np.mean(found.p_values[half] < 0.05) == pytest.approx(0.05, abs=0.007)


def test_one_gene_has_the_ordinary_t_test():
    values = np.array([[1.0, 2, 4, 5, 7, 6.5]])
    found = ModeratedT.of(two_groups(3).fit(values)[0])
    assert found.p_values[0] == pytest.approx(ttest_ind(values[0, 3:], values[0, :3]).pvalue)


def test_constant_genes_do_not_respond():
    values = np.repeat(np.arange(40.0)[:, None] / 7, 6, axis=1)
    assert (ModeratedT.of(two_groups(3).fit(values)[0]).p_values > 0.99).all()
