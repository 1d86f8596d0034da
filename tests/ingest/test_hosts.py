"""What is asked of NCBI's two hosts, in which order, and what is remembered of their answers."""

import numpy as np
import pytest

from riccati_cli.core.errors import DownloadError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.geo.sequencing import download_gene_table
from riccati_cli.ingest.readers.kinds import FileFormat
from riccati_cli.ingest.study import Record
from riccati_cli.store.samples import Samples
from tests.geo_server import BOT_CHECK, Fault, platform_table, series_matrix
from tests.ingest.helpers import VALUES, fetched, refusal
from tests.ingest.test_sources import COUNTS, GENE_TABLE, sequencing

COUNTS_NAME = "GSE1_raw_counts_GRCh38.p13_NCBI.tsv.gz"
GENES_NAME = "Human.GRCh38.p13.annot.tsv.gz"
LISTING = "/files/series/GSEnnn/GSE1/matrix/"


def lasting(status):
    return [Fault(status)] * 5


def test_the_file_host_is_asked_first(geo):
    geo.add_matrix("GSE1", sequencing())
    geo.add_rnaseq(COUNTS_NAME, COUNTS)
    geo.add_rnaseq(GENES_NAME, GENE_TABLE)
    assert fetched("GSE1").symbols == ["TP53", "BRCA1"]
    assert download_gene_table(Record(Samples([], {})), Cache(True, Reporter())).name == GENES_NAME
    assert geo.asked_for(COUNTS_NAME) == geo.asked_for(GENES_NAME) == []


@pytest.mark.parametrize("faults", [lasting(403), lasting(503), [Fault(body=BOT_CHECK)]])
def test_the_web_host_stands_in_and_a_refusal_is_no_lack_of_counts(geo, faults):
    geo.add_matrix("GSE1", sequencing())
    geo.fail(geo.add_rnaseq(COUNTS_NAME, COUNTS), *faults, *faults)
    assert "no counts from NCBI" not in refusal("GSE1")
    geo.add_download(COUNTS_NAME, COUNTS)
    assert fetched("GSE1").samples == ["GSM1", "GSM3"]


@pytest.mark.parametrize("status", [403, 503])
def test_a_refused_curated_annotation_is_asked_for_again(geo, status):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", platform_table({"p0": "EGFR"}))
    geo.fail(geo.add_annotation("GPL1", platform_table({"p0": "TP53"})), *lasting(status))
    assert fetched("GSE1").symbols[0] == "EGFR"
    assert fetched("GSE1").symbols[0] == "TP53"


def test_counts_that_ncbi_adds_later_are_found(geo):
    geo.add_matrix("GSE1", sequencing())
    assert "no counts from NCBI" in refusal("GSE1")
    geo.add_rnaseq(COUNTS_NAME, COUNTS)
    assert fetched("GSE1").samples == ["GSM1", "GSM3"]


@pytest.mark.parametrize("status", [403, 503])
def test_only_a_404_is_remembered(geo, status):
    def ask(refresh=False):
        return Cache(refresh, Reporter()).file_if_any(
            geo.url + key, "genes", GENES_NAME, FileFormat.TABLE
        )

    key = geo.add_rnaseq(GENES_NAME, GENE_TABLE)
    geo.fail(key, *lasting(status), Fault(404))
    with pytest.raises(DownloadError, match=str(status)):
        ask()
    assert ask() is ask() is None
    assert len(geo.asked_for(key)) == 6
    assert ask(refresh=True).name == ask().name == GENES_NAME


@pytest.mark.parametrize(
    "faults",
    [
        lasting(403),
        lasting(503),
        [Fault(body=BOT_CHECK)],
        [Fault(body=b"<html>Blocked</html>")] * 2,
    ],
)
def test_without_a_listing_the_usual_name_is_tried(geo, faults):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.fail(LISTING, *faults)
    assert np.array_equal(fetched("GSE1").values, VALUES)
    geo.requests.clear()
    fetched("GSE1")
    assert not any("GSE1" in key for key, _ in geo.requests)


def test_without_a_listing_the_record_or_the_user_names_the_platforms(geo):
    geo.add_matrix("GSE1", series_matrix(np.ones((9, 2))), "GPL1")
    geo.add_matrix("GSE1", series_matrix(VALUES, platform="GPL2"), "GPL2")
    geo.fail(LISTING, *lasting(403) * 3)
    assert "answered 403" in refusal("GSE1")
    assert fetched("GSE1", "--platform", "GPL1").values.shape == (9, 2)
    geo.files["GSE1 brief"] = b"!Series_platform_id = GPL1\r\n!Series_platform_id = GPL2\r\n"
    assert np.array_equal(fetched("GSE1").values, VALUES)


def test_a_series_that_declares_no_rows_costs_no_family_file(geo):
    geo.add_matrix("GSE1", series_matrix(np.empty((0, 2))))
    geo.add_file("GSE1", "suppl", "GSE1_signal.txt.gz", "ID\ta\tb\nx\t1\t2\n")
    assert "--file NAME: GSE1_signal.txt.gz" in refusal("GSE1")
    assert not any("family" in key for key, _ in geo.requests)
