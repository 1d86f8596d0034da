"""The folder that `modules` writes: all its tables change or none do, and other files stay."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = ["modules", "m.h5", "--fdr", "1", "-o", "out"]


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@pytest.fixture
def earlier(riccati, study, one_draw):
    """What out/ holds after a run with --data, beside a file of the user's."""
    riccati(*COMMAND, "--data", "d.h5")
    Path("out/notes.txt").write_text("mine")
    for path in Path("out").glob("*.tsv"):
        path.write_text(path.read_text() + "earlier\n")
    return contents()


def test_a_new_run_leaves_no_table_of_the_last_and_every_other_file(riccati, earlier):
    riccati(*COMMAND)
    of_other_data = {"preservation.tsv", "validation.tsv", "validation_eigengenes.tsv"}
    assert set(earlier) - set(contents()) == of_other_data
    assert contents()["notes.txt"] == b"mine"
    assert not any(text.endswith(b"earlier\n") for text in contents().values())


@pytest.mark.usefixtures("earlier")
def test_a_file_of_the_users_with_a_tables_name_is_never_lost(riccati):
    Path("out/preservation.tsv").write_text("mine")
    riccati(*COMMAND)
    Path("out/traits.tsv").write_text("sample\tweight\n")
    before = contents()
    assert "traits.tsv is already here" in riccati(*COMMAND, status=2).err
    assert contents() == before
    assert before["preservation.tsv"] == b"mine"


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize(
    ("output", "status", "cause"),
    [("m.h5", 2, "is an input"), ("table.csv", 2, "not a folder"), ("table.csv/x", 1, "Cannot")],
)
def test_a_file_is_no_folder(riccati, output, status, cause):
    assert cause in riccati("modules", "m.h5", "-o", output, status=status).err


def test_interrupt(riccati, earlier, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    riccati(*COMMAND, status=130)
    riccati(*COMMAND[:-1], "new", status=130)
    assert contents() == earlier
    assert not Path("new").exists()


def test_a_refusal_at_the_last_table_changes_none(riccati, earlier, monkeypatch):
    def refuse(path, flags, *rest, **options):
        if flags & os.O_CREAT and "enrichment" in str(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *rest, **options)

    real_open = os.open
    monkeypatch.setattr(os, "open", refuse)
    assert "permission denied. Write elsewhere" in riccati(*COMMAND, status=1).err
    assert contents() == earlier


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits")
def test_full_disk(earlier):
    code = (
        "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
        "from riccati_cli.cli.main import main\nmain()"
    )
    result = subprocess.run([sys.executable, "-B", "-c", code, *COMMAND], capture_output=True)
    assert result.returncode == 1
    assert b"file too large. Free some space" in result.stderr.splitlines()[-1]
    assert contents() == earlier
