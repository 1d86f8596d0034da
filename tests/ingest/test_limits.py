import gzip
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from riccati_cli.ingest import limits
from riccati_cli.ingest.readers import stack
from tests.geo_server import Fault, series_matrix
from tests.ingest.helpers import (
    DATASET,
    ROWS,
    VALUES,
    family,
    fetched,
    read,
    refusal,
    table,
    workbook,
    write,
)
from tests.support import COMMAND

MATRIX = series_matrix(VALUES, title=["a title"] * 3)
FAMILY = family({f"GSM{k}": ("GPL1", [(f"p{k}", 1), (f"q{k}", 2)]) for k in range(60)})
BOOK = workbook(one=ROWS + [["x" * 300, 1, 2, 3]] * 200)
LARGE = series_matrix(np.random.default_rng(0).normal(size=(4000, 6)))
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs signals and resource limits")


@pytest.mark.parametrize(
    ("limit", "value", "content", "unit"),
    [
        ("LINE_BYTES", 2 * 10**6, MATRIX.replace("A study", "x" * 3 * 10**6), "bytes in a line"),
        ("COLUMNS", 2, table(), "columns"),
        ("COLUMNS", 2, MATRIX, "columns"),
        ("COLUMNS", 2, DATASET, "columns"),
        ("COLUMNS", 50, FAMILY, "samples"),
        ("ROWS", 3, table(), "rows"),
        ("ROWS", 3, MATRIX, "rows"),
        ("ROWS", 100, FAMILY, "rows"),
        ("LABEL_BYTES", 10, table(), "bytes of IDs and symbols"),
        ("LABEL_BYTES", 200, FAMILY, "bytes of IDs and symbols"),
        ("METADATA_LINES", 5, MATRIX, "lines of metadata"),
        ("METADATA_BYTES", 50, MATRIX, "bytes of metadata"),
        ("METADATA_BYTES", 50, FAMILY, "bytes of metadata"),
        ("UNPACKED_BYTES", 50, table(), "bytes"),
        ("UNPACKED_BYTES", 300, gzip.compress(FAMILY.encode()), "unpacked bytes"),
        ("WORKBOOK_BYTES", 1000, BOOK, "bytes in a workbook"),
        ("WORKBOOK_BYTES", 20_000, BOOK, "unpacked bytes in a workbook"),
        ("WORKBOOK_CELLS", 100, BOOK, "cells in a workbook"),
        ("WORKBOOK_ROWS", 100, BOOK, "rows in a workbook"),
    ],
    ids=lambda value: str(value) if len(str(value)) < 30 else "",
)
def test_each_limit_is_what_refuses_the_file(monkeypatch, limit, value, content, unit):
    read(content)
    monkeypatch.setattr(limits, limit, value)
    assert f"limit of {value:,} {unit}." in refusal("input.txt")


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "PACKING_GRACE_BYTES", 0)
    monkeypatch.setattr(limits, "PACKING_RATIO", 2)
    assert "unpacked bytes a packed byte" in refusal(write(BOOK))


def test_samples_that_share_no_ids_are_refused(monkeypatch):
    monkeypatch.setattr(stack, "_SMALL_CELLS", 100)
    assert "share hardly any IDs" in refusal(write(FAMILY))


def test_characteristics_past_the_limit_are_pooled(monkeypatch):
    monkeypatch.setattr(limits, "CHARACTERISTICS", 3)
    stored = read(series_matrix(VALUES, characteristics_ch1=["a: 1", "b: 2", "c: 3"]))
    assert stored.characteristics["characteristics"] == ["", "b: 2", "c: 3"]


@pytest.mark.parametrize(
    "fault",
    [Fault(cut_at=0, stall=True), Fault(headers={"Content-Length": None}), Fault(compress=True)],
    ids=["declared", "undeclared", "compressed"],
)
def test_a_download_past_the_limit_is_refused_and_not_kept(geo, monkeypatch, fault):
    monkeypatch.setattr(limits, "DOWNLOAD_BYTES", 100_000)
    key = geo.add_matrix("GSE1", b"")
    geo.files[key] = MATRIX.replace("A study", "x" * 200_000).encode()
    geo.fail(key, fault)
    assert "limit of 100,000 bytes" in refusal("GSE1")
    assert len(geo.asked_for(key)) == 1
    assert not list(Path(os.environ["RICCATI_CACHE_DIR"]).rglob("*.part"))


def test_a_listing_past_the_limit_is_refused(geo, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_BYTES", 100)
    geo.add_matrix("GSE1", MATRIX)
    assert "limit of 100 bytes" in refusal("GSE1")


def run_capped(caps, *arguments):
    """The command's stderr, in a process with these resource limits."""
    script = "import resource\nfrom riccati_cli.cli.main import main\n"
    script += "".join(
        f"resource.setrlimit(resource.RLIMIT_{k}, ({v}, {v}))\n" for k, v in caps.items()
    )
    command = [sys.executable, "-c", script + "main()", "fetch", *arguments, "--threads", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1, done.stderr
    return done.stderr


@posix_only
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not enforce a cap on memory")
def test_a_gzip_bomb_is_refused_under_caps_on_memory_and_time():
    write(
        gzip.compress(b"ID\tnote\ta\n")
        + gzip.compress((b"p\t" + b"x" * 2**16 + b"\t1\n") * 256) * 600
    )
    assert "unpacked bytes a packed byte" in run_capped({"DATA": 2**31, "CPU": 20}, "input.txt")


@posix_only
@pytest.mark.parametrize(("source", "named"), [("input.txt", "out.h5"), ("GSE1", "the cache")])
def test_a_full_disk_leaves_the_earlier_output_and_a_sound_cache(geo, source, named):
    geo.add_matrix("GSE1", LARGE)
    whole, before = read(LARGE), Path("out.h5").read_bytes()
    assert named in run_capped({"FSIZE": 50_000}, source, "-o", "out.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["input.txt", "out.h5"]
    assert Path("out.h5").read_bytes() == before
    assert fetched("GSE1", "--transform", "none").content() == whole.content()


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_download_leaves_no_result_and_a_sound_cache(geo, name, status):
    key = geo.add_matrix("GSE1", LARGE)
    geo.fail(key, Fault(cut_at=100_000, stall=True))
    cache = Path(os.environ["RICCATI_CACHE_DIR"])
    with subprocess.Popen([*COMMAND, "fetch", "GSE1"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not geo.asked_for(key):
            time.sleep(0.01)
        while process.poll() is None and not any(p.stat().st_size for p in cache.rglob("*.part")):
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
    assert process.returncode == status
    assert not list(Path().glob("*.h5" if name == "SIGKILL" else "*"))
    assert not list(cache.rglob("*.gz"))
    assert fetched("GSE1").values.shape == (4000, 6)
    assert ("Range" in geo.asked_for(key)[-1]) == (name == "SIGINT")
