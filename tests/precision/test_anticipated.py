"""The anticipated mean and variance, and the size effect."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import GammaRegressor, LogisticRegression

from saecore.models.ridge import gamma_regression, logit_regression
from saecore.precision.anticipated import anticipate
from saecore.precision.size_effect import size_effect
from tests.helpers import make_population


def test_the_gamma_regression_matches_scikit_learn():
    rng = np.random.default_rng(1)
    z, weight = rng.normal(size=(400, 3)), rng.uniform(0.5, 2, 400)
    response = np.exp(z @ [1, -0.5, 0]) * rng.chisquare(1, 400)
    reference = GammaRegressor(alpha=2 / weight.sum(), tol=1e-10, max_iter=500).fit(z, response, weight)
    intercept, slopes = gamma_regression(z, response, weight)
    np.testing.assert_allclose([intercept, *slopes], [reference.intercept_, *reference.coef_], atol=1e-6)


def test_the_logit_regression_matches_scikit_learn():
    rng = np.random.default_rng(1)
    z, weight = rng.normal(size=(400, 3)), rng.uniform(0.5, 2, 400)
    response = 1.0 * (z @ [1, -0.5, 0] > rng.logistic(size=400))
    reference = LogisticRegression(C=0.5, tol=1e-10, max_iter=500).fit(z, response, weight)
    intercept, slopes = logit_regression(z, response, weight)
    np.testing.assert_allclose([intercept, *slopes], [*reference.intercept_, *reference.coef_[0]], atol=1e-6)


def test_a_shift_or_stretch_of_the_predictions_changes_only_the_assisting_mean():
    population = make_population()
    prediction = np.where(population.in_source, population.frame.variables["x"], np.nan)
    plain, moved = (
        anticipate(population, population.sample, ["x"], each) for each in (prediction, 3 * prediction - 500)
    )
    np.testing.assert_allclose([moved.mean, moved.variance], [plain.mean, plain.variance], rtol=1e-6)
    np.testing.assert_array_equal(plain.assisting[population.in_source], prediction[population.in_source])


def test_it_recovers_a_variance_that_grows_with_x():
    population = make_population(size=30_000)
    x = population.frame.variables["x"]
    y = 3 * x + 0.4 * x * np.random.default_rng(2).normal(size=len(x))
    model = anticipate(population, replace(population.sample, y=y[population.sample.row]), ["x"])
    assert np.median(model.mean / (3 * x)) == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(np.quantile(np.sqrt(model.variance) / (0.4 * x), [0.1, 0.9]), 1, atol=0.08)
    expected = np.log1p(population.domain_sums((0.4 * x) ** 2) / population.domain_sums(3 * x) ** 2)
    np.testing.assert_allclose(size_effect(population, model, "log", "total"), expected, rtol=0.15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_it_is_finite_and_free_of_units_for_any_kind_of_y(seed):
    rng = np.random.default_rng(seed)
    population = make_population(seed, size=int(rng.integers(60, 900)))
    size = len(population.sample.row)
    y = [rng.lognormal(0, 4, size) * (rng.random(size) < 0.2), rng.poisson(0.1, size) * 2.0, rng.normal(size=size)][
        seed % 3
    ]
    terms = [[], ["x"], ["x", "log(employees)", "sector"], ["sector"]][seed % 4]
    model, scaled = (anticipate(population, replace(population.sample, y=y * unit), terms) for unit in (1, 1e6))
    assert np.isfinite([model.mean, model.variance]).all()
    np.testing.assert_allclose(scaled.variance, 1e12 * model.variance, rtol=1e-4)
