import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.core.choices import PenaltyKind, Thresholding
from riccati_cli.core.divergence import kl_divergence, spectral_distance
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.sparsify import Thresholded, cut_at, shrinkage, threshold, with_factor
from tests.gaussians import dense_kl, matrix_of

seeds = st.integers(0, 10_000)
modes = st.sampled_from(Thresholding)
kinds = st.sampled_from(PenaltyKind)


def random_model(seed, n, rank, kind=PenaltyKind.RICCATI, rho=0.1, spectrum=None):
    rng = np.random.default_rng(seed)
    factor = np.linalg.qr(rng.normal(size=(n, rank)))[0]
    spectrum = rng.lognormal(1, 2, rank) if spectrum is None else spectrum
    return LowRankPrecision.solve(factor, spectrum, Penalty(kind), rho)


def thresholded(dense, strength, mode):
    return Thresholded(dense.factor, cut_at(strength, *dense.factor.shape), mode)


def test_thresholds_are_equations_16_and_17():
    block = np.array([[-3.0, -1, -0.5, 0, 0.5, 1, 3]])
    assert threshold(block, 1, Thresholding.SOFT).tolist() == [[-2, 0, 0, 0, 0, 0, 2]]
    assert threshold(block, 1, Thresholding.HARD).tolist() == [[-3, -1, 0, 0, 0, 1, 3]]


@given(seeds, st.integers(6, 30), st.integers(1, 6), kinds, modes, st.floats(0, 8))
def test_a_sparsified_precision_equals_its_dense_matrix(seed, n, rank, kind, mode, strength):
    dense = random_model(seed, n, rank, kind)
    sparse = with_factor(dense, thresholded(dense, strength, mode))
    omega, loadings = matrix_of(sparse), sparse.loadings()
    found = np.sort([*sparse.eigenvalues, *[sparse.c] * (n - rank)])
    np.testing.assert_allclose(found, np.linalg.eigvalsh(omega), rtol=1e-8)
    np.testing.assert_allclose(sparse.c * (np.eye(n) - loadings @ loadings.T), omega, atol=1e-12)
    assert sparse.log_det == pytest.approx(np.linalg.slogdet(omega)[1], abs=1e-8)
    assert found[0] >= dense.eigenvalues.min()
    if shrinkage(dense, sparse) < 1:
        assert found[0] == pytest.approx(dense.eigenvalues.min(), rel=1e-8)


@given(seeds, st.integers(6, 30), st.integers(1, 6), st.integers(1, 6), modes, st.floats(0, 4))
def test_distances_equal_dense_ones(seed, n, rank, other_rank, mode, strength):
    dense = random_model(seed, n, rank)
    sparse = with_factor(dense, thresholded(dense, strength, mode))
    other = random_model(seed + 1, n, other_rank, PenaltyKind.TIKHONOV, rho=0.7)
    for p, q in [(dense, sparse), (sparse, dense), (sparse, other), (other, dense)]:
        first, second = matrix_of(p), matrix_of(q)
        assert kl_divergence(p, q) == pytest.approx(dense_kl(first, second), rel=1e-8, abs=1e-9)
        assert spectral_distance(p, q) == pytest.approx(np.linalg.norm(first - second, 2), abs=1e-6)


def test_theorem_12_is_wrong_that_thresholding_keeps_the_precision_positive_definite():
    dense = random_model(0, 200, 20, spectrum=np.full(20, 500.0))
    factor = thresholded(dense, 1.5, Thresholding.HARD)
    as_printed = LowRankPrecision.of(factor, dense.weights, dense.c)
    assert np.linalg.norm(factor[:], 2) > 1
    assert np.linalg.eigvalsh(matrix_of(as_printed))[0] < 0
    repaired = np.linalg.eigvalsh(matrix_of(with_factor(dense, factor)))[0]
    assert repaired == pytest.approx(dense.eigenvalues.min())


def test_theorem_13_understates_the_loss_and_equation_18_holds():
    truth = random_model(0, 600, 30, rho=1, spectrum=np.full(30, 50.0))
    sparse = with_factor(truth, thresholded(truth, 1, Thresholding.SOFT))
    alpha, change = truth.eigenvalues.min(), spectral_distance(truth, sparse)
    # The truth's covariance has the norm 1/α, and the loss of eq. 1 is twice the divergence.
    bound, loss = 2 / alpha * change, 2 * kl_divergence(truth, sparse)
    assert loss == pytest.approx(2 * dense_kl(matrix_of(truth), matrix_of(sparse)))
    assert loss > 5 * bound
    assert change <= 3 * (truth.c - alpha)
