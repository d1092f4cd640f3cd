"""What an idle server keeps of a visitor who has left."""

import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.browser.driving import PATIENCE, serving
from tests.helpers import ROOT

pytestmark = pytest.mark.browser

STUDY = ROOT / "tests" / "reference" / "survey" / "study.toml"


def status_of(url):
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc)
    connection.request("GET", parts.path)
    status = connection.getresponse().status
    connection.close()
    return status


def eventually(condition):
    deadline = time.monotonic() + PATIENCE / 1000
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.2)
    return condition()


def test_an_abandoned_session_and_its_download_are_cleared_with_no_further_visitor(new_visitor, tmp_path):
    with serving(tmp_path, STUDY, program=[Path(__file__).with_name("impatient.py")]) as address:
        visitor = new_visitor(address).visit().run()
        download = visitor.download("weights.csv")
        assert download.path().read_bytes().startswith(b"scenario,period,estimator,id,")
        assert download.url.startswith(f"{address}/media/")
        assert not (tmp_path / "freed").exists()

        visitor.page.close()
        assert eventually((tmp_path / "freed").exists)
        assert eventually(lambda: status_of(download.url) == 404)
    assert (tmp_path / "server.log").read_bytes() == b""
