"""The dashboard when the disk is full, the workspace is removed, an estimator fails, or results were wrong."""

import shutil

from saecore.base.cache import StageCache
from saecore.estimators import feeding
from saecore.review.record.archive import open_archive
from saecore.ui.session import Session
from tests.review.test_archive import FROZEN
from tests.review.test_disk_faults import fill_the_database
from tests.test_failures import out_of_memory
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import estimated, settled
from tests.ui.studies import finished


def test_kept_files_can_be_deleted_while_nothing_can_be_saved(folder, monkeypatch):
    session = estimated(folder)
    session.act(lambda keeper: keeper.keep_files(session.draft.held))
    with monkeypatch.context() as patch:
        fill_the_database(patch)
        session.act(lambda keeper: keeper.comment("Not saved yet"))
        dashboard = Dashboard(session=session)
        assert "not being saved" in dashboard.text
        dashboard.click("button:erase")
        assert not any((folder / "data").iterdir())
    saved = session.keeper.workspace.load(settled(session).review.id)
    assert saved.history[-1].text == "Deleted the data files from the workspace."


def test_a_removed_workspace_is_a_standing_warning_until_it_is_back(folder):
    session = estimated(folder)
    dashboard = Dashboard(session=session)
    shutil.move(folder, folder.with_name("elsewhere"))
    assert "has been removed" in dashboard.click("button:keep").text and not folder.exists()
    assert "has been removed" in dashboard.click("button:delete").text
    assert "has been removed" in Dashboard(address=session.review.id).text
    shutil.move(folder.with_name("elsewhere"), folder)
    assert "not being saved" not in dashboard.redraw().text


def test_a_failed_run_is_not_signed_and_does_not_replace_a_complete_one(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(feeding, "_estimate", out_of_memory)
        session = estimated(folder)
    dashboard = Dashboard("decide", session)
    assert "EBLUP failed unexpectedly" in dashboard.text and dashboard.widget("button:run").label == "Run again"
    finished(session).act(lambda keeper: keeper.sign("Chair"))
    monkeypatch.setattr(feeding, "_estimate", out_of_memory)
    session.cache = StageCache()
    finished(session).save()
    assert session.results.failures and session.review.state == "signed"


def test_an_earlier_releases_corrections_show_on_reading_its_archive_and_on_carrying_it_on(folder):
    session = Session(folder)
    session.others["old.zip"] = open_archive((FROZEN / "review.zip").read_bytes())
    dashboard = Dashboard("decide", session).set("choice:review", "old.zip")
    assert "open for reading" in dashboard.text and "Corrected in 0.2.0" in dashboard.text.replace("\\", "")
    dashboard.click("button:carry-on")
    assert "open for reading" not in dashboard.text and "Corrected in 0.2.0" in dashboard.text.replace("\\", "")
