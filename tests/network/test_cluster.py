"""A real scheduler and two worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client

from riccati_cli.network import fdr
from riccati_cli.search import cluster
from tests import dense

DASK = [sys.executable, "-m", "dask"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def dask_cluster(tmp_path_factory):
    """The scheduler's address, and the workers, each in an empty folder of its own."""
    listing = tmp_path_factory.mktemp("scheduler") / "scheduler.json"
    command = [*DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", listing]
    processes = [subprocess.Popen(command, **QUIET)]
    try:
        deadline = time.monotonic() + 120
        while not (listing.exists() and listing.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(listing.read_text())["address"]
        for _ in range(2):
            command = [*DASK, "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
            folder = tmp_path_factory.mktemp("worker")
            # Or the survivor would wait half a minute for the other's data.
            environment = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"}
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, **QUIET))
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def silent_address():
    """A loopback port that the test holds, and where nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def test_cluster_gives_the_local_edges_even_if_a_worker_dies(
    riccati, fitted, dask_cluster, monkeypatch
):
    address, workers = dask_cluster
    monkeypatch.setattr(fdr, "MOST_DRAWS", 1)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 40))
    dense.plant(values, 200, 0.97, rng)
    fitted(values, symbols=[f"G{i // 3}" for i in range(3000)])
    for command in (["genes"], ["edges", "--search", "fast", "--threshold", 0.95]):
        assert riccati(*command, "--scheduler", address).out == riccati(*command).out

    run, finished = cluster.ClusterRunner.run, []

    def run_and_kill(self, kernel, tasks):
        for result in run(self, kernel, tasks):
            finished.append(result)
            if len(finished) == 10:
                workers[0].kill()
            yield result

    monkeypatch.setattr(cluster.ClusterRunner, "run", run_and_kill)
    options = ("--fdr", 1, "--top", 3000)
    assert riccati("edges", *options, "--scheduler", address).out == riccati("edges", *options).out
    assert workers[0].wait(5) != 0
    assert len(finished) > 30

    workers[1].kill()
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.5)
    assert "No worker joined" in riccati("edges", "--scheduler", address, status=1).err


def test_a_scheduler_that_does_not_answer_is_named(riccati, fitted, silent_address, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    fitted(np.random.default_rng(0).normal(size=(5, 8)))
    said = riccati("edges", "--scheduler", silent_address, status=1).err
    assert f"No Dask scheduler answers at {silent_address}" in said


def test_the_missing_extra_is_named(riccati, fitted, silent_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    fitted(np.random.default_rng(0).normal(size=(5, 8)))
    assert "[cluster]" in riccati("edges", "--scheduler", silent_address, status=2).err
