"""The tables of terms: the product's own coefficients, with errors that agree with formulas written out here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from saecore.base.errors import Unavailable
from saecore.data.population import categories
from saecore.models.participation import fit_participation
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import fit_working_model, overlap_of
from saecore.review.diagnostics.terms import participation_terms, working_terms
from tests.helpers import make_population, make_settings
from tests.models.units import curved_population, curved_settings, population_of, with_variables, with_y

pytestmark = pytest.mark.filterwarnings("error")
PSUS = 37


@cache
def population_for(kind, clustered=False):
    population = make_population(size=2000)
    y = population.sample.y
    event = np.random.default_rng(1).logistic(size=len(y)) < np.log(y) - 4
    population = with_y(population, {"hurdle": y * event, "logistic": event, "logistic-mixed": event}.get(kind, y))
    psu = np.arange(len(y)) % PSUS if clustered else None
    return replace(population, sample=replace(population.sample, psu=psu), source=None)


def settings_of(kind, terms=("x", "sector"), weighted=True):
    return make_settings(
        {"working_model.kind": kind, "working_model.x": list(terms), "working_model.weighted": weighted}
    )


def sandwich(x, residual, weight, cluster, information):
    sums = np.array([(weight * residual)[cluster == each] @ x[cluster == each] for each in np.unique(cluster)])
    correction = len(sums) / (len(sums) - 1) * (len(x) - 1) / (len(x) - x.shape[1])
    bread = np.linalg.inv(information)
    return np.sqrt(correction * np.diag(bread @ sums.T @ sums @ bread.T))


def least_squares_errors(x, y, weight, cluster):
    information = (x.T * weight) @ x
    return sandwich(x, y - x @ np.linalg.solve(information, (weight * y) @ x), weight, cluster, information)


def logit_errors(x, y, weight, cluster, beta, ridge=0):
    p = expit(x @ beta)
    return sandwich(x, y - p, weight, cluster, (x.T * (weight * p * (1 - p))) @ x + ridge)


@pytest.mark.parametrize("kind", WORKING_MODELS.where(lambda entry: entry.regressions))
def test_the_coefficients_are_those_of_the_fit_in_use(kind):
    settings = settings_of(kind)
    fitted = fit_working_model(population_for(kind), settings.working_model).parameters
    rows = working_terms(population_for(kind), settings).rows
    expected = [*fitted.get("logit_coefficients", {}).items(), *fitted["coefficients"].items()]
    assert list(rows["term"]) == [name for name, _ in expected]
    assert_allclose(rows["coefficient"], [value for _, value in expected], rtol=1e-12)
    assert rows["standard_error"].isna().all() if kind == "logistic-mixed" else rows["standard_error"].gt(0).all()


@pytest.mark.parametrize("kind", ["linear", "ratio", "logistic", "hurdle", "linear-mixed"])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_coefficients_solve_the_equations_that_the_errors_are_taken_from(kind, weighted):
    training = overlap_of(population_for(kind), settings_of(kind, weighted=weighted).working_model)[1]
    for each in WORKING_MODELS[kind].regressions(training):
        beta = np.array(list(each.coefficients.values()))
        fitted = expit(each.x @ beta) if each.is_logistic else each.x @ beta
        scores = each.x * (each.weight * (each.y - fitted))[:, None]
        penalty = 0 if each.ridge is None else each.ridge * beta
        assert_allclose((scores.sum(axis=0) - penalty) / np.linalg.norm(scores, axis=0), 0, atol=1e-6)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_linear_and_hurdle_errors_are_the_sandwich(clustered):
    population = population_for("hurdle", clustered)
    units = overlap_of(population, settings_of("linear").working_model)[1]
    x, y, d = units.x.values, units.y, population.sample.weight
    cluster = np.arange(len(y)) % (PSUS if clustered else len(y))
    table = working_terms(population, settings_of("linear"))
    expected = least_squares_errors(x, y, d, cluster)
    assert_allclose(table.rows["standard_error"], expected, rtol=1e-8)
    degrees = PSUS - 1 if clustered else len(y) - 4
    assert_allclose(
        table.rows["p_value"], 2 * stats.t.sf(abs(table.rows["coefficient"]) / expected, degrees), rtol=1e-5
    )
    assert ("clustered by PSU" in table.note) == clustered

    rows = working_terms(population, settings_of("hurdle")).rows
    of_logit = logit_errors(x, y > 0, d, cluster, rows["coefficient"][:4].to_numpy())
    of_amount = least_squares_errors(x[y > 0], y[y > 0], d[y > 0], cluster[y > 0])
    assert_allclose(rows["standard_error"], [*of_logit, *of_amount], rtol=1e-8)


def test_the_logistic_errors_are_the_sandwich_with_the_ridge_in_the_information():
    population = population_for("logistic", clustered=True)
    sample = population.sample
    size = population.frame.variables["x"][sample.row]
    x = np.column_stack([np.ones(len(size)), np.arcsinh(size / (0.02 * np.median(size)))])
    table = working_terms(population, settings_of("logistic", ["x"]))
    beta = table.rows["coefficient"].to_numpy()
    ridge = np.diag([0, 2 * x[:, 1].var()])
    expected = logit_errors(x, sample.y, sample.weight / sample.weight.mean(), sample.psu, beta, ridge)
    assert_allclose(table.rows["standard_error"], expected, rtol=1e-8)
    assert "ridge" in table.note


def test_the_linear_mixed_errors_are_those_of_generalised_least_squares_by_domain():
    population = population_for("linear-mixed")
    settings = settings_of("linear-mixed", weighted=False)
    units = overlap_of(population, settings.working_model)[1]
    fitted = fit_working_model(population, settings.working_model).parameters
    same = units.domain[:, None] == units.domain
    weighted_x = np.linalg.solve(
        fitted["domain_variance"] * same + fitted["unit_variance"] * np.eye(len(same)), units.x.values
    )
    residual = units.y - units.x.values @ list(fitted["coefficients"].values())
    expected = sandwich(weighted_x, residual, 1, units.domain, weighted_x.T @ units.x.values)
    assert fitted["domain_variance"] > 0
    assert_allclose(working_terms(population, settings).rows["standard_error"], expected, rtol=1e-7)


def test_the_ratio_model_s_errors_match_the_spread_over_samples():
    rng = np.random.default_rng(3)
    found = []
    for _ in range(120):
        x = rng.lognormal(2, 1, 300)
        y = (5 + 2 * x) * rng.gamma(8, 1 / 8, 300)
        rows = working_terms(population_of(y, weight=rng.choice([1, 4], 300), x=x), settings_of("ratio", ["x"])).rows
        found.append(rows[["coefficient", "standard_error"]].to_numpy()[-1])
    slopes, errors = np.transpose(found)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(slopes.std(), rel=0.15)


def test_the_note_counts_the_ratio_model_s_limited_values():
    y = population_for("ratio").sample.y.copy()
    y[0] *= 1e4
    assert "limits 1 stray value" in working_terms(with_y(population_for("ratio"), y), settings_of("ratio")).note


def test_the_participation_errors_are_the_sandwich_without_the_units_that_separate():
    population = make_population(size=2000)
    always = population.in_source & (np.arange(2000) % 9 == 0)
    population = with_variables(population, always=always.astype(float))
    settings = make_settings({"selection.x": ["log(x)", "always"]})
    table = participation_terms(population, settings)
    beta = list(fit_participation(population, settings.selection.x).parameters["coefficients"].values())
    x = np.column_stack([np.ones(2000), np.log(population.frame.variables["x"])])[~always]
    assert_allclose(table.rows["coefficient"], beta, rtol=1e-12)
    expected = logit_errors(x, population.in_source[~always], 1, np.arange(len(x)), beta)
    assert_allclose(table.rows["standard_error"], expected, rtol=1e-8)
    assert f"leaves out {always.sum()} units" in table.note


def test_the_units_of_a_column_cost_no_digits():
    population = population_for("linear")
    huge = with_variables(population, x=population.frame.variables["x"] * 1e12)
    plain, scaled = (working_terms(each, settings_of("linear")).rows for each in (population, huge))
    assert_allclose(scaled["standard_error"] * [1, 1e12, 1, 1], plain["standard_error"], rtol=1e-8)


def test_a_coefficient_of_one_unit_has_no_error_and_stays_out_of_files():
    population = population_for("linear")
    form = np.where(np.arange(2000) == population.sample.row[5], "b", "a")
    table = working_terms(with_variables(population, form=categories(form)), settings_of("linear", ["x", "form"]))
    assert table.rows["standard_error"].isna().tolist() == [False, False, True]
    assert list(table.for_a_file().rows["term"]) == ["intercept", "x"]


def test_the_coefficients_of_single_domains_stay_out_of_files():
    population = population_for("linear")
    population = with_variables(population, area=categories(population.frame.domain.astype(str)))
    table = working_terms(population, settings_of("linear", ["x", "area"]))
    assert table.rows["standard_error"].notna().all()
    assert list(table.for_a_file().rows["term"]) == ["x"]


def test_a_separated_part_has_no_errors():
    x = np.arange(40.0)
    table = working_terms(population_of(np.where(x > 15, x + x % 3, 0), x=x), settings_of("hurdle", ["x"]))
    assert table.rows["standard_error"].isna().tolist() == [True, True, False, False]


def test_a_model_without_coefficients_says_so():
    with pytest.raises(Unavailable, match="has no coefficients"):
        working_terms(population_for("knn"), settings_of("knn"))
    with pytest.raises(Unavailable, match="predicts a constant"):
        working_terms(population_of(np.zeros(9), x=np.arange(9.0)), settings_of("logistic", ["x"]))


def test_importance_finds_the_terms_that_y_depends_on():
    population = with_variables(curved_population(0), form=categories(np.arange(8000) % 3))
    terms = ["z9", "form", "z0", "z8", "x", "z1", "z2"]
    rows = working_terms(population, curved_settings({"working_model.kind": "boosting", "working_model.x": terms})).rows
    assert list(rows["term"][:2]) == ["x", "z0"]
    assert set(rows["term"][2:4]) == {"z1", "z2"}
    assert rows["importance"][4:].abs().max() < 0.03
