"""Batch jobs, containers, network file systems and terminals that are none."""

import errno
import io
import os
import subprocess
import sys
import threading

import h5py
import pytest

from riccati_cli.cli import terminal
from riccati_cli.core import cgroups, parallel
from riccati_cli.core.parallel import limit_threads, parallel_map, thread_count
from tests.support import COMMAND, factor_data, write_dataset


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """64 CPUs and no limits. Call it with the lines of /proc/self/cgroup and the groups' files."""
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(parallel, "_visible_cpus", lambda: 64)
    monkeypatch.setattr(parallel, "_cpu_quotas", cgroups.cpu_limits)
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "own")

    def confine(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return confine


@pytest.mark.parametrize(
    ("slurm", "omp", "expected"),
    [("4", "", 4), ("", "3", 3), ("4", "8", 4), ("", "6,2", 6), ("128", "", 64), ("x", "0", 64)],
)
def test_the_smallest_allowance_holds(machine, monkeypatch, slurm, omp, expected):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    assert thread_count() == expected


def v1(quota, folder="cpu"):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/pod/job", {"pod/job/cpu.max": "max 100000", "pod/cpu.max": "200000 100000"}, 2),
        ("4:cpu,cpuacct:/job", v1(400000, "cpu/job") | v1(-1), 4),
        ("4:cpu,cpuacct:/docker/unseen", v1(500000), 5),
        ("5:cpuset:/other\n4:cpu:/", v1(100000, "cpu/other") | v1(-1), 64),
    ],
)
def test_a_cpu_quota_holds(machine, own, files, expected):
    machine(own, files)
    assert thread_count() == expected


def test_the_option_wins_and_leaves_no_trace(machine, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    before = dict(os.environ)
    for count in (5, 1):
        with limit_threads(count):
            assert (thread_count(), os.environ["OMP_NUM_THREADS"]) == (count, str(count))
    assert (thread_count(), dict(os.environ)) == (2, before)


def test_libraries_are_told_of_a_quota_unless_the_user_has_set_them(machine, monkeypatch):
    machine("0::/", {"cpu.max": "300000 100000"})
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    with limit_threads(None):
        assert (os.environ["OPENBLAS_NUM_THREADS"], os.environ["MKL_NUM_THREADS"]) == ("3", "1")
        assert thread_count() == 3


def test_the_tests_own_settings_leave_the_pools_threaded(monkeypatch):
    monkeypatch.setattr(parallel, "_visible_cpus", lambda: 64)
    monkeypatch.setattr(parallel, "_cpu_quotas", list)
    both = threading.Barrier(2, timeout=30)
    assert sorted(parallel_map(lambda _: both.wait(), range(2))) == [0, 1]


def fail_locks(monkeypatch, code):
    def open_file(path, *arguments, locking=None, **options):
        if locking is not False:
            raise OSError(code, f"Unable to open file (unable to lock file, errno = {code})")
        return real(path, *arguments, locking=locking, **options)

    real = h5py.File
    monkeypatch.setattr(h5py, "File", open_file)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_a_file_system_without_locks_is_read(riccati, monkeypatch, code):
    write_dataset("d.h5", factor_data(20, 8))
    expected = riccati("info", "d.h5").out
    fail_locks(monkeypatch, code)
    assert riccati("info", "d.h5").out == expected


def test_a_lock_that_another_program_holds_is_respected(riccati, monkeypatch):
    write_dataset("d.h5", factor_data(20, 8))
    fail_locks(monkeypatch, errno.EAGAIN)
    assert "d.h5 is locked" in riccati("info", "d.h5", status=1).err


def test_a_terminal_with_no_size_gets_plain_text(monkeypatch):
    class Nul(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Nul())
    with terminal.Terminal().task("Reading", 1):
        terminal.say("word " * 40, "Warning")
    assert sys.stderr.getvalue() == f"Warning: {'word ' * 40}\n"


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_a_closed_stderr_sends_no_message_to_stdout():
    write_dataset("d.h5", factor_data(20, 8))
    command = ["sh", "-c", '"$@" 2>&-', "sh", *COMMAND, "fit"]
    assert subprocess.run(command, capture_output=True, check=True).stdout == b""
