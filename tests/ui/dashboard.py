"""The dashboard under Streamlit's AppTest."""

import html
import json
import re

from streamlit import config
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

from saecore.ui.layout import PAGES, ROOT
from saecore.ui.server import OPTIONS
from saecore.ui.session import Session
from saecore.ui.state import ADDRESS_KEY, Key

config.set_option("runner.magicEnabled", OPTIONS["runner.magicEnabled"])


def _key(element):
    return (getattr(element, "key", None) or "").partition("#")[0]


class Dashboard:
    """One visitor, on `page`. `app` is the AppTest. Every action redraws the page, and fails if that raises.

    With an `address`, which is a review's id or empty, the dashboard makes the session itself, as for a browser.
    """

    def __init__(self, page="data", session=None, address=None):
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=60)
        # The pages use no custom component, so AppTest need not search every installed package for one.
        self.app._bidi_component_manager = BidiComponentManager()
        if address is None:
            self.app.session_state[Key.SESSION] = session or Session()
        elif address:
            self.app.query_params[ADDRESS_KEY] = address
        self.session = self.redraw().app.session_state[Key.SESSION]
        if page != "data":
            self.open(page)

    def redraw(self):
        self.app.run()
        assert not self.app.exception, self.app.exception
        return self

    def open(self, page):
        self.app.switch_page(PAGES[page].script)
        return self.redraw()

    def widget(self, key):
        """The widget with this key, such as `setting:calibration.x`, `button:run` or `choice:period`."""
        return next(each for each in self.app if _key(each) == key)

    @property
    def keys(self):
        return {key for each in self.app if (key := _key(each))}

    def set(self, key, value):
        self.widget(key).set_value(value)
        return self.redraw()

    def click(self, key):
        return self.set(key, True)

    def upload(self, slot, file):
        key = next(each for each in self.keys if each.startswith(f"upload:{slot}:"))
        return self.set(key, (file.name, file.content, "application/octet-stream"))

    def run_study(self):
        self.click("button:run")
        assert self.session.job.wait(120)
        return self.open("compare")

    def send(self, button, fields):
        """Fill in a form's fields by key, and click its button."""
        for key, value in fields.items():
            self.widget(key).set_value(value)
        return self.click(button)

    def table(self, *headings):
        """The first table that has these columns."""
        return next(each.value for each in self.app.dataframe if set(headings) <= set(each.value))

    @property
    def address(self):
        """The review's id in the address."""
        return self.app.query_params.get(ADDRESS_KEY)

    @property
    def text(self):
        """The page's words, without their markup."""
        kinds = ("title", "subheader", "markdown", "caption", "info", "warning", "error")
        written = [re.sub(r"\\(.)|\u2060", r"\1", each.value) for kind in kinds for each in self.app.get(kind)]
        marked = [html.unescape(re.sub("<[^>]*>", " ", each.proto.body)) for each in self.app.get("html")]
        return " ".join(" ".join([*written, *marked]).split())

    @property
    def tips(self):
        """The words of the page's tooltips."""
        marked = [tip for each in self.app.get("html") for tip in re.findall('data-tip="([^"]*)"', each.proto.body)]
        kinds = ("subheader", "download_button")
        helps = [re.sub(r"\\(.)|\u2060", r"\1", each.proto.help) for kind in kinds for each in self.app.get(kind)]
        return " ".join([*map(html.unescape, marked), *helps])

    @property
    def charts(self):
        """The Plotly figures as dictionaries, by the key given to `widgets.chart`."""
        found = self.app.get("plotly_chart")
        return {each.proto.id.partition("chart:")[2]: json.loads(each.proto.spec) for each in found}

    @property
    def downloads(self):
        return [each.proto.label for each in self.app.get("download_button")]
