"""The EBP and the direct estimates of poverty measures, medians and Gini coefficients, and the Box–Cox family."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from saecore.base import arrays
from saecore.base.errors import Unavailable
from saecore.base.indicators import of_population, weighted_median
from saecore.data.estimates import NEVER_GOOD
from saecore.data.population import SuppliedReplicates
from saecore.data.poverty import with_poverty_line
from saecore.estimators.design.distribution import design_for, of_domains
from saecore.estimators.unit import best_predictors, monte_carlo
from saecore.estimators.unit.transforms import Transform
from saecore.study.settings import EstimationSettings, UnitModelSettings
from tests.models.units import codes_of, nested_population, population_of, with_y

pytestmark = pytest.mark.filterwarnings("error")
LINE = 40.0
MANY_DRAWS = 4000


def ebp(population, parameter, transform="log", with_mse=False, seed=1, line=LINE, **more):
    data = with_poverty_line(population, EstimationSettings(variance="rwy", parameter=parameter, poverty_line=line))
    settings = UnitModelSettings(x=("x",), transform=transform, **more)
    return best_predictors.ebp(data, settings, parameter, seed, with_mse=with_mse)


def direct(population, parameter, variance="linearised"):
    estimation = EstimationSettings(variance=variance, parameter=parameter)
    return of_domains(population, population.sample, design_for(population, estimation), estimation)


@pytest.fixture(scope="module")
def incomes():
    return nested_population(1, np.exp)


def test_the_indicators_follow_their_definitions():
    rng = np.random.default_rng(1)
    for units in (7, 8):
        y = rng.lognormal(4, 1, (3, units))
        differences = np.abs(y[:, :, None] - y[:, None, :]).mean(axis=(1, 2))
        assert_allclose(of_population("gini", y), differences / (2 * y.mean(axis=1)))
        assert_allclose(of_population("median", y), np.median(y, axis=1))
        copies = rng.integers(1, 4, units)
        assert weighted_median(y[0], copies / 3) == np.median(np.repeat(y[0], copies))
    y = np.array([10.0, 30, 40, 80])
    assert of_population("poverty_rate", y, 40) == 0.5
    assert of_population("poverty_gap", y, 40) == (0.75 + 0.25) / 4
    assert np.isnan(of_population("gini", np.array([-2.0, 1.0])))


@pytest.mark.parametrize(("power", "closed"), [(0.0, "log"), (0.5, "sqrt"), (1.0, "none")])
def test_the_monte_carlo_mean_agrees_with_the_closed_form(power, closed):
    population = nested_population(1, np.exp if closed == "log" else np.square if closed == "sqrt" else None)
    exact = ebp(population, "mean", closed, with_mse=True, replicates=30)
    drawn = ebp(population, "mean", "box-cox", power=power, draws=MANY_DRAWS)
    assert (np.abs(drawn.estimate - exact.estimate) <= 4 * np.sqrt(exact.mse / MANY_DRAWS) + 1e-9).all()
    assert not np.allclose(drawn.estimate, exact.estimate, rtol=1e-9)


@pytest.mark.parametrize("transform", ["none", "log", "sqrt", "box-cox"])
def test_the_closed_poverty_rate_agrees_with_monte_carlo(incomes, transform, monkeypatch):
    exact = ebp(incomes, "poverty_rate", transform)
    monkeypatch.setattr(monte_carlo.Census, "predicted", monte_carlo.Census.averaged)
    drawn = ebp(incomes, "poverty_rate", transform, draws=MANY_DRAWS)
    assert_allclose(drawn.estimate, exact.estimate, atol=4 * 0.2 / np.sqrt(MANY_DRAWS))


def test_the_poverty_gap_agrees_with_the_lognormal_formula_in_any_size_of_chunk(incomes, monkeypatch):
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 100_000)
    result = ebp(incomes, "poverty_gap", draws=MANY_DRAWS)
    fit = result.parameters
    domain = incomes.frame.domain
    mean = fit["coefficients"]["intercept"] + fit["coefficients"]["x"] * incomes.frame.variables["x"]
    mean += result.effects[domain]
    deviation = np.sqrt(fit["unit_variance"] + fit["domain_variance"] * (1 - result.shrinkage[domain]))
    score = (np.log(LINE) - mean) / deviation
    gap = stats.norm.cdf(score) - np.exp(mean + deviation**2 / 2) / LINE * stats.norm.cdf(score - deviation)
    gap[incomes.sample.row] = np.maximum(1 - incomes.sample.y / LINE, 0)
    assert_allclose(result.estimate, incomes.domain_sums(gap) / incomes.n_frame, atol=4 * 0.1 / np.sqrt(MANY_DRAWS))


@pytest.mark.parametrize("parameter", ["poverty_rate", "poverty_gap", "median", "gini"])
def test_the_bootstrap_mse_is_near_the_true_one(parameter):
    squares, claimed = [], []
    for seed in range(40):
        population = nested_population(seed, np.exp)
        result = ebp(population, parameter, with_mse=seed < 12, seed=seed, replicates=15, draws=20)
        truth = replace(population, poverty_line=LINE if "poverty" in parameter else None).true_values(parameter)
        assert result.estimate[1] == pytest.approx(truth[1]) and result.mse[1] == 0 and result.synthetic[0]
        squares.append((result.estimate - truth) ** 2)
        claimed.append(result.mse)
    assert np.sqrt(np.mean(claimed[:12]) / np.mean(squares)) == pytest.approx(1, abs=0.15)


def test_the_power_has_the_highest_restricted_likelihood():
    population = nested_population(2, lambda y: (1 + 0.4 * y) ** 2.5)
    sample = population.sample
    x = np.column_stack([np.ones(len(sample.y)), population.frame.variables["x"][sample.row]])
    together = np.equal.outer(*[population.frame.domain[sample.row]] * 2)

    def deviance(point):
        y = stats.boxcox(sample.y, point[0]) / stats.gmean(sample.y) ** (point[0] - 1)
        inverse = np.linalg.inv(np.eye(len(y)) + np.exp(point[1]) * together)
        information = x.T @ inverse @ x
        residuals = y - x @ np.linalg.solve(information, x.T @ inverse @ y)
        determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        return (len(y) - 2) * np.log(residuals @ inverse @ residuals) + determinants

    best = optimize.minimize(deviance, [0.5, -1], method="Nelder-Mead").x[0]
    result = ebp(population, "median", "box-cox", with_mse=True, replicates=5)
    assert result.parameters["power"] == pytest.approx(best, abs=0.002)
    assert (np.delete(result.mse, 1) > 0).all()
    in_cents = ebp(with_y(population, 100 * sample.y), "median", "box-cox")
    assert_allclose(in_cents.estimate, 100 * result.estimate)


def test_a_y_of_zero_is_shifted_by_a_round_number(incomes):
    population = with_y(incomes, np.maximum(incomes.sample.y - 23.45, -1.234))
    needed = 1.234 + np.abs(population.sample.y).mean() / 10
    assert ebp(population, "gini", "box-cox", power=0.0).parameters["shift"] == np.ceil(needed) < 10
    with pytest.raises(Unavailable, match="needs y \\+ shift above 0"):
        ebp(population, "gini", "box-cox", shift=1.0)


def test_values_beyond_the_inverse_go_to_its_end_and_bar_the_class_good(incomes):
    transform = Transform("box-cox", shift=3)
    assert_array_equal(transform.inverse(np.array([-5.0, 5.0]), np.array([0.5, -0.5])), [-3, np.inf])
    result = ebp(incomes, "gini", "box-cox", power=2.0, with_mse=True, replicates=5)
    assert result.parameters["share_out_of_range"] > 0.05 and np.isfinite(result.mse).all()
    assert "beyond the range" in result.notes[0] and NEVER_GOOD in result.notes[0]
    with pytest.raises(Unavailable, match="infinite mean"):
        ebp(incomes, "gini", "box-cox", power=-0.5)
    assert np.isfinite(ebp(incomes, "poverty_gap", "box-cox", power=-1.0, with_mse=True, replicates=5).mse).all()


def test_residuals_that_contradict_the_power_or_the_common_spread_are_reported():
    rng = np.random.default_rng(1)
    domain = np.repeat(np.arange(20), 120)
    x, errors = rng.normal(size=(2, len(domain)))

    def messages(parameter, spread, **more):
        y = np.exp(4 + 0.2 * x + rng.normal(0, 0.1, 20)[domain] + spread * errors)
        population = population_of(y, domain, np.arange(len(y)) % 2 == 0, np.full(len(y), 2.0), x=x)
        return " ".join(each.message for each in ebp(population, parameter, draws=2, **more).notices)

    unequal = np.where(domain % 2, 0.24, 0.36)
    assert "differ in spread between the domains" in messages("gini", unequal)
    assert not messages("median", unequal) and not messages("gini", 0.3)
    assert "and not 0.4" in messages("median", 0.3, transform="box-cox", power=0.4)


def test_a_heap_of_equal_values_is_reported(incomes):
    heaped = with_y(incomes, np.maximum(incomes.sample.y, np.quantile(incomes.sample.y, 0.15)))
    assert "y has one value for 15%" in ebp(heaped, "median").notices[0].message


def test_too_many_draws_are_refused_before_any_is_made(incomes, monkeypatch):
    monkeypatch.setattr(monte_carlo, "MOST_VALUES", 10**6)
    monkeypatch.delattr(monte_carlo.Census, "averaged")
    with pytest.raises(Unavailable, match="the limit is 1,000,000"):
        ebp(incomes, "gini", with_mse=True)
    assert "unavailable" not in codes_of(ebp(incomes, "poverty_rate"))


def test_the_direct_gini_is_over_pairs_and_has_the_jackknife_variance():
    rng = np.random.default_rng(1)
    y = rng.lognormal(size=60)
    weight = rng.uniform(2, 4, 60)
    population = population_of(y, np.zeros(60, dtype=int), np.arange(60) < 20, weight, x=y)
    sample = population.sample

    def gini(weight):
        pairs = np.outer(weight, weight) * (1 - np.eye(20))
        difference = np.average(np.abs(np.subtract.outer(sample.y, sample.y)), weights=pairs)
        return (1 - 1 / 60) * difference / (2 * np.average(sample.y, weights=weight))

    result = direct(population, "gini")
    assert result.estimate[0] == pytest.approx(gini(sample.weight))
    jackknife = 19 * np.var([gini(sample.weight * each) for each in 1 - np.eye(20)])
    assert result.mse[0] == pytest.approx((1 - 20 / sample.weight.sum()) * jackknife * 20 / 19)
    assert NEVER_GOOD in result.notes[0]
    supplied = SuppliedReplicates((1 - np.eye(20)) * 20 / 19, np.full(20, 19 / 20), about_estimate=True)
    replicated = direct(replace(population, sample=replace(sample, replicates=supplied)), "gini", "supplied")
    assert replicated.mse[0] == pytest.approx(jackknife * 20 / 19)


@pytest.mark.parametrize("variance", ["linearised", "conditional"])
@pytest.mark.parametrize("parameter", ["median", "gini"])
def test_the_direct_variance_is_near_the_true_one(parameter, variance):
    """Each domain is another population with a Poisson sample, in which high incomes are oversampled."""
    rng = np.random.default_rng(1)
    y = rng.lognormal(4, 0.5, 400 * 300)
    weight = np.where(y > 70, 6.0, 12.0)
    population = population_of(y, np.repeat(np.arange(300), 400), rng.random(len(y)) < 1 / weight, weight, x=y)
    result = direct(population, parameter, variance)
    truth = population.true_values(parameter)
    assert np.mean(result.estimate / truth) == pytest.approx(1, abs=0.015)
    assert np.sqrt(result.mse.mean() / np.mean((result.estimate - truth) ** 2)) == pytest.approx(1, abs=0.15)
    assert np.mean((result.low <= truth) & (truth <= result.high)) > 0.9


def test_a_pooled_variance_has_the_domains_own_as_one_of_its_parts(incomes):
    plain, pooled = (direct(incomes, "gini", variance) for variance in ("linearised", "conditional"))
    own = pooled.mse_parts["design variance"]
    estimable = plain.mse > 0
    assert_allclose(own + pooled.mse_parts["anticipated error"], pooled.mse)
    assert estimable.any() and (own[estimable] > 0).all() and (own[estimable] < plain.mse[estimable]).all()
