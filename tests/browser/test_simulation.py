import pandas as pd
import psutil
import pytest

from tests.browser.driving import serving
from tests.helpers import ROOT
from tests.simulation.processes import ended, workers_of

pytestmark = pytest.mark.browser


def test_workers_start_under_the_server_and_end_with_a_stop(new_visitor, tmp_path):
    with serving(tmp_path, ROOT / "tests" / "reference" / "survey" / "study.toml") as address:
        server = next(each for each in psutil.Process().children() if each.cwd() == str(tmp_path))
        visitor = new_visitor(address).visit("simulation").see("Worker processes")
        samples = visitor.element("simulation:samples").locator("input")
        samples.fill("10000")
        samples.press("Enter")
        visitor.choose("simulation:jobs", "2").click("Simulate").see("samples, about")
        workers = workers_of(server)
        assert len(workers) == 2

        visitor.open("data").open("simulation").click("Stop").see("Stopped after")
        assert ended(workers)
        table = pd.read_csv(visitor.download("simulation.csv").path())
        assert f"Stopped after {table.samples[0]:,} of 10,000 samples" in visitor.text
        assert (tmp_path / "server.log").read_text() == ""
