"""The exported report, opened from the disk."""

import pytest

from saecore.present.report import report_html
from tests.present.reports import AWKWARD, awkward_review

pytestmark = pytest.mark.browser


def test_the_report_draws_its_charts_and_asks_no_host_for_anything(chromium, tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(report_html(*awkward_review()))
    with chromium.new_context(offline=True, viewport={"width": 1280, "height": 720}) as context:
        page, requests, complaints = context.new_page(), [], []
        page.on("request", lambda each: requests.append(each.url))
        page.on("console", lambda each: each.type == "error" and complaints.append(each.text))
        page.on("pageerror", lambda each: complaints.append(each.message))
        page.goto(path.as_uri())
        page.wait_for_selector(".chart .main-svg")

        drawn = page.locator(".chart:has(.point)").count()
        assert drawn == page.locator(".chart").count() >= 8
        assert page.locator("h1").inner_text() == " ".join(AWKWARD)
        assert set(AWKWARD[:4]) <= {each.strip() for each in page.locator(".ytick text").all_text_contents()}
        assert page.locator("a:not([href^='#'])").count() == 0
        buttons = {each.get_attribute("data-title") for each in page.locator(".modebar-btn").all()}
        assert buttons and not any(word in str(buttons).lower() for word in ("cloud", "share", "upload"))
        policy = page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
        assert policy.startswith("default-src 'none'; script-src 'sha256-")
        assert (requests, complaints) == ([path.as_uri()], [])
