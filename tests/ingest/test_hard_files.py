"""Files that could hang a fetch, fill the disk, or keep the user waiting for a refusal."""

import gzip
import io
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import sparse

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import limits
from riccati_cli.ingest.isolated import CrashError, isolated
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers import gene_sets, h5ad
from riccati_cli.ingest.tables import archive
from riccati_cli.store.atomic import hidden_path
from tests.ingest.helpers import fetched, read, refusal, table, write
from tests.support import COMMAND

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs signals")


def saved(values, **obs):
    names = [f"c{k}" for k in range(values.shape[0])]
    anndata.AnnData(values, pd.DataFrame(obs, names)).write_h5ad("in.h5ad")
    return Path("in.h5ad")


def spinning():
    """An .h5ad whose heap of strings has an entry of no length, which HDF5 never gets past."""
    content = bytearray(saved(np.ones((3, 4), "f4")).read_bytes())
    start = content.index(b"GCOL") + 16
    content[start : start + 16] = bytes(16)
    return write(bytes(content), "in.h5ad")


def test_a_file_that_hangs_hdf5_is_refused(monkeypatch):
    monkeypatch.setattr(h5ad, "_SECONDS", 0.3)
    assert "damaged" in refusal(spinning())


@posix_only
def test_a_fetch_that_waits_for_hdf5_can_be_stopped():
    with subprocess.Popen([*COMMAND, "fetch", spinning()], stderr=subprocess.PIPE) as process:
        reading = []
        while process.poll() is None and not reading:
            time.sleep(0.05)
            children = psutil.Process(process.pid).children()
            reading = [c for c in children if any("in.h5ad" in f.path for f in c.open_files())]
        process.terminate()
        assert process.stderr.read() == b"Interrupted.\n"
    assert process.returncode == 143
    assert not reading[0].is_running()
    assert [path.name for path in Path().iterdir()] == ["in.h5ad"]


@posix_only
def test_the_other_process_answers_raises_and_can_die():
    with isolated(list, 5) as remote:
        remote.append(7)
        assert remote.pop() == 7
        with pytest.raises(IndexError):
            remote.pop()
        (child,) = [c for c in psutil.Process().children() if "_serve()" in " ".join(c.cmdline())]
        child.send_signal(signal.SIGKILL)
        with pytest.raises(CrashError):
            remote.copy()


def test_a_file_that_the_user_has_open_is_read():
    values = np.arange(12, dtype="f4").reshape(3, 4)
    backed = anndata.read_h5ad(saved(values), backed="r")
    np.testing.assert_array_equal(fetched("in.h5ad", "--transform", "none").values, values.T)
    np.testing.assert_array_equal(backed.X[:], values)
    backed.file.close()


def test_sparse_values_too_large_when_dense_are_refused_before_any_is_written(monkeypatch):
    monkeypatch.setattr(Job, "disk_matrix", lambda *_: pytest.fail("Values were written"))
    path = saved(sparse.eye(20_000, 50_000, dtype="f4", format="csr"))
    assert "with its zeros would take 4.0 GB" in refusal(path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    assert "500 × 1,000 values" in refusal(saved(sparse.eye(500, 1000, format="csr")))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_pseudobulk_equals_the_dense_means(form, monkeypatch):
    monkeypatch.setattr(h5ad, "_BLOCK_CELLS", 200)
    rng = np.random.default_rng(0)
    values = rng.random((90, 30)) * (rng.random((90, 30)) < 0.2)
    values[:4] = values[-4:] = values[:, -1] = 0
    donors = pd.Categorical(rng.choice([*"abcdefg", None], 90))
    path = saved(form(values), donor=donors)
    stored = fetched(path, "--pseudobulk", "donor", "--transform", "none")
    means = [values[donors == donor].mean(axis=0) for donor in stored.samples]
    assert len(means) == 7
    np.testing.assert_allclose(stored.values.T, means, rtol=1e-6)


def packed(kind, count):
    stream, names = io.BytesIO(), [f"{'long' * 30 * (k % 2)}{k}.txt" for k in range(count)]
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as file:
            for name in names:
                file.writestr(name, "a\t1\nb\t2\n")
        return stream.getvalue()
    with tarfile.open(fileobj=stream, mode="w") as tar:
        for k, name in enumerate(names):
            entry, content = tarfile.TarInfo(name), f"a\t{k}\nb\t{'0' * 40 * k}2\n".encode()
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return gzip.compress(stream.getvalue()) if kind == "tgz" else stream.getvalue()


@pytest.mark.parametrize("kind", ["tar", "tgz", "zip"])
def test_too_many_files_are_refused_before_they_are_copied(kind, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_FILES", 20)
    monkeypatch.setattr(archive, "_MANY_FILES", 3)
    monkeypatch.setattr("riccati_cli.ingest.tables.unpack.CHUNK_BYTES", 2048)
    assert len(read(packed(kind, 20)).samples) == 20
    copies, copy = [], Job.copy
    monkeypatch.setattr(Job, "copy", lambda *given: copies.append(1) or copy(*given))
    assert "limit of 20 files" in refusal(write(packed(kind, 21)))
    assert len(copies) <= 3


@pytest.mark.parametrize("limit", ["METADATA_BYTES", "METADATA_LINES"])
def test_too_many_gene_sets_are_refused_before_any_is_parsed(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 50)
    monkeypatch.setattr(gene_sets, "long_sets", lambda *_: pytest.fail("Sets were parsed"))
    with pytest.raises(InputError, match="limit of 50"):
        gene_sets.read_gmt(write("set\tabout\tTP53\n" * 51), Reporter())


def test_the_next_fetch_clears_what_a_killed_one_unpacked():
    script = (
        "import os; from riccati_cli.cli.main import run; "
        "from riccati_cli.ingest.readers import collection; "
        "collection.inspect_file = lambda *_: os._exit(9); run(['fetch', 'a.tar'])"
    )
    write(packed("tar", 3), "a.tar")
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert len(list(Path().glob(".*.tmp"))) == 3
    living = hidden_path(Path("riccati"), ".tmp")
    recent, old = (Path(f".riccati.00000000.1.{digit * 16}.tmp") for digit in "ab")
    for path in (living, recent, old):
        path.touch()
    os.utime(old, (0, 0))
    read(table())
    assert set(Path().glob(".*.tmp")) == {living, recent}
