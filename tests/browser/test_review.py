"""From a demo to a signed report, through a reload and a killed server."""

from urllib.parse import urlsplit

import pandas as pd
import pytest

from saecore.review.record.archive import open_archive
from saecore.review.record.workspace import Workspace
from tests.browser.driving import serving
from tests.ui.studies import ROLES, as_file, tables

pytestmark = pytest.mark.browser


def tab(visitor, name):
    visitor.page.get_by_role("tab", name=name, exact=True).click()
    return visitor


def test_a_demo_is_signed_off_and_resumes_after_a_reload(new_visitor):
    visitor = new_visitor().visit().click("Poverty").see("The files link").run()
    address = urlsplit(visitor.page.url).query
    visitor.open("decide").page.get_by_label("Reason for the minutes").fill("Too few households")
    tab(visitor.click("Accept").see("20 items open"), "Table").choose("exception:status", "Suppress")
    visitor.page.get_by_label("Reason", exact=True).fill("Boundary <b>changed")
    tab(visitor.click("Save decision").see("Decided: suppress"), "Sign-off")
    visitor.page.get_by_label("Signed by").fill("The chair")
    visitor.click("Sign off").see("by The chair")
    assert address.startswith("review=") and urlsplit(visitor.page.url).query == address

    visitor.page.reload()
    visitor.see("by The chair").open("compare").page.get_by_role("button", name="run.json").wait_for()
    report = visitor.open("decide").click("Files").download("HTML report").path().read_text(encoding="utf-8")
    assert "Signed off by The chair" in report and "Boundary &lt;b&gt;changed" in report
    assert "Diagnostics need the data" not in report
    published = pd.read_csv(visitor.download("Publication CSV").path())
    assert published["estimate"].isna().equals(published["status"] == "suppress")
    assert visitor.download("Workbook").path().read_bytes().startswith(b"PK")
    archive = visitor.download("Review archive").path()
    review = open_archive(archive.read_bytes()).review
    assert review.state == "signed" and "Too few households" in set(review.minutes["reason"])
    assert list(review.publication.cells["grounds"]).count("confidential") == 1

    colleague = new_visitor().visit("decide")
    assert "The chair" not in colleague.text and "review=" not in colleague.page.url
    assert "open for reading" in colleague.upload("archive", archive).see("by The chair").text


def test_a_killed_server_resumes_the_review_and_asks_for_its_files(new_visitor, tmp_path):
    found = tables()
    for role in ROLES[:2]:
        (tmp_path / f"{role}.csv").write_bytes(as_file(role, found[role]).content)
    with serving(tmp_path, "--workspace", "reviews") as address:
        visitor = new_visitor(address).visit()
        for role in ROLES[:2]:
            visitor.upload(role, tmp_path / f"{role}.csv")
        tab(visitor.see("The files link").run().open("decide"), "Estimator").choose("all:estimator", "Direct").see(
            ", by Direct"
        )

    visitor.page.locator('[data-test-connection-state="CONNECTED"]').wait_for(state="detached")
    workspace = Workspace(tmp_path / "reviews")
    review = workspace.load(visitor.page.url.partition("review=")[2])
    assert review.decisions.estimator == "direct"
    workspace.save(review.with_decisions(review.decisions.changed(estimator="mc"), "A colleague"))

    with serving(tmp_path, "--workspace", "reviews", "--port", urlsplit(address).port):
        visitor.page.locator('[data-test-connection-state="CONNECTED"]').wait_for()
        tab(visitor, "Table")
        visitor.page.get_by_text("Show suppressed figures").click()  # With no reload, so with the old widgets.
        assert ", by MC" in visitor.see("These are the saved results").text
        visitor.open("data").see("Upload these files again: frame.csv, sample.csv")
        for role in ROLES[:2]:
            visitor.upload(role, tmp_path / f"{role}.csv")
        visitor.open("compare").page.get_by_role("button", name="run.json").wait_for()
    assert (tmp_path / "server.log").read_text() == ""
