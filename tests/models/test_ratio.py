"""The ratio and logistic working models, against the estimators that they generalise."""

import numpy as np
import pytest
from scipy.special import expit

from saecore.base.errors import Unavailable
from saecore.data.matrices import Matrix
from saecore.models.proportion import fit_logistic
from saecore.models.ratio import fit_ratio
from saecore.models.training import Training


def predictions(fit, x, y, weight=None):
    matrix = Matrix(x[:, None], ("x",)).with_intercept()
    domain = np.zeros(len(y), dtype=np.intp)
    return fit(Training(matrix, y, weight, domain, 1)).predict(matrix.values, domain)


def test_through_the_origin_it_is_the_ratio_estimator():
    rng = np.random.default_rng(1)
    x = rng.uniform(1, 100, 400)
    y = x**1.2 * rng.uniform(0.8, 1.2, 400)  # Convex, so a free intercept would be negative.
    d = rng.uniform(1, 9, 400)
    # The offset of 1% in the sizes is all that parts the two.
    np.testing.assert_allclose(predictions(fit_ratio, x, y, d) / x, d @ y / (d @ x), rtol=0.005)


def test_one_stray_value_hardly_moves_it():
    rng = np.random.default_rng(2)
    x = rng.lognormal(3, 1, 500)
    y = 2 * x * rng.lognormal(0, 0.3, 500)
    strayed = np.r_[1000 * y.max(), y[1:]]
    assert predictions(fit_ratio, x, strayed).sum() == pytest.approx(predictions(fit_ratio, x, y).sum(), rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_predictions_keep_to_the_range_of_y(seed):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 2, 60) - seed % 2
    event = (rng.random(60) < expit(x - 1)).astype(float)
    assert predictions(fit_ratio, x, event * rng.lognormal(0, 2, 60)).min() >= 0
    for y in (event, (x > 1).astype(float)):
        found = predictions(fit_logistic, x, y)
        assert found.min() >= 0 and found.max() <= 1
        assert found.mean() == pytest.approx(y.mean(), abs=1e-4)


def test_the_logistic_model_finds_the_true_chances():
    rng = np.random.default_rng(3)
    x = rng.normal(size=20_000)
    chance = expit(1.5 * x - 1)
    np.testing.assert_allclose(predictions(fit_logistic, x, 1.0 * (rng.random(len(x)) < chance)), chance, atol=0.02)


def test_the_logistic_model_refuses_an_amount():
    with pytest.raises(Unavailable, match="between 0 and 1, but y is not for 8 sampled units"):
        predictions(fit_logistic, np.arange(10.0), np.arange(10.0))
