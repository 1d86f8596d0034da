import numpy as np
import pytest

from riccati_cli.core.progress import Reporter
from riccati_cli.network.vectors import model_vectors
from riccati_cli.store.model import Model
from tests import dense
from tests.support import factor_data

pytestmark = pytest.mark.usefixtures("one_draw")


def with_outliers(n, t):
    values = factor_data(n, t)
    values[np.arange(0, n, 3), np.arange(0, n, 3) % t] += 40
    return values.astype(np.float32).astype(float)


@pytest.mark.parametrize("option", ["", "--adjust batch", "--scale none", "--penalty tikhonov"])
@pytest.mark.parametrize(("n", "t"), [(90, 24), (10, 60)], ids=["N>T", "T>N"])
def test_default_scores_are_those_of_the_clipped_data(riccati, fitted, n, t, option):
    values, batch = with_outliers(n, t), np.arange(t) % 3
    fitted(values, *option.split(), batch=np.array(["a", "b", "c"])[batch])
    with Model("d.model.h5") as model:
        rho = model.solution.edge_rho
    penalty = "tikhonov" if "tikhonov" in option else "riccati"
    design = np.eye(3)[batch] if "adjust" in option else None
    z = dense.clipped(values, "scale" not in option, design)
    divisor = t - 2 if "adjust" in option else t
    scores = dense.scores_of(*dense.solve(z @ z.T / divisor, rho, penalty))

    result = riccati("edges", "--fdr", 1, "--top", 40)
    assert "clipped at ±3" in riccati("info").out
    expected = dense.ranked_pairs(scores["scaled"])[:40]
    assert dense.listed_pairs(result.table) == expected
    cells = tuple(np.transpose(expected))
    np.testing.assert_allclose(result.table.scaled_pcor, scores["scaled"][cells], rtol=1e-6)
    np.testing.assert_allclose(result.table.pcor, scores["pcor"][cells], rtol=1e-6)


@pytest.mark.parametrize(("n", "t"), [(90, 24), (10, 60), (1500, 40)])
def test_the_data_is_recovered_from_the_vectors(fitted, n, t):
    values = np.random.default_rng(0).standard_t(8, (n, t)).astype(np.float32).astype(float)
    values[1::2, ::2] = values[::2, ::2]
    fitted(values)
    with Model("d.model.h5") as model:
        default, given = (model_vectors(model, rho, Reporter()) for rho in (None, 0.5))
    assert (default.reweighting is not None) == (n == 1500)
    np.testing.assert_allclose(default.data(slice(None)), dense.clipped(values), atol=1e-7)
    rows = np.array([7, 0, 7])
    np.testing.assert_allclose(given.data(rows), dense.standardised(values)[rows], atol=1e-7)


def test_clipping_may_raise_the_rank(riccati, fitted):
    values = with_outliers(12, 60).round()
    values[11] = values[0] + values[3]
    fitted(values)
    with Model("d.model.h5") as model:
        vectors = model_vectors(model, None, Reporter())
        assert (model.rank, len(vectors.eigenvalues)) == (11, 12)
    np.testing.assert_allclose(vectors.data(slice(None)), dense.clipped(values), atol=1e-7)
    assert len(riccati("edges", "--fdr", 1).table) == 66
