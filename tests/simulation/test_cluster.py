"""Work sent to a real Dask scheduler with two workers, all on loopback."""

import logging
import operator
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

import saecore
from saecore.base import parallel
from saecore.base.errors import InputError
from saecore.simulation.lab import Experiment, simulate
from tests.helpers import ROOT


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def study():
    return saecore.load_study(ROOT / "tests" / "reference" / "survey" / "study.toml")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    address, folder = free_address(), tmp_path_factory.mktemp("dask")
    private = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *private]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--host", "127.0.0.1", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers, scheduler


def test_scenarios_on_a_cluster_equal_the_local_ones(study, cluster):
    remote, local = saecore.run(study, scheduler=cluster[0]).files(), saecore.run(study).files()
    assert remote == local


def test_a_simulation_survives_a_killed_worker(study, cluster):
    address, workers, _ = cluster

    def kill_one(share, doing):
        if share == 8 / 40:  # Later samples are under way.
            threading.Timer(0.03, workers[0].kill).start()

    remote = simulate(study, Experiment(40), scenarios=["base"], scheduler=address, progress=kill_one)
    assert workers[0].poll() is not None
    assert remote.samples == 40
    pd.testing.assert_frame_equal(
        remote.domains, simulate(study, Experiment(40), scenarios=["base"]).domains, check_exact=True
    )


def test_a_task_s_own_error_is_not_blamed_on_the_cluster(cluster):
    with pytest.raises(ZeroDivisionError):
        list(parallel.in_parallel(operator.truediv, 1, [1, 0], parallel.Workers(scheduler=cluster[0])))


def test_a_scheduler_that_dies_is_a_clear_error(study, cluster, caplog, monkeypatch):
    """The last test of the cluster, which it ends."""
    address, _, scheduler = cluster
    monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [caplog.handler])

    def kill_scheduler(share, doing):
        if share > 0:
            scheduler.kill()

    with pytest.raises(InputError, match="were lost before the work was done"):
        simulate(study, Experiment(200), scenarios=["base"], scheduler=address, progress=kill_scheduler)
    assert "Traceback" not in caplog.text


def test_an_unreachable_scheduler_is_a_clear_error(study, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        saecore.run(study, scheduler=free_address())
