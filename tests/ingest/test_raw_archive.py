"""A sequencing series whose values are in GSE…_RAW.tar, one file a sample."""

import gzip
import io
import tarfile

import pytest

from riccati_cli.ingest.geo import sequencing as module
from tests.geo_server import BOT_CHECK, Fault
from tests.ingest.helpers import fetched, refusal
from tests.ingest.test_sources import COUNTS, sequencing

NAME, FOLDER = "GSE1_RAW.tar", "/files/series/GSEnnn/GSE1/suppl/"
HUMAN = ["TP53", "EGFR", "MYC"]
READS = {"GSM3_c": [30, 0, 300], "GSM1_a": [10, 5, 100], "GSM2_b": [20, 7, 200]}
MEMBERS = {f"{s}.counts.txt.gz": list(zip(HUMAN, n, strict=True)) for s, n in READS.items()}


def archive(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, rows in members.items():
            content = gzip.compress("".join(f"{gene}\t{n}\n" for gene, n in rows).encode())
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def raw(geo):
    geo.add_matrix("GSE1", sequencing())
    return geo.add_file("GSE1", "suppl", NAME, archive(MEMBERS))


def assert_read(*options):
    stored = fetched("GSE1", "--transform", "none", *options)
    columns = zip(stored.characteristics["title"], stored.values.T.tolist(), strict=True)
    assert stored.ids == HUMAN
    assert dict(zip(stored.samples, columns, strict=True)) == {
        "GSM1": ("a", [10, 5, 100]),
        "GSM2": ("b", [20, 7, 200]),
        "GSM3": ("c", [30, 0, 300]),
    }
    return stored


@pytest.mark.parametrize("options", [(), ("--file", NAME)])
def test_the_archive_is_read_and_joined_on_gsm(geo, raw, options):
    assert_read(*options)
    geo.requests.clear()
    assert_read(*options)
    assert not any("GSE1" in key for key, _ in geo.requests)


def test_ncbis_counts_come_first(geo, raw):
    assert_read("--file", NAME)
    geo.add_rnaseq("GSE1_raw_counts_GRCh38.p13_NCBI.tsv.gz", COUNTS)
    assert fetched("GSE1").samples == ["GSM1", "GSM3"]


@pytest.mark.parametrize("faults", [[Fault(body=BOT_CHECK)], [Fault(503)] * 5])
def test_the_archive_is_tried_when_ncbis_counts_cannot_be_asked_for(geo, raw, faults):
    geo.fail("GSE1_raw_counts_GRCh38.p13_NCBI.tsv.gz", *faults)
    assert "Warning: Could not learn whether NCBI has counts" in assert_read().err
    # The refusal is not remembered as a lack.
    geo.add_rnaseq("GSE1_raw_counts_GRCh38.p13_NCBI.tsv.gz", COUNTS)
    assert fetched("GSE1").samples == ["GSM1", "GSM3"]


def test_its_usual_name_is_tried_without_a_listing(geo, raw):
    geo.fail(FOLDER, *[Fault(403)] * 5)
    assert_read()


def test_a_refusal_is_not_taken_for_a_lack_of_files(geo, raw):
    geo.fail(raw, *[Fault(503)] * 5)
    assert "answered 503" in refusal("GSE1")
    assert_read()


@pytest.mark.parametrize("genes", [HUMAN, ["Trp53", "Egfr", "Myc", "Actb"]])
def test_another_platforms_samples_are_left_out(geo, raw, genes):
    other = {"GSM9_z.counts.txt.gz": [(gene, 9) for gene in genes]}
    geo.files[raw] = archive(other | MEMBERS)
    assert "GSM9" in assert_read().err


@pytest.mark.parametrize("headers", [{}, {"Content-Length": None}])
def test_a_huge_archive_is_downloaded_only_if_asked_for(geo, raw, monkeypatch, headers):
    monkeypatch.setattr(module, "UNASKED_ARCHIVE_BYTES", 5000)
    geo.fail(raw, Fault(headers=headers))
    assert f"--file {NAME} reads it" in refusal("GSE1")
    assert_read("--file", NAME)


def test_an_archive_listed_with_no_tables_is_not_downloaded(geo, raw):
    names = ["GSM1_a.bw", "GSM2_barcodes.tsv.gz", "GSM2_genes.tsv.gz", "GSM2_matrix.mtx.gz"]
    rows = "".join(f"File\t{name}\t01/01/2020\t9\tX\n" for name in names)
    geo.add_file("GSE1", "suppl", "filelist.txt", f"Archive\t{NAME}\t01/01/2020\t99\tTAR\n{rows}")
    geo.add_file("GSE1", "suppl", "GSE1_tpm.csv.gz", "")
    error = refusal("GSE1")
    assert "holds no tables" in error
    assert "--file NAME: GSE1_tpm.csv.gz" in error
    assert geo.asked_for(raw) == []


def test_an_archive_cut_between_two_members_is_not_kept(geo, raw):
    # A header and one block of content make each member.
    geo.fail(raw, *[Fault(headers={"Content-Length": None}, cut_at=2 * 1024)] * 2)
    assert "cut short" in refusal("GSE1")
    assert_read()
