import re
import threading

import numpy as np
import pytest

from saecore.present.text import number
from saecore.review.quality import CLASSES
from saecore.ui import clickable
from saecore.ui.jobs import quick_then_all
from saecore.ui.layout import PAGES
from saecore.ui.session import runs
from tests.ui.dashboard import Dashboard
from tests.ui.studies import AWKWARD, finished, session_with, squares, tables


@pytest.fixture
def dashboard():
    found = tables(names=AWKWARD, periods=("2024-01", "2024-02"))
    session = session_with(found, {"estimation.estimators": ["direct", "mc", "eblup"]})
    session.upload("map", squares([*found["frame"]["domain"].unique()[1:], "nowhere"]))
    session.adopt(session.study.description.with_scenario("$x$", {"direct.kind": "ht"}))
    return Dashboard("compare", finished(session))


def counts(dashboard):
    table = next(each.proto.body for each in dashboard.app.get("html") if 'class="reliability"' in each.proto.body)
    return np.reshape(re.findall(r"<td>([\d.]+)</td>", table), (-1, len(CLASSES))).astype(float).tolist()


def test_the_page_shows_the_results_of_the_chosen_scenario_and_period(dashboard):
    results = dashboard.session.results
    assert dashboard.widget("choice:period").value == "2024-02"
    dashboard.set("choice:period", "")
    for scenario in results.scenarios:
        expected = results.reliability[results.reliability["scenario"] == scenario]
        assert counts(dashboard.set("choice:scenario", scenario)) == expected[list(CLASSES)].to_numpy().tolist()
    dashboard.set("choice:period", "2024-01").open("data").open("compare")
    rows = results.estimates.query("scenario == '$x$' and period == '2024-01'")
    shown = dashboard.app.dataframe[-1].value
    assert shown[["Direct", "MC", "EBLUP"]].to_numpy().ravel().tolist() == rows["estimate"].tolist()
    assert set(AWKWARD) < set(shown["Domain"])
    assert "Rests on the sampling design and on a model of y" in dashboard.tips
    assert {"estimates.csv", "aggregates.csv", "changes.csv", "run.json"} < set(dashboard.downloads)
    for tab, chart in {
        "Intervals": "intervals",
        "Classes by period": "classes",
        "RRMSE by period": "by-period",
    }.items():
        assert set(dashboard.set("choice:compared", tab).charts) == {"by-estimator", chart}
    assert {"map-estimate", "map-quality"} < set(dashboard.set("choice:compared", "Maps").charts)
    assert "1 domain not on the map: =1+1" in dashboard.text and "nowhere" in dashboard.text


def test_the_page_opens_with_the_total_and_both_its_changes_and_lists_the_aggregates():
    found = tables(size=600, periods=("2023-Q4", "2024-Q3", "2024-Q4"))
    found["frame"]["region"] = np.where(found["frame"]["domain"] < "D05", "<b>East", "West")
    found["sample"]["turnover"] *= found["sample"]["period"].map({"2023-Q4": 1, "2024-Q3": 1.5, "2024-Q4": 1.2})
    found["sample"]["turnover"] *= np.random.default_rng(1).lognormal(0, 0.1, len(found["sample"]))
    session = finished(session_with(found, {"estimation.estimators": ["direct"], "frame.region": "region"}))
    dashboard = Dashboard("compare", session).set("choice:compared", "Aggregates")
    rows = session.results.aggregates.query("period == '2024-Q4'").set_index("code")
    assert f"2024-Q4, by Direct {number(rows['estimate']['total'])} " in dashboard.text
    changes = session.results.changes.query("period == '2024-Q4' and level == 'total'")
    for row, direction in zip(changes.itertuples(), ("▼ Down", "▲ Up"), strict=True):
        interval = f"95%: {row.growth_low:+.1%} to {row.growth_high:+.1%}"
        assert f"Change on {row.against} {row.growth:+.1%} {direction} {interval}" in dashboard.text
    east = rows.loc["<b>East"]
    assert f"<b>East {number(east['estimate'])} {number(east['ci_low'])} to {number(east['ci_high'])}" in dashboard.text


def test_a_table_too_long_to_send_is_sorted_on_the_server(dashboard, monkeypatch):
    monkeypatch.setattr(clickable, "ROWS_SENT", 10)
    dashboard.redraw().set("choice:estimates sorted by", "Direct RRMSE").set("choice:estimates order", "Descending")
    shown = [float(each.partition("%")[0]) for each in dashboard.app.dataframe[-1].value["Direct RRMSE"]]
    assert len(shown) == 12 and shown == sorted(shown, reverse=True)


def test_neither_a_page_switch_nor_a_threshold_estimates_anything(dashboard):
    for page in PAGES:
        dashboard.open(page)
    computed, job = dict(dashboard.session.cache.computed), dashboard.session.job
    for page in (*PAGES, "compare"):
        dashboard.open(page)
    dashboard.set("setting:quality.good", 0.001)
    assert [row[0] for row in counts(dashboard)] == [0, 0, 0]
    assert dashboard.session.study.description.base.quality.good == 0.00001
    assert dict(dashboard.session.cache.computed) == computed and dashboard.session.job is job
    assert not dashboard.session.stale


def test_thresholds_in_the_wrong_order_are_refused(dashboard):
    dashboard.set("setting:quality.good", 50.0)
    assert "thresholds are unchanged" in dashboard.text
    assert dashboard.widget("setting:quality.good").value == 16.7 and not dashboard.session.stale


def test_results_that_no_longer_match_say_so(dashboard):
    dashboard.open("model").set("setting:calibration.x", ["size"]).open("compare")
    assert "have changed since" in dashboard.text and "estimates.csv" not in dashboard.downloads
    assert "have changed since" not in dashboard.run_study().text


def test_quick_results_show_during_the_run_and_stay_when_it_is_stopped(monkeypatch):
    delivered, release = threading.Event(), threading.Event()

    def held_up(study, cache, progress):
        steps = quick_then_all(study, cache, progress)
        yield next(steps)
        delivered.set()
        release.wait(60)
        yield from steps

    monkeypatch.setattr(runs, "quick_then_all", held_up)
    dashboard = Dashboard("compare", session_with()).click("button:run")
    assert delivered.wait(60)
    dashboard.open("data").open("compare")
    assert len(counts(dashboard)) == 3 and dashboard.app.get("progress")
    dashboard.click("button:stop-run")
    release.set()
    assert dashboard.session.job.wait(60)
    assert len(counts(dashboard.redraw())) == 3 and "lack some" in dashboard.text


def test_partial_results_show_the_changes_and_jumps_that_complete_ones_do(monkeypatch):
    found = tables(size=600, periods=("2023-Q4", "2024-Q2", "2024-Q3", "2024-Q4"))
    sample = found["sample"]
    jumping = sample["id"].isin(found["frame"].query("domain == 'D01'")["id"]) & (sample["period"] == "2024-Q4")
    sample["turnover"] *= np.random.default_rng(1).lognormal(0, 0.1, len(sample)) * np.where(jumping, 20, 1)
    session = finished(session_with(found, {"estimation.estimators": ["direct"]}))
    complete = Dashboard("compare", session).text.partition("RRMSE by estimator")[0]
    assert "Change on 2023-Q4" in complete and "Change on 2024-Q3" in complete and "jump" in complete

    monkeypatch.setattr(runs, "_is_partial", lambda results: True)
    partial = Dashboard("compare", finished(session)).text.partition("RRMSE by estimator")[0]
    assert partial.endswith(complete[complete.index("2024-Q4, by Direct") :])


def test_an_estimator_with_no_figures_is_counted_and_explained():
    found = tables()
    del found["source"]
    dashboard = Dashboard("compare", finished(session_with(found, {"estimation.estimators": ["yl"]})))
    assert counts(dashboard) == [[0, 0, 0, 12]] and "needs a source B" in dashboard.text
