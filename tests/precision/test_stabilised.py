"""The stabilised MSE, against numbers worked by hand and against a rebuild from docs/methods/precision.md.

The worked domain has six units, each with μ = 10. Two are sampled, with the weights 2 and 3 and no constraint. So
ν = 2, b = 50 − 60 = −10, G = (1 + 2) × 10 = 30 and H = 40; and S = (1² + 2²)σ² = 5σ² and O = 4σ².
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from saecore.data.population import Categories, Domains, Frame, Population, Sample
from saecore.estimators.fit import fit_period
from saecore.precision.anticipated import Anticipated
from saecore.precision.stabilised import stabilised
from saecore.study.settings import GuardSettings
from saecore.weighting.design import sample_design
from saecore.weighting.recipe import Recipe
from tests.helpers import make_population, make_settings


def worked(y, v, variance=4.0, assisted=True, cut_off=False, rescale_to=None, **guards):
    """The MSE and the degrees of freedom of the worked domain."""
    one_stratum = Categories(np.zeros(2, dtype=np.intp), ("all",))
    sample = Sample(np.arange(2), np.array(y, dtype=float), np.array([2.0, 3.0]), one_stratum)
    frame = Frame(pd.Index(list("abcdef")), np.zeros(6, dtype=np.intp), {})
    population = Population("", "", Domains(("D",), ("D",)), frame, sample)
    design = replace(sample_design(population, sample, "average"), cut_off=np.array([cut_off]))
    recipe = Recipe(design.domain, 1, sample.weight, rescale_to=rescale_to)
    model = Anticipated(np.full(6, 10.0), np.full(6, variance), np.full(6, 10.0))
    settings = GuardSettings(**guards)
    mse, degrees = stabilised(population, sample, design, recipe, model, np.array([v]), assisted, settings)
    return mse[0], degrees[0]


def test_small_residuals_leave_the_error_expected_before_they_are_seen():
    # R = 0 and E² = 100, which is below b² + S = 120. So vₐ = 16 + 120.
    assert worked([10, 10], v=50)[0] == pytest.approx((2 * 50 + 4 * 136) / 6)


def test_residuals_that_add_to_the_imbalance_raise_it():
    # R = −2, and R²/S = 0.2 shows no domain effect. E = −12, so vₐ = 16 + 144.
    assert worked([8, 10], v=50)[0] == pytest.approx((2 * 50 + 4 * 160) / 6)
    assert worked([8, 10], v=50, seen_residuals=False)[0] == pytest.approx((2 * 50 + 4 * 136) / 6)


def test_a_domain_effect_explains_part_of_large_residuals():
    # R = 30, and R²/S = G²/S = 45. T = 44/45, P = T/(1 + 44) = 44/2025, and ω = 45 P = 44/45.
    # E = −10 + 30 − 40ω = −172/9, and E² + P H² = 29584/81 + 70400/2025 = 400. So vₐ = 16 + 400.
    assert worked([20, 20], v=50)[0] == pytest.approx((2 * 50 + 4 * 416) / 6)


@pytest.mark.parametrize(("first_y", "anticipated", "floor"), [(10.5, 4 + 105, 9.5**2), (9.5, 4 + 10.5**2, 10**2)])
def test_with_no_working_model_the_floor_is_the_smaller_of_two_squared_errors(first_y, anticipated, floor):
    # With σ² = 1, R = ±0.5 gives E = −9.5 or −10.5, beside b = −10.
    blend = pytest.approx((2 * 2 + 4 * anticipated) / 6)
    case = {"y": [first_y, 10], "v": 2, "variance": 1.0}
    assert worked(**case, assisted=False)[0] == pytest.approx(floor)
    assert worked(**case, assisted=True)[0] == blend
    assert worked(**case, assisted=False, imbalance_floor=False)[0] == blend


def test_under_a_cut_off_the_floor_is_the_anticipated_error():
    assert worked([10, 10], v=50, cut_off=True)[0] == pytest.approx(136)
    assert worked([10, 10], v=500, cut_off=True)[0] == pytest.approx((2 * 500 + 4 * 136) / 6)
    assert worked([10, 10], v=50, cut_off=True, cut_off_floor=False)[0] == pytest.approx((2 * 50 + 4 * 136) / 6)


def test_the_degrees_of_freedom():
    # q = (2 × 1 × 4, 3 × 2 × 4) = (8, 24), and 32²/(8² + 24²) = 1.6 is below ν = 2.
    assert worked([10, 10], v=50)[1] == pytest.approx(1.6 + 4)
    assert worked([10, 10], v=50, effective_degrees=False)[1] == 2 + 4
    # Rescaling to the domain's size is one constraint. With no v, ν is 0 and the MSE is vₐ.
    assert worked([10, 10], v=50, rescale_to=np.array([6.0]))[1] == 1 + 4
    assert worked([10, 10], v=np.nan) == pytest.approx((136, 4))


def anticipated_by_the_page(population, y_hat):
    """μ, σ² and μ₀, for one column x and enough units on both sides of B."""
    sample = population.sample
    stratum = population.frame.stratum.index
    rate = (np.bincount(stratum[sample.row]) / np.bincount(stratum[sample.row], sample.weight))[stratum]
    x = population.frame.variables["x"] / np.median(population.frame.variables["x"][sample.row])

    def fitted(units, s):
        rows = sample.row[units]
        y = sample.y[units]
        d = sample.weight[units]
        slope, intercept = np.polyfit(s[rows], y, 1, w=np.sqrt(d / (0.05 + s[rows].clip(0))))
        mean = (intercept + slope * s).clip(0)
        squares = (y - mean[rows]) ** 2
        offset = np.average(mean[rows], weights=d) / 10
        g = np.column_stack([np.ones(len(x)), np.log(0.01 + x), np.log(offset + mean), np.log(rate)])
        response = squares / squares.mean() + 1e-9

        def gradient(alpha):
            return (1 - response * np.exp(-g[rows] @ alpha)) @ g[rows] + 2 * np.r_[0, alpha[1:]]

        eta = g @ optimize.root(gradient, np.zeros(4), method="lm", tol=1e-13).x
        return mean, squares.mean() * np.exp(eta.clip(eta[rows].min(), eta[rows].max() + np.log(10)))

    known = np.isfinite(y_hat)
    inside = known[sample.row]
    assert min(inside.sum(), (~inside).sum()) >= 10 * (1 + 2)
    q2, q50 = np.percentile(y_hat[sample.row][inside], [2, 50])
    regression = fitted(~inside, x)
    mean, variance = np.where(known, fitted(inside, (y_hat - q2) / (q50 - q2)), regression)
    return mean, variance, np.where(known, y_hat, regression[0])


@pytest.mark.parametrize("clustered", [False, True])
def test_the_page_is_enough_to_rebuild_the_mse_of_model_calibration(clustered):
    population = make_population(size=1500, domains=25)
    sample = population.sample
    psu = np.arange(len(sample.row))
    if clustered:
        psu = np.unique(1000 * sample.stratum.index + sample.row // 25, return_inverse=True)[1]
        sample = replace(sample, psu=psu, y=sample.y * np.random.default_rng(1).lognormal(0, 0.2, psu.max() + 1)[psu])
        population = replace(population, sample=sample)
    changes = {"working_model.x": ["x"], "estimation.replicates": 30, "estimation.estimators": ["mc"]}
    fit = fit_period(population, make_settings(changes))
    found = fit.get("mc")
    v = fit_period(population, make_settings(changes | {"estimation.variance": "bootstrap"})).get("mc").mse
    mean, variance, assisting = anticipated_by_the_page(population, fit.working_model.prediction)
    domain = population.frame.domain
    assert 0 < found.fallback.sum() < len(v)

    def over_sample(values):
        return np.bincount(domain[sample.row], values)

    def over_others(values):
        return np.bincount(domain, values) - over_sample(values[sample.row])

    w = found.weights
    mu = mean[sample.row]
    sigma = np.sqrt(variance[sample.row])
    units = pd.DataFrame(
        {"e": (sample.y - mu) / sigma, "a": (w - 1) * sigma, "root_q": abs(w * (w - 1)) ** 0.5 * sigma}
    )
    cell = [domain[sample.row], psu]
    sums = units.groupby(cell).sum()
    squares = (units**2).groupby(cell).sum()
    n = units.groupby(cell).size()
    rho = ((sums.e**2 - squares.e) / (n - 1))[n > 1].sum() / squares.e[n > 1].sum() if clustered else 0
    assert 0 < rho < 1 or not clustered
    cells = rho * sums**2 + (1 - rho) * squares

    balanced = mean - assisting * found.fallback[domain]
    b = over_sample((w - 1) * balanced[sample.row]) - over_others(balanced)
    s = cells.a.groupby(level=0).sum().to_numpy()
    o = over_others(variance) * np.fmax(1, pd.Series(s) / over_sample(units.a**2)).to_numpy()
    r = over_sample((w - 1) * (sample.y - mu))
    g = over_sample((w - 1) * mu)
    h = over_others(mean)
    told = s > 1e-12 * o
    t = max(0, (r[told] ** 2 / s[told] - 1).sum() / (g[told] ** 2 / s[told]).sum())
    s_or_infinity = np.where(told, s, np.inf)
    p = t / (1 + t * g**2 / s_or_infinity)
    e = b + r - p * g * r / s_or_infinity * h
    anticipated = o + np.maximum(b**2 + s, e**2 + p * h**2)
    free = pd.Series(sample.weight > 1).groupby(cell).any().groupby(level=0).sum().to_numpy()
    nu = np.where(np.isnan(v), 0, free - np.where(found.fallback, 0, 3)).clip(0)
    np.testing.assert_allclose(found.mse, (nu * np.nan_to_num(v) + 4 * anticipated) / (nu + 4), rtol=1e-6)
    effective = cells.root_q.groupby(level=0).sum() ** 2 / (cells.root_q**2).groupby(level=0).sum()
    np.testing.assert_allclose(found.degrees_of_freedom, np.fmin(nu, effective) + 4, rtol=1e-6)
