"""The second process changes no result, and never outlives its run."""

import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import saecore
from saecore import pipeline
from saecore.base import ahead
from saecore.base.ahead import filled_ahead
from saecore.base.cache import StageCache
from saecore.base.draws import DRAWS
from saecore.base.progress import Stopped
from tests.ui.studies import session_with, tables

PATIENCE = 60
ABANDONING = """
import time
from functools import partial
from operator import methodcaller
from saecore.base import ahead
from saecore.base.cache import StageCache
ahead.cores = lambda: 2
cache = StageCache()
work = [methodcaller("put", "begun", (), 1), methodcaller("get", "endless", (), partial(time.sleep, 600))]
with ahead.filled_ahead(cache, work):
    while not cache.computed:
        time.sleep(0.01)
    print("begun", flush=True)
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    with filled_ahead(StageCache(), [print] * len(ahead._waiting)):
        pass  # This uses up any process that another test's page has started in advance.


@pytest.fixture
def started():
    """The processes that this one has started since the test began."""
    before = set(psutil.Process().children())
    return lambda: set(psutil.Process().children()) - before


@pytest.fixture(scope="module")
def study():
    return session_with(tables(size=600, periods=("2024-01", "2024-02"))).study


def wait_for(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def test_the_run_takes_over_its_stages_and_gives_the_same_bytes(study, monkeypatch, started):
    monkeypatch.setattr(pipeline, "_UNITS_FOR_A_PROCESS", 0)
    alone, helped = StageCache(), StageCache()
    expected = saecore.run(study, cache=alone).files()
    pipeline.expect_run(study)
    pipeline.expect_run(study)
    (waiting,) = started()
    with pipeline.second_process(study, helped):
        assert started() == {waiting}
        wait_for(lambda: helped.computed["vifh"])
        assert saecore.run(study, cache=helped).files() == expected
    assert b",vifh," in expected["estimates.csv"]
    assert set(helped.computed - alone.computed) <= {DRAWS}
    assert not started()


def test_a_small_study_has_no_second_process(study, started):
    pipeline.expect_run(study)
    with pipeline.second_process(study, StageCache()):
        assert not started()


def test_a_stop_ends_it_and_only_one_run_has_it_at_a_time(started):
    too_large_for_the_pipe = [partial(print, bytes(10**6))]
    for _ in range(2):
        with pytest.raises(Stopped), filled_ahead(StageCache(), too_large_for_the_pipe):
            with filled_ahead(StageCache(), [print]):
                assert len(started()) == 1
            raise Stopped
        assert not started()


@pytest.mark.parametrize("fault", ["no interpreter", "killed", "cannot be sent"])
def test_the_run_goes_on_without_it(fault, monkeypatch, tmp_path, started):
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    cache = StageCache()
    with filled_ahead(cache, [(lambda _: None) if fault == "cannot be sent" else print]):
        if fault == "killed":
            started().pop().kill()
        assert cache.get("own", (), lambda: 7) == 7
    assert not started()


def test_it_ends_with_a_parent_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", ABANDONING], stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline().strip() == b"begun"
            (second,) = psutil.Process(parent.pid).children()
        finally:
            parent.kill()

    def ended():
        try:
            return second.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(ended)
