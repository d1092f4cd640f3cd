import io

import numpy as np
import pandas as pd
import pytest

from saecore.data.files import InputFile
from saecore.data.study import Study
from saecore.ui.layout import PAGES
from saecore.ui.sections.data import starting
from saecore.ui.session import Session
from tests.ui.dashboard import Dashboard
from tests.ui.studies import AWKWARD, FEW_REPLICATES, as_file, session_with, tables


@pytest.mark.parametrize("page", PAGES)
def test_every_page_opens_with_no_data(page):
    dashboard = Dashboard(page)
    assert dashboard.app.title[0].value == PAGES[page].title
    assert page == "data" or dashboard.app.get("page_link")


def test_three_uploads_and_one_click_give_five_estimators():
    dashboard, found = Dashboard(), tables()
    assert dashboard.widget("button:run").disabled
    for role, table in found.items():
        dashboard.upload(role, as_file(f"{role}.csv", table))
    both = found["sample"]["id"].isin(found["source"]["id"]).sum()
    assert "1,500 units in the frame" in dashboard.text and f"{both} in both" in dashboard.text
    reasons = Study.from_frames(**found).reasons
    for key in ("frame.domain", "sample.y", "sample.weight", "source.value"):
        assert f"Guess {reasons[key]}" in dashboard.text
    assert f"Guess {reasons['working_model.x']}" in dashboard.open("model").text
    dashboard.session.change(FEW_REPLICATES)
    estimates = dashboard.run_study().session.results.estimates
    assert estimates.groupby("estimator")["rrmse"].count().to_dict() == dict.fromkeys(
        ["direct", "mc", "eblup", "yl", "vifh"], 12
    )


def test_one_click_loads_a_demo():
    dashboard = Dashboard().click("demo:vat-only")
    assert "synthetic" in dashboard.text and "Download study file" in dashboard.downloads
    assert dashboard.session.study.description.base.sample is None
    assert not dashboard.widget("button:run").disabled


def test_removing_b_leaves_the_estimators_that_need_none():
    dashboard = Dashboard(session=session_with()).click("button:remove-source")
    assert dashboard.session.study.description.base.estimators == ("direct", "mc", "eblup")


def test_ready_made_estimates_go_through_every_page():
    rng = np.random.default_rng(1)
    x = rng.uniform(10, 50, 20)
    areas = {"domain": [f"d{each}" for each in range(20)], "x": x, "estimate": rng.normal(2 * x, 3), "variance": 4.5}
    dashboard = Dashboard().upload("areas", as_file("areas.csv", pd.DataFrame(areas))).open("model")
    assert dashboard.widget("setting:area_model.z").value == ["x"]
    assert list(dashboard.run_study().session.results.reliability["estimator"]) == ["direct", "eblup"]


def test_all_problems_show_together_and_two_settings_mend_them():
    found = tables()
    found["source"] = pd.concat([found["source"], found["source"][:1]])
    found["sample"].loc[[3, 4, 5], "turnover"] = np.nan
    dashboard = Dashboard(session=session_with(found))
    assert "2 problems" in dashboard.text and dashboard.widget("button:run").disabled
    assert {"Download 3 rows", "Download 2 rows"} <= set(dashboard.downloads)
    dashboard.set("setting:source.duplicates", "sum").set("setting:sample.nonresponse", "reweight")
    assert dashboard.session.study and "Download 3 rows" in dashboard.downloads


def test_a_refused_file_keeps_the_other_files_and_the_settings():
    dashboard = Dashboard(session=session_with(changes={"calibration.x": ["size"]}))
    before = dashboard.session.study.description
    dashboard.upload("sample", InputFile("sample.csv", b"%PDF-1.7"))
    assert "PDF" in dashboard.text and dashboard.session.study is None
    dashboard.upload("study", InputFile("study.toml", b"not = [toml"))
    assert "not valid TOML" in dashboard.text
    dashboard.upload("sample", as_file("sample.csv", tables()["sample"]))
    assert dashboard.session.study.description == before


def test_an_unexpected_failure_in_reading_leaves_the_page_usable(monkeypatch):
    dashboard = Dashboard(session=session_with())
    with monkeypatch.context() as patch:
        patch.setattr("saecore.ui.session.preparation.cached_table", lambda *_: float("unit 4711"))
        dashboard.upload("source", as_file("other.csv", tables()["source"]))
    assert "ValueError at" in dashboard.text and "unit 4711" not in dashboard.text
    assert dashboard.click("button:remove-source").session.study


def test_what_was_detected_is_shown_and_can_be_overridden():
    dashboard, frame = Dashboard(session=session_with()), tables(names=["Šiauliai"])["frame"]
    dashboard.upload("frame", InputFile("frame.csv", frame.to_csv(index=False, sep=";", decimal=",").encode("cp1257")))
    assert dashboard.widget("setting:frame.separator").options[0] == "Detected: Semicolon"
    for encoding, name in (("cp1252", "Ðiauliai"), ("cp1257", "Šiauliai")):
        dashboard.set("setting:frame.encoding", encoding)
        assert name in dashboard.session.study.inputs["base"].periods[0].domains.codes


def test_a_workbook_with_several_sheets_asks_for_one():
    found, workbook = tables(), io.BytesIO()
    with pd.ExcelWriter(workbook, engine="xlsxwriter") as writer:
        for role in ("source", "sample"):
            found[role].to_excel(writer, sheet_name=role, index=False)
    dashboard = Dashboard(session=session_with({"frame": found["frame"]}))
    dashboard.upload("sample", InputFile("survey.xlsx", workbook.getvalue()))
    assert dashboard.widget("setting:sample.sheet").options[1:] == ["source", "sample"]
    assert "survey.xlsx : choose a sheet" in dashboard.text and "cannot be read" not in dashboard.text
    assert dashboard.set("setting:sample.sheet", "sample").session.study.description.base.sample.y == "turnover"
    dashboard.upload("sample", InputFile("survey.csv", b"%PDF-1.4"))
    assert "survey.csv cannot be read" in dashboard.text and dashboard.session.prepared.sheets["sample"] == ()


def test_a_guessed_role_can_be_corrected():
    found = tables()
    found["sample"]["profit"] = np.arange(len(found["sample"])) % 7 * 1.5
    dashboard = Dashboard(session=session_with(found)).set("setting:sample.y", "profit")
    assert "estimates profit by domain" in dashboard.text and "Guess One of 2" not in dashboard.text


def test_saved_reviews_are_listed_only_on_loopback_without_a_password(tmp_path, monkeypatch):
    earlier = Session(tmp_path)
    earlier.change({"title": AWKWARD[1]})
    earlier.save()
    dashboard = Dashboard(session=Session(tmp_path))
    for loopback, password in ((True, ""), (True, "set"), (False, "")):
        monkeypatch.setattr(starting, "is_loopback", lambda _, answer=loopback: answer)
        monkeypatch.setattr(starting, "configured_password", lambda answer=password: answer)
        assert (AWKWARD[1] in dashboard.redraw().text) == (loopback and not password)


@pytest.mark.parametrize("study_first", [True, False])
def test_a_study_file_loads_before_or_after_its_data(study_first):
    changes = {"frame.file": "data/frame.csv", "selection.x": None, "title": AWKWARD[1]}
    description = session_with().study.description.with_changes(changes)
    uploads = [(role, as_file(f"{role}.csv", table)) for role, table in tables().items()]
    uploads.insert(0 if study_first else 3, ("study", InputFile("study.toml", description.to_toml().encode())))
    dashboard = Dashboard()
    for slot, file in uploads:
        dashboard.upload(slot, file)
    assert dashboard.session.study.description.base == description.base
    assert AWKWARD[1] in dashboard.text


def test_one_corrected_cell_among_100_000_rows_changes_the_result():
    rng, size = np.random.default_rng(1), 100_000
    ids = [f"u{each}" for each in range(size)]
    sample = pd.DataFrame({"id": ids, "weight": 1, "y": rng.integers(1, 100, size)})
    found = {"frame": pd.DataFrame({"id": ids, "domain": np.repeat(["a", "b"], size // 2)}), "sample": sample}
    changes = {"estimation.estimators": ["direct"], "estimation.variance": "linearised"}
    dashboard = Dashboard(session=session_with(found, changes)).run_study()
    before = dashboard.session.results.estimates["estimate"]
    sample.loc[61_234, "y"] += 7
    dashboard.open("data").upload("sample", as_file("sample.csv", sample)).open("compare")
    assert "have changed" in dashboard.text
    after = dashboard.run_study().session.results.estimates["estimate"]
    np.testing.assert_allclose(after - before, [0, 7], atol=1e-6)
