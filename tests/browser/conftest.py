"""One Chromium and one dashboard for all browser tests."""

import os
import shutil

import pytest

from tests.browser.driving import Visitor, serving


@pytest.fixture(scope="session")
def chromium():
    missing = pytest.fail if os.environ.get("SAECORE_REQUIRE_BROWSER") == "1" else pytest.skip
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        missing("there is no chromium on the PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    """The address of a dashboard with no study and no password."""
    with serving(tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture
def new_visitor(chromium, request):
    """Makes visitors of the shared server, or of the one at `address`. None of them may reach for another host."""
    visitors = []

    def make(address=None):
        context = chromium.new_context(viewport={"width": 1280, "height": 720})
        visitors.append(Visitor(context, address or request.getfixturevalue("server")))
        return visitors[-1]

    yield make
    for visitor in visitors:
        visitor.page.context.close()
    assert [url for visitor in visitors for url in visitor.elsewhere] == []
