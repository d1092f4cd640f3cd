"""Two threads end as a plain loop would."""

import threading
import time
from functools import partial

import pytest

import saecore
from saecore import pipeline
from saecore.base import side_by_side as module
from saecore.base.progress import Stopped, silent
from saecore.base.side_by_side import side_by_side
from tests.ui.studies import session_with, tables

PATIENCE = 60


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(module, "cores", lambda: 2)


def endless(started, progress):
    started.wait(PATIENCE)
    while True:
        progress(0.5, "Working")
        time.sleep(0.001)


def test_lanes_overlap_and_each_keeps_to_one_thread_and_to_its_order():
    together = threading.Barrier(2)
    calls = []
    reports = []

    def task(position, progress):
        together.wait(PATIENCE)
        calls.append((threading.get_ident(), position))
        progress(0.5, "Half")
        return position

    def note(share, doing):
        reports.append((threading.get_ident(), share))

    assert side_by_side([partial(task, each) for each in range(4)], "abab", note) == [0, 1, 2, 3]
    assert sorted([at for thread, at in calls if thread == each] for each in dict(calls)) == [[0, 2], [1, 3]]
    threads, shares = zip(*reports, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert list(shares) == sorted(shares) and shares[0] > 0 and shares[-1] <= 1


@pytest.mark.parametrize("kind", [Stopped, KeyboardInterrupt, ValueError])
def test_what_the_progress_callback_raises_ends_both_threads(kind):
    before = set(threading.enumerate())

    def stop(share, doing):
        raise kind

    with pytest.raises(kind) as raised:
        side_by_side([partial(endless, threading.Barrier(2))] * 2, "ab", stop)
    assert raised.type is kind
    assert set(threading.enumerate()) <= before


def test_the_first_tasks_error_is_raised_though_a_later_one_fails_sooner():
    failed = threading.Event()
    begun = []

    def first(progress):
        assert failed.wait(PATIENCE)
        progress(0.5, "Still needed")
        raise KeyError

    def second(progress):
        failed.set()
        raise ValueError

    with pytest.raises(KeyError):
        side_by_side([first, second, begun.append], "abc", silent)
    assert begun == []


def test_a_run_gives_the_same_bytes_on_one_core_and_on_two(monkeypatch):
    study = session_with(tables(size=600, periods=("2024-01", "2024-02"))).study
    monkeypatch.setattr(pipeline, "_UNITS_FOR_A_THREAD", 0)
    found = []
    for count in (2, 1):
        monkeypatch.setattr(module, "cores", partial(int, count))
        found.append(saecore.run(study).files())
    assert found[0] == found[1]
    assert b",vifh," in found[0]["estimates.csv"]
