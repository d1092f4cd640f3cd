"""One entry adds a panel to the page and the report, and the kind of an estimator's results chooses its panels."""

from dataclasses import fields, replace

import pandas as pd
import plotly.graph_objects as go
import pytest

from saecore.data.estimates import DomainEstimates
from saecore.estimators.registry import ESTIMATORS
from saecore.present.panels import PANELS, Check, Drawing, Outcome, PanelEntry
from saecore.present.report import report_html
from saecore.review.deciding.decisions import Decisions
from saecore.review.diagnostics.agreement import agreement
from saecore.review.record.review import Review
from tests.present.reports import charts, words
from tests.ui.dashboard import Dashboard
from tests.ui.studies import finished, session_with

READING = "A toy is read <b>as typed</b>."


@pytest.fixture(scope="module")
def session():
    changes = {"estimation.estimators": ["direct", "eblup", "ipw", "unit_eblup"], "unit_model.replicates": 5}
    return finished(session_with(changes=changes))


def report_of(session, decisions=None):
    review = Review.of(session.results).with_decisions(decisions or Decisions())
    return {"report.html": report_html(review, session.results)}


def toy_panel(topics, draw, **more):
    return PanelEntry(name="toy", topics=topics, title="Toy panel", reading=READING, draw=draw, **more)


def test_a_panel_is_one_entry_and_shows_in_both_under_each_of_its_topics(session):
    topics = ("working", "participation", "area", "covariates", "unit", "agreement")
    table = toy_panel(topics, lambda evidence: Drawing(rows=pd.DataFrame({"toy_count": [len(evidence.names)]})))
    shown = ["Toy panel", READING, f"Toy count {len(session.results.fit().data.domains)}"]
    with PANELS.including(table):
        dashboard = Dashboard("diagnostics", session)
        for model, times in {"eblup": 3, "unit_eblup": 2, "working": 1, "participation": 1}.items():
            text = dashboard.set("choice:diagnosed", model).text + dashboard.tips
            assert [text.count(each) for each in shown] == [times] * len(shown)
        text = words(report_of(session))
        assert [text.count(each) for each in shown] == [4, 3, 4], "The main text gives a table's reading once."
    assert "Toy panel" not in dashboard.redraw().text


def test_a_panels_check_is_a_column_of_the_grid(session):
    check = Check("Toys", "It is a toy.", lambda evidence: Outcome(f"<{evidence.estimator}>", True))
    with PANELS.including(toy_panel(("unit",), lambda evidence: Drawing(rows=pd.DataFrame({"a": [1]})), check=check)):
        dashboard = Dashboard("diagnostics", session).set("choice:diagnosed", "unit_eblup")
    assert dashboard.text.count("▲ <") == 1 and "▲ <unit_eblup>" in dashboard.text and "Toy panel ▲" in dashboard.text
    assert "Marked ▲ if: It is a toy." in dashboard.tips


def test_a_panels_figure_has_a_withheld_domain_on_the_page_and_not_in_the_report(session):
    def leverages(evidence):
        rows = evidence.area.domains
        bars = go.Bar(x=list(rows["domain"]), y=list(rows["leverage"]), name="toy")
        return Drawing(go.Figure(bars, {"height": 300}))

    secret, *others = session.results.fit().data.domains.codes
    with PANELS.including(toy_panel(("area",), leverages)):
        on_page = Dashboard("diagnostics", session).charts["toy"]["data"][0]
        report = report_of(session, Decisions().with_status(secret, "suppress", "Confidential"))
    (in_report,) = (trace for chart in charts(report) for trace in chart["data"] if trace.get("name") == "toy")
    assert set(on_page["x"]) == {secret, *others}
    assert set(in_report["x"]) == set(others)


def test_the_report_gives_a_panel_no_single_unit_and_skips_one_for_the_screen(session):
    def count(evidence):
        return Drawing(rows=pd.DataFrame({"units_seen": [len(evidence.latest.working.points)]}))

    with PANELS.including(toy_panel(("working",), count)):
        assert "Units seen 0 " in words(report_of(session))
    with PANELS.including(toy_panel(("working",), count, screen_only=True)):
        assert "Toy panel" not in words(report_of(session))
        text = Dashboard("diagnostics", session).set("choice:diagnosed", "working").text
    assert f"Units seen {len(session.results.fit().working_model.rows):,} " in text


def plain_estimates(stages):
    direct = ESTIMATORS["direct"].estimate(stages)
    values = {each.name: getattr(direct, each.name) for each in fields(DomainEstimates)}
    return DomainEstimates(**values | {"estimate": 1.02 * direct.estimate})


AGREEMENT = {"direct-against-model", "region-sums"}
AREA = {"area-residuals", "qq-residuals", "qq-effects", "cooks", "shrinkage"}


@pytest.mark.parametrize(
    ("like", "changes", "heading", "drawn"),
    [
        ("eblup", {"family": "unit"}, "Toy: area model", AREA),
        ("unit_eblup", {"family": "area"}, "Toy: unit-level model", {"unit-residuals", "qq-effects"}),
        ("direct", {"family": "area", "estimate": plain_estimates}, "Toy: agreement", set()),
        ("direct", {"family": "design", "estimate": plain_estimates}, "Toy: agreement", set()),
    ],
    ids=["area results", "unit results", "plain results", "plain results of the design family"],
)
def test_the_kind_of_an_estimators_results_chooses_its_panels(like, changes, heading, drawn):
    with ESTIMATORS.including(replace(ESTIMATORS[like], name="toy", label="Toy", **changes)):
        settings = {"estimation.estimators": ["direct", "toy"], "unit_model.replicates": 5}
        session = finished(session_with(changes=settings))
        dashboard = Dashboard("diagnostics", session)
        statistic = f"{agreement(session.results.fit(), 'toy').browns_w:.1f}"
        report = words(report_of(session))
    assert set(dashboard.charts) == drawn | AGREEMENT
    assert f"Brown's W {statistic} " in dashboard.text
    assert "has no fitted" not in dashboard.text
    assert f"Direct {statistic} " in report[report.index(heading) :]
