"""Long work can be stopped from inside its loops, and a calibration too wide to solve is refused."""

import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base import arrays, progress
from saecore.base.errors import InputError
from saecore.base.progress import Stopped, check_stop, stoppable
from saecore.estimators.fit import fit_period
from saecore.weighting.width import check_width
from tests.helpers import make_population, make_settings

TERMS = ["first", "second", "third"]


@pytest.fixture
def always_due(monkeypatch):
    monkeypatch.setattr(progress, "REPEAT_SECONDS", 0)


def stop_within(function, file):
    """A progress callback that stops the work once it is called from inside that function."""

    def report(share, doing):
        frames = (frame.f_code for frame, _ in traceback.walk_stack(None))
        if any(code.co_name == function and Path(code.co_filename).name == file for code in frames):
            raise Stopped

    return report


def wide_study(domains):
    """Three terms of 200 levels."""
    rng = np.random.default_rng(1)
    ids = np.arange(3000)
    frame = pd.DataFrame({"id": ids, "domain": ids % domains})
    for term in TERMS:
        frame[term] = [f"level {each}" for each in rng.permutation(ids) % 200]
    sample = pd.DataFrame({"id": ids[:1000], "y": rng.lognormal(size=1000), "weight": 3.0})
    settings = {
        "frame.domain": "domain",
        "sample.y": "y",
        "estimation.estimators": ["direct"],
        "direct.kind": "greg",
        "direct.x": TERMS,
    }
    return saecore.Study.from_frames(frame=frame, sample=sample, settings=settings)


def test_a_check_repeats_the_latest_report_and_only_inside_the_work(always_due):
    reports = []
    with stoppable(lambda *report: reports.append(report)) as report:
        report(0.5, "Half")
        check_stop()
    check_stop()
    assert reports == [(0.5, "Half"), (0.5, "Half")]


def test_a_check_is_silent_soon_after_a_report(monkeypatch):
    monkeypatch.setattr(progress, "REPEAT_SECONDS", 3600)
    reports = []
    with stoppable(lambda *report: reports.append(report)):
        check_stop()
    assert reports == []


@pytest.mark.parametrize(
    ("estimator", "function", "file"),
    [
        ("mc", "basis", "solver.py"),
        ("mc", "_eliminate", "solver.py"),
        ("mc", "cross_products", "solver.py"),
        ("eblup", "objective", "fay_herriot.py"),
        ("ipw", "newton_step", "logistic.py"),
        ("unit_eblup", "solve", "nested_error.py"),
    ],
)
def test_an_inner_loop_can_be_stopped(always_due, estimator, function, file):
    settings = make_settings({"estimation.estimators": [estimator], "selection.x": ["log(x)"], "unit_model.x": ["x"]})
    with pytest.raises(Stopped):
        fit_period(make_population(), settings, progress=stop_within(function, file))


def test_a_simulation_can_be_stopped_while_its_population_is_made(always_due):
    study = saecore.load_study(Path(__file__).parent / "reference" / "survey" / "study.toml")
    assert saecore.simulate(study, progress=stop_within("panels_of", "panels.py")).samples == 0


def test_a_wide_calibration_in_many_domains_is_refused():
    with pytest.raises(InputError, match=r"has 60\d columns.*With 100 domains, the limit is 464\. Group the levels"):
        saecore.run(wide_study(100))


def test_the_same_terms_are_solved_in_few_domains(always_due):
    with pytest.raises(Stopped):
        saecore.run(wide_study(2), progress=stop_within("basis", "solver.py"))


def test_totals_that_domains_share_are_limited_by_memory():
    check_width(600, domains=1000, systems=1)
    with pytest.raises(InputError, match="the limit is 158"):
        check_width(600, domains=20_000, systems=1)


def test_factoring_in_blocks_gives_the_factor_of_the_whole(monkeypatch):
    monkeypatch.setattr(arrays, "_FACTORING_WORK", 7 * 4**2)
    values = np.random.default_rng(1).normal(size=(30, 4))
    whole = np.linalg.qr(values, mode="r")
    np.testing.assert_allclose(np.abs(arrays.triangular_factor(values)), np.abs(whole), atol=1e-12)
