import numpy as np
import pytest
from scipy.sparse import csr_array

from riccati_cli.core.arrays import unit_rows
from riccati_cli.stats.camera import camera, z_scores
from riccati_cli.stats.linear_model import LinearModel
from riccati_cli.stats.moderated_t import ModeratedT

N_SETS, SIZE = 300, 30


def p_values(correlation, effects):
    """Test sets whose genes share a factor of their own, in five samples against five."""
    rng, x = np.random.default_rng(0), np.repeat([0.0, 1], 5)
    shared = np.repeat(rng.normal(size=(N_SETS, 10)), SIZE, axis=0)
    values = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=shared.shape)
    model = LinearModel(x, np.empty((10, 0)))
    fit, residuals = model.fit(values + np.outer(effects, x) - effects[:, None] / 2)
    moderated = ModeratedT.of(fit)
    z, members = z_scores(moderated.t, moderated.df), np.repeat(np.eye(N_SETS), SIZE, axis=1)
    return camera(z, csr_array(members), z, unit_rows(residuals), model.df)[1]


@pytest.mark.parametrize("correlation", [0, 0.1, 0.6])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_sets_with_no_shift_do_not_pass(correlation, spread):
    effects = np.random.default_rng(1).normal(0, spread, N_SETS * SIZE)
    assert np.mean(p_values(correlation, effects) < 0.05) <= 0.085


def test_shifted_sets_pass_among_many_genes_that_respond():
    effects = np.random.default_rng(1).normal(0, 1.5, N_SETS * SIZE)
    effects[: 10 * SIZE] += 2
    assert (p_values(0.1, effects)[:10] < 0.001).all()


def test_z_scores_keep_the_tails_and_stay_finite():
    z = z_scores(np.array([-2.776445, 0, 1e200]), np.array([4.0, 4, 100]))
    assert z[:2] == pytest.approx([-1.959964, 0])
    assert 30 < z[2] < 40
