"""The size effect, against numbers worked by hand and the steps of docs/methods/precision.md."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saecore.data.estimates import DESIGN, DomainEstimates
from saecore.data.population import Domains, Frame, Population
from saecore.models.area import area_input
from saecore.precision.anticipated import Anticipated
from saecore.precision.size_effect import cautious_interval, fit_with_size_effect, size_effect
from saecore.study.settings import GuardSettings
from tests.precision.plain_fay_herriot import at, reml

DOMAINS = 60
Z = np.column_stack([np.ones(DOMAINS), np.linspace(-1, 1, DOMAINS)])
RELATIVE = np.random.default_rng(0).permutation(np.geomspace(1e-4, 0.05, DOMAINS))
"""Σσ²/(Σμ)² on the log scale, and Σσ² on the other."""


def kappa(scale, multiple):
    return np.log(1 + multiple * RELATIVE) if scale == "log" else multiple * RELATIVE


def drawn(scale, multiple, error=0.03, degrees=None):
    """Inputs whose domains stray by this multiple of the size effect, with a sampling error."""
    value = np.random.default_rng(4).normal(Z @ [5, 1], np.sqrt(0.002 + kappa(scale, multiple) + error**2))
    estimate = np.exp(value) if scale == "log" else value
    mse = error**2 * (np.exp(Z @ [5, 1]) ** 2 if scale == "log" else np.ones(DOMAINS))
    nowhere = np.zeros(DOMAINS, dtype=bool)
    estimates = DomainEstimates(
        estimate=estimate,
        mse=mse,
        low=estimate,
        high=estimate,
        basis=DESIGN,
        notes=("",) * DOMAINS,
        fallback=nowhere,
        synthetic=nowhere,
        log_variance=np.log(1 + mse / estimate**2),
        degrees_of_freedom=degrees,
    )
    return area_input(estimates, scale)


def test_kappa_on_both_scales():
    frame = Frame(pd.Index(list("abcde")), np.array([0, 0, 1, 1, 1]), {})
    population = Population("", "", Domains(("D", "E"), ("D", "E")), frame)
    mean = np.array([4.0, 6, 10, -5, 5])
    model = Anticipated(mean, np.array([9.0, 16, 1, 2, 6]), mean)
    # Σσ² is 25 and 9, Σ|μ| is 10 and 20, and the domains have 2 and 3 units.
    assert size_effect(population, model, "identity", "total") == pytest.approx([25, 9])
    assert size_effect(population, model, "identity", "mean") == pytest.approx([25 / 4, 1])
    for parameter in ("total", "mean"):
        assert size_effect(population, model, "log", parameter) == pytest.approx(np.log([1.25, 1.0225]))


@pytest.mark.parametrize("scale", ["identity", "log"])
@pytest.mark.parametrize("multiple", [1, 3, 9, 27])
def test_the_likeliest_multiple_is_chosen(scale, multiple):
    given = drawn(scale, multiple)
    fits = {each: reml(given.value, given.variance, Z, kappa(scale, each)) for each in (1, 3, 9, 27)}
    found = fit_with_size_effect(given, Z, "reml", kappa(scale, 1))
    assert found.multiple == max(fits, key=lambda each: fits[each].log_likelihood) == multiple
    np.testing.assert_allclose(found.fit.prediction[0], fits[multiple].prediction, rtol=1e-7)
    fixed = fit_with_size_effect(given, Z, "reml", kappa(scale, 1), GuardSettings(likeliest_multiple=False))
    np.testing.assert_allclose(fixed.fit.prediction[0], fits[1].prediction, rtol=1e-7)


def test_psi_is_taken_twice_at_the_prediction_down_to_two_standard_errors_below_the_input():
    given = drawn("log", 1, error=0.4, degrees=np.full(DOMAINS, 6.0))
    # One input lies far above the regression with the same relative error, so that the limit applies.
    factor = np.where(np.arange(DOMAINS) == 7, 10, 1)
    source = replace(given.source, estimate=given.source.estimate * factor, mse=given.source.mse * factor**2)
    given = area_input(source, "log")
    lowest = given.value - 2 * np.sqrt(given.variance)
    psi = given.variance
    for _ in range(2):
        prediction = reml(given.value, psi, Z, kappa("log", 1)).prediction
        psi = np.log(1 + given.source.mse / np.exp(np.maximum(prediction, lowest)) ** 2)
    assert 0 < (prediction < lowest).sum() < DOMAINS
    found = fit_with_size_effect(given, Z, "reml", kappa("log", 1))
    np.testing.assert_allclose(found.input.variance, psi, rtol=1e-6)
    expected = reml(given.value, psi, Z, kappa("log", found.multiple))
    np.testing.assert_allclose(found.fit.prediction[0], expected.prediction, rtol=1e-6)

    unstabilised = replace(given, source=replace(given.source, degrees_of_freedom=None))
    kept = fit_with_size_effect(unstabilised, Z, "reml", kappa("log", 1))
    np.testing.assert_array_equal(kept.input.variance, given.variance)


@pytest.mark.parametrize("scale", ["identity", "log"])
def test_the_mse_is_averaged_over_the_model_variance_and_the_multiple(scale):
    given = drawn(scale, 2, error=0.1)
    found = fit_with_size_effect(given, Z, "reml", kappa(scale, 1))
    weights = []
    errors = []
    for multiple in (1, 3, 9, 27):
        data = (given.value, given.variance, Z, kappa(scale, multiple))
        fit = reml(*data)
        reach = 3 * fit.standard_error
        lowest = np.sqrt(max(0, fit.variance - reach))
        highest = np.sqrt(fit.variance + 2 * reach + min(fit.variance, reach))
        for deviation in np.linspace(lowest, highest, 25)[1::2]:
            point = at(deviation**2, *data)
            weights.append(np.exp(point.log_likelihood) * deviation * (highest - lowest))
            errors.append(point.mse + (point.prediction - found.fit.prediction[0]) ** 2)
    np.testing.assert_allclose(found.averaged_mse, np.average(errors, axis=0, weights=weights), rtol=1e-6)


def test_the_interval_uses_t_and_holds_the_symmetric_one():
    sized = fit_with_size_effect(drawn("log", 9, 0.2, np.full(DOMAINS, 5.0)), Z, "reml", kappa("log", 1))
    eta = sized.fit.prediction[0]
    mse = sized.averaged_mse
    estimate = np.exp(eta + mse / 2)
    reach = stats.t.ppf(0.975, 5 / sized.fit.shrinkage[0] ** 2) * np.sqrt(mse)
    low, high = cautious_interval(sized.input, sized.fit, mse, estimate, estimate**2 * mse)
    np.testing.assert_allclose(low, np.minimum(np.exp(eta - reach), estimate * (1 - reach)))
    np.testing.assert_allclose(high, np.maximum(np.exp(eta + reach), estimate * (1 + reach)))
