"""Every command that takes a stored file, handed one that it must refuse."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from riccati_cli.cli.main import run
from tests.support import factor_data, write_dataset

# The command line, with {} for the file, and a sound file of the kind that it wants there.
READERS = [
    ("fit {}", "d.h5"),
    ("de {} --by group", "d.h5"),
    ("diff {} --by group", "d.h5"),
    ("classify {} --by group", "d.h5"),
    ("classify d.h5 --by group --data {}", "d.h5"),
    ("evaluate {}", "d.h5"),
    ("loglik m.h5 --data {}", "d.h5"),
    ("impute m.h5 --data {}", "d.h5"),
    ("impute {} --data d.h5", "m.h5"),
    ("edges {}", "m.h5"),
    ("genes {}", "m.h5"),
    ("query {} --gene v1", "m.h5"),
    ("vectors {}", "m.h5"),
    ("modules {}", "m.h5"),
    ("modules m.h5 --data {}", "d.h5"),
    ("report {}", "m.h5"),
    ("loglik {}", "m.h5"),
    ("sparsify {}", "m.h5"),
    ("samples {}", "m.h5"),
    ("samples {}", "d.h5"),
    ("info {}", "m.h5"),
    ("info {}", "d.h5"),
]


def cut(path):
    path.write_bytes(path.read_bytes()[:-3000])


def web_page(path):
    path.write_text("<html>Not found</html>")


def foreign(path):
    with h5py.File(path, "w") as file:
        file["X"] = np.ones((3, 3))


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def incomplete(path):
    with h5py.File(path, "r+") as file:
        del file["samples"]


def replace_matrix(file):
    name = "X" if "X" in file else "U"
    values = file[name][()]
    del file[name]
    return name, values


def external_link(path):
    shutil.copy(path, "other")
    with h5py.File(path, "r+") as file:
        name, _ = replace_matrix(file)
        file[name] = h5py.ExternalLink("other", name)


def external_storage(path):
    with h5py.File(path, "r+") as file:
        name, values = replace_matrix(file)
        values.tofile("other")
        file.create_dataset(name, values.shape, values.dtype, external="other")


def virtual(path):
    shutil.copy(path, "other")
    with h5py.File(path, "r+") as file:
        name, values = replace_matrix(file)
        layout = h5py.VirtualLayout(values.shape, values.dtype)
        layout[:] = h5py.VirtualSource("other", name, values.shape)
        file.create_virtual_dataset(name, layout)


SPOILERS = {
    Path.unlink: "no such file",
    cut: "cut short",
    web_page: "not a riccati dataset or model",
    foreign: "is an HDF5 file, but not a riccati",
    newer: "format version 99",
    incomplete: "is damaged",
    external_link: "does not follow",
    external_storage: "does not follow",
    virtual: "does not follow",
}


@pytest.mark.parametrize(("command", "sound"), READERS)
def test_a_spoilt_file_is_named_with_its_cause(riccati, study, command, sound):
    for spoil, cause in SPOILERS.items():
        spoil(Path(shutil.copy(sound, "bad.h5")))
        result = riccati(*command.format("bad.h5").split(), status=1)
        (message,) = result.err.splitlines()
        assert "bad.h5" in message
        assert cause in message
        assert not result.out
    assert {path.name for path in study.iterdir()} == {
        "d.h5",
        "m.h5",
        "table.csv",
        "bad.h5",
        "other",
    }


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize(
    ("command", "sound"), [each for each in READERS if each[0] not in ("samples {}", "info {}")]
)
def test_the_wrong_kind_of_file_is_named(riccati, command, sound):
    wrong, kind = ("m.h5", "model") if sound == "d.h5" else ("d.h5", "dataset")
    assert f"{wrong} is a {kind}, and" in riccati(*command.format(wrong).split(), status=1).err


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("array", ["U", "spectrum", "V"])
def test_values_that_are_not_numbers_never_reach_a_network(riccati, array):
    with h5py.File("m.h5", "r+") as file:
        file[array][0] = np.nan
    assert "damaged" in riccati("edges", "m.h5", status=1).err


def test_text_from_a_file_cannot_act_on_the_terminal(riccati):
    hostile = "\x1b]0;title\x07[red]a[/red]\x9b2J\r\u202e"
    group = [hostile] * 6 + ["b"] * 6
    write_dataset("d.h5", factor_data(9, 12), symbols=[hostile + s for s in "abcdefghi"], key=group)
    results = [
        riccati("info"),
        riccati("info", "--json"),
        riccati("fit", "--where", "key=none", status=1),
        riccati("fit", "--adjust", "key"),
        riccati("diff", "--by", "key", "--fdr", 1),
        riccati("classify", "--by", "key"),
        riccati("genes"),
    ]
    for text in (result.out + result.err for result in results):
        assert "[red]a[/red]" in text
        assert not set("\x1b\x07\x9b\r\u202e") & set(text)


@pytest.mark.usefixtures("study")
def test_debug_shows_the_traceback():
    with pytest.raises(ValueError, match="is a model"):
        run(["fit", "m.h5", "--debug"])
