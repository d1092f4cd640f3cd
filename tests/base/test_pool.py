"""Workers start, and none is left when the work ends."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from saecore.base.errors import InputError
from saecore.base.pool import in_own_pool
from saecore.base.progress import Stopped
from tests.simulation.processes import ended, workers_of

BUSY = """
import time
from saecore.base.pool import in_own_pool
for _ in in_own_pool(time.sleep, [0, 60, 60], 2, lambda: None):
    print(flush=True)
"""


def test_a_stop_ends_the_workers_in_the_middle_of_a_task():
    before, own = workers_of(psutil.Process()), set()

    def stop_once_one_is_done():
        if own:
            raise Stopped

    with pytest.raises(Stopped):
        for _ in in_own_pool(time.sleep, [0, 60, 60], 2, stop_once_one_is_done):
            own |= workers_of(psutil.Process()) - before
    assert len(own) == 2
    assert ended(own)


def test_workers_end_with_a_parent_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        workers = workers_of(psutil.Process(parent.pid))
        parent.kill()
    assert len(workers) == 2
    assert ended(workers)


def test_a_lost_worker_is_a_clear_error():
    with pytest.raises(InputError, match="worker process was ended"):
        list(in_own_pool(os._exit, [1, 1], 2, lambda: None))
