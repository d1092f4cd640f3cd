"""Watching the worker processes that a test has started."""

import time
from contextlib import suppress

import psutil


def workers_of(parent):
    found = set()
    for child in parent.children():
        with suppress(psutil.Error):
            if "--process-name" in child.cmdline():
                found.add(child)
    return found


def _alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def ended(processes, patience=30):
    deadline = time.monotonic() + patience
    while any(map(_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(_alive, processes))
