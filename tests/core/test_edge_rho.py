import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.core.choices import PenaltyKind
from riccati_cli.core.edge_rho import edge_rho
from riccati_cli.core.penalty import Penalty

RICCATI, TIKHONOV = Penalty(), Penalty(PenaltyKind.TIKHONOV)


def spectrum_of(variance, n_variables):
    return variance * n_variables * np.array([0.6, 0.3, 0.1])


def test_standardised_data_gets_n_over_t_in_three_digits():
    assert edge_rho(spectrum_of(1, 22_283), 22_283, 57, RICCATI) == 391


@pytest.mark.parametrize(("n", "t"), [(600, 30), (200, 200), (300, 100)])
def test_rho_is_the_variance_that_sampling_gives_the_eigenvalues(n, t):
    noise = np.random.default_rng(0).normal(scale=3, size=(n, t))
    eigenvalues = np.linalg.eigvalsh(noise @ noise.T / t)
    assert edge_rho(eigenvalues, n, t, RICCATI) == pytest.approx(eigenvalues.var(), rel=0.08)


def test_it_falls_with_the_cube_once_samples_outnumber_variables():
    assert edge_rho(spectrum_of(1, 300), 300, 3000, RICCATI) == 0.001


@given(
    st.sampled_from([RICCATI, TIKHONOV, *(Penalty(target=a) for a in (1e-6, 0.3, 1, 50))]),
    st.floats(1e-4, 1e3),
    st.integers(2, 2_000_000),
    st.integers(3, 5000),
)
def test_every_penalty_halves_the_same_component(penalty, variance, n, t):
    rho = edge_rho(spectrum_of(variance, n), n, t, penalty)
    d = np.array([1.5 * variance * np.sqrt(n / t) * min(n / t, 1)])
    # Rounding moves rho by up to 0.5%, and a strong target makes the weight a step in d.
    below, above = penalty.eigenvalues(d * [0.99, 1.01], rho)
    assert below > penalty.identity_weight(rho) / 2 > above
