"""A real dashboard on loopback, and a visitor who uses it in Chromium."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from saecore.ui.access import PASSWORD_VARIABLE
from saecore.ui.layout import PAGES

PATIENCE = 120_000
_SETTLED = """() => document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]')"""


@contextmanager
def serving(folder, *arguments, password="", python=sys.executable, program=("-m", "saecore")):
    """Run `saecore app` in `folder` on a free port, and give its address. Its errors go to `folder`/server.log."""
    command = [python, *program, "app", "--port", "0", "--no-browser", *map(str, arguments)]
    environment = {**os.environ, PASSWORD_VARIABLE: password}
    with (
        (folder / "server.log").open("wb") as log,
        subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
        ) as process,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert address, (folder / "server.log").read_text(encoding="utf-8")
            yield address[0]
        finally:
            process.kill()


class Visitor:
    """One browser session. `page` is Playwright's. `elsewhere` lists what it tried to reach on any other host."""

    def __init__(self, context, address):
        self.address, self.elsewhere = address, []
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE)
        context.route(re.compile(f"^https?://(?!{re.escape(urlsplit(address).netloc)}/)"), self._block)
        self.page.on("websocket", lambda socket: self._note(socket.url))
        self.page.on(
            "console", lambda each: "Content Security Policy" in each.text and self.elsewhere.append(each.text)
        )

    def _note(self, url):
        if urlsplit(url).netloc != urlsplit(self.address).netloc:
            self.elsewhere.append(url)

    def _block(self, route):
        self._note(route.request.url)
        route.abort()

    def settle(self):
        """Wait until the script has run and every element is drawn."""
        self.page.wait_for_function(_SETTLED)
        assert not self.page.get_by_text("Something unexpected went wrong").count(), self.text
        return self

    def see(self, text):
        self.page.get_by_text(text).first.wait_for()
        return self.settle()

    def visit(self, name="data"):
        """Load a page by its address, which starts a new session."""
        self.page.goto(f"{self.address}/{name}")
        return self.see(PAGES[name].question)

    def open(self, name):
        """Go to a page by the menu."""
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=PAGES[name].title, exact=True).click()
        return self.see(PAGES[name].question)

    def element(self, key):
        """The widget or chart whose key starts so, such as `setting:calibration.x` or `chart:intervals`."""
        return self.page.locator(f'[class*="st-key-{re.sub(r"[^a-zA-Z0-9_-]", "-", key)}"]').first

    def click(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()
        return self

    def choose(self, key, option):
        """Pick an option of a select box, or add one to a multiselect."""
        box = self.element(key).locator("input")
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.page.keyboard.press("Escape")
        return self

    def upload(self, slot, path):
        """Upload a file, and wait until the dashboard has taken it and put an empty uploader in its place."""
        uploader = self.element(f"upload:{slot}:")
        used = re.search(r"st-key-\S+", uploader.get_attribute("class"))[0]
        uploader.locator("input[type=file]").set_input_files(path)
        self.page.locator(f".{used}").wait_for(state="detached")
        return self

    def run(self):
        """Click Run, and wait on Compare for the last estimator."""
        self.click("Run").page.get_by_role("button", name="run.json").first.wait_for()
        return self.settle()

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value

    @property
    def text(self):
        """What the page shows, without the word joiners that keep users' text from being rewritten."""
        return self.page.inner_text("body").replace("\u2060", "")
