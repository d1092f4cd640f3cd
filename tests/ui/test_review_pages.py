"""The Domain and Diagnostics pages, and the sentences that open Compare."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from saecore.present.figures.maps import Outlines, target_grid
from saecore.present.panels import READINGS
from saecore.present.text import number, percent
from saecore.review.attention import needs_attention
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.diagnostics.agreement import agreement
from saecore.review.diagnostics.area import area_diagnostics
from saecore.review.units import influential_units
from saecore.ui.session import Session
from saecore.ui.state import Key
from tests.estimators.borrowing import OF_BORROWING
from tests.ui.dashboard import Dashboard
from tests.ui.studies import AWKWARD, as_file, finished, session_with, tables

PERIODS = ("2024-01", "2024-02")
ESTIMATORS = ["direct", "mc", "eblup", "yl", "vifh", "unit_eblup"]


@pytest.fixture(scope="module")
def session():
    """Tests that share it change none of its settings."""
    found = tables(names=AWKWARD, periods=PERIODS)
    unsampled = found["frame"].loc[found["frame"]["domain"] == AWKWARD[1], "id"]
    found["sample"] = found["sample"][~found["sample"]["id"].isin(unsampled)]
    made = session_with(found, {"estimation.estimators": ESTIMATORS, "unit_model.replicates": 10})
    made.adopt(made.study.description.with_scenario("$x$", {"estimation.estimators": ["direct", "eblup"]}))
    return finished(made)


def opened(page, session, **choices):
    dashboard = Dashboard(session=session)
    dashboard.app.session_state[Key.CHOICES] = choices
    return dashboard.open(page)


def every_tab(dashboard, key="choice:evidence"):
    """The words and the charts' keys of all the tabs."""
    texts, charts = [], set()
    for tab in dashboard.widget(key).options:
        texts.append(dashboard.set(key, tab).text)
        charts |= set(dashboard.charts)
    return " ".join(texts), charts


def test_a_domain_named_in_a_sentence_opens_in_its_period_and_scenario(session):
    dashboard = opened("compare", session, scenario="$x$", period=PERIODS[0])
    findings = {each.kind: each for each in needs_attention(session.results, "$x$", PERIODS[0])}
    assert all(each.opening in dashboard.text for each in findings.values())
    assert findings["synthetic"].domains == (AWKWARD[1],)
    dashboard.click("button:open-synthetic-0")
    assert [dashboard.widget(f"choice:{key}").value for key in ("domain", "scenario", "period")] == [
        AWKWARD[1],
        "$x$",
        PERIODS[0],
    ]
    assert "Synthetic: the domain has no input estimate" in dashboard.text and "In sample A 0" in dashboard.text


def test_the_domain_page_gives_the_figures_of_the_results(session):
    code, fit = AWKWARD[2], session.results.fit("base", PERIODS[0])
    dashboard = opened("domain", session, period=PERIODS[0], domain=code)
    text, charts = every_tab(dashboard)
    at = fit.data.domains.codes.index(code)
    assert charts == {"estimators", "shares", "over-periods-0", "weights"}
    for each in fit.estimates.values():
        assert f"{number(each.low[at])} to {number(each.high[at])}" in text
    assert f"In sample A {fit.data.n_sample[at]} In source B {fit.data.n_source[at]}" in text
    assert f"In both {fit.data.n_overlap[at]}" in text
    assert all(number(part[at]) in text for part in fit.get("eblup").parts.values())
    assert f", from MC {percent(fit.get('eblup').shrinkage[at], 0)}" in text
    assert f"{percent(fit.get('vifh').posterior[at])} Median domain" in text
    assert f"This domain {percent(fit.get('ipw').coverage[at])} {fit.get('ipw').weight_cv[at]:.3f}" in text
    total = session.results.aggregates.query("scenario == 'base' and estimator == 'eblup'")["estimate"].iloc[0]
    assert f"All domains {number(total)} " in text and f"{percent(fit.get('eblup').estimate[at] / total)}" in text


def test_unit_ids_are_sent_only_while_their_fold_is_open(session):
    dashboard = opened("domain", session, domain=AWKWARD[0], evidence="Weights")
    first = influential_units(session.results.fit(), AWKWARD[0]).query("estimator == 'mc'").iloc[0]
    row = f"{first['id']} {number(first['value'])}"
    assert row not in dashboard.text
    dashboard.app.session_state[f"fold:units:0:{AWKWARD[0]}"] = True
    assert row in dashboard.redraw().text
    assert "choice:influence" not in dashboard.set("choice:domain", AWKWARD[2]).keys


def test_previous_and_next_follow_the_chosen_order(session):
    dashboard = Dashboard("domain", session).set("choice:domain order", "Least precise first")
    rows = session.results.estimates.query("scenario == 'base' and period == '2024-02' and estimator == 'eblup'")
    worst = rows.sort_values("rrmse", ascending=False)["domain"].tolist()
    assert dashboard.widget("choice:domain").value == worst[0] and dashboard.widget("button:previous").disabled
    assert dashboard.click("button:next").click("button:next").widget("choice:domain").value == worst[2]
    assert dashboard.click("button:previous").widget("choice:domain").value == worst[1]
    assert dashboard.set("choice:domain", worst[-1]).widget("button:next").disabled


def test_every_diagnostic_has_its_reading_and_each_is_worked_out_once(session):
    dashboard, computed = Dashboard("diagnostics", session), session.cache.computed
    assert computed["covariate_ranking"] == 3 and not computed["working_cross_validation"]
    fit, texts = session.results.fit(), [dashboard.tips]
    assert f"R² {area_diagnostics(fit, 'eblup').r_squared:.3f}" in dashboard.text
    assert f"Brown's W {agreement(fit, 'eblup').browns_w:.1f}" in dashboard.text
    assert f"Brown's W {agreement(fit, 'eblup', 'mc').browns_w:.1f}" in dashboard.set("choice:against", "mc").text
    drawn = {
        "yl": {"area-residuals", "qq-residuals", "qq-effects", "cooks", "shrinkage", "region-sums"},
        "vifh": {"direct-against-model"},
        "unit_eblup": {"unit-residuals", "qq-effects"},
        "working": {"working-residuals", "cross-validation"},
        "participation": {"propensities", "balance"},
    }
    for tab, charts in drawn.items():
        assert charts <= set(dashboard.set("choice:diagnosed", tab).charts)
        texts.append(dashboard.tips)
    assert set(dashboard.charts) == drawn["participation"]
    assert [name for name, reading in READINGS.items() if reading not in " ".join(texts)] == OF_BORROWING
    before = dict(computed)
    dashboard.set("choice:diagnosed", "working").set("choice:diagnosed", "yl")
    assert dict(computed) == before


def test_a_better_covariate_set_is_adopted_with_a_click_for_the_scenario_in_view():
    session = session_with(changes={"format": 1, "estimation.estimators": ["eblup"], "area_model.z": ()})
    session.adopt(session.study.description.with_scenario("other", {"direct.kind": "ht"}))
    dashboard = Dashboard("diagnostics", finished(session))
    for scenario in ("other", "base"):
        assert session.results.fit("base").settings.area_model.z == ()
        dashboard.set("choice:scenario", scenario).click("button:adopt-0")
        assert session.job.wait(60) and session.results.fit(scenario).settings.area_model.z
    assert session.results.fit("other").settings.direct.kind == "ht" and not session.stale
    session.change({"seed": 2})
    assert "button:adopt-0" not in dashboard.redraw().keys and dashboard.widget("button:adopt-1").disabled


def test_the_pages_follow_the_decisions_and_tell_of_a_jump():
    found = tables(periods=PERIODS)
    sample, code = found["sample"], found["frame"]["domain"].iloc[-1]
    inside = sample["id"].isin(found["frame"].loc[found["frame"]["domain"] == code, "id"])
    sample.loc[inside & (sample["period"] == PERIODS[1]), "turnover"] *= 30
    session = finished(session_with(found, {"estimation.estimators": ["direct", "mc"]}))
    decisions = Decisions(estimator="direct").with_override(code, "mc", "<b>Steadier</b>")
    session.act(lambda keeper: keeper.change(lambda review: review.with_decisions(decisions)))
    dashboard = Dashboard("compare", session)
    assert "Direct jumps from the previous period in 1 domain" in dashboard.text
    before = session.results.fit("base", PERIODS[0]).get("direct").estimate[-1]
    assert f"Direct jumps from {number(before)}" in dashboard.click("button:open-jump-0").text
    assert "decided to use MC here: <b>Steadier</b>" in dashboard.text


def ready_made():
    size, session = np.linspace(1, 9, 30), Session()
    estimate = 10 * size * np.random.default_rng(1).lognormal(0, 0.2, 30)
    table = {"domain": [f"D{each}" for each in range(30)], "estimate": estimate, "variance": size**2, "size": size}
    session.upload("areas", as_file("areas.csv", pd.DataFrame(table)))
    return session


def without(role, **changes):
    found = {name: table for name, table in tables().items() if name != role}
    return session_with(found, {key.replace("__", "."): value for key, value in changes.items()})


@pytest.mark.parametrize(
    ("make", "on_domain", "on_diagnostics"),
    [
        (ready_made, "Own data γ", "Fitted to 30 of 30 domains"),
        (lambda: without("sample", source__measures="y"), "VI-FH posterior", "Against IPW"),
        (
            lambda: without("source", estimation__estimators=["yl"]),
            "There is no estimate to publish",
            "needs a source B",
        ),
        (lambda: without("source", estimation__estimators=["direct"]), "Effective units", "can each move"),
    ],
    ids=["ready-made", "no A", "unavailable", "no model"],
)
def test_the_pages_cope_with_what_a_study_lacks(make, on_domain, on_diagnostics):
    dashboard = Dashboard("domain", finished(make()))
    assert on_domain in every_tab(dashboard)[0] and on_diagnostics in dashboard.open("diagnostics").text


def test_without_results_the_pages_lead_to_the_data():
    dashboard = Dashboard()
    assert all("not ready to run" in dashboard.open(page).text for page in ("domain", "diagnostics"))


def test_a_maps_targets_lie_within_their_domain_and_not_in_its_hole():
    def square(low, high):
        return np.array([[low, low], [high, low], [high, high], [low, high], [low, low], [np.nan, np.nan]])

    spots = target_grid(Outlines({"ring": np.vstack([square(0, 12), square(3, 9)]), "core": square(3, 9)}, {}, 1))
    from_middle = {code: np.abs(points - 6).max(axis=1) for code, points in spots.items()}
    assert from_middle["core"].max() < 3 < from_middle["ring"].min()
    assert len(spots["ring"]) == 3 * len(spots["core"]) > 0


def test_a_cut_off_sample_is_warned_of_where_the_design_is_relied_on(session):
    made = Session()
    made.load_demo("cut-off")
    changes = {"estimation.estimators": ["direct", "unit_eblup"], "estimation.variance": "linearised"}
    made.revise(lambda draft: replace(draft, overrides={}).with_changes(changes | {"unit_model.replicates": 5}))
    dashboard = Dashboard("compare", finished(made))
    assert "looks cut off" in dashboard.text and "Direct may then be biased" in dashboard.open("diagnostics").text
    assert "from A's weights" not in dashboard.open("decide").text
    assert "from A's weights may have a bias" in dashboard.set("all:estimator", "direct").text
    assert "looks cut off" not in Dashboard("compare", session).text


def test_the_size_effect_stands_beside_the_model_variance():
    session = finished(session_with(changes={"format": 1, "estimation.estimators": ["eblup", "vifh"]}))
    fit = session.results.fit()
    model = fit.estimates["eblup"]
    added = np.median((model.model_variance - model.parameters["model_variance"])[model.input.used])
    assert added > 0 and f"Added variance {number(added, 3)} " in Dashboard("diagnostics", session).text
    assert np.isnan(area_diagnostics(fit, "vifh").added_variance)


def test_on_the_log_scale_a_domains_own_data_are_the_estimate_that_is_smoothed():
    session = finished(session_with(changes={"format": 1, "estimation.estimators": ["mc", "eblup"]}))
    fit = session.results.fit()
    text = opened("domain", session, domain=fit.data.domains.codes[2], evidence="Data and model").text
    assert f"MC {number(fit.get('mc').estimate[2])} {percent(fit.get('eblup').shrinkage[2], 0)}" in text


def test_the_weights_file_is_explained(session):
    dashboard = Dashboard("compare", session)
    assert "holds the ids of units" in dashboard.text and "add the domain's offset" in dashboard.tips
    assert {"weights.csv", "offsets.csv"} < set(dashboard.downloads)


def test_the_domain_page_gives_the_status_and_the_figure_that_would_be_published():
    session = finished(session_with(tables(size=600), {"estimation.estimators": ["direct", "mc"]}))
    code = session.results.estimates.query("estimator == 'mc' and quality == 'good'")["domain"].iloc[0]
    dashboard = opened("domain", session, domain=code)
    assert "✓ To be published As its class proposes: good" in dashboard.text

    def decide(decisions):
        session.act(lambda keeper: keeper.change(lambda review: review.with_decisions(decisions)))
        return dashboard.redraw().text

    text = decide(Decisions(benchmark=Benchmark()).with_status(code, "suppress", "<b>Dominated"))
    cell = session.review.publication.cells.set_index("domain").loc[code]
    assert "✕ Suppressed So decided: <b>Dominated" in text and "To be published" not in text
    assert cell["adjustment"] and f"by MC, benchmarked {number(cell['estimate'])} For the meeting only" in text
    assert "No status yet The decisions use EBLUP, which was not estimated" in decide(Decisions(estimator="eblup"))


def test_a_scenario_that_is_not_published_has_no_status(session):
    assert (
        "Not for publication The table is taken from the scenario base"
        in opened("domain", session, scenario="$x$").text
    )


def test_proportions_are_in_percent_on_all_three_pages():
    found = tables(size=600)
    found["sample"]["turnover"] = (found["sample"]["turnover"] > found["sample"]["turnover"].median()).astype(int)
    changes = {"estimation.estimators": ["direct", "eblup"], "estimation.parameter": "mean", "sample.y": "turnover"}
    session = finished(session_with(found, changes))
    rows = session.results.estimates.query("estimator == 'eblup'")
    dashboard = Dashboard("compare", session)
    assert f"by EBLUP {percent(session.results.aggregates['estimate'].iloc[-1])} " in dashboard.text
    np.testing.assert_allclose(dashboard.table("EBLUP")["EBLUP"], 100 * rows["estimate"])
    first = rows.iloc[0]
    interval = f"{percent(first['ci_low'])} to {percent(first['ci_high'])} {100 * first['rmse']:.1f} pp"
    assert f"EBLUP {percent(first['estimate'])} {interval}" in dashboard.open("domain").text
    chart = dashboard.charts["estimators"]
    assert chart["data"][1]["x"] == [100 * first["estimate"]] and chart["layout"]["xaxis"]["ticksuffix"] == "%"
    points = dashboard.open("diagnostics").charts["direct-against-model"]["data"][-1]
    drawn = [code for (code,) in points["customdata"]]
    np.testing.assert_allclose(points["x"], 100 * rows.set_index("domain")["estimate"][drawn])


def test_the_grid_marks_a_planted_outlier_and_a_missing_covariate_and_nothing_in_a_sound_model():
    rng = np.random.default_rng(2)
    size, other = rng.uniform(1, 9, (2, 60))
    sound = 50 + 5 * size + rng.normal(0, 2, 60)

    def page(estimate):
        table = {"domain": [f"D{at}" for at in range(60)], "estimate": estimate, "variance": 1.0, "size": size}
        session = Session()
        session.upload("areas", as_file("areas.csv", pd.DataFrame(table | {"other": other})))
        session.change({"area_model.z": ["size"], "area_model.scale": "identity"})
        return Dashboard("diagnostics", finished(session))

    assert "No check stands out" in page(sound).text
    assert "Standardised residuals ▲" in page(sound + 25 * (np.arange(60) == 7)).text
    lacking = page(sound + 3 * other)
    assert "▲ ΔAIC" in lacking.text and "Standardised residuals ▲" not in lacking.text
    assert "Would other covariates" in lacking.app.subheader[0].value
