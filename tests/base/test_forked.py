import os
import sys
import threading

import pytest

from saecore.base import forked
from saecore.base.errors import InputError

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks."),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def alone_on_two_cores(monkeypatch):
    monkeypatch.setattr(forked, "cores", lambda: 2)
    monkeypatch.setattr(threading, "active_count", lambda: 1)


def made():
    return {"process": str(os.getpid()).encode(), "long": bytes(range(256)) * 2000, "empty": b""}


def test_a_copy_makes_the_second_files_unless_another_thread_runs(monkeypatch):
    first, second = forked.made_side_by_side(made, made)
    assert first == made() and second["process"] != first["process"]
    assert second | {"process": first["process"]} == first
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    assert forked.made_side_by_side(made, made) == (made(), made())


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_is_raised_as_in_one_process(failing, capfd):
    def fail():
        raise InputError("Bad input.")

    with pytest.raises(InputError, match="Bad input"):
        forked.made_side_by_side(*((made, fail) if failing else (fail, made)))
    assert capfd.readouterr().err == ""
