import gzip
import re

import pytest

from tests.geo_server import platform_table, series_matrix
from tests.ingest.helpers import DATASET, family, read, refusal, write

SAMPLES = {
    "GSM1": ("GPL1", [("007", 1.5), ("NA", "null"), ("#3", 3)], "!Sample_title = 5 µl! !x_y"),
    "GSM2": ("GPL2", [("q", 9)]),
    "GSM3": ("GPL1", [("#3", 6), ("new", 7), ("007", 4)], "!Sample_characteristics_ch1 = a: b=c"),
}
PLATFORMS = platform_table({"007": "WRONG"}, platform="GPL2") + platform_table({"007": "TP53"})
FAMILY = family(SAMPLES, PLATFORMS)


def test_a_family_file_gives_the_dataset_that_its_matrix_does():
    matrix = series_matrix(
        [[1.5, 4], ["", ""], [3, 6], ["", 7]],
        ["007", "NA", "#3", "new"],
        ["GSM1", "GSM3"],
        title=["5 µl! !x_y", ""],
        characteristics_ch1=["", "a: b=c"],
    )
    expected = read(matrix, "--annotation", write(FAMILY, "family")).content()
    assert expected[1] == ["TP53", "", "", ""]
    stored = read(FAMILY.encode("latin-1"))
    assert stored.content() == expected
    assert "--platform chooses GPL2 (1 sample)" in stored.err


def test_another_platform_can_be_chosen():
    assert read(FAMILY, "--platform", "GPL2").values.tolist() == [[9]]


def test_a_series_own_table_is_passed_over():
    clinical = "!series_table_begin = Clinical\nID\tage\n1\t40\n!series_table_end\n"
    assert read(family(SAMPLES, PLATFORMS, clinical)).content() == read(FAMILY).content()


def test_a_repeated_id_keeps_all_its_rows():
    rows = {
        "GSM1": ("GPL1", [("x", 1), ("x", 2)]),
        "GSM2": ("GPL1", [("y", 5), ("x", 3), ("x", 4)]),
    }
    stored = read(family(rows))
    assert (stored.ids, stored.content()[-1]) == (["x", "x#2", "y"], [[1, 3], [2, 4], [None, 5]])


def test_a_sample_with_no_table_is_left_out_and_said():
    stored = read(family(SAMPLES | {"GSM4": ("GPL1", [])}))
    assert stored.samples == ["GSM1", "GSM3"]
    assert "no table: GSM4" in stored.err


def test_a_family_file_cut_at_any_line_is_refused():
    lines = FAMILY.splitlines(keepends=True)
    for end in range(len(lines) - 12, len(lines)):
        assert re.search("cut short|lacks 1 sample", refusal(write("".join(lines[:end]))))


def test_a_failed_checksum_is_refused():
    packed = gzip.compress(FAMILY.encode())
    assert "fails gzip's checks" in refusal(write(packed[:-8] + bytes(4) + packed[-4:]))


def test_a_dataset_has_its_subsets_as_characteristics():
    assert read(DATASET).content() == (
        ["007", "NA", "p3"],
        ["TP53", "", ""],
        ["GSM1", "GSM2"],
        {
            "title": ["first", "second"],
            "source_name": ["liver", "lung"],
            "disease state": ["well", "ill"],
        },
        [[1.5, 2.5], [None, 4], [5, 6]],
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DATASET[:-19], "no end marker"),
        (DATASET[:200], "it has no table"),
        (DATASET.replace("sample_count = 2", "sample_count = 3"), "declares 3 samples"),
        (FAMILY.replace("\tVALUE", "\tSIGNAL"), "needs ID_REF and VALUE"),
        (FAMILY.replace("1.5", "AB"), "genotype calls"),
        (FAMILY + FAMILY, "second series record"),
        (PLATFORMS, "--annotation"),
        ("^SAMPLE = GSM1\n", "one GEO sample"),
    ],
    ids=range(8),
)
def test_bad_input_is_named(content, message):
    assert message in refusal(write(content))
