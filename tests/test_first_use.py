"""scikit-learn and statsmodels take a second or more to import, so only the features that need them load them."""

import subprocess
import sys

from tests.helpers import ROOT

SCRIPT = """
import sys

import saecore
from tests.ui.dashboard import Dashboard
from tests.ui.studies import session_with, tables

results = saecore.run(saecore.Study.from_frames(**tables(), settings={"sample.y": "turnover"}))
assert results.fit().working_model and results.files()
assert Dashboard("model", session_with()).charts
print(*sys.modules)
"""


def test_a_default_run_and_the_dashboard_load_neither_library():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    loaded = set(done.stdout.split())
    assert {"streamlit", "saecore.models.registry"} <= loaded
    assert not loaded & {"sklearn", "statsmodels"}
