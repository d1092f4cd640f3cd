import pandas as pd
import pytest

from saecore.ui.layout import PAGES
from tests.browser.driving import serving
from tests.ui.studies import AWKWARD, ROLES, as_file, session_with, squares, tables

pytestmark = pytest.mark.browser

TITLE = " ".join(AWKWARD) + " www.example.invalid"


@pytest.fixture
def folder(tmp_path):
    """A study with a map, in which the title, a file, columns, domains and a scenario are named in markup."""
    found = tables(names=AWKWARD)
    found["frame"] = found["frame"].rename(columns={"size": "<i>$size$"})
    found["sample"] = found["sample"].rename(columns={"turnover": "<b>$y$</b>"})
    session = session_with(found, {"title": TITLE})
    session.upload("source", as_file("![a](b) $x$.csv", found["source"]))
    session.upload("map", squares([*found["frame"]["domain"].unique(), f"on {TITLE}"]))
    for name, file in session.study.files.items():
        (tmp_path / name).write_bytes(file.content)
    description = session.study.description.with_scenario(":red[x]", {"direct.kind": "ht"})
    (tmp_path / "study.toml").write_text(description.to_toml(), encoding="utf-8")
    return tmp_path


def test_a_study_behind_a_password_shows_text_as_typed_and_reaches_no_other_host(new_visitor, folder):
    with serving(folder, "study.toml", password="open sesame") as address:
        visitor, stranger = new_visitor(address), new_visitor(address)
        visitor.page.goto(f"{address}/compare")
        for password, answer in (("guess", "not the password"), ("open sesame", PAGES["compare"].question)):
            assert TITLE not in visitor.text
            visitor.page.get_by_label("Access password").fill(password)
            visitor.click("Sign in").page.get_by_text(answer).wait_for()
        assert "Page not found" not in visitor.see("has not been run").text

        visitor.run().page.get_by_text("Maps", exact=True).click()
        visitor.element("chart:map-quality").locator("path.js-fill").first.wait_for(state="attached")
        assert f"no domain of that code: on {TITLE}" in visitor.text
        visitor.page.get_by_text("Intervals", exact=True).click()
        chart = visitor.element("chart:intervals")
        chart.locator(".ytitle").wait_for(state="attached")
        assert set(AWKWARD) < set(chart.locator(".xtick").all_text_contents())
        assert chart.locator(".ytitle").text_content() == "Total of <b>$y$</b>"

        with visitor.page.expect_request("**/media/**") as request:
            visitor.download("estimates.csv")
        routes = [request.value.url, *(f"{address}/{each}" for each in ("", "_stcore/health", "favicon.png", *PAGES))]
        assert {stranger.page.request.get(url).status for url in routes} == {401}
        assert stranger.page.request.put(f"{address}/_stcore/upload_file/a/b", data="x").status == 401

        for name in PAGES:
            assert TITLE in visitor.open(name).text
        assert "![a](b) $x$.csv" in visitor.open("data").text and "estimates <b>$y$</b> by" in visitor.text
    assert (folder / "server.log").read_text() == ""


def test_two_sessions_are_kept_apart(new_visitor, tmp_path):
    first, second, found = new_visitor().visit(), new_visitor().visit(), tables()
    found["source"] = pd.concat([found["source"], found["source"][:1]])
    for role in ROLES:
        (tmp_path / f"secret-{role}.csv").write_bytes(as_file(role, found[role]).content)
        first.upload(role, tmp_path / f"secret-{role}.csv")
    rows = pd.read_csv(first.see("1 problem").download("Download 2 rows").path(), dtype=str)
    assert rows["row"].tolist() == ["2", str(len(found["source"]) + 1)] and rows["id"].nunique() == 1
    first.page.get_by_role("tab", name="Source B").click()
    first.choose("setting:source.duplicates", "Add up its values").see("The files link").run()

    assert "no results yet" in second.open("compare").text
    assert "secret" not in second.open("data").text and "secret" in first.open("data").text
