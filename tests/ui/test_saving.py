"""Nothing is lost: saving, resuming, and two people on one review."""

import sqlite3
import threading
from contextlib import closing

import pandas as pd
import pytest
from typer.testing import CliRunner

from saecore.base.errors import InputError
from saecore.cli import commands
from saecore.data.files import InputFile
from saecore.review.record.workspace import DATABASE, Workspace
from saecore.ui.jobs import quick_then_all
from saecore.ui.server import LAUNCH
from saecore.ui.session import Session, runs
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import estimated, resumed, settled
from tests.ui.studies import as_file, finished, session_with, tables


@pytest.fixture
def signed(folder):
    session = estimated(folder)
    session.act(lambda keeper: keeper.decide(lambda decisions: decisions.changed(estimator="mc")))
    session.act(lambda keeper: keeper.sign("Chair"))
    return session


def on_disk(folder):
    return b"".join(each.read_bytes() for each in folder.rglob("*") if each.is_file())


def test_a_visitor_who_does_nothing_makes_no_review_even_of_a_given_study(folder, monkeypatch):
    assert Dashboard("decide", address="").address is None
    study = session_with(changes={"estimation.estimators": ["direct"]}).study
    monkeypatch.setattr(LAUNCH, "study", (study.description, dict(study.files)))
    dashboard = Dashboard("model", address="").open("compare")
    assert dashboard.address is None and Workspace(folder).list_all_reviews().empty

    review_id = dashboard.run_study().address
    assert list(Workspace(folder).list_all_reviews()["id"]) == [review_id] and "bookmark" in dashboard.text
    assert settled(Dashboard(address=review_id).session).complete_results


@pytest.mark.parametrize("demo", ["vat-only", "poverty"])
def test_a_demo_resumes_from_its_name_with_nothing_changed(folder, demo):
    session = Session(folder)
    session.load_demo(demo)
    again = resumed(settled(session))
    assert again.is_demo and again.study.description.scenarios == session.study.description.scenarios
    assert again.study.files == session.study.files and again.review.revision == 1
    assert not (folder / "data").exists()


def test_uploads_are_asked_for_again_checked_and_estimated_without_a_click(folder, signed):
    found, before = tables(), signed.review
    assert found["sample"]["id"][0].encode() + b"," not in on_disk(folder)
    dashboard = Dashboard("decide", address=before.id)
    assert "Signed off by Chair" in dashboard.text and set(dashboard.table("Status")["Estimator"]) == {"MC"}
    assert "needs the data" in dashboard.open("compare").text
    assert "again: frame.csv, sample.csv, source.csv" in dashboard.open("data").text

    dashboard.upload("sample", as_file("sample.csv", found["sample"][:-1]))
    assert "is not one of its files" in dashboard.text and dashboard.session.draft.files == {}
    for slot, role in (("frame", "source"), ("frame", "frame"), ("sample", "sample")):
        dashboard.upload(slot, as_file("renamed.csv", found[role]))
    assert "not one of its files" not in dashboard.text
    session = settled(dashboard.session)
    assert session.complete_results.estimates.equals(signed.results.estimates)
    assert session.review.state == "signed" and session.review.history == before.history


def test_a_differing_file_that_is_accepted_makes_the_sign_off_stale(signed):
    found, dashboard = tables(), Dashboard(address=signed.review.id)
    found["source"] = found["source"][:-1]
    for role, table in found.items():
        dashboard.upload(role, as_file(f"new {role}.csv", table))
    dashboard.click("button:replace-correct")
    assert dashboard.session.study and not dashboard.session.job and "sign-off is stale" in dashboard.text
    assert "new source.csv" in {each.what for each in dashboard.session.review.moved() if each.kind == "files"}


def test_files_of_one_name_are_told_apart_when_they_return(folder):
    session, found = Session(folder), tables()
    for role, table in found.items():
        session.upload(role, as_file("data.csv", table))
    again = resumed(settled(session))
    for role, table in found.items():
        assert again.study is None
        again.upload(role, as_file("data.csv", table))
        again.save()
    assert again.study.files == session.study.files and again.review.revision == session.review.revision


def test_models_are_still_suggested_if_the_files_had_a_problem_and_never_for_a_study_file(folder):
    session, found = Session(folder), tables()
    found["source"] = pd.concat([found["source"], found["source"][:1]])
    for role, table in found.items():
        session.upload(role, as_file(f"{role}.csv", table))
    assert session.prepared.problems
    loaded = Session(folder)
    loaded.adopt(session.draft.description(), session.draft.files)
    for each, terms in ((session, ("size",)), (loaded, ())):
        again = resumed(settled(each), at_hand=session.draft.files)
        again.change({"source.duplicates": "sum"})
        assert again.study.description.base.working_model.x == terms


def test_half_a_study_resumes_and_is_still_guessed(folder):
    session, found = Session(folder), tables()
    session.upload("frame", as_file("frame.csv", found["frame"]))
    session.change({"seed": 7})
    again = resumed(settled(session))
    for role, table in found.items():
        again.upload(role, as_file(f"{role}.csv", table))
    expected = session_with(changes={"seed": 7, "estimation.replicates": None, "vifh.replicates": None})
    assert again.study.description.base == expected.study.description.base


def test_microdata_are_kept_on_request_and_deleted_and_so_is_the_review(folder, signed):
    content = signed.draft.file("sample").content
    dashboard = Dashboard(session=signed).click("button:keep")
    assert content in on_disk(folder) and resumed(signed).complete_results
    dashboard.click("button:erase")
    assert content not in on_disk(folder) and resumed(signed).study is None

    review_id, other = dashboard.click("button:keep").address, Dashboard(session=resumed(signed))
    assert dashboard.click("button:delete").address is None and not dashboard.session.draft.files
    assert content not in on_disk(folder) and Workspace(folder).list_all_reviews().empty
    assert "no such review" in Dashboard(address=review_id).text
    assert "has been deleted" in other.redraw().text and Workspace(folder).list_all_reviews().empty
    assert Workspace(folder).load(other.click("button:save-anew").address).state == "signed"


def test_starting_again_leaves_the_review_where_the_command_finds_it(folder, signed):
    review_id = signed.review.id
    dashboard = Dashboard(address=review_id)
    assert dashboard.address == review_id
    assert dashboard.click("button:clear").address is None and "Trial <b>" in dashboard.text
    listing = CliRunner().invoke(commands, ["reviews", "--workspace", str(folder), "--port", "9000"]).output
    assert "Trial <b>" in listing and f"http://127.0.0.1:9000/decide?review={review_id}" in listing
    assert "no reviews" in CliRunner().invoke(commands, ["reviews", "--workspace", str(folder / "x")]).output
    assert not (folder / "x").exists()


def test_thresholds_class_the_saved_results_without_the_data(signed):
    again = resumed(signed)
    again.change({"quality.good": 0.001, "quality.sufficient": 0.002})
    again.adopt_thresholds()
    assert settled(again).review.is_current and again.review.state == "stale"
    assert set(again.review.publication.table["status"]) == {"suppress"}
    again.change({"quality.good": None, "quality.sufficient": None})
    again.adopt_thresholds()
    assert settled(again).review.state == "signed"


def test_partial_results_are_neither_saved_nor_signed(folder, monkeypatch):
    monkeypatch.setattr(runs, "quick_then_all", lambda *given: [next(quick_then_all(*given))])
    session = estimated(folder, changes={"estimation.estimators": None})
    dashboard = Dashboard("decide", session)
    assert session.partial and resumed(session).review.tables is None
    assert len(dashboard.table("Status")) == 12 and "lack some" in dashboard.text
    assert dashboard.widget("button:sign").disabled
    with pytest.raises(InputError, match="no results"):
        session.act(lambda keeper: keeper.sign("Chair"))


def test_two_peoples_settings_are_joined_and_a_clash_is_told(signed):
    first, second = signed, resumed(signed)
    first.change({"seed": 5, "direct.kind": "ht"})
    first.adopt(first.study.description.with_scenario("mine", {"calibration.x": None}))
    second.change({"seed": 6, "area_model.method": "ml"})
    for each in (first, second, first):
        each.save()
    base = first.study.description.base
    assert (base.seed, base.direct.kind, base.area_model.method) == (5, "ht", "ml")
    assert first.review.study == second.review.study and list(second.draft.overrides) == ["mine"]
    assert "seed to 6 was not saved" in Dashboard(session=second).text
    assert first.review.revision == second.review.revision


def test_a_file_that_someone_else_replaced_is_not_put_back(signed):
    signed.act(lambda keeper: keeper.keep_files(signed.draft.held))
    second, newer = resumed(signed), as_file("source.csv", tables()["source"][:-1])
    signed.upload("source", newer)
    signed.correct_release()
    finished(signed).save()
    assert settled(second).draft.lost == {"source.csv": newer.sha256}
    assert second.review.is_current and second.review.revision == signed.review.revision


def test_the_second_editor_is_told_sees_the_change_and_keeps_the_typing(signed):
    first, second = Dashboard("decide", signed), Dashboard("decide", resumed(signed))
    first.set("author", "First").send("button:except", {"exception:status": "quality", "exception:reason": "Outlier"})
    second.send("button:except", {"exception:status": "caution", "exception:reason": "Known cause"})
    assert "Not saved" in second.text and "First," in second.text and "grounds (Outlier)" in second.text
    assert second.widget("exception:reason").value == "Known cause"
    assert [each.reason for each in second.click("button:except").session.review.decisions.rulings] == ["Known cause"]

    first.send("button:sign", {"sign:name": "First"})
    assert "Not signed: someone else" in first.text and len(signed.review.sign_offs) == 1
    second.send("button:comment", {"comment:text": "No clash"})
    assert first.click("button:sign").session.review.state == "signed" and "No clash" in first.text
    assert "another window" not in first.click("button:seen").text


def test_a_workspace_that_cannot_be_made_is_a_standing_warning(folder):
    folder.write_text("A file is in the way.")
    dashboard = Dashboard(address="")
    assert "not being saved" in dashboard.text
    assert "not being saved" in dashboard.click("demo:vat-only").open("model").text and dashboard.address is None
    folder.unlink()
    assert "not being saved" not in dashboard.redraw().text
    assert Workspace(folder).load(dashboard.address).files


@pytest.mark.parametrize("overtaken", [False, True])
def test_changes_made_while_saving_fails_are_saved_later(folder, signed, overtaken):
    def execute(statement):
        with closing(sqlite3.connect(folder / DATABASE)) as database:
            database.execute(statement)

    other, review_id = resumed(signed), signed.review.id
    execute("CREATE TRIGGER full BEFORE UPDATE ON reviews BEGIN SELECT RAISE(ABORT, 'full'); END")
    signed.act(lambda keeper: keeper.comment("Mine"))
    signed.save()
    assert signed.keeper.trouble
    execute("DROP TRIGGER full")
    if overtaken:
        other.act(lambda keeper: keeper.comment("Theirs"))
    assert [each.text for each in resumed(settled(signed)).review.comments] == ["Mine"]
    assert (signed.review.id != review_id) == bool(signed.keeper.remarks) == overtaken
    assert [each.text for each in resumed(other).review.comments] == ["Theirs" if overtaken else "Mine"]


def test_a_file_that_changed_beside_the_command_lines_study_is_not_taken(signed):
    files = signed.draft.held | {"sample.csv": InputFile("sample.csv", b"id,weight\n")}
    again = resumed(signed, at_hand=files)
    assert list(again.draft.lost) == list(again.draft.differing) == ["sample.csv"] and again.review.state == "signed"


@pytest.mark.parametrize("stopped", [False, True])
def test_a_reload_carries_the_first_run_on_unless_it_was_stopped(folder, monkeypatch, stopped):
    session, release = Session(folder), threading.Event()
    for role, table in tables().items():
        session.upload(role, as_file(f"{role}.csv", table))
    session.change({"estimation.estimators": ["direct"]})
    session.save()
    with monkeypatch.context() as patch:
        patch.setattr(runs, "quick_then_all", lambda *_: release.wait(60) and ())
        session.run()
    session.save()
    if stopped:
        session.stop()
        session.save()
    again = resumed(session, at_hand=session.draft.held)
    release.set()
    assert again.study and bool(again.review.tables) != stopped


def test_every_page_that_needs_the_data_names_the_files_that_were_not_kept(signed):
    dashboard = Dashboard(address=signed.review.id)
    for page in ("model", "compare", "simulation"):
        assert "which were not kept: frame.csv" in dashboard.open(page).text
