import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.base import arrays
from saecore.base.errors import Unavailable
from saecore.data.study import load_study
from saecore.estimators.unit.best_predictors import ebp, unit_eblup
from saecore.study.settings import UnitModelSettings
from tests.helpers import CASES, make_population, needs_cases
from tests.models.units import (
    REFERENCE,
    codes_of,
    nested_population,
    population_of,
    reference_population,
    with_variables,
    with_y,
)

pytestmark = pytest.mark.filterwarnings("error")
INVERSE = {"none": None, "log": np.exp, "sqrt": np.square}
every_transform = pytest.mark.parametrize("transform", INVERSE)


def estimate(population, transform="none", parameter="total", seed=1, with_mse=True, x=("x",), **others):
    return ebp(population, UnitModelSettings(x=x, transform=transform, **others), parameter, seed, with_mse=with_mse)


def test_the_eblup_is_the_sampled_y_plus_the_predictions_of_lme4():
    population = reference_population("amount")
    values = pd.read_csv(REFERENCE / "predictions.csv")["linear_mixed"].to_numpy(copy=True)
    values[population.sample.row] = population.sample.y
    result = unit_eblup(population, UnitModelSettings(x=("x", "kind"), transform="log"), "total", 1)
    assert_allclose(result.estimate, population.domain_sums(values), rtol=1e-7)
    assert_allclose(result.fitted + result.residuals, population.sample.y)
    assert json.loads(json.dumps(result.parameters))["transform"] == "none"
    assert result.basis == "model"


@needs_cases
def test_the_eblup_matches_the_swiss_reference():
    study = load_study(CASES / "swiss" / "no-source.toml")
    (population,) = study.inputs["base"].periods
    expected = pd.read_csv(CASES / "swiss" / "no-source.expected.csv", dtype={"domain": str})
    expected = expected.query("estimator == 'unit_eblup' and scenario == 'base'").set_index("domain")["value"]
    result = estimate(population, x=("building_area",), with_mse=False)
    assert_allclose(pd.Series(result.estimate, population.domains.codes)[expected.index], expected, rtol=1e-6)


@pytest.mark.parametrize("transform", ["log", "sqrt"])
def test_the_closed_form_matches_monte_carlo(transform):
    population = nested_population(1, INVERSE[transform], domain_sd=0.5, unit_sd=0.7)
    result = estimate(population, transform, with_mse=False)
    fit, rng, sample = result.parameters, np.random.default_rng(1), population.sample
    mean = fit["coefficients"]["intercept"] + fit["coefficients"]["x"] * population.frame.variables["x"]
    transformed = (np.log if transform == "log" else np.sqrt)(population.truth)
    for domain in (0, 2, 3):
        units = np.flatnonzero(population.frame.domain == domain)
        seen = np.isin(units, sample.row)
        covariance = fit["domain_variance"] + fit["unit_variance"] * np.eye(len(units))
        slope = covariance[~seen][:, seen] @ np.linalg.inv(covariance[seen][:, seen])
        centre = mean[units[~seen]] + slope @ (transformed - mean)[units[seen]]
        spread = covariance[~seen][:, ~seen] - slope @ covariance[seen][:, ~seen]
        totals = INVERSE[transform](rng.multivariate_normal(centre, spread, 60_000)).sum(axis=1)
        expected = population.truth[units[seen]].sum() + totals.mean()
        assert result.estimate[domain] == pytest.approx(expected, abs=4 * totals.std() / np.sqrt(len(totals)))


@pytest.mark.parametrize(("transform", "weighted"), [("none", False), ("none", True), ("log", False), ("sqrt", False)])
def test_the_bootstrap_mse_matches_the_error_under_the_model(transform, weighted):
    errors, claimed = [], []
    for seed in range(200):
        population = nested_population(seed, INVERSE[transform], domains=40)
        result = estimate(population, transform, seed=seed, with_mse=seed < 40, replicates=40, weighted=weighted)
        errors.append(result.estimate - population.domain_sums(population.truth))
        claimed.append(result.mse)
    ratio = np.delete(np.nanmean(claimed, axis=0), 1) / np.delete(np.mean(np.square(errors), axis=0), 1)
    assert ratio.mean() == pytest.approx(1, abs=0.1)
    assert ratio[0] == pytest.approx(1, abs=0.35)  # The unsampled domain alone, within Monte Carlo error.


@every_transform
def test_unsampled_and_enumerated_domains(transform):
    population = nested_population(2, INVERSE[transform])
    result = estimate(population, transform, replicates=30)
    assert np.flatnonzero(result.synthetic).tolist() == [0]
    assert "synthetic" in result.notes[0] and "exact" in result.notes[1] and not any(result.notes[2:])
    assert result.low[1] == result.high[1] == population.domain_sums(population.truth)[1]
    assert np.flatnonzero(result.mse == 0).tolist() == [1]
    assert not result.notices


@every_transform
def test_a_census_is_exact(transform):
    population = nested_population(2, INVERSE[transform])
    census = population_of(population.truth, population.frame.domain, **population.frame.variables)
    result = estimate(census, transform, replicates=5)
    assert_allclose(result.estimate, population.domain_sums(population.truth))
    assert not result.mse.any()


def test_means_are_totals_over_the_domain_size():
    population = nested_population(3)
    totals, means = estimate(population), estimate(population, parameter="mean")
    assert_allclose(means.estimate * population.n_frame, totals.estimate)
    assert_allclose(means.mse * population.n_frame**2, totals.mse)


def test_the_seed_decides_the_mse_and_not_the_estimate():
    population = nested_population(3)
    first, again, other = (estimate(population, seed=seed, replicates=20) for seed in (1, 1, 2))
    assert np.array_equal(first.mse, again.mse) and not np.array_equal(first.mse, other.mse)
    assert np.array_equal(first.estimate, estimate(population, with_mse=False).estimate)


@every_transform
def test_small_chunks_give_the_same_estimates_and_steady_progress(transform, monkeypatch):
    population, shares = nested_population(3, INVERSE[transform]), []
    whole = estimate(population, transform, replicates=600)
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 6000)
    settings = UnitModelSettings(x=("x",), transform=transform, replicates=600)
    pieces = ebp(population, settings, "total", 1, lambda share, doing: shares.append(share))
    assert_allclose(pieces.estimate, whole.estimate)
    assert_allclose(pieces.mse, whole.mse, rtol=0.35)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_skewed_data_are_warned_about_until_they_are_transformed():
    population = make_population()
    raw = estimate(population, with_mse=False)
    assert "unit-model-residuals" in codes_of(raw) and '"log" or "sqrt"' in raw.notices[0].message
    assert all("not to be trusted" in note for note in raw.notes)
    assert not estimate(population, "log", x=("log(x)",), with_mse=False).notices


@pytest.mark.parametrize(("transform", "value"), [("none", 0), ("none", 0.1), ("log", 7), ("sqrt", 0)])
def test_a_constant_y_gets_no_mse(transform, value):
    population = nested_population(1)
    result = estimate(with_y(population, np.full(len(population.sample.y), value)), transform)
    assert_allclose(result.estimate, value * population.n_frame)
    assert np.isnan(np.delete(result.mse, 1)).all()
    assert codes_of(result) == ["unit-model-perfect-fit"]


def test_an_overflow_spoils_its_own_domain_alone():
    population = nested_population(1, np.exp)
    x = population.frame.variables["x"].copy()
    x[0] = 1e6
    result = estimate(with_variables(population, x=x), "log", replicates=10)
    assert np.isnan(result.estimate[0]) and "too large" in result.notes[0]
    assert np.isfinite(result.mse[1:]).all()


@pytest.mark.parametrize(
    ("transform", "value", "hint"), [("log", 0, "sqrt"), ("log", -1, "none"), ("sqrt", -1, "none")]
)
def test_y_outside_the_transform_is_unavailable(transform, value, hint):
    population = nested_population(1)
    with pytest.raises(Unavailable, match=f'undefined for 1 sampled unit.*"{hint}"'):
        estimate(with_y(population, np.r_[value, population.sample.y[1:]]), transform)


def test_data_that_cannot_carry_the_model_are_unavailable():
    with pytest.raises(Unavailable, match="needs a probability sample"):
        estimate(replace(nested_population(1), sample=None))
    with pytest.raises(Unavailable, match="cannot tell the variance"):
        estimate(population_of(np.arange(8), np.arange(8)), x=())
