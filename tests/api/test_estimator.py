import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from riccati_cli import RiccatiCovariance
from tests.support import factor_data


def test_scikit_learn_accepts_the_estimator():
    results = check_estimator(RiccatiCovariance(), on_skip=None, on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.parametrize("shape", [(30, 8), (6, 40)])
@pytest.mark.parametrize("penalty", ["riccati", "tikhonov"])
@pytest.mark.parametrize("scale", ["sd", "none"])
def test_the_estimate_is_stationary_and_scores_as_scipy_does(shape, penalty, scale):
    x, new = factor_data(*shape).T, factor_data(shape[0], 3, seed=1).T
    x[:, 2] = 5
    estimator, identity = RiccatiCovariance(0.3, penalty=penalty, scale=scale), np.eye(shape[0])
    precision = estimator.fit(x).precision_ @ identity
    omega = precision * np.outer(estimator.scale_, estimator.scale_)
    gradient = np.linalg.inv(omega) - np.cov((x / estimator.scale_).T, bias=True)
    np.testing.assert_allclose(
        gradient, 0.3 * (omega if penalty == "riccati" else identity), atol=1e-9
    )
    low_rank = estimator.components_.T * estimator.weights_ @ estimator.components_
    np.testing.assert_allclose(low_rank + estimator.identity_weight_ * identity, omega, atol=1e-12)
    covariance = np.linalg.inv(precision)
    np.testing.assert_allclose(estimator.covariance_.T @ new[0], covariance @ new[0], rtol=1e-8)
    expected = stats.multivariate_normal(x.mean(axis=0), covariance).logpdf(new)
    np.testing.assert_allclose(estimator.score_samples(new), expected, rtol=1e-8)
    assert estimator.score(new) == pytest.approx(expected.mean())
    centred = new - x.mean(axis=0)
    np.testing.assert_allclose(estimator.mahalanobis(new), (centred @ precision * centred).sum(1))


def test_it_warns_as_fit_does():
    with pytest.warns(UserWarning, match="copies"):
        RiccatiCovariance(1).fit(np.tile(factor_data(30, 5), 2).T)


def test_its_own_rho_is_near_a_grid_searchs():
    x = factor_data(100, 40).T
    search = GridSearchCV(RiccatiCovariance(scale="none"), {"rho": np.logspace(-2, 3, 11)}).fit(x)
    ratio = RiccatiCovariance(scale="none").fit(x).rho_ / search.best_params_["rho"]
    assert 1 / 3 < ratio < 3
