"""Files from GEO, against what GEOquery and GEOparse read from them."""

import csv

import numpy as np
import pytest

from tests.ingest.helpers import fetched, refusal


def test_every_file_gives_what_geoquery_reads(shared):
    with (shared / "geo/expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        stored = fetched(shared / "geo/files" / row["file"], "--transform", "none")
        values = stored.values
        assert values.shape == (int(row["variables"]), int(row["samples"]))
        assert np.isnan(values).sum() == int(row["missing"])
        assert np.nansum(values, dtype=float) == pytest.approx(float(row["sum"]), rel=1e-7)
        assert (stored.ids[0], stored.samples[0]) == (row["first_id"], row["first_sample"])
        assert values[0, 0] == np.float32(row["first_value"])


def test_a_matrix_and_its_family_file_give_the_same_dataset(shared):
    family = shared / "geo/files/GSE19161_family.soft.gz"
    matrix = fetched(family.with_name("GSE19161_series_matrix.txt.gz"), "--annotation", family)
    assert matrix.content() == fetched(family).content()


def test_a_family_file_gives_every_cell_that_geoparse_reads(shared):
    import GEOparse

    path = shared / "geo/files/GSE12080_family.soft.gz"
    stored = fetched(path, "--transform", "none")
    peer = GEOparse.get_GEO(filepath=str(path), silent=True).pivot_samples("VALUE")
    expected = peer.loc[stored.ids, stored.samples].to_numpy(np.float32)
    assert np.array_equal(stored.values, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "option", "other", "shape", "n_symbols"),
    [
        ("GDS507.soft.gz", "--annotation", "GPL97.annot.gz", (22645, 17), 22645 - 9466),
        (
            "GSE273464_raw_counts_GRCh38.p13_NCBI.tsv",
            "--samples",
            "GSE273464_series_matrix.txt",
            (39376, 2),
            37767,
        ),
        (
            "GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz",
            "--samples",
            "GSE164073_family.soft.gz",
            (39376, 18),
            37767,
        ),
    ],
)
def test_files_that_go_together(shared, name, option, other, shape, n_symbols):
    folder = shared / "geo/files"
    stored = fetched(folder / name, option, folder / other, "--transform", "none")
    assert stored.values.shape == shape
    assert all(stored.characteristics["title"])
    assert sum(map(bool, stored.symbols)) == n_symbols


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("GSE162903_RNA_counts_filtered_matrix.csv.gz", (28692, 58)),
        ("GSE60450_Lactation-GenewiseCounts.txt", (27179, 12)),
        ("trimmed/GSE14618.soft.gz", (40, 50)),
        ("trimmed/GSE30_family.soft.gz", (10, 80)),
        ("trimmed/GSE158089_series_matrix.txt", (6, 14)),
    ],
)
def test_other_files_give_a_dataset(shared, name, shape):
    stored = fetched(shared / "geo/files" / name, "--transform", "none")
    assert stored.values.shape == shape
    assert ("holds only" in stored.err) == name.startswith("trimmed")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("GPL96.txt.gz", "--annotation GPL96.txt.gz"),
        ("GSE162903_series_matrix.txt.gz", "riccati fetch GSE162903"),
        ("GSE99709_series_matrix.txt.gz", "riccati fetch GSE99709"),
        ("GSE197763_family.soft.gz", "riccati fetch GSE197763"),
        ("trimmed/GSE68086_series_matrix.txt", "holds no values"),
    ],
)
def test_the_rest_say_what_they_are(shared, name, message):
    assert message in refusal(shared / "geo/files" / name)
