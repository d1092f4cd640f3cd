"""Several variables on the pages: one selector, changes to the one on screen, and one review."""

from functools import cache

from saecore.study.description import Description
from saecore.study.variables import by_variable
from saecore.ui.session import Session
from saecore.ui.session.variables import with_added
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import QUICK, resumed
from tests.ui.studies import as_file, finished, session_with, tables


@cache
def _tables():
    found = tables(size=600)
    found["sample"]["Wages paid"] = (found["sample"]["turnover"].abs() ** 0.8).round(1)
    found["source"]["payroll"] = (found["source"]["vat"].abs() ** 0.8).round(1)
    return found


def _two(workspace=None):
    session = Session(workspace)
    for role, table in _tables().items():
        session.upload(role, as_file(f"{role}.csv", table))
    session.change(QUICK | {"sample.y": "turnover", "source.value": "vat"})
    keys = {"variables.turnover.unit": "EUR", "variables.wages.sample.y": "Wages paid"}
    session.load_study(session.study.description.with_changes(keys | {"variables.wages.source.value": "payroll"}))
    return session


def test_a_variable_is_added_labelled_and_removed_on_the_data_page():
    page = Dashboard(session=session_with(_tables(), {"sample.y": "turnover", "source.value": "vat"}))
    session = page.session
    alone = session.study.description.base
    assert "variable" not in page.keys
    page.set("new-variable:sample.y", "Wages paid").set("new-variable:source.value", "payroll")
    page.click("button:add-variable").set("variable:Wages_paid:label", "Wages").set("variable:Wages_paid:unit", "EUR")
    assert page.widget("variable").options == ["turnover", "Wages"]
    shown = session.study.description.base
    assert (shown.label, shown.unit, shown.sample.y, shown.source.value) == ("Wages", "EUR", "Wages paid", "payroll")
    assert shown.working_model.x == ("size",)
    page.click("button:remove-variable-Wages_paid")
    assert session.study.description.base == alone.model_copy(update={"label": "turnover"})


def test_a_ratio_of_two_variables_is_added_and_takes_their_proxies():
    page = Dashboard(session=_two()).set("new-ratio:numerator", "wages").set("new-ratio:denominator", "turnover")
    ratio = page.click("button:add-ratio").session.study.description.base
    assert (ratio.label, ratio.sample.y, ratio.sample.denominator) == ("wages ÷ turnover", "Wages paid", "turnover")
    assert [term.source.value for term in ratio.terms] == ["payroll", "vat"]
    page.open("model").set("setting:denominator.working_model.kind", "knn")
    whole = page.session.whole.description()
    assert by_variable(whole.given)["wages_per_turnover"]["denominator"] == {"working_model.kind": "knn"}
    terms = whole.variables["wages_per_turnover"].base.terms
    assert [(each.source.value, each.working_model.kind == "knn") for each in terms] == [
        ("payroll", False),
        ("vat", True),
    ]
    assert "predicted y in B" in page.open("model").text


def test_a_change_goes_to_the_variable_on_screen_unless_all_share_it():
    session = _two()
    session.show_variable("wages")
    session.change({"calibration.x": ["size"], "seed": 7, "quality.good": 0.1})
    session.adopt(session.study.description.with_scenario("ht", {"direct.kind": "ht"}))
    turnover, wages = Description.from_toml(session.whole.description().to_toml()).variables.values()
    assert (turnover.base.calibration.x, wages.base.calibration.x) == ((), ("size",))
    assert (list(turnover.scenarios), list(wages.scenarios)) == (["base"], ["base", "ht"])
    assert (turnover.base.seed, turnover.base.quality.good) == (7, 0.1)


def test_a_new_source_serves_every_variable_and_a_removed_one_stays_for_the_others():
    session = _two()
    session.upload("source", as_file("later.csv", _tables()["source"].iloc[5:]))
    assert list(session.whole_prepared.study.files) == ["frame.csv", "sample.csv", "later.csv"]
    session.revise(lambda draft: draft.without("source"))
    study = session.whole_prepared.study
    assert [bool(study.variable(name).description.base.source) for name in study.variables] == [False, True]


def test_another_variables_problem_is_named_and_stops_the_run():
    session = _two()
    session.show_variable("wages")
    session.change({"working_model.x": ["absent"]})
    session.show_variable("turnover")
    assert session.study is None
    assert session.prepared.problems[0].message.startswith("Variable 'wages': ")


def test_the_selector_switches_decide_and_one_signature_is_resumed_for_all(tmp_path):
    session = finished(_two(tmp_path))
    page = Dashboard("decide", session).set("variable", "wages").set("all:estimator", "mc")
    page.send("button:sign", {"sign:name": "Chair"})
    assert "by MC" in page.text and "by EBLUP" in page.set("variable", "turnover").text
    review = resumed(session).review.whole
    assert review.state == "signed"
    assert review.sign_offs[0].table.groupby("variable")["estimator"].first().to_dict() == {
        "turnover": "eblup",
        "wages": "mc",
    }


def test_decisions_stay_with_their_y_when_it_becomes_a_variable():
    session = session_with(_tables(), {"sample.y": "turnover", "source.value": "vat"})
    session.act(lambda keeper: keeper.decide(lambda decisions: decisions.changed(estimator="mc")))
    session.revise_whole(lambda whole: with_added(whole, "wages", {"sample.y": "Wages paid", "source": ""}, "turnover"))
    session.save()
    assert [session.review.whole.variable(name).decisions.estimator for name in ("turnover", "wages")] == ["mc", None]
    assert session.whole_prepared.study.variable("wages").description.base.source is None
