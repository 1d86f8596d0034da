import gc
import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import run_in_process

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def pytest_addoption(parser):
    parser.addoption(
        "--require-real-data", action="store_true", help="Fail a test on real data that skips."
    )


def pytest_configure():
    # The matrices are small, and the test processes already fill the cores.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"
    # This one caps our own pools too, which must be tested with more than one thread.
    os.environ["OMP_NUM_THREADS"] = "2"
    os.environ.pop("SLURM_CPUS_PER_TASK", None)


def pytest_collection_finish():
    # Or every full collection would walk through all the libraries and tests again.
    gc.freeze()


def lacks_real_data(report):
    """Whether a test skipped for want of real data, for which its reason names the variable."""
    return report.skipped and "RICCATI_TEST_DATA" in str(report.longrepr)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if lacks_real_data(report) and item.config.getoption("--require-real-data"):
        report.outcome, report.longrepr = "failed", f"Real data is required. {report.longrepr[2]}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(map(lacks_real_data, skipped)):
        terminalreporter.write_line(
            f"Tests on real data that were skipped: {count}. To run them, set RICCATI_TEST_DATA to "
            "the folder of that data, which docs/architecture.md describes under Checks.",
            yellow=True,
        )


@pytest.fixture(autouse=True)
def isolated(tmp_path, tmp_path_factory, monkeypatch):
    """Run every test in an empty folder, with its own cache and no way off this machine."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RICCATI_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    # Subprocesses escape the guard below, so point them at a closed loopback port.
    monkeypatch.setenv("RICCATI_GEO_FILES_URL", "http://127.0.0.1:9/geo")
    monkeypatch.setenv("RICCATI_GEO_WEB_URL", "http://127.0.0.1:9/geo")
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)

    def guarded(function, host_of):
        def call(*arguments, **options):
            host = host_of(*arguments)
            if host is not None and host not in LOOPBACK:
                pytest.fail(f"A test tried to reach {host}")
            return function(*arguments, **options)

        return call

    def peer(_, address):
        return address[0] if isinstance(address, tuple) else None

    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo, lambda host, *_: host))
    monkeypatch.setattr(socket.socket, "connect", guarded(socket.socket.connect, peer))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not part of the project."""
    folder = os.environ.get("RICCATI_TEST_DATA")
    if not folder:
        pytest.skip("RICCATI_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def riccati():
    """`riccati("fit", "--rho", 1)` runs a command in this process and checks its exit code."""
    return run_in_process


@pytest.fixture
def one_draw(monkeypatch):
    """Draw each null once, for speed, where q-values are not the point or edges are many."""
    monkeypatch.setattr("riccati_cli.network.fdr.MOST_DRAWS", 1)
