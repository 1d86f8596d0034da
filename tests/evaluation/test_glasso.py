import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from sklearn.covariance import graphical_lasso as peer

from riccati_cli.evaluation import glasso
from riccati_cli.evaluation.glasso import LassoOnSplit, graphical_lasso
from riccati_cli.evaluation.protocol import Split
from tests.dense import standardised
from tests.support import factor_data


def correlation(n, t, seed=0):
    z = standardised(factor_data(n, t, seed))
    return z @ z.T / t


def objective(covariance, precision, rho):
    penalty = rho * np.abs(precision).sum()
    return np.linalg.slogdet(precision)[1] - np.vdot(covariance, precision) - penalty


@pytest.mark.parametrize("rho", [0.1, 0.4, 2])
def test_it_agrees_with_scikit_learn(rho):
    covariance = correlation(40, 100)
    # The peer leaves the diagonal unpenalised, and adding ρ to it does the same as a penalty.
    expected = peer(covariance + rho * np.eye(40), rho, tol=1e-8, enet_tol=1e-10, max_iter=2000)[1]
    found = graphical_lasso(covariance, rho, tolerance=1e-9)
    np.testing.assert_allclose(found.precision, expected, atol=1e-5)


@given(
    n=st.integers(2, 70),
    t=st.integers(2, 12),
    rho=st.floats(0.003, 1.5),
    earlier=st.none() | st.floats(0.01, 1),
    unit=st.sampled_from([1e-8, 1, 1e8]),
)
def test_singular_covariances_are_solved_within_the_gap(n, t, rho, earlier, unit):
    covariance, rho = correlation(n, t, seed=n) * unit, rho * unit
    start = earlier and graphical_lasso(covariance, earlier * unit)
    found = graphical_lasso(covariance, rho, start)
    assert found.converged
    assert np.linalg.eigvalsh(found.precision)[0] > 0
    assert found.log_det == pytest.approx(np.linalg.slogdet(found.precision)[1], abs=1e-7)
    # Any W within ρ of S bounds the optimum from above.
    inverse = np.linalg.inv(found.precision)
    assert np.abs(inverse - covariance).max() <= rho * (1 + 1e-7)
    bound = -np.linalg.slogdet(inverse)[1] - n
    assert bound - objective(covariance, found.precision, rho) <= glasso.TOLERANCE * n + 1e-7


def test_a_solver_out_of_steps_says_so_and_still_gives_a_model(monkeypatch):
    monkeypatch.setattr(glasso, "MAX_STEPS", 1)
    found = graphical_lasso(correlation(30, 5), 0.05)
    assert not found.converged
    assert np.linalg.eigvalsh(found.precision)[0] > 0


def test_components_are_scored_as_one_block_diagonal_model():
    z = standardised(factor_data(80, 30))
    split = Split(*np.split(np.arange(30), 3))
    sizes = [50, 9, 3, 2, *[1] * 16]
    order = np.random.default_rng(0).permutation(80)
    components = np.repeat(np.arange(len(sizes)), sizes)
    score = LassoOnSplit(z[order], split, components[order]).score()

    z -= z[:, split.train].mean(axis=1, keepdims=True)
    blocks = [rows[:, split.train] for rows in np.split(z, np.cumsum(sizes)[:-1])]

    def loss(rho, samples):
        solved = (graphical_lasso(b @ b.T / 10, rho, tolerance=1e-8).precision for b in blocks)
        return -objective(z[:, samples] @ z[:, samples].T / 10, block_diag(*solved), 0) / 80

    assert score.neg_loglik == pytest.approx(loss(score.rho, split.test), abs=2e-3)
    lower, chosen, higher = (loss(score.rho * 10 ** (k / 8), split.validation) for k in (-1, 0, 1))
    assert chosen < min(lower, higher)
