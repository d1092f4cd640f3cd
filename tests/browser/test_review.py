"""From one signed release to the next, and through a reload and a killed server."""

import io
from urllib.parse import urlsplit

import pandas as pd
import pytest

from saecore.review.record.archive import open_archive
from saecore.review.record.workspace import Workspace
from tests.browser.driving import serving
from tests.review.test_releases import DECEMBER, NOVEMBER, month
from tests.ui.studies import ROLES, as_file, tables

pytestmark = pytest.mark.browser


def tab(visitor, name):
    visitor.page.get_by_role("tab", name=name, exact=True).click()
    return visitor


def sign(visitor, name):
    tab(visitor, "Sign-off").page.get_by_label("Signed by").fill(name)
    return visitor.click("Sign off").see(f"by {name}")


def downloaded(visitor, *labels):
    visitor.click("Files")
    contents = [visitor.download(label).path().read_bytes() for label in labels]
    visitor.page.keyboard.press("Escape")
    return contents


def test_one_month_is_signed_the_next_follows_and_the_first_reopens_unchanged(new_visitor, tmp_path):
    for period, variance in ((NOVEMBER, [40, 90, 300, 64, 30, 50.0]), (DECEMBER, [40, 90, 300, 64, 3000, 50.0])):
        month(period, variance=variance).drop(columns="period").to_csv(tmp_path / f"{period}.csv", index=False)
    visitor = new_visitor().visit().upload("areas", tmp_path / f"{NOVEMBER}.csv").run().open("decide")
    address = urlsplit(visitor.page.url).query
    tab(visitor, "Estimator").choose("all:estimator", "Direct").see(", by Direct")
    tab(visitor, "Table").choose("exception:status", "Suppress")
    visitor.page.get_by_label("Reason", exact=True).fill("November <b>only")
    tab(visitor.click("Save decision").see("Decided: suppress"), "History")
    visitor.page.get_by_label("Comment", exact=True).fill("Late returns")
    tab(visitor.click("Add comment").see("No name"), "Sign-off").see("A reader could work out")
    visitor.click("Protect it").page.get_by_text("A reader could work out").wait_for(state="detached")
    sign(visitor.settle(), "The chair").page.reload()
    first, report, workbook = downloaded(visitor.see("by The chair"), "Review archive", "HTML report", "Workbook")
    assert b"November &lt;b&gt;only" in report and b"Late returns" in report and workbook.startswith(b"PK")
    assert address.startswith("review=") and urlsplit(visitor.page.url).query == address

    visitor.open("data").upload("areas", tmp_path / f"{DECEMBER}.csv").see("is not one of its files")
    visitor.click("Start the next period").page.get_by_role("dialog").wait_for(state="detached")
    visitor.settle().run().open("decide")
    while "Nothing is open" not in visitor.text:
        reason = visitor.page.get_by_label("Reason for the minutes")
        field = reason.element_handle()
        reason.fill("Agreed in December")
        is_novembers = any(each in visitor.text for each in ("November <b>only", "would give another figure away"))
        visitor.click("Decline" if is_novembers else "Accept")
        field.wait_for_element_state("hidden")
        visitor.settle()
    second, report, table = downloaded(sign(visitor, "The deputy"), "Review archive", "HTML report", "Publication CSV")
    assert b"by The deputy" in report and b"Late returns" not in report and b"Diagnostics need the data" not in report
    published = pd.read_csv(io.BytesIO(table))
    assert published.loc[published["estimate"].isna(), "domain"].tolist() == ["A0004"]
    assert open_archive(second).review.previous.seal == open_archive(first).review.sign_offs[0].seal

    tab(visitor, "Releases").see("Overall, on the release").element("button:open-").wait_for()
    visitor.page.get_by_role("button", name="Open", exact=True).nth(1).click()
    assert downloaded(visitor.see("open for reading").see("by The chair"), "Review archive") == [first]

    colleague = new_visitor().visit("decide")
    assert "The deputy" not in colleague.text and "review=" not in colleague.page.url
    (tmp_path / "review.zip").write_bytes(second)
    assert "open for reading" in colleague.upload("archive", tmp_path / "review.zip").see("by The deputy").text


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
