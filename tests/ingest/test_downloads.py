import gzip
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from pathlib import Path
from time import time

import numpy as np
import pytest

from riccati_cli.core.errors import DownloadError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.fetch import fetch
from riccati_cli.ingest.geo import http
from riccati_cli.ingest.geo.accession import parse_accession
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.readers.kinds import FileFormat
from riccati_cli.ingest.tables import unpack
from tests.geo_server import BOT_CHECK, Fault, platform_table, series_matrix
from tests.ingest.helpers import fetched, load, refusal, write

VALUES = np.random.default_rng(0).normal(8, 1, (4000, 6)).astype(np.float32).astype(float)
MATRIX = series_matrix(VALUES)
PACKED = gzip.compress(MATRIX.encode(), 1, mtime=0)
LISTING = "/files/series/GSEnnn/GSE1/matrix/"


@pytest.fixture
def matrix(geo):
    geo.add_annotation("GPL1", platform_table({"p0": "TP53"}))
    return geo.add_matrix("GSE1", PACKED)


def cached(pattern="*.gz*"):
    return sorted(path.name for path in Path(os.environ["RICCATI_CACHE_DIR"]).rglob(pattern))


def assert_whole(stored):
    assert np.array_equal(stored.values, VALUES)
    assert stored.symbols[:2] == ["TP53", ""]


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        ("GSE33848", "series/GSE33nnn/GSE33848"),
        (" gse1000 ", "series/GSE1nnn/GSE1000"),
        ("Gse30", "series/GSEnnn/GSE30"),
        ("gds507", "datasets/GDSnnn/GDS507"),
        ("https://www.ncbi.nlm.nih.gov/geo/query/acc.cgi?acc=gse781#x", "series/GSEnnn/GSE781"),
        ("ftp://ftp.ncbi.nlm.nih.gov/geo/series/GSE33nnn/GSE33848/", "series/GSE33nnn/GSE33848"),
    ],
)
def test_addresses(monkeypatch, typed, path):
    monkeypatch.delenv("RICCATI_GEO_FILES_URL")
    expected = f"https://ftp.ncbi.nlm.nih.gov/geo/{path}/soft/"
    assert parse_accession(typed).file_url("soft") == expected


def test_a_full_cache_needs_no_network_until_refresh(riccati, geo, matrix):
    riccati("fetch", "gse1")
    assert_whole(load("GSE1.h5"))
    geo.add_matrix("GSE1", series_matrix(VALUES[:5]))
    geo.requests.clear()
    assert_whole(fetched("GSE1"))
    assert geo.requests == []
    assert len(fetched("GSE1", "--refresh").ids) == 5


@pytest.mark.parametrize("status", [403, 429, 500, 503])
def test_passing_refusals_are_retried_with_back_off(geo, matrix, pauses, status):
    geo.fail(matrix, *[Fault(status)] * 3)
    assert_whole(fetched("GSE1"))
    assert pauses == [0.5, 1, 2]


def test_retries_are_bounded(geo, matrix):
    geo.fail(matrix, *[Fault(503)] * 20)
    assert "answered 503 (5 attempts)" in refusal("GSE1")
    assert len(geo.asked_for(matrix)) == 5
    assert cached() == []


def test_retry_after_is_obeyed_within_reason(geo, matrix, pauses):
    waits = ["7", formatdate(time() + 60, usegmt=True), "soon", "4000"]
    geo.fail(matrix, *(Fault(429, headers={"Retry-After": wait}) for wait in waits))
    assert "pause of 4,000 s" in refusal("GSE1")
    assert pauses == [7, pytest.approx(50, abs=11), 2]


def test_a_dropped_download_resumes(geo, matrix):
    geo.fail(matrix, *[Fault(cut_at=20_000)] * 7)
    assert_whole(fetched("GSE1"))
    ranges = [headers.get("Range") for headers in geo.asked_for(matrix)]
    assert ranges == [None, *(f"bytes={20_000 * k}-" for k in range(1, 8))]


def test_the_next_run_resumes(geo, matrix):
    geo.fail(matrix, Fault(cut_at=70_000), *[Fault(503)] * 4)
    refusal("GSE1")
    assert cached("*.gz") == []
    assert_whole(fetched("GSE1"))
    assert geo.asked_for(matrix)[-1]["Range"] == "bytes=70000-"
    assert cached("*.part") == []


@pytest.mark.parametrize(
    "faults",
    [
        pytest.param([Fault(cut_at=70_000), Fault(ignore_range=True)], id="range ignored"),
        pytest.param([Fault(cut_at=70_000), Fault(416)], id="range refused"),
        pytest.param(
            [Fault(cut_at=70_000), Fault(206, PACKED, {"Content-Range": "bytes 0-9/10"})],
            id="another range sent",
        ),
        pytest.param(
            [Fault(body=gzip.compress(MATRIX[::-1].encode()), cut_at=70_000)],
            id="file changed in between",
        ),
        pytest.param([Fault(compress=True)], id="compressed in transit"),
        pytest.param([Fault(headers={"Content-Encoding": "gzip"})], id="unpacked in transit"),
        pytest.param([Fault(headers={"Content-Length": None}, cut_at=9999)], id="cut, no length"),
        pytest.param([Fault(404)], id="a 404 that passes"),
    ],
)
def test_odd_replies_still_give_the_right_file(geo, matrix, faults):
    geo.files["GSE1 brief"] = b"^SERIES = GSE1\r\n"
    geo.fail(LISTING if faults[0].status == 404 else matrix, *faults)
    assert_whole(fetched("GSE1"))


def test_a_redirect_is_followed_without_reading_its_body(geo, matrix, pauses, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_SECONDS", 5)
    geo.fail(matrix, Fault(302, PACKED, {"Location": matrix}, cut_at=0, stall=True))
    assert_whole(fetched("GSE1"))
    assert pauses == []


def test_a_missing_certificate_bundle_is_named(geo, monkeypatch):
    monkeypatch.setenv("RICCATI_GEO_FILES_URL", geo.url.replace("http", "https"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "absent.pem")
    assert "Check REQUESTS_CA_BUNDLE" in refusal("GSE1")


def test_a_silent_server_times_out(geo, matrix, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_SECONDS", 0.05)
    geo.fail(LISTING, *[Fault(cut_at=0, stall=True)] * 5)
    assert "stopped answering" in refusal("GSE1")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (PACKED[:-100], "cut short or damaged"),
        (PACKED[:-8] + bytes(4) + PACKED[-4:], "cut short or damaged"),
        (gzip.compress(MATRIX[:-30].encode()), "cut short or damaged"),
        (BOT_CHECK, "bot check"),
        (b"<html>Down for maintenance</html>", "HTML page"),
        (b"Down for maintenance", "is not a series matrix"),
    ],
    ids=["cut", "checksum", "end marker", "bot check", "page", "text"],
)
def test_only_verified_files_are_cached(geo, matrix, body, message):
    geo.fail(matrix, Fault(body=body), Fault(body=body))
    assert message in refusal("GSE1")
    assert cached() == []


@pytest.mark.parametrize("kind", [FileFormat.TABLE, None])
def test_a_table_with_no_end_marker_is_checked_to_its_last_byte(geo, monkeypatch, kind):
    # Small chunks, so that telling the file's kind does not already read all of it.
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 2**12)
    rows = "".join(f"{gene}\t{gene % 97}\t{gene % 89}\n" for gene in range(100_000))
    packed = gzip.compress(f"GeneID\tGSM1\tGSM2\n{rows}".encode(), 1)
    key = geo.add_file("GSE1", "suppl", "counts.tsv.gz", packed)
    geo.fail(key, *[Fault(body=packed[:-8] + bytes(4) + packed[-4:])] * 2)
    cache, wanted = Cache(False, Reporter()), (geo.url + key, "GSE1", "counts.tsv.gz", kind)
    with pytest.raises(DownloadError, match="cut short or damaged"):
        cache.file(*wanted)
    assert cached() == []
    assert cache.file(*wanted).read_bytes() == packed


@pytest.mark.parametrize("accession", ["GSE9", "GDS9"])
@pytest.mark.parametrize(
    ("page", "message"),
    [
        (b"<html>Accession is currently private and is scheduled", "is private"),
        (b"<html>Accession was deleted by the GEO staff on", "was deleted"),
        (None, "is not known to GEO"),
        (BOT_CHECK, "bot check"),
    ],
)
def test_an_absent_record_is_explained(geo, accession, page, message):
    geo.fail(f"{accession} brief", Fault(body=page))
    assert message in refusal(accession)
    assert cached("*.*") == []


def test_no_connection_is_named(monkeypatch, pauses):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RICCATI_GEO_FILES_URL", f"http://127.0.0.1:{unused.getsockname()[1]}")
        assert "there is no connection" in refusal("GSE1")


def test_a_proxy_in_the_environment_is_used(geo, matrix, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("RICCATI_GEO_FILES_URL", f"http://{host}/files")
        monkeypatch.setenv("http_proxy", geo.url)
        assert_whole(fetched("GSE1"))
    assert geo.asked_for(matrix)[0]["Host"] == host


def test_two_runs_at_once_share_a_cache(matrix):
    outputs = [Path(f"{k}.h5") for k in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda output: fetch("GSE1", FetchOptions(output), Reporter()), outputs))
    for output in outputs:
        assert_whole(load(output))
    assert cached() == ["GPL1.annot.gz", "GSE1_series_matrix.txt.gz"]


@pytest.mark.parametrize("name", ["../up.txt", "/root.txt", "..\\up.txt", "C:up.txt", ".."])
def test_a_file_name_cannot_leave_the_cache(geo, name):
    geo.add_matrix("GSE1", series_matrix(np.empty((0, 2)), type=["SRA"] * 2))
    geo.add_file("GSE1", "suppl", name, "ID\ta\tb\nx\t1\t2\n")
    assert "has no submitter's files" in refusal("GSE1")
    assert "not a plain file name" in refusal("GSE1", "--file", name)


def test_a_cache_that_cannot_be_written_is_named(matrix, monkeypatch):
    monkeypatch.setenv("RICCATI_CACHE_DIR", str(write("", "a file") / "cache"))
    assert "RICCATI_CACHE_DIR" in refusal("GSE1")


def test_an_output_that_cannot_be_written_costs_no_download(geo, matrix):
    assert "folder does not exist" in refusal("GSE1", "-o", "absent/out.h5")
    assert geo.requests == []


@pytest.mark.parametrize(
    ("source", "message"),
    [("GPL96", "is a platform"), ("gsm5", "is one sample"), ("GSE", "neither a file nor")],
)
def test_other_sources_are_named(source, message):
    assert message in refusal(source)
