from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from saecore.base.errors import Unavailable
from saecore.review.diagnostics import unit_models
from saecore.review.diagnostics.agreement import agreement
from saecore.review.diagnostics.area import area_diagnostics, area_models
from saecore.review.diagnostics.normality import normality
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import unit_diagnostics, working_cross_validation, working_residuals
from tests.helpers import ROOT
from tests.review.studies import EXACT, OUTSIDE_B, UNSAMPLED, areas, areas_results, unit_results

pytestmark = pytest.mark.filterwarnings("error")


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / "area" / f"{name}.csv", dtype={"domain": str, "terms": str})


@pytest.fixture(scope="module")
def fit():
    return areas_results(reference("areas"), {"area_model.z": ["z1", "z2"]}).fit()


def test_area_diagnostics_match_metafor(fit):
    found, summary, domains = area_diagnostics(fit, "eblup"), reference("summary").iloc[0], reference("domains")
    assert_allclose(found.coefficients.iloc[:, 1:].to_numpy(), reference("coefficients"), rtol=1e-6)
    for name in ("residual", "effect", "leverage", "cooks_distance", "prediction"):
        assert_allclose(found.domains[name], domains[name], rtol=1e-6)
    assert_allclose(found.residuals.points.sort_values("domain")["theoretical"], domains["theoretical"])
    assert_allclose([found.model_variance, found.r_squared], summary[["model_variance", "r_squared"]], rtol=1e-7)
    tests = [each for one in (found.residuals, found.effects) for each in (one.shapiro_w, one.p_value)]
    assert_allclose(tests, summary[["residual_w", "residual_p", "effect_w", "effect_p"]], rtol=1e-5)
    assert_allclose([found.aic, found.bic], reference("ranking").set_index("terms").loc["z1+z2", ["aic", "bic"]])
    assert found.converged and found.domains_fitted == 30


def test_ranking_matches_metafor(fit):
    found, expected = covariate_ranking(fit, "eblup", ["z3"]), reference("ranking").sort_values("aic")
    assert ["+".join(each) or "1" for each in found["terms"]] == expected["terms"].tolist()
    assert_allclose(found[expected.columns[1:]], expected.iloc[:, 1:], rtol=1e-6, atol=1e-9)
    assert found.loc[found["current"], "terms"].tolist() == [("z1", "z2")]


def test_ranking_of_many_terms_is_bounded_and_finds_the_real_one():
    rng = np.random.default_rng(1)
    z = {f"z{each}": rng.normal(size=60) for each in range(15)}
    table = areas(50 + 6 * z["z9"] + rng.normal(size=60), np.full(60, 0.5), **z)
    found = covariate_ranking(areas_results(table, {"area_model.z": ["z0"]}).fit(), "eblup", list(z), most=40)
    assert len(found) <= 40 and "z9" in found["terms"][0] and found["current"].sum() == 1


def test_browns_w_by_hand():
    fit = areas_results(areas([10, 20, 30, 40, np.nan], [4, 9, 16, np.nan, np.nan])).fit()
    order, model = fit.data.domains.reading_order, fit.estimates["eblup"]
    estimate, mse = np.empty((2, 5))
    estimate[order], mse[order] = [13, 20, 18, 41, 7], [5, 7, 9, 1, 1]
    model = replace(model, estimate=estimate, mse=mse, low=estimate - 1.96 * mse**0.5, high=estimate + 1.96 * mse**0.5)
    found = agreement(replace(fit, estimates={**fit.estimates, "eblup": model}), "eblup")
    assert found.browns_w == pytest.approx(9 / 9 + 0 + 144 / 25)
    assert (found.degrees_of_freedom, found.p_value) == (3, pytest.approx(stats.chi2.sf(6.76, 3)))
    # The third pair is 12 apart: within 1.96 (4 + 3), and beyond 1.96 × 5.
    assert (found.overlap, found.narrowed_overlap) == (1, pytest.approx(2 / 3))
    whole = found.region_sums.iloc[-1]
    assert whole[["domains", "left_out", "direct", "model"]].tolist() == [4, 1, 100, 92]


def test_line_and_region_sums(fit):
    found, table = agreement(fit, "eblup"), reference("areas").assign(model=reference("domains")["prediction"])
    assert_allclose([found.intercept, found.slope], reference("summary").loc[0, ["intercept", "slope"]], rtol=1e-6)
    expected = table.groupby("region")[["estimate", "variance", "model"]].sum()
    assert found.region_sums["region"].tolist() == [*expected.index, "All"]
    assert_allclose(found.region_sums[["direct", "direct_rmse", "model"]][:3] ** [1, 2, 1], expected)


def test_regional_means_weigh_by_size():
    means, totals = (agreement(unit_results(each).fit(), "mc").region_sums for each in ("mean", "total"))
    population = unit_results().fit().data
    assert_allclose(
        means["model"].iloc[-1] * population.n_frame[population.n_sample > 0].sum(), totals["model"].iloc[-1]
    )


@pytest.mark.parametrize("estimator", ["eblup", "yl", "vifh"])
def test_every_area_model_copes_with_exact_and_empty_domains(estimator):
    fit = unit_results().fit()
    found, model = area_diagnostics(fit, estimator), fit.estimates[estimator]
    table = found.domains.set_index("domain")
    outside = {"eblup": [UNSAMPLED, EXACT], "yl": [UNSAMPLED, EXACT, OUTSIDE_B], "vifh": [OUTSIDE_B]}[estimator]
    assert table.index[table["residual"].isna()].tolist() == outside
    assert found.domains_fitted == model.parameters["domains_fitted"] == len(found.residuals.points)
    assert table["leverage"].sum() == pytest.approx(len(found.coefficients))
    ranking = covariate_ranking(fit, estimator, ["log(employees)"])
    assert len(ranking) == 4 and ranking.loc[ranking["current"], "aic"].item() == pytest.approx(found.aic)
    assert agreement(fit, estimator).degrees_of_freedom == 12


def test_without_a_direct_estimate_the_reference_is_the_input():
    fit = unit_results().fit()
    fit = replace(fit, estimates={name: each for name, each in fit.estimates.items() if name != "direct"})
    assert [agreement(fit, each).against for each in ("eblup", "vifh")] == ["MC", "IPW"]
    with pytest.raises(Unavailable, match="not estimated"):
        agreement(fit, "unit_eblup")


def test_an_unavailable_model_says_why():
    fit = areas_results(areas([10.0], [1.0])).fit()
    assert area_models(fit) == ()
    for diagnose in (area_diagnostics, covariate_ranking, agreement, unit_diagnostics):
        with pytest.raises(Unavailable, match="more domains than coefficients"):
            diagnose(fit, "eblup")
    for diagnose in (working_residuals, working_cross_validation, propensity_histogram, balance_table):
        with pytest.raises(Unavailable):
            diagnose(fit)


@pytest.mark.parametrize("count", [2, 3, 6000])
def test_tiny_and_huge_numbers_of_domains(count):
    rng = np.random.default_rng(count)
    fit = areas_results(areas(50 + 9 * rng.normal(size=count), np.ones(count))).fit()
    found = area_diagnostics(fit, "eblup")
    assert len(found.residuals.points) == count and np.isfinite(found.residuals.p_value) == (count == 3)
    assert agreement(fit, "eblup").degrees_of_freedom == count and len(covariate_ranking(fit, "eblup")) == 1


def test_equal_inputs_and_a_category_of_one_domain():
    table = areas([5.0] * 6, [1.0] * 6, kind=list("aaaaab"))
    fit = areas_results(table, {"area_model.z": ["kind"]}).fit()
    found = area_diagnostics(fit, "eblup")
    assert np.isnan(found.r_squared) and found.effects.points.empty and found.domains["residual"].isna().sum() == 1
    assert np.isnan(agreement(fit, "eblup").slope)
    assert np.isnan(normality(np.zeros(4), np.arange(4)).p_value)


def test_working_model_residuals():
    fit = unit_results().fit()
    found, model = working_residuals(fit), fit.working_model
    assert found.r_squared == pytest.approx(np.corrcoef(model.observed, model.fitted)[0, 1] ** 2)
    assert found.bands["units"].min() >= 20 and found.bands["units"].sum() == found.units == len(model.rows)
    assert found.bands["units"] @ found.bands["residual"] == pytest.approx(0, abs=1e-6)
    assert working_cross_validation(fit).rmse > found.rmse


def test_thinned_residuals_keep_the_extremes_and_a_few_units_make_no_band(monkeypatch):
    fit = unit_results().fit()
    whole = working_residuals(fit).points["residual"]
    monkeypatch.setattr(unit_models, "MOST_POINTS", 50)
    monkeypatch.setattr(unit_models, "FEWEST_IN_A_BAND", 10_000)
    thin = working_residuals(fit)
    assert len(thin.points) <= 50 and thin.points["residual"].abs().max() == whole.abs().max() and thin.bands.empty


def test_unit_level_effects_are_those_of_sampled_domains():
    fit = unit_results().fit()
    found = unit_diagnostics(fit, "unit_eblup")
    assert set(fit.data.domains.codes) - set(found.effects.points["domain"]) == {UNSAMPLED}
    assert found.residuals.rmse == pytest.approx(np.sqrt(np.mean(fit.estimates["unit_eblup"].residuals ** 2)))


def test_propensities_and_balance():
    fit = unit_results().fit()
    inside, histogram, balance = fit.data.in_source, propensity_histogram(fit), balance_table(fit).set_index("term")
    assert (histogram["inside"].sum(), histogram["outside"].sum()) == (inside.sum(), (~inside).sum())
    assert histogram["low"] @ histogram["inside_share"] > histogram["low"] @ histogram["outside_share"]
    variables, weights = fit.data.frame.variables, fit.estimates["ipw"].weights
    trade = variables["sector"].index == variables["sector"].levels.index("trade")
    for term, x in (("log(x)", np.log(variables["x"])), ("sector=trade", trade)):
        means = [np.average(x[inside], weights=w) for w in (None, 1 / fit.participation.propensity[inside], weights)]
        assert_allclose(balance.loc[term], (means - x.mean()) / x.std())
    assert abs(balance.loc["log(x)", "calibrated"]) < balance.loc["log(x)", "unweighted"] / 3
