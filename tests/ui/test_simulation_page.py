import time

import numpy as np
import pandas as pd
import pytest

from saecore.present.figures import truth as truth_figures
from saecore.simulation.lab import Experiment, simulate
from saecore.ui.sections.simulation.laboratory import duration, laboratory
from saecore.ui.session import Session
from tests.helpers import make_population
from tests.simulation.panel import SETTINGS, panel_tables
from tests.ui.dashboard import Dashboard
from tests.ui.studies import AWKWARD, finished, session_with, tables

SIMULATE = "button:simulate"
DETAIL = "choice:simulated detail"
POPULATION = make_population(size=1500)


def stratified(periods=()):
    found = tables(names=AWKWARD, periods=periods)
    found["frame"]["stratum"] = POPULATION.frame.stratum.index
    return found


def with_truth(without=(), changes=None):
    found = {role: table for role, table in stratified().items() if role not in without}
    found["frame"]["actual"] = POPULATION.truth
    return session_with(found, {"frame.truth": "actual"} | (changes or {}))


def simulated(page, samples=10):
    page.set("simulation:samples", samples).click(SIMULATE)
    assert laboratory(page.session).job.wait(120)
    page.redraw()
    return laboratory(page.session).outcome


def test_without_units_the_page_links_to_the_data():
    assert "not ready to run" in Dashboard("simulation").text
    areas = pd.DataFrame({"domain": list("abcdefgh"), "estimate": np.arange(8.0) + 10, "variance": 1.5})
    page = Dashboard("simulation", session_with({"areas": areas}))
    assert "only ready-made estimates" in page.text
    assert SIMULATE not in page.keys


def test_a_simulation_is_the_librarys_lasts_across_pages_and_says_when_it_is_stale():
    session = session_with(stratified(("2024-01", "2024-02")))
    page = Dashboard("simulation", session)
    assert laboratory(session).job is None
    assert page.widget("simulation:estimators").value == ["direct", "mc", "eblup", "yl", "vifh"]
    page.set("simulation:period", "2024-01").set("simulation:source", "redrawn").set("simulation:strength", 0.5)
    outcome = simulated(page.set("simulation:estimators", ["mc"]))
    expected = simulate(session.study, Experiment(10, "redrawn", 0.5, "2024-01"), estimators=["mc"])
    assert outcome.simulation.files() == expected.files()

    page.open("data").open("simulation")
    assert "10 samples against a pseudo-population, with B redrawn and a selection on y of 0.5" in page.text
    assert "synthetic" not in page.text and "differ" not in page.text
    assert {"simulation.csv", "simulation-summary.csv"} <= set(page.downloads)
    page.set(DETAIL, "Charts")
    assert any("&lt;b&gt;x&lt;/b&gt;" in each for each in page.charts["claimed-0"]["data"][0]["hovertext"])
    assert set(AWKWARD) <= set(page.set(DETAIL, "By domain").app.dataframe[0].value["Domain"])

    assert "The choices below differ" in page.set("simulation:samples", 20).text
    session.change({"title": "Another"})
    assert "have changed" not in page.redraw().text
    session.change({"quality.good": 0.1})
    assert "have changed since this simulation" in page.redraw().text
    assert "simulation.csv" not in page.downloads
    session.clear()
    assert not page.redraw().app.dataframe


def test_growth_is_simulated_and_the_review_keeps_the_summary_without_the_page():
    session = session_with(panel_tables(rotation=10), SETTINGS)
    page = Dashboard("simulation", session).set("simulation:samples", 10).click(SIMULATE).open("data")
    assert laboratory(session).job.wait(120)
    assert session.review.history[-1].simulation == laboratory(session).outcome.saved
    assert "Growth of the total" in page.open("simulation").text and "simulation-changes.csv" in page.downloads
    laboratory(session).job = None
    assert "Growth of the total" in page.redraw().text and DETAIL not in page.keys


def test_the_other_preset_meets_the_same_samples():
    session = with_truth(without=["source"], changes={"estimation.variance": "linearised"})
    page = Dashboard("simulation", session).set("simulation:both presets", True)
    assert "simulation:source" not in page.keys
    outcome = simulated(page, 3)
    assert list(outcome.labels.values()) == ["Recommended, with your changes", "As published"]
    published = session.study.with_changes({"estimation.preset": "published", "estimation.variance": None})
    twin = outcome.simulation.domains.query("scenario != 'base'")
    np.testing.assert_array_equal(twin["claimed_rrmse"], simulate(published, Experiment(3)).domains["claimed_rrmse"])
    page.set(DETAIL, "Charts")
    assert page.charts["claimed-0"]["layout"]["xaxis"] == page.charts["claimed-1"]["layout"]["xaxis"]
    assert "Too few samples for a verdict" in page.text
    assert list(session.study.description.scenarios) == ["base"]


def test_a_stop_keeps_the_finished_samples_and_new_data_end_the_work():
    page = Dashboard("simulation", with_truth(without=["sample"], changes={"estimation.estimators": ["ipw", "mc"]}))
    assert page.widget("simulation:source").options == ["Redrawn"]
    job = laboratory(page.set("simulation:samples", 10_000).click(SIMULATE).session).job
    while job.running and not job.share:
        time.sleep(0.01)
    assert "left" in page.redraw().text + job.doing
    page.click("button:stop-simulation")
    assert f"Stopped after {job.result.simulation.samples:,} of 10,000 samples" in page.text
    assert "It needs a probability sample A" in page.text

    session = page.session
    laboratory(session).start(session.study, job.result.plan, 1, False)
    job = laboratory(session).job
    session.clear()
    assert job.wait(30)


def test_a_design_that_cannot_be_repeated_says_what_is_missing():
    found = tables()
    found["frame"]["size"] = found["frame"]["size"].to_numpy()[::-1]  # So that no column gives the strata away.
    page = Dashboard("simulation", session_with(found))
    assert simulated(page) is None
    assert "every unit needs its stratum" in page.text


def test_a_demo_is_called_synthetic():
    session = Session()
    session.load_demo("vat-only")
    page = Dashboard("simulation", session).set("simulation:estimators", ["ipw"])
    simulated(page, 2)
    assert "synthetic demo data" in page.text


def test_one_run_needs_no_simulation_and_judges_the_diagnostics_by_ipw():
    session = with_truth(changes={"estimation.estimators": ["direct", "vifh"]})
    page = Dashboard("simulation", session).set("choice:simulation view", "This run")
    assert "has not been run yet" in page.text
    fit = finished(session).results.fit()
    page.redraw()
    ipw, truth = fit.get("ipw"), fit.data.domain_sums(fit.data.truth)
    error, scored = np.abs(ipw.estimate / truth - 1), np.isfinite(ipw.score)
    assert f"{np.nanmean(error):.2%}" in page.text
    assert f"{np.corrcoef(ipw.score[scored], error[scored])[0, 1]:+.2f}" in page.text
    direct = page.charts["errors"]["data"][0]
    assert np.all(np.diff(np.array(direct["y"])[np.argsort(direct["x"])]) >= 0)
    assert [each["name"] for each in page.charts["truth"]["data"]] == ["Truth", "Direct", "VI-FH", "IPW"]
    assert laboratory(session).job is None


def test_of_very_many_domains_the_worst_are_always_drawn():
    coverage = np.random.default_rng(1).uniform(0.2, 1, 5000)
    shares = {"coverage": coverage, "true_rrmse": 0.1, "claimed_rrmse": 0.1}
    rows = pd.DataFrame(shares).assign(name="a", period="", estimator="mc", expected_units=5.0, samples=100)
    drawn = truth_figures.coverage_against_size(rows, rows, "A").data[0].y
    assert len(drawn) == truth_figures.MOST_POINTS
    assert sorted(drawn)[:50] == sorted(coverage)[:50]


@pytest.mark.parametrize(("seconds", "text"), [(0.2, "5 s"), (43, "45 s"), (600, "10 min"), (9000, "2.5 h")])
def test_the_time_left_is_rounded(seconds, text):
    assert duration(seconds) == text
