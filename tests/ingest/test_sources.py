"""Which of GEO's files an accession leads to."""

import numpy as np
import pytest

from tests.geo_server import BOT_CHECK, Fault, platform_table, series_matrix
from tests.ingest.helpers import DATASET, VALUES, family, fetched, refusal

COUNTS = "GeneID\tGSM9\tGSM3\tGSM1\n7157\t1\t30\t10\n672\t2\t60\t20\n1\t3\t0\t1\n"
GENE_TABLE = "GeneID\tSymbol\tEnsemblGeneID\n1\tA1BG\t\n672\tBRCA1\t\n7157\tTP53\tENSG00000141510\n"


def sequencing(organism="Homo sapiens", **fields):
    return series_matrix(
        np.empty((0, 3)), type=["SRA"] * 3, organism_ch1=[organism] * 3, title=list("abc"), **fields
    )


@pytest.fixture
def two_platforms(geo):
    """The larger file has fewer samples."""
    geo.add_matrix("GSE1", series_matrix(np.ones((900, 2)), platform="GPL1"), "GPL1")
    geo.add_matrix("GSE1", series_matrix(VALUES, platform="GPL2"), "GPL2")


def test_the_platform_with_most_samples_is_taken(geo, two_platforms):
    stored = fetched("GSE1")
    assert np.array_equal(stored.values, VALUES)
    assert "Taking GPL2 (3 samples); --platform chooses GPL1 (2 samples)" in stored.err
    geo.requests.clear()
    fetched("GSE1")
    assert not any("GSE1" in key for key, _ in geo.requests)


def test_a_platform_can_be_chosen(geo, two_platforms):
    assert fetched("GSE1", "--platform", "gpl1").values.shape == (900, 2)
    assert "It has GPL2 (3 samples), GPL1" in refusal("GSE1", "--platform", "GPL3")
    geo.add_matrix("GSE2", series_matrix(VALUES))
    assert "only GPL1" in refusal("GSE2", "--platform", "GPL3")


def test_options_for_tables_are_not_passed_over(two_platforms):
    assert "--drop-column is for tables" in refusal("GSE1", "--drop-column", "GSM1", status=2)


def test_parts_are_joined_on_their_ids_in_numerical_order(geo):
    last = series_matrix([[30], [10], [50]], ["c", "a", "e"], ["GSM3"], title=["z"])
    geo.add_matrix("GSE1", last, part=10)
    geo.add_matrix("GSE1", series_matrix([[1, 2], [3, 4]], ["a", "c"], title=["x", "y"]), part=2)
    stored = fetched("GSE1", "--transform", "none")
    cells = [[1, 2, 10], [3, 4, 30], [None, None, 50]]
    assert stored.content()[2:] == (["GSM1", "GSM2", "GSM3"], {"title": list("xyz")}, cells)
    assert stored.ids == ["a", "c", "e"]


@pytest.mark.parametrize("has_matrix", [True, False])
def test_the_family_file_stands_in_for_the_matrix(geo, has_matrix):
    if has_matrix:
        geo.add_matrix("GSE1", series_matrix(np.empty((0, 2)), data_row_count=[1, 1]))
    geo.files["GSE1 brief"] = b"^SERIES = GSE1\r\n"
    samples = {"GSM1": ("GPL1", [("p0", 1)]), "GSM2": ("GPL1", [("p0", 2)])}
    geo.add_file(
        "GSE1", "soft", "GSE1_family.soft.gz", family(samples, platform_table({"p0": "A"}))
    )
    stored = fetched("GSE1")
    assert (stored.values.tolist(), stored.symbols) == ([[1, 2]], ["A"])
    geo.requests.clear()
    assert fetched("GSE1").content() == stored.content()
    assert geo.requests == []


def test_a_dataset_takes_its_platforms_symbols_or_else_its_own(geo):
    geo.add_file("GDS1", "soft", "GDS1.soft.gz", DATASET)
    assert fetched("gds1").symbols == ["TP53", "", ""]
    geo.add_annotation("GPL1", platform_table({"007": "TP53///WRAP53"}))
    assert fetched("GDS1").symbols == ["TP53///WRAP53", "", ""]


def test_the_submitters_platform_table_stands_in_for_a_curated_one(geo):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    symbols = {f"control{k}": "" for k in range(30)} | {"P1": "EGFR"}
    geo.add_platform_record("GPL1", platform_table(symbols))
    assert fetched("GSE1").symbols == ["", "EGFR", "", ""]
    geo.requests.clear()
    assert fetched("GSE1").symbols == ["", "EGFR", "", ""]
    assert geo.requests == []


def test_a_platform_table_without_symbols_is_never_downloaded(geo):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", platform_table({"p0": "rs123"}, column="SNP_ID"))
    stored = fetched("GSE1")
    assert stored.symbols == [""] * 4
    assert "GPL1 has no gene symbols" in stored.err
    assert geo.asked_for("GPL1 data") == []


@pytest.mark.parametrize(
    ("key", "fault", "message"),
    [
        ("GPL1 quick", Fault(body=BOT_CHECK), "bot check"),
        ("GPL1 data", Fault(503), "answered 503"),
        ("GPL1 data", Fault(body=platform_table({"p0": "A"})[:-22].encode()), "cut short"),
    ],
)
def test_an_annotation_that_cannot_be_had_leaves_ids_and_a_notice(geo, key, fault, message):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", platform_table({"p0": "A"}))
    geo.fail(key, *[fault] * 5)
    stored = fetched("GSE1")
    assert stored.symbols == [""] * 4
    assert message in "".join(stored.provenance["notices"])


@pytest.mark.parametrize(
    ("organism", "genome"), [("Homo sapiens", "Human.GRCh38.p13"), ("Mus musculus", "Mouse.GRCm39")]
)
def test_ncbi_counts_are_joined_on_accession(geo, organism, genome):
    geo.add_matrix("GSE1", sequencing(organism))
    geo.add_download(f"GSE1_raw_counts_{genome[6:]}_NCBI.tsv.gz", COUNTS)
    geo.add_download(f"{genome}.annot.tsv.gz", GENE_TABLE)
    raw = fetched("GSE1", "--transform", "none")
    assert raw.content() == (
        ["7157", "672", "1"],
        ["TP53", "BRCA1", "A1BG"],
        ["GSM1", "GSM3"],
        {"title": ["a", "c"]},
        [[10, 30], [20, 60], [1, 0]],
    )
    assert "no counts for them: GSM2" in raw.err
    geo.requests.clear()
    stored = fetched("GSE1")
    assert (stored.provenance["transform"], stored.symbols) == ("counts", ["TP53", "BRCA1"])
    assert geo.requests == []


def test_without_counts_the_submitters_files_are_offered(geo):
    geo.add_matrix("GSE1", sequencing(description=["lib1", "lib2", "lib3"]))
    geo.add_file("GSE1", "suppl", "GSE1 tpm.csv.gz", ",lib3,lib1\nENSG00000141510.9,1.5,2.5\n")
    geo.add_download("Human.GRCh38.p13.annot.tsv.gz", GENE_TABLE)
    assert "--file NAME: GSE1 tpm.csv.gz" in refusal("GSE1")
    assert "is not a table" in refusal("GSE1", "--file", "GSE1_coverage.bw")
    assert "Its files: GSE1 tpm.csv.gz" in refusal("GSE1", "--file", "other.csv")
    stored = fetched("GSE1", "--file", "GSE1 tpm.csv.gz")
    assert stored.content()[1:] == (["TP53"], ["lib3", "lib1"], {"title": ["c", "a"]}, [[1.5, 2.5]])


def test_a_lasting_403_means_that_there_are_no_submitters_files(geo):
    geo.add_matrix("GSE1", sequencing(series=['!Series_relation\t"SuperSeries of: GSE5"']))
    geo.fail("/files/series/GSEnnn/GSE1/suppl/", *[Fault(403)] * 9)
    assert "no submitter's files either. Or fetch one of its SubSeries: GSE5" in refusal("GSE1")


def test_the_bot_check_is_not_taken_for_a_lack_of_counts(geo):
    geo.add_matrix("GSE1", sequencing())
    geo.fail("GSE1_raw_counts_GRCh38.p13_NCBI.tsv.gz", Fault(body=BOT_CHECK))
    assert "Download it in a browser" in refusal("GSE1")
