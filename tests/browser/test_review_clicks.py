"""Real clicks on a domain, in every kind of place that shows one."""

import pytest

from saecore.ui.layout import PAGES
from tests.browser.driving import serving
from tests.ui.studies import AWKWARD, as_file, squares, tables

pytestmark = pytest.mark.browser

PERIODS = ("2024-01", "2024-02")
STUDY = """
format = 1
frame = { file = "frame.csv", id = "id", domain = "domain" }
sample = { file = "sample.csv", id = "id", y = "turnover", weight = "weight", stratum = "stratum", period = "period" }
map = { file = "map.geojson" }
estimation = { estimators = ["direct", "eblup"], replicates = 30 }
area_model = { z = ["log(size)"] }
quality = { good = 0.001, sufficient = 0.002 }
scenarios.other = { direct.kind = "ht" }
"""
TABS = {"Domains": "Total of turnover.", "Intervals": "Relative", "Classes by period": "come first", "Maps": "Quality"}
_REORDERED = """before => [...document.querySelectorAll('[data-testid^="glide-cell-0-"]')]
    .some((each, at) => each.textContent !== before[at])"""
_DATA = "(chart, at) => chart.data.filter(each => each.customdata)[at[0]].customdata[at[1]]"


def shown(visitor):
    visitor.see(PAGES["domain"].question).see("Its RMSE rests on")
    return [visitor.element(f"choice:{key}").locator("input").input_value() for key in ("domain", "period", "scenario")]


def click_at(visitor, element, across=0.5, down=0.5):
    element.scroll_into_view_if_needed()
    box, mouse = element.bounding_box(), visitor.page.mouse
    x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
    mouse.move(x, y, steps=3)
    visitor.page.wait_for_timeout(200)  # Plotly takes a click only on a point that it has seen hovered.
    mouse.click(x, y)


def click_point(visitor, key, at):
    """Click a point of the chart's first trace of domains, and give its `customdata`."""
    chart = visitor.element(f"chart:{key}").locator(".js-plotly-plot")
    point = chart.locator(".scatterlayer .trace:has(.point)").first.locator(".point").nth(at)
    point.wait_for(state="attached")
    about = chart.evaluate(_DATA, [0, at])
    click_at(visitor, point)
    return about


def test_a_click_opens_the_domain_in_its_period_and_scenario(new_visitor, tmp_path):
    found = tables(names=AWKWARD, periods=PERIODS)
    codes = list(found["frame"]["domain"].unique())
    for file in (as_file("frame.csv", found["frame"]), as_file("sample.csv", found["sample"]), squares(codes)):
        (tmp_path / file.name).write_bytes(file.content)
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    with serving(tmp_path, "study.toml") as address:
        visitor = new_visitor(address).visit("compare").run().choose("choice:scenario", "other").settle()
        table = visitor.page.locator("table.numeric").first.bounding_box()
        assert table["y"] + table["height"] < 720

        def back(tab="Domains"):
            visitor.open("compare").see("run.json").element("choice:compared").get_by_text(tab, exact=True).click()
            return visitor.see(TABS[tab])

        domain, period, _ = click_point(back("Classes by period"), "classes", 0)
        assert shown(visitor) == [domain, PERIODS[0], "other"] and period == PERIODS[0]

        click_point(visitor, "over-periods", 1)
        visitor.page.wait_for_function(f"document.querySelector('input[value=\"{PERIODS[1]}\"]')")
        assert shown(visitor) == [domain, PERIODS[1], "other"]

        domain = click_point(visitor.open("diagnostics").see("In use"), "qq-residuals", 0)[0]
        assert shown(visitor) == [domain, PERIODS[1], "other"]

        domain = click_point(back(), "by-estimator", 0)[0]
        assert shown(visitor) == [domain, PERIODS[1], "other"]

        domain = click_point(back("Intervals"), "intervals", 3)[0]
        assert shown(visitor) == [domain, PERIODS[1], "other"]

        outline = back("Maps").element("chart:map-quality").locator(".js-fill").first
        click_at(visitor, outline, across=2.8 / len(codes), down=0.3)
        assert shown(visitor)[0] == codes[2]

        visitor.open("what-if").choose("trial:calibration.x", "size").see("Download movements")
        domain = click_point(visitor, "trial-rrmse", 0)[0]
        assert shown(visitor)[:2] == [domain, PERIODS[1]]

        moved = visitor.open("what-if").see("Download movements").page.get_by_test_id("stDataFrame").first
        first = moved.locator('[data-testid="glide-cell-0-0"]').text_content()
        click_at(visitor, moved, across=0.025, down=0.19)
        assert shown(visitor)[:2] == [first, PERIODS[1]]
        visitor.choose("choice:scenario", "other")

        link = back().element("button:open-unreliable-1").get_by_role("button")
        domain = link.inner_text().replace("\u2060", "")
        link.click()
        assert shown(visitor)[0] == domain

        grid = back().page.get_by_test_id("stDataFrame").last
        names = grid.locator('[data-testid^="glide-cell-0-"]')
        names.first.wait_for(state="attached")  # Against an empty list, any order would count as a new one.
        unsorted = names.all_text_contents()
        click_at(visitor, grid, across=0.335, down=0.04)  # A header sorts, and opens nothing.
        visitor.page.wait_for_function(_REORDERED, arg=unsorted)
        second = names.nth(1).text_content()
        # A busy browser never draws the blank between two pages, which would scroll it back. A tall page acts alike.
        visitor.page.add_style_tag(content=".stMainBlockContainer { min-height: 3000px; flex: none; }")
        click_at(visitor, grid, across=25 / grid.bounding_box()["width"], down=0.22)
        assert shown(visitor) == [second, PERIODS[1], "other"]
        assert visitor.page.get_by_role("heading", name="Domain", exact=True).bounding_box()["y"] >= 0
