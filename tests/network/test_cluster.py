"""A real scheduler and two worker processes, on loopback."""

import json
import os
import pickle
import platform
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import cloudpickle
import numpy as np
import pytest
from distributed import Client

from riccati_cli import __version__
from riccati_cli.core.arrays import unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.network import fdr
from riccati_cli.search import cluster, compiled
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT, Exhaustive, Scanner
from riccati_cli.search.scores import CosineScores, DifferenceScores
from tests import dense

DASK = [sys.executable, "-m", "dask"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def dask_cluster(tmp_path_factory):
    """The scheduler's address, and the workers, each in an empty folder of its own."""
    listing = tmp_path_factory.mktemp("scheduler") / "scheduler.json"
    command = [*DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", listing]
    # Or the others would wait half a minute for a worker that has died.
    environment = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"}
    processes = [subprocess.Popen(command, env=environment, **QUIET)]
    try:
        deadline = time.monotonic() + 120
        while not (listing.exists() and listing.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(listing.read_text())["address"]
        for _ in range(2):
            command = [*DASK, "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
            folder = tmp_path_factory.mktemp("worker")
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


@pytest.fixture
def client(dask_cluster):
    with Client(dask_cluster[0], set_as_default=False) as connected:
        yield connected


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(cluster, "_SMALLEST_TASK", 1e7)


@pytest.fixture(autouse=True)
def nothing_is_sent_as_bytecode(monkeypatch):
    """Dask turns to cloudpickle for whatever it cannot send by name."""
    sent, dumps = [], cloudpickle.dumps
    monkeypatch.setattr(cloudpickle, "dumps", lambda x, **how: sent.append(x) or dumps(x, **how))
    yield
    assert not sent


@contextmanager
def patched(run, patch):
    """Apply a `unittest.mock.patch`, given as text, in the processes that `run` reaches."""
    run(exec, f"from unittest.mock import patch; {patch}.start()", {})
    try:
        yield
    finally:
        run(exec, "from unittest.mock import patch; patch.stopall()", {})


@pytest.mark.parametrize("role", ["worker", "scheduler"])
@pytest.mark.parametrize(
    ("patch", "complaint"),
    [
        ("patch('platform.python_version', lambda: '3.9.1')", "runs Python 3.9.1, but this is"),
        ("patch('riccati_cli.__version__', '0.0')", f"has riccati 0.0. Install {__version__}"),
        ("patch.dict('sys.modules', riccati_cli=None)", "has no riccati"),
    ],
)
def test_other_versions_are_refused_before_any_task(
    riccati, fitted, client, monkeypatch, role, patch, complaint
):
    fitted(np.random.default_rng(0).normal(size=(5, 8)))
    address = where = client.scheduler.address
    run = client.run_on_scheduler
    if role == "worker":
        where = max(client.nthreads())
        run = partial(client.run, workers=[where])
    monkeypatch.setattr(Client, "submit", lambda *_, **__: pytest.fail("A task was sent."))
    with patched(run, patch):
        said = riccati("edges", "--scheduler", address, status=1).err
    assert f"The {role} {where} {complaint}" in " ".join(said.split())


def test_another_patch_release_of_python_is_accepted(client, monkeypatch):
    major, minor, _ = platform.python_version_tuple()
    monkeypatch.setattr(platform, "python_version_tuple", lambda: (major, minor, "99"))
    with cluster.open_runner(client.scheduler.address, Reporter()) as runner:
        assert runner.count_threads() == 2


@pytest.mark.parametrize("difference", [False, True])
def test_workers_use_the_kernel_and_give_the_bytes_of_a_local_numpy_scan(
    client, monkeypatch, difference
):
    if compiled.load_kernel() is None:
        pytest.skip("This processor has no kernel.")
    rng = np.random.default_rng(0)
    # Scale factors that rise with the row give each block a scale of its own.
    factors = np.linspace(0.7, 1, 2000)[:, None]
    a, b = (CosineScores(unit_rows(rng.normal(size=(2000, 29))), factors) for _ in range(2))
    pair_set = PairSet.all_pairs(
        DifferenceScores(a, b) if difference else a, RowGroups.singletons(2000)
    )
    wanted = ScoreRange(500, 0.3 if difference else 0.45)
    monkeypatch.setattr(PairSet, "repays_kernel", False)
    local = LOCAL_EXACT.collect(pair_set, wanted).pairs().ranked()

    monkeypatch.setattr(PairSet, "repays_kernel", True)
    # Without NumPy's scan, a task that did not finish in the kernel fails.
    with (
        patched(client.run, "patch('riccati_cli.search.tiles._float32_survivors', None)"),
        cluster.open_runner(client.scheduler.address, Reporter()) as runner,
    ):
        remote = Scanner(Exhaustive(), runner).collect(pair_set, wanted).pairs().ranked()
    assert len(local) == 500
    assert remote.keys.tobytes() == local.keys.tobytes()
    assert remote.weights.tobytes() == local.weights.tobytes()


def test_dask_knows_how_large_a_block_is(client, monkeypatch):
    monkeypatch.setattr(PairSet, "repays_kernel", True)
    # Over 10 MB, at which Dask would warn.
    rows = unit_rows(np.random.default_rng(0).normal(size=(14_000, 99)))
    scores = CosineScores(rows, np.ones((len(rows), 1)))
    block = PairSet.all_pairs(scores, RowGroups.singletons(len(rows))).block(np.arange(len(rows)))
    with cluster.open_runner(client.scheduler.address, Reporter()) as runner:
        shared = runner.share(block)
        travelling = len(pickle.dumps(shared.result()))
        assert client.nbytes([shared.key], summary=False)[shared.key] == pytest.approx(
            travelling, rel=0.02
        )


def test_cluster_gives_the_local_edges_even_if_a_worker_dies(
    riccati, fitted, dask_cluster, monkeypatch
):
    address, workers = dask_cluster
    monkeypatch.setattr(fdr, "MOST_DRAWS", 1)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 40))
    dense.plant(values, 200, 0.97, rng)
    fitted(values, symbols=[f"G{i % 2900}" for i in range(3000)])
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
