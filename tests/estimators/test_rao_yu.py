"""Rao–Yu against the same model written out in full, and on awkward series. R's values are in test_against_r."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import saecore
from saecore.base import limits
from saecore.estimators.area.stacking import Stack
from saecore.estimators.fit import fit_period
from saecore.models.over_time import nearest_correlations
from saecore.present.report import report_files
from saecore.review.diagnostics.area import area_diagnostics, area_models
from saecore.tables.summing import Summed
from tests.estimators.borrowing import PLAIN, codes_of, dense_parts, dense_reml, over_time, run, time_study
from tests.helpers import make_population, make_settings

pytestmark = pytest.mark.filterwarnings("error")
YEARS = np.array([2019, 2020, 2022, 2023])
AREAS, COVARIANCES = over_time(3, years=tuple(YEARS))


def in_full():
    """The REML fit on one matrix of all cells, with the weights' derivatives by differences."""
    lag = np.abs(np.subtract.outer(YEARS, YEARS))
    deviation = np.sqrt(AREAS["variance"].to_numpy())
    s = np.kron(np.eye(20), 0.5**lag) * np.outer(deviation, deviation)
    x = np.column_stack([np.tile(np.eye(4), (20, 1)), AREAS["z"]])
    y = AREAS["estimate"].to_numpy()

    def parts(theta):
        g = np.kron(np.eye(20), theta[0] * theta[2] ** lag / (1 - theta[2] ** 2) + theta[1])
        return dense_parts(g, s, x)

    bounds = [(1e-3, 9), (1e-3, 9), (0.01, 0.97)]
    theta = dense_reml(parts, y, [1, 1, 0.5], bounds)
    g, w, _, p = parts(theta)
    moved = [parts(theta + 1e-6 * step) for step in np.eye(3)]
    slopes = [(each[0] - g) / 1e-6 for each in moved]
    weights = [(each[0] @ each[1] - g @ w) / 1e-6 for each in moved]
    h = linalg.inv([[np.trace(p @ one @ p @ other) / 2 for one in slopes] for other in slopes])
    third = sum(h[j, k] * weights[j] @ (g + s) @ weights[k].T for j, k in np.ndindex(3, 3))
    return y - s @ p @ y, s - s @ p @ s + 2 * third


@pytest.fixture(scope="module")
def results():
    return run(time_study(AREAS, COVARIANCES, PLAIN | {"estimation.estimators": ["direct", "rao_yu"]}))


def own(table):
    return table[table["estimator"] == "rao_yu"]


def test_levels_changes_and_totals_are_contrasts_of_the_full_model(results):
    estimate, mse = in_full()
    levels = own(results.estimates).sort_values(["domain", "period"])
    np.testing.assert_allclose(levels["estimate"], estimate, rtol=1e-5)
    np.testing.assert_allclose(levels["rmse"] ** 2, mse.diagonal(), rtol=1e-3)

    totals = np.tile(np.eye(4), 20)
    before_checking = [Summed(fit).errors("rao_yu").mse[-1] for fit in results.fits]
    np.testing.assert_allclose(before_checking, (totals @ mse @ totals.T).diagonal(), rtol=1e-3)
    steps = np.diff(np.eye(4), axis=0)
    contrasts = np.vstack([np.kron(np.eye(20), steps), steps @ totals])
    changes = own(results.changes).sort_values(["level", "code", "period"])
    np.testing.assert_allclose(changes["difference_rmse"] ** 2, (contrasts @ mse @ contrasts.T).diagonal(), rtol=1e-3)


def test_the_covariances_give_the_direct_changes_their_errors(results):
    changes = results.changes.query("estimator == 'direct' and period == '2020'").set_index("code")
    variance = AREAS.query("year <= 2020").groupby("domain")["variance"].sum()
    variance -= 2 * COVARIANCES.query("first == 2019 and second == 2020").set_index("domain")["covariance"]
    np.testing.assert_allclose(changes.loc[variance.index, "difference_rmse"] ** 2, variance)
    assert changes.loc["total", "difference_rmse"] ** 2 == pytest.approx(variance.sum())


def test_a_new_period_revises_the_earlier_ones_and_says_so(results):
    cache = saecore.StageCache()
    shorter = saecore.run(time_study(AREAS[AREAS["year"] < 2023], COVARIANCES), cache=cache)
    both = shorter.estimates.merge(own(results.estimates), on=["period", "domain"])
    assert (both["estimate_x"] != both["estimate_y"]).all()
    assert [each.period for each in shorter.notices if each.code == "revises-earlier"] == ["2022"]
    assert cache.computed["Rao–Yu fit"] == 1


def test_missing_covariances_are_named(results):
    assert "covariances-missing" not in codes_of(results)
    partly = run(time_study(AREAS, COVARIANCES[COVARIANCES["domain"] > "D02"]))
    assert "in 3 domains" in next(each.message for each in partly.notices if each.code == "covariances-missing")


def test_order_and_names_do_not_matter_even_with_a_covariate_of_codes():
    areas = AREAS.assign(kind=np.array(list("abc"))[np.arange(80) // 4 % 3])
    areas["estimate"] += 3 * (areas["kind"] == "b")
    settings = PLAIN | {"area_model.z": ["z", "kind"]}
    coded = run(time_study(areas.sample(frac=1, random_state=1), COVARIANCES[::-1], settings)).estimates
    indicators = areas.assign(b=1.0 * (areas["kind"] == "b"), c=1.0 * (areas["kind"] == "c"))
    plain = run(time_study(indicators, COVARIANCES, PLAIN | {"area_model.z": ["z", "b", "c"]})).estimates
    np.testing.assert_allclose(coded[["estimate", "rmse"]], plain[["estimate", "rmse"]], rtol=1e-5)


@pytest.mark.parametrize("scale", ["identity", "log", "relative"])
def test_gaps_births_and_empty_periods_on_every_scale(scale):
    areas = AREAS[(AREAS["domain"] != "D00") | (AREAS["year"] > 2019)].copy()
    areas.loc[(areas["domain"] == "D01") | (areas["year"] == 2020), "estimate"] = np.nan
    areas.loc[(areas["domain"] == "D02") & (areas["year"] == 2023), "estimate"] = np.nan
    results = run(time_study(areas, COVARIANCES, {"area_model.scale": scale}))
    rows = results.estimates.set_index(["period", "domain"])
    assert (rows.loc["2020", "quality"] == "unavailable").all() and "period-not-fitted" in codes_of(results)
    rest = rows.drop("2020").join(areas.assign(period=areas["year"].astype(str)).set_index(["period", "domain"]).truth)
    assert len(rest) == 59 and rest["truth"].between(rest["ci_low"], rest["ci_high"]).mean() > 0.9
    last = rows.loc["2023"]
    assert "other periods" in last.loc["D02", "note"] and "other periods" not in last.loc["D01", "note"]
    assert last.loc["D02", "rmse"] < last.loc["D01", "rmse"]


def test_a_fit_on_the_boundary_warns_and_the_default_stays_off_it():
    areas = AREAS.assign(estimate=30 + 2 * AREAS["z"])
    on_bound = run(time_study(areas, COVARIANCES))
    assert "zero-model-variance" in codes_of(on_bound) and (on_bound.estimates["rmse"] > 0).all()
    by_default = run(time_study(areas, COVARIANCES, {})).fit().estimates["rao_yu"].parameters
    assert by_default["converged"] and min(by_default["innovation_variance"], by_default["lasting_variance"]) > 1e-6


def test_it_refuses_one_period_and_too_many(monkeypatch):
    assert "at least two periods" in run(time_study(AREAS[AREAS["year"] == 2019])).estimates["note"][0]
    monkeypatch.setattr(limits, "TIME_CELLS", 300)
    assert "20 domains and 4 periods; this model's limit is 300" in run(time_study(AREAS)).estimates["note"][0]


@pytest.mark.parametrize(
    ("periods", "times"),
    [
        (("2023-Q3", "2023-Q4", "2024-Q2"), [0, 1, 3]),
        (("2018", "2020", "2024"), [0, 1, 3]),
        (("2024-01-08", "2024-01-15", "2024-01-29"), [0, 1, 3]),
        (("1", "2", "4"), [0, 1, 3]),
        (("wave 1", "wave 2", "wave 4"), [0, 1, 2]),
    ],
)
def test_distance_in_time(periods, times):
    assert Stack(periods, (), 0).times.tolist() == times


def test_impossible_correlations_are_mended_and_possible_ones_kept():
    possible = 0.5 ** np.abs(np.subtract.outer(range(3), range(3)))
    kept, mended = nearest_correlations(np.array([possible, [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]]))
    np.testing.assert_allclose(kept, possible)
    np.testing.assert_allclose(mended.diagonal(), 1)
    assert np.linalg.eigvalsh(mended).min() > -1e-12


def test_a_sample_that_is_repeated_unchanged_adds_nothing():
    """Its errors are the same in each period. Taken as independent, they would shrink the RMSE by up to √3."""
    population = make_population(size=1500, domains=15)
    series = [replace(population, key=str(year), period=str(year)) for year in (2021, 2022, 2023)]
    changes = {"sample.period": "year", "working_model.x": ["x"], "area_model.z": ["log(x)"]}
    settings = make_settings(changes | {"estimation.preset": "published", "estimation.variance": "linearised"})
    fit = fit_period(series[-1], settings, estimators=["eblup", "rao_yu"], series=series, on_failure="raise")
    alone, together = (pd.Series(np.sqrt(each.mse)) for each in fit.estimates.values())
    assert 0.9 < (together / alone).median() < 1.1


def test_the_cache_tells_one_series_from_another():
    study = time_study(AREAS, COVARIANCES)
    periods = study.inputs["base"].periods
    cache = saecore.StageCache()
    found = [fit_period(periods[1], study.description.base, cache=cache, series=periods[:end]) for end in (3, 4)]
    assert [each.estimates["rao_yu"].parameters["periods_fitted"] for each in found] == [3, 4]


@pytest.mark.parametrize("parameter", ["total", "mean"])
def test_the_covariances_give_the_eblups_changes_an_honest_error(parameter):
    areas, covariances = over_time(domains=3000, years=(2020, 2021), overlap=0.8)
    settings = PLAIN | {"estimation.estimators": ["eblup"], "estimation.parameter": parameter}
    changes = run(time_study(areas, covariances[1:], settings)).changes.set_index("code")
    assert np.isnan(changes.loc[["D00", "total"], "difference_rmse"]).all()
    error = (changes["difference"] - areas.groupby("domain")["truth"].agg(lambda each: np.diff(each)[0])).dropna()
    assert np.sqrt((changes["difference_rmse"] ** 2).mean() / (error**2).mean()) == pytest.approx(1, abs=0.1)


def test_a_level_far_above_the_errors_changes_nothing(results):
    raised = run(time_study(AREAS.assign(estimate=AREAS["estimate"] + 1e8), COVARIANCES))
    assert "not-converged" not in codes_of(raised)
    np.testing.assert_allclose(raised.estimates["rmse"], own(results.estimates)["rmse"], rtol=1e-3)


def test_two_periods_tell_no_autocorrelation():
    early = run(time_study(AREAS[AREAS["year"] < 2021], COVARIANCES[COVARIANCES["second"] < 2021]))
    assert early.fit().estimates["rao_yu"].parameters["model_variance"] > 0
    assert np.isnan(area_diagnostics(early.fit(), "rao_yu").autocorrelation)


@pytest.mark.parametrize("period_effects", [True, False])
def test_a_last_period_with_no_input_has_its_changes_and_a_report(period_effects):
    areas = AREAS.assign(estimate=AREAS["estimate"].where(AREAS["year"] < 2023))
    results = run(time_study(areas, COVARIANCES, PLAIN | {"time_model.period_effects": period_effects}))
    has_error = results.changes.groupby("period")["difference_rmse"].count() > 0
    assert has_error.tolist() == [True, True, not period_effects]
    assert area_models(results.fit()) == ()
    assert period_effects or report_files(saecore.Review.of(results), results)


def test_an_input_that_stands_in_changes_with_its_own_error():
    """A third of the domains never have the covariate, and a third lack it in the middle period."""
    areas, covariances = over_time(domains=1500, years=(2020, 2021, 2022), overlap=0.7)
    kind = areas["domain"].str[1:].astype(int) % 3
    z = areas["z"].astype(str).mask((kind == 0) | ((kind == 1) & (areas["year"] == 2021)), "x")
    settings = PLAIN | {"areas.missing": ["x"], "estimation.estimators": ["direct", "eblup", "rao_yu"]}
    changes = run(time_study(areas.assign(z=z), covariances, settings)).changes
    true = areas.assign(code=areas["domain"], period=areas["year"].astype(str), kind=kind)
    changes = changes.merge(
        true.assign(true=true.groupby("domain")["truth"].diff())[["code", "period", "kind", "true"]]
    )
    never = changes[changes["kind"] == 0].pivot(index=["code", "period"], columns="estimator", values="difference_rmse")
    np.testing.assert_allclose(never[["eblup", "rao_yu"]], never[["direct", "direct"]])
    once = changes[(changes["kind"] == 1) & (changes["estimator"] == "rao_yu")]
    assert ((once["difference"] - once["true"]) / once["difference_rmse"]).std() == pytest.approx(1, abs=0.08)
