"""A ratio is chosen on the Model page, and the review pages say which of its totals they show."""

from tests.ui.dashboard import Dashboard
from tests.ui.studies import session_with, tables


def test_a_ratio_from_its_choice_to_its_two_totals():
    found = tables(size=600)
    found["sample"]["<b>staff</b>"] = found["sample"]["turnover"] ** 0.8
    session = session_with(found, {"sample.y": "turnover", "estimation.estimators": ["mc", "eblup"]})
    board = Dashboard("model", session)
    assert "setting:sample.denominator" not in board.keys
    board.set("setting:estimation.parameter", "ratio")
    assert "a ratio needs sample.denominator" in board.text
    board.set("setting:sample.denominator", "<b>staff</b>")
    board.set("setting:denominator.working_model.kind", "linear").set("setting:denominator.area_model.z", [])
    numerator, denominator = session.study.description.base.terms
    assert (denominator.working_model.kind, denominator.area_model.z) == ("linear", ())
    assert numerator.working_model.kind != "linear" and numerator.area_model.z
    board.run_study()

    board.open("diagnostics").set("choice:diagnosed-term", "ratio")
    assert "Working model" not in board.text
    board.set("choice:diagnosed-term", "denominator")
    assert "Working model" in board.text

    board.open("domain").set("choice:domain", "D11")
    board.set("choice:evidence", "The two totals").set("choice:term", "denominator")
    assert "weights" in board.charts and "shares" in board.charts

    board.open("model").set("setting:estimation.parameter", "total")
    assert session.study.description.base.sample.denominator is None
