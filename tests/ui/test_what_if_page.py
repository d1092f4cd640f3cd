import re
import threading

import pandas as pd
import pytest

from saecore.estimators.source.ipw import estimator
from saecore.pipeline import run
from saecore.study.description import Description
from saecore.ui.sections.what_if import bench
from saecore.ui.sections.what_if.bench import bench_of
from saecore.ui.sections.what_if.search import Searching
from saecore.whatif.effects import compare_scenarios
from saecore.whatif.variants import Variant
from tests.simulation.panel import SETTINGS, panel_tables
from tests.ui.dashboard import Dashboard
from tests.ui.studies import AWKWARD, finished, session_with
from tests.whatif.trials import trial_session, trial_tables

SET, DETAIL = "trial:calibration.x", "choice:trial detail"
QUICK = {"estimation.estimators": ["direct", "mc", "eblup"]}
HEADLINE = re.compile(r"good domains?\. (Class better|No class changes)")
SOFT = "trial:calibration.soft"
FORMAT_1 = {"format": 1}


@pytest.fixture(autouse=True)
def no_wait_for_painting(monkeypatch):
    monkeypatch.setattr(bench, "_PAINTING_SECONDS", 0)


def what_if(changes=QUICK, **options):
    return Dashboard("what-if", finished(trial_session(changes, **options)))


def settled(dashboard):
    session = dashboard.session
    for job in (bench_of(session).job, session.job, session.derived("what-if search", (), Searching).job):
        assert job is None or job.wait(120)
    summing = bench_of(dashboard.redraw().session).summing
    if "The total follows" not in dashboard.text:
        return dashboard
    assert summing.wait(120)
    return dashboard.redraw()


def tried(dashboard, key, value):
    return settled(dashboard.set(key, value))


def keep(dashboard, name):
    dashboard.widget("text:scenario-name").set_value(name)
    return dashboard.click("button:save-trial")


def test_without_results_the_page_points_to_the_next_step():
    assert "not ready to run" in Dashboard("what-if").text


def test_a_trial_recomputes_only_what_it_affects_and_leaves_the_base_alone():
    session = finished(trial_session(QUICK | FORMAT_1, periods=("2023", "2024")))
    before, study = session.cache.computed.copy(), session.study
    dashboard = Dashboard("what-if", session)
    assert session.cache.computed == before and "Change a setting" in dashboard.text
    tried(dashboard, SET, ["rare"])
    assert session.cache.computed - before == {"calibrated weights": 2, "mc": 2, "eblup": 1}  # Growth needs 2023.
    assert "→ 12 , negative" in dashboard.text and "Calibration set: rare" in dashboard.text
    assert session.study is study and not session.stale
    assert "Averages over 2 periods" in tried(dashboard, DETAIL, "All periods").text
    assert session.cache.computed - before == {"calibrated weights": 2, "mc": 2, "eblup": 2}
    session.change({"seed": 2})
    assert "have changed" in dashboard.redraw().text and SET not in dashboard.keys


def test_both_sides_of_a_trial_are_classed_by_the_offices_policy():
    lenient = QUICK | {"quality.good": 0.9, "quality.sufficient": 1.0}
    dashboard = what_if(lenient)
    session = dashboard.session
    sizes = session.results.domains["n_sample"]
    least = int(sizes.median()) + 1
    expected = int((sizes >= least).sum())
    assert 0 < expected < len(sizes) and f"MC: {len(sizes)} good domains" in dashboard.text
    session.change({"quality.good_n": least})
    assert f"MC: {expected} good domains" in dashboard.redraw().text and not session.stale
    assert "No class changes" in tried(dashboard, SET, ["noise"]).text
    assert re.search(rf"MC: (\d+ → )?{expected} good domains", dashboard.text)


def test_the_total_the_aggregates_and_the_growth_follow_the_first_answer():
    session = finished(session_with(panel_tables(rotation=10), SETTINGS | QUICK))
    dashboard = Dashboard("what-if", session).set(SET, ["size"])
    assert "The total follows" in dashboard.text
    results = run(dashboard.session.study.with_scenario("tried", {"calibration.x": ["size"]}), estimators="mc")
    moves, changes = (compare_scenarios(results, "tried", of=each) for each in ("aggregates", "changes"))
    moves = moves[moves["period"] == "2024"]
    before, after = moves.iloc[0][["estimate_baseline", "estimate_trial"]]
    assert f"All domains {before:,.0f} {after:,.0f} RMSE" in settled(dashboard).text and "on 2023" in dashboard.text
    shown = dashboard.set(DETAIL, "Aggregates").table("Estimate after")
    assert shown["RMSE after"].tolist() == pytest.approx(moves["rmse_trial"].tolist()) and len(shown) == 3
    growth = dashboard.table("Growth after")
    assert sorted(growth["RMSE after"]) == pytest.approx(sorted(100 * changes["growth_rmse_trial"]))


def test_the_slow_estimators_follow_and_can_be_stopped_and_resumed(monkeypatch):
    dashboard, release = what_if({"estimation.estimators": ["mc", "ipw"]}), threading.Event()

    def held(*arguments, ipw=estimator.ipw):
        release.wait(60)
        return ipw(*arguments)

    monkeypatch.setattr(estimator, "ipw", held)
    monkeypatch.setattr(bench, "_PATIENCE_SECONDS", 60)
    dashboard.set(SET, ["noise"])
    assert HEADLINE.search(dashboard.text) and "→ …" in dashboard.text
    dashboard.click("button:stop-trial")
    release.set()
    assert "→ –" in settled(dashboard).text
    assert "→ –" not in tried(dashboard, "button:resume-trial", True).text


def test_every_detail_copes_while_nothing_has_been_estimated(monkeypatch):
    dashboard, release = what_if(periods=("2023", "2024")), threading.Event()
    monkeypatch.setattr(bench, "fit_period", lambda *_, **__: release.wait(60))
    monkeypatch.setattr(bench, "_PATIENCE_SECONDS", 0)
    held = bench_of(dashboard.session)
    held.changes = {"calibration.x": ["noise"], "calibration.type": "hajek"}
    for detail in dashboard.widget(DETAIL).options:
        assert "MC is being estimated" in dashboard.set(DETAIL, detail).text
    held.forget_work()
    release.set()


def test_an_invalid_trial_keeps_the_last_view_and_bounds_come_with_a_hint():
    dashboard = tried(what_if().set(SOFT, False), "trial:calibration.distance", "logit")
    tried(dashboard, "trial:calibration.bounds:1", 1.05)
    charts = dashboard.charts
    dashboard.set("trial:calibration.bounds:0", 2.0)
    assert "the first must be below 1" in dashboard.text and dashboard.charts == charts
    assert "The bounds cannot be met in" in tried(dashboard, "trial:calibration.bounds:0", 0.9).text
    tried(dashboard, "button:use-bounds", True)
    assert dashboard.widget("trial:calibration.bounds:1").value > 1.05 and "button:use-bounds" not in dashboard.keys
    assert "Unavailable." in tried(dashboard, "trial:working_model.kind", "logistic-mixed").text
    assert "Change a setting" in dashboard.click("button:reset-trial").text


def test_scenarios_are_saved_from_the_cache_and_a_deletion_can_be_undone():
    dashboard, name = tried(what_if({}), SET, ["noise"]), "<b>x</b> ![a](b)"
    session, before = dashboard.session, dashboard.session.cache.computed.copy()
    assert "needs a name" in keep(dashboard, " ").text
    settled(keep(dashboard, name))
    assert session.results.scenarios == ("base", name) and not session.partial and session.cache.computed == before
    assert Description.from_toml(session.study.description.to_toml()).overrides == {name: {"calibration.x": ["noise"]}}
    assert "already a scenario" in keep(dashboard, name).text

    assert f"{name} Calibration set: noise" in dashboard.set(DETAIL, "Scenarios").text
    scenarios = session.study.description.scenarios
    assert dashboard.click("button:reset-trial").click("button:try-scenario").widget(SET).value == ["noise"]
    tried(dashboard, "button:delete-scenario", True)
    assert session.results.scenarios == ("base",)
    tried(dashboard, "button:undo-revision", True)
    assert session.study.description.scenarios == scenarios and session.cache.computed == before


def test_using_the_settings_changes_the_study_and_can_be_undone_until_it_changes_again():
    dashboard = tried(what_if(), SET, ["noise"])
    session, given = dashboard.session, dashboard.session.study.description.given
    tried(dashboard, "button:use-trial", True)
    assert session.study.description.base.calibration.x == ("noise",) and session.results.scenarios == ("base",)
    assert "The study now has: Calibration set: noise" in dashboard.text and "Change a setting" in dashboard.text
    tried(dashboard, "button:undo-revision", True)
    assert session.study.description.given == given and dashboard.widget(SET).value == ["noise"]
    tried(dashboard, "button:use-trial", True)
    session.change({"title": "Another"})
    assert "button:undo-revision" not in dashboard.redraw().keys


def test_a_trial_that_was_left_before_a_redraw_is_estimated_again():
    dashboard = tried(what_if(), SET, ["noise"])
    bench_of(dashboard.session).keep_only([])
    assert HEADLINE.search(settled(dashboard.redraw()).text)


def test_a_change_is_named_and_lasts_across_pages():
    dashboard = tried(what_if().set(SET, ["noise"]).set(SOFT, False), "trial:calibration.level", "region")
    assert "Your change: Calibration set: noise; Meet its totals in: Each region; Soft" in dashboard.text
    assert "of 3 region totals" in dashboard.set(DETAIL, "Calibration totals").text
    assert dashboard.open("compare").open("what-if").widget(SET).value == ["noise"]


def test_try_all_ranks_the_sets_and_ends_in_a_conclusion():
    dashboard = what_if(QUICK | FORMAT_1).set(DETAIL, "Try all").set("choice:candidates", ["rare", "noise"])
    tried(dashboard, "button:try-all", True)
    ranking = dashboard.app.dataframe[0].value
    assert ranking["Calibration set"].tolist()[2:] == ["rare", "rare + noise"] and "best of many" in dashboard.text
    assert dashboard.charts["search-1"]["data"][2]["customdata"] == [[3], [4]]
    assert dashboard.click("button:try-set").widget(SET).value == [] and "None of these variables" in dashboard.text
    assert "other settings" not in dashboard.text
    assert "other settings" in tried(dashboard, "trial:calibration.type", "hajek").text


def test_a_soft_calibration_set_acts_everywhere_and_exact_calibration_is_one_setting_away():
    dashboard = tried(what_if(), SET, ["noise"]).set(DETAIL, "Domains")
    assert (dashboard.table("Change")["Change"] != 0).all()
    gaps = dashboard.set(DETAIL, "Calibration totals").table("Gap before")[["Gap before", "Gap after"]].abs().median()
    assert gaps["Gap after"] < gaps["Gap before"] and "no fault" in dashboard.text
    assert "fell back in the trial" not in dashboard.set(DETAIL, "Weights").text
    tried(dashboard.set(DETAIL, "Try all").set("choice:candidates", ["rare"]), "button:try-all", True)
    assert dashboard.table("Points")["Fell back"].tolist() == [0, 0]
    assert "trial:calibration.distance" not in dashboard.keys
    tried(dashboard.set(SOFT, False), "trial:calibration.distance", "raking")
    assert "The weights meet" in dashboard.set(DETAIL, "Calibration totals").text
    dashboard.click("trial:calibration.soft")
    assert bench_of(dashboard.session).changes == {"calibration.x": ["noise"]}


def test_an_estimator_that_only_feeds_another_is_shown_as_if_it_had_been_asked_for():
    found = trial_tables()
    found["source"]["vat"] *= 2
    session = session_with(found, {"source.measures": "y", "estimation.estimators": ["ipw_fh"]})
    settled(Dashboard("what-if", finished(session)))
    shown = bench_of(session).fits.get(Variant.of(session.study, {}), "").estimates["ipw"].mse
    asked = run(session.study.with_changes({"estimation.estimators": ["ipw"]}))
    assert (shown == asked.fit().estimates["ipw"].mse).all()
    assert (shown > session.results.fit().supporting["ipw"].mse).all()


def _areas():
    table = pd.DataFrame({"domain": [*AWKWARD, *"abcdef"], "size": range(10, 22)})
    return {"areas": table.assign(estimate=table["size"] ** 2 + table["size"] % 3 * 40, variance=400)}


@pytest.mark.parametrize(
    ("roles", "key", "value", "shown"),
    [
        (("frame", "source"), SET, ["noise"], "Median imbalance"),
        (("frame", "sample"), "trial:calibration.prediction", False, "Effective sample size"),
        ((), "trial:area_model.scale", "identity", "The median estimate moves"),
    ],
)
def test_every_detail_copes_with_other_inputs_and_awkward_names(roles, key, value, shown):
    found = {role: table for role, table in trial_tables(names=AWKWARD).items() if role in roles} or _areas()
    dashboard = tried(Dashboard("what-if", finished(session_with(found))), key, value)
    text = ""
    for detail in dashboard.widget(DETAIL).options:
        text += dashboard.set(DETAIL, detail).text
        assert "<b>x</b>" not in str([trace.get("hovertext") for c in dashboard.charts.values() for trace in c["data"]])
    assert shown in text
