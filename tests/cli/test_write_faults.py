"""Whatever stops a command, the earlier output survives and the message names the cause."""

import errno
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from riccati_cli.cli.app import COMMANDS
from riccati_cli.core import cgroups
from riccati_cli.store import atomic, resources
from tests.support import COMMAND

WRITERS = {
    "fetch": "table.csv",
    "samples": "d.h5",
    "de": "d.h5 --by group",
    "fit": "d.h5",
    "edges": "m.h5 --fdr 1",
    "genes": "m.h5",
    "query": "m.h5 --gene v1",
    "vectors": "m.h5",
    "diff": "d.h5 --by group --fdr 1",
    "report": "m.h5",
    "loglik": "m.h5",
    "sparsify": "m.h5 --density 0.5",
    "classify": "d.h5 --by group",
    "impute": "m.h5 --data d.h5",
    "evaluate": "d.h5 --method riccati --repetitions 2",
    "simulate": "--variables 50 --samples 9",
}
EARLIER = b"an earlier result"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(params=WRITERS)
def writer(request, study):
    """A command line that writes over out/result, which must then be as it was."""
    result = Path("out/result")
    result.parent.mkdir()
    result.write_bytes(EARLIER)
    yield [request.param, *WRITERS[request.param].split(), "-o", str(result)]
    assert result.read_bytes() == EARLIER


def run_with(setup, arguments):
    code = f"import os, resource, signal\n{setup}\nfrom riccati_cli.cli.main import main\nmain()"
    return subprocess.run([sys.executable, "-B", "-c", code, *arguments], capture_output=True)


def leftovers():
    return [path for path in Path("out").iterdir() if path.name != "result"]


def test_every_writing_command_is_covered():
    # The folder that `modules` writes meets the same faults in test_folder_faults.py.
    assert {*WRITERS, "modules", "info", "demo"} == {command.__name__ for command in COMMANDS}


def test_interrupt(riccati, writer, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    assert riccati(*writer, status=130).err.endswith("Interrupted.\n")
    assert not leftovers()


def test_read_only_folder(riccati, writer, monkeypatch):
    # Permissions do not bind root, so the refusal is made here.
    def refuse(path, flags, *rest, **options):
        if flags & os.O_CREAT and Path(path).parent.name == "out":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *rest, **options)

    real_open = os.open
    monkeypatch.setattr(os, "open", refuse)
    assert "permission denied. Write elsewhere" in riccati(*writer, status=1).err


@posix
def test_full_disk(writer):
    result = run_with("resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))", writer)
    assert result.returncode == 1
    assert b"file too large. Free some space" in result.stderr.splitlines()[-1]
    assert b"Traceback" not in result.stderr
    assert not leftovers()


@posix
@pytest.mark.parametrize("limit", [3000, 9000, 15000])
def test_disk_that_fills_part_way_through_an_hdf5_file(study, limit):
    setup = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    result = run_with(setup, ["fit", "d.h5", "--rho-path"])
    assert result.returncode == 1
    assert b"Traceback" not in result.stderr
    assert sorted(path.name for path in study.iterdir()) == ["d.h5", "m.h5", "table.csv"]


@posix
def test_kill_leaves_only_a_hidden_file_that_the_next_run_removes(riccati, writer):
    setup = (
        "real = os.replace\n"
        "os.replace = lambda old, new: "
        "os.kill(os.getpid(), 9) if 'result' in str(new) else real(old, new)"
    )
    assert run_with(setup, writer).returncode == -signal.SIGKILL
    (partial,) = leftovers()
    assert (partial.name[0], partial.suffix) == (".", ".part")
    with atomic.atomic_path(Path("out/result")) as path:
        path.write_bytes(EARLIER)
    assert not leftovers()


@posix
def test_termination_cleans_up(study):
    setup = "import h5py\nh5py.File.flush = lambda _: os.kill(os.getpid(), signal.SIGTERM)"
    assert run_with(setup, ["fit", "d.h5"]).returncode == 143
    assert sorted(path.name for path in study.iterdir()) == ["d.h5", "m.h5", "table.csv"]


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("name", WRITERS)
def test_two_runs_on_one_output_each_write_a_whole_file(riccati, name, monkeypatch):
    command = [name, *WRITERS[name].split(), "-o", "result"]
    sizes = []

    def let_a_second_run_finish_first(old, new):
        monkeypatch.setattr(os, "replace", real_replace)
        own = Path(old).read_bytes()
        riccati(*command)
        sizes.append(Path(new).stat().st_size)
        real_replace(old, new)
        assert Path(new).read_bytes() == own

    real_replace = os.replace
    monkeypatch.setattr(os, "replace", let_a_second_run_finish_first)
    riccati(*command)
    assert sizes == [pytest.approx(Path("result").stat().st_size, abs=20)]


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"simulate"}))
def test_an_input_is_never_the_output(riccati, name):
    arguments = WRITERS[name].split()
    before = Path(arguments[0]).read_bytes()
    assert "is an input" in riccati(name, *arguments, "-o", arguments[0], status=2).err
    assert Path(arguments[0]).read_bytes() == before


@posix
@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("arguments", ["edges m.h5 --fdr 1", "loglik m.h5", "info m.h5"])
def test_a_closed_pipe_is_silent(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*COMMAND, *arguments.split()], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert result.returncode == 1
    assert not {b"Error:", b"Traceback", b"Exception"} & set(result.stderr.split())


@posix
def test_a_pipe_as_output_is_written_not_replaced(riccati, study):
    os.mkfifo("pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("pipe").read_text()), daemon=True)
    reader.start()
    riccati("edges", "m.h5", "-o", "pipe")
    reader.join(10)
    assert received[0].startswith("source\t")
    assert "not an ordinary file" in riccati("fit", "d.h5", "-o", "pipe", status=2).err


@posix
def test_ctrl_c_stops_a_scan_without_waiting_for_its_blocks(study):
    setup = (
        "import time\nfrom riccati_cli.search import scan\n"
        "def endless(*_):\n os.kill(os.getpid(), signal.SIGINT)\n time.sleep(600)\n"
        "scan.top_k_in = endless\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "signal.alarm(60)"
    )
    result = run_with(setup, ["edges", "m.h5", "-o", "edges.tsv"])
    assert result.returncode == 130
    assert sorted(path.name for path in study.iterdir()) == ["d.h5", "m.h5", "table.csv"]


@pytest.mark.parametrize("command", ["fit d.h5", "edges m.h5", "diff d.h5 --by group"])
def test_a_job_too_large_for_memory_is_refused_with_the_estimate(
    riccati, study, monkeypatch, command
):
    monkeypatch.setattr(resources, "_SURELY_FITS", 0)
    monkeypatch.setattr(resources, "available_memory", lambda: 2000)
    said = riccati(*command.split(), status=1).err
    assert "needs about" in said
    assert "2.0 kB is available" in said


def test_a_batch_job_s_memory_limit_is_seen(tmp_path, monkeypatch):
    (tmp_path / "slurm/job").mkdir(parents=True)
    (tmp_path / "slurm/job/memory.max").write_text("max\n")
    (tmp_path / "slurm/memory.max").write_text("1000\n")
    (tmp_path / "own").write_text("0::/slurm/job\n")
    assert resources.available_memory() > 0
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "own")
    assert resources.available_memory() == 0


def test_a_model_too_large_for_the_disk_is_refused(riccati, study, monkeypatch):
    usage = resources.shutil.disk_usage(study)._replace(free=100)
    monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: usage)
    assert "the disk has 0.1 kB free" in riccati("fit", "d.h5", status=1).err


@posix
def test_an_output_that_is_a_link_is_written_through(riccati, study):
    Path("link.tsv").symlink_to("real.tsv")
    riccati("edges", "m.h5", "-o", "link.tsv")
    assert Path("link.tsv").is_symlink()
    assert Path("real.tsv").read_text().startswith("source")


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("name", ["d.h5", "new.h5", "edges.csv.gz", "edges.xlsx", "renamed"])
def test_text_never_replaces_a_dataset_or_takes_a_misleading_name(riccati, name):
    before = Path("d.h5").read_bytes()
    Path("renamed").write_bytes(before)
    riccati("edges", "m.h5", "-o", name, status=2)
    assert Path("d.h5").read_bytes() == Path("renamed").read_bytes() == before
