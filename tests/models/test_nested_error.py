import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.mixed_linear_model import MixedLM

from saecore.data.matrices import Matrix
from saecore.models.nested_error import NestedError
from saecore.models.residuals import residual_shape
from saecore.models.training import Training


def model_of(x, domain, weight=None):
    matrix = Matrix(x, tuple(f"x{each}" for each in range(x.shape[1])))
    return NestedError(Training(matrix, np.zeros(len(x)), weight, domain, domain.max() + 1), "model")


def draws(domain_sd, units=160, domains=12):
    rng = np.random.default_rng(4)
    domain = np.sort(rng.integers(0, domains, units))
    x = np.column_stack([np.ones(units), rng.normal(size=units), rng.normal(size=domains)[domain]])
    effects = rng.normal(size=(len(domain_sd), domains)) * np.array(domain_sd)[:, None]
    return x, domain, x @ [5, 2, 1] + effects[:, domain] + rng.normal(size=(len(domain_sd), units))


def test_each_fit_of_a_batch_matches_statsmodels():
    x, domain, y = draws([0.7, 1, 3])
    fits = model_of(x, domain).fit(y)
    for row, each in enumerate(y):
        reference = MixedLM(each, x, domain).fit(reml=True, method="bfgs", gtol=1e-7)
        assert_allclose(fits.coefficients[row], reference.fe_params, rtol=1e-5)
        assert_allclose(fits.unit_variance[row], reference.scale, rtol=1e-5)
        assert_allclose(fits.domain_variance[row], reference.cov_re[0, 0], rtol=1e-4)
        assert_allclose(fits.effects[row], np.ravel(list(reference.random_effects.values())), atol=1e-4)


def test_a_balanced_design_gives_the_analysis_of_variance_estimates():
    rng = np.random.default_rng(1)
    y = 1e6 + rng.normal(size=(60, 8, 5)) + np.geomspace(0.01, 300, 60)[:, None, None] * rng.normal(size=(60, 8, 1))
    within = y.var(axis=2, ddof=1).mean(axis=1)
    between = np.maximum(y.mean(axis=2).var(axis=1, ddof=1) - within / 5, 0)
    fits = model_of(np.ones((40, 1)), np.arange(40) // 5).fit(y.reshape(60, 40))
    assert (between == 0).any()
    assert_allclose(fits.domain_variance, between, rtol=1e-6)
    assert_allclose(fits.unit_variance, np.where(between > 0, within, y.var(axis=(1, 2), ddof=1)), rtol=1e-6)


def test_weights_give_the_estimating_equations_of_you_and_rao():
    x, domain, y = draws([1])
    weight = np.random.default_rng(2).uniform(1, 20, len(x))
    plain, fits = model_of(x, domain).fit(y), model_of(x, domain, weight).fit(y)
    share = weight / np.bincount(domain, weight)[domain]
    gamma = plain.domain_variance / (plain.domain_variance + plain.unit_variance * np.bincount(domain, share**2))
    residuals = y[0] - x @ fits.coefficients[0]
    assert_allclose(fits.effects[0], gamma * np.bincount(domain, share * residuals))
    assert_allclose((weight * (residuals - fits.effects[0, domain])) @ x, 0, atol=1e-8)


@pytest.mark.parametrize("domain", [np.zeros(9, dtype=int), np.arange(9)])
def test_one_domain_or_one_unit_a_domain_cannot_part_the_variances(domain):
    model = model_of(np.ones((9, 1)), domain)
    assert not model.identified
    assert model.fit(np.arange(9.0)[None]).domain_variance == 0


@pytest.mark.parametrize("units", [15, 60, 2000])
def test_normal_residuals_are_seldom_faulted(units):
    rng = np.random.default_rng(units)
    assert sum(bool(residual_shape(*rng.normal(size=(2, units))).faults) for _ in range(200)) <= 4


def test_each_departure_is_told_apart():
    rng = np.random.default_rng(1)
    fitted = rng.uniform(1, 4, 800)
    fanning = residual_shape(fitted, fitted * rng.normal(size=800))
    skewed = residual_shape(fitted, rng.exponential(size=800))
    assert (fanning.unequal, fanning.non_normal, skewed.unequal, skewed.non_normal) == (True, False, False, True)
