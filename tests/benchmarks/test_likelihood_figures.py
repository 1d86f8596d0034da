import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import LedoitWolf

from benchmarks.likelihood import SAMPLE, ledoit_wolf, split_figures
from riccati_cli import open_dataset
from tests.support import factor_data


@pytest.mark.parametrize("shape", [(40, 12), (8, 30)])
@pytest.mark.parametrize("standardise", [False, True])
def test_the_low_rank_ledoit_wolf_is_scikit_learns(shape, standardise):
    train, test = np.split(factor_data(*shape), [-3], axis=1)
    scale = train.std(axis=1) if standardise else np.ones(len(train))
    covariance = LedoitWolf().fit(train.T / scale).covariance_ * np.outer(scale, scale)
    expected = stats.multivariate_normal(train.mean(axis=1), covariance).logpdf(test.T)
    np.testing.assert_allclose(ledoit_wolf(train, test, standardise), expected, rtol=1e-9)


def test_on_the_sample_noise_scaling_beats_sd_and_imputing_beats_the_mean(riccati):
    riccati("fetch", SAMPLE, "-o", "b.h5")
    with open_dataset("b.h5") as dataset:
        values = dataset.to_frame().to_numpy(float)[::5]
    tested = np.arange(57) % 3 == 0
    figures = split_figures(values[:, ~tested], values[:, tested], np.random.default_rng(0))
    found = {(quantity.split()[0], method): value for quantity, method, value in figures}
    order = ["riccati, noise", "riccati, sd", "Ledoit-Wolf, sd"]
    assert sorted(order, key=lambda method: found["negative", method]) == order
    assert found["imputation", "riccati, sd"] < 0.75 * found["imputation", "mean"]
