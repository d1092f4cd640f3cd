"""The format of a study in the dashboard, the defaults that format 2 chooses, and the upgrade to it."""

from itertools import permutations

import pytest

from saecore.study.description import Description
from saecore.ui.sections.what_if.bench import Bench, bench_of
from saecore.ui.session import Session
from saecore.whatif.changes import masking_keys
from tests.ui.dashboard import Dashboard
from tests.ui.studies import as_file, finished, session_with, tables
from tests.whatif.trials import trial_session

MODEL = "working_model.kind"
QUICK = {"estimation.estimators": ["direct", "mc"]}
CONFLICTS = [
    [("calibration.soft", True), ("calibration.soft", False), ("calibration.distance", "raking")],
    [("calibration.soft", True), ("calibration.bounds", [0.1, 10.0]), ("calibration.level", "region")],
    [("area_model.method", "posterior"), ("area_model.mse", "bootstrap"), ("area_model.scale", "log")],
    [("direct.kind", "assisted"), ("direct.level", "population"), ("estimation.preset", "published")],
]


def binary_sample():
    sample = tables()["sample"]
    return as_file("sample.csv", sample.assign(turnover=1 * (sample["turnover"] > 60)))


@pytest.mark.parametrize("roles", [("frame",), ("frame", "sample")])
@pytest.mark.parametrize("own_format", [1, 2])
def test_a_restored_review_keeps_its_format_and_an_unfinished_one_still_gets_its_models(tmp_path, roles, own_format):
    files = {role: as_file(f"{role}.csv", table) for role, table in tables().items()}
    session = Session(tmp_path)
    for role in roles:
        session.upload(role, files[role])
    assert session.draft.given["format"] == 2
    session.change({"format": own_format})
    session.save()
    again = Session(tmp_path)
    again.resume(session.review.id)
    for role, file in files.items():
        again.upload(role, file)
    assert (again.study.description.base.format, again.study.description.base.working_model.x) == (
        own_format,
        ("size",),
    )


def test_an_uploaded_study_file_that_names_no_format_has_format_1():
    session = session_with()
    session.adopt(Description.from_toml(session.study.description.to_toml().replace("format = 2", "")))
    session.change({"seed": 2})
    assert session.study.description.base.format == 1 and session.draft.default(MODEL) == "linear"


def test_a_default_follows_the_data_until_a_person_picks_it():
    free = session_with()
    picked = session_with(changes={MODEL: "ratio"})
    for session in (free, picked):
        session.upload("sample", binary_sample())
    assert [each.study.description.base.working_model.kind for each in (free, picked)] == ["logistic", "ratio"]
    assert free.draft.default(MODEL) == "logistic"
    free.change({MODEL: "ratio"})
    assert free.study.description.base.working_model.kind == "ratio"


def test_picking_a_default_never_breaks_a_scenario_or_outlasts_the_preset():
    session = session_with(changes={"direct.kind": "assisted"})
    session.adopt(session.study.description.with_scenario("raked", {"calibration.distance": "raking"}))
    session.change({"calibration.soft": True})
    assert session.study
    session.change({"estimation.preset": "published"})
    assert session.study.description.base.direct.kind == "hajek"


@pytest.mark.parametrize("own_format", [1, 2])
def test_of_two_conflicting_clicks_the_later_stands(own_format):
    session = trial_session({"format": own_format})
    for clicks in (order for each in CONFLICTS for order in permutations(each)):
        draft = session.draft
        bench = Bench()
        for key, value in clicks:
            draft = draft.with_changes({key: value})
            bench.change(session.study, {key: value})
            for description in (draft.description(), session.study.description.with_changes(bench.changes)):
                assert description.base.value(key) == (tuple(value) if isinstance(value, list) else value), clicks


def test_the_model_page_gives_each_reason_and_says_what_is_overridden():
    dashboard = Dashboard("model", session_with())
    description = dashboard.session.study.description
    for choice in description.choices():
        assert choice.reason in dashboard.text and dashboard.widget(f"setting:{choice.key}").value == choice.value
    assert "Overridden" not in dashboard.text
    dashboard.set("setting:direct.x", []).set("setting:estimation.y_kind", "proportion")
    assert "The study overrides: Kind of y and GREG variables." in dashboard.text and "above 1" in dashboard.text
    dashboard.click("button:default-estimation.y_kind")
    assert dashboard.session.study.description.base.direct.x == () and "The default is “size”" in dashboard.text


def test_a_key_that_only_another_masks_is_named_too():
    given = {
        "frame.file": "u",
        "sample.file": "a",
        "direct.kind": "greg",
        "direct.x": ["a"],
        "working_model.x": ["b"],
        "seed": 3,
    }
    assert masking_keys(given, "amount", 2) == {"direct.kind": "assisted", "direct.x": ["b"]}


def test_the_upgrade_is_tried_as_a_what_if_and_adopted():
    session = finished(session_with(changes=QUICK | {"format": 1}))
    given = dict(session.draft.given)
    assert given[MODEL] == "linear"
    dashboard = Dashboard("model", session).click("button:try-upgrade").open("what-if")
    assert "Working model “Linear” in place of “Ratio”" in dashboard.text
    dashboard.click("trial:unmasked")
    assert bench_of(session).job.wait(60)
    assert "You are trying format 2" in dashboard.redraw().text and session.draft.given == given
    dashboard.click("button:use-trial")
    assert session.job.wait(60)
    assert session.study.description.base == session_with(changes=QUICK).study.description.base
    assert "button:try-upgrade" not in dashboard.redraw().keys
    assert dashboard.click("button:undo-revision").session.draft.given == given
