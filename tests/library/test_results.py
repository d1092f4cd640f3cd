"""Summaries, labelled tables and figures of results, and the names that narrow a run."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.progress import silent
from saecore.estimators.registry import ESTIMATORS
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from saecore.ui.jobs import quick_then_all
from tests.library.frames import full_results, full_study

CODES = [str(each) for each in range(1, 13)]


def rows_of(estimator, period):
    return full_results().estimates.query("estimator == @estimator and period == @period").set_index("domain")


def test_the_summary_counts_the_classes_of_the_estimates():
    results = full_results()
    summary = results.summary(period="2024-Q1").set_index("estimator")
    for name in ESTIMATORS:
        rows = rows_of(name, "2024-Q1")
        assert summary.loc[name, "good"] == (rows["quality"] == "good").sum()
        assert summary.loc[name, "median_rrmse"] == pytest.approx(rows["rrmse"].median())
        assert summary.loc[name, "basis"] == rows["basis"].iloc[0]
    pd.testing.assert_frame_equal(results.summary()[results.reliability.columns], results.reliability)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_details_line_up_with_the_estimates(estimator):
    assert list(full_results().fit().data.domains.codes) != CODES
    details = full_results().details(estimator, period="2024-Q1")
    assert details.index.tolist() == CODES
    pd.testing.assert_frame_equal(details[["estimate", "rmse"]], rows_of(estimator, "2024-Q1")[["estimate", "rmse"]])


def test_the_area_models_details_and_coefficients_rebuild_its_prediction():
    results = saecore.run(full_study().with_changes({"format": 1}))
    details = results.details("eblup")
    gamma = details["model_variance"] / (details["model_variance"] + details["input_variance"])
    np.testing.assert_allclose(details["shrinkage"], gamma)
    np.testing.assert_allclose(details["prediction"], gamma * details["input"] + (1 - gamma) * details["regression"])
    np.testing.assert_allclose(np.exp(details["input"]), results.details("mc")["estimate"])

    data = results.fit().data
    employees = pd.Series(data.domain_sums(data.frame.variables["employees"]), data.domains.codes)[CODES]
    intercept, slope = results.coefficients("eblup")["coefficient"]
    np.testing.assert_allclose(details["regression"], intercept + slope * np.log(employees))
    assert (results.coefficients("eblup")["standard_error"] > 0).all()
    for model in ("yl", "vifh", "ipw_fh", "unit_eblup", "ebp", "working_model", "participation"):
        assert results.coefficients(model).notna().all(axis=None)


def test_the_figures_show_the_tables_numbers():
    results = full_results()
    assert list(results.plot.reliability().data[0].x) == results.reliability["good"].tolist()
    medians = [trace.median[0] for trace in results.plot.rrmse(period="2024-Q1").data if trace.type == "box"]
    np.testing.assert_allclose(medians, 100 * results.summary(period="2024-Q1")["median_rrmse"])
    own = results.estimates.query("domain == '10'")
    one_period = results.plot.domain("10", period="2024-Q1")
    assert [trace.x[0] for trace in one_period.data] == own.query("period == '2024-Q1'")["estimate"].tolist()
    assert one_period.layout.title.text == "10, 2024-Q1"
    assert list(results.plot.domain(10).data[0].y) == own.query("estimator == 'direct'")["estimate"].tolist()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda results: results.plot.domain("100"), "domain '100'. The nearest is '10'"),
        (lambda results: results.plot.domain("10", period="2024Q2"), "The nearest is '2024-Q2'"),
        (lambda results: results.plot.rrmse("bse"), "scenario 'bse'. The nearest is 'base'"),
        (lambda results: results.plot.reliability(period="Q1"), "The nearest is '2024-Q1'"),
        (lambda results: results.summary(period="Q1"), "The nearest is '2024-Q1'"),
        (lambda results: results.summary("bse"), "The nearest is 'base'"),
        (lambda results: results.details("ebulp"), "estimator 'ebulp'. The nearest is"),
        (lambda results: results.coefficients("direct"), "no coefficients. Those that have are: 'eblup'"),
        (lambda results: saecore.compare_scenarios(results, "hybrid"), "scenario 'hybrid'"),
        (lambda results: saecore.weight_summary(results, "ebp"), "has no weights"),
        (lambda results: saecore.write_report(saecore.Review.of(results), "unused"), "review="),
    ],
)
def test_an_unknown_name_is_bad_input(ask, message):
    with pytest.raises(saecore.InputError, match=message):
        ask(full_results())


def without_source():
    study = full_study().with_changes({"estimation.estimators": ["direct", "yl"], "source": None})
    return study.with_scenario("calibrated", {"estimation.estimators": ["direct", "mc"]})


@pytest.mark.parametrize("function", [saecore.run, saecore.simulate])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimators": ["direct", "ebulp"]}, "'ebulp' is no estimator. The nearest is 'eblup'"),
        ({"estimators": "ebp"}, "No chosen scenario asks for the estimator 'ebp'.*estimation.estimators"),
        ({"estimators": "mc", "scenarios": "base"}, "No chosen scenario asks.*The nearest that can run is 'direct'"),
        ({"estimators": ["yl"]}, "'yl' needs a source B"),
        ({"estimators": ["ipw"]}, "'ipw' needs a source B"),
        ({"estimators": []}, "empty"),
    ],
)
def test_an_estimator_that_would_give_nothing_is_refused(function, arguments, message):
    with pytest.raises(saecore.InputError, match=message):
        function(without_source(), **arguments)


def test_an_estimator_of_some_scenarios_narrows_the_run():
    results = saecore.run(without_source(), estimators="mc")
    assert results.summary()[["scenario", "estimator"]].to_numpy().tolist() == [["calibrated", "mc"]]
    with pytest.raises(saecore.InputError, match="The nearest is 'calibrated'"):
        results.plot.rrmse("base")


def test_a_review_of_a_narrowed_run_verifies_against_a_whole_one():
    review = saecore.Review.of(saecore.run(full_study(), estimators="direct")).signed("Chair")
    assert verify(open_archive(archive_bytes(review)), full_results()) == []


@pytest.mark.parametrize(
    ("estimator", "message"),
    [("ebulp", "The nearest is 'eblup'"), ("ipw", "needs a source B.*Choose from: mc, eblup"), ("ebp", "'eblup'")],
)
def test_try_all_suggests_an_estimator(estimator, message):
    with pytest.raises(saecore.InputError, match=message):
        saecore.try_all(without_source(), ["employees"], estimator=estimator)


def test_the_dashboard_still_runs_a_study_that_lists_an_estimator_without_its_input():
    changes = {"estimation.estimators": ["direct", "ipw"], "sample": None, "source.measures": "y"}
    study = full_study().with_changes(changes)
    *_, results = quick_then_all(study, saecore.StageCache(), silent)
    assert results.summary()["unavailable"].tolist() == [12, 0]
