import csv
import gzip
import hashlib
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.geo_server import BOT_CHECK, series_matrix
from tests.ingest.helpers import VALUES, fetched, load, read, refusal, write
from tests.support import ROOT

TRAITS = [["tissue: liver", "age: 40", ""], ["age: 31", "tissue: lung", "tissue: skin, left"]]
MATRIX = series_matrix(VALUES, title=["één", "two", "three"], characteristics_ch1=TRAITS)


def test_the_sample_is_stored_with_its_symbols_and_provenance(riccati):
    matrix = ROOT / "sample_data/bladder_series_matrix.txt.gz"
    err = riccati("fetch", matrix, "--annotation", ROOT / "sample_data/GPL96_symbols.tsv.gz").err
    stored = load("bladder.h5")
    assert stored.values.shape == (22283, 57)
    assert (stored.ids[0], stored.symbols[0], stored.samples[0]) == (
        "1007_s_at",
        "DDR1",
        "GSM71019",
    )
    assert stored.values[0, 0] == np.float32(10.115)
    assert list(stored.characteristics) == ["outcome", "batch", "cancer"]
    assert (
        stored.provenance["sha256"][matrix.name] == hashlib.sha256(matrix.read_bytes()).hexdigest()
    )
    assert (stored.provenance["platform"], stored.provenance["transform"]) == ("GPL96", "none")
    assert len(stored.provenance["notices"]) == 3
    assert all(notice in err for notice in stored.provenance["notices"])


def test_characteristics_are_read_cell_by_cell():
    traits = [*TRAITS, ["drug: a", "time: 10:30", "untreated"], ["drug: b", "", "Age: 7"]]
    stored = read(series_matrix(VALUES, characteristics_ch1=traits, source_name_ch2=["x"] * 3))
    assert stored.characteristics == {
        "tissue": ["liver", "lung", "skin, left"],
        "age": ["31", "40", "7"],
        "drug": ["a; b", "", ""],
        "time": ["", "10:30", ""],
        "characteristics": ["", "", "untreated"],
        "source_name (ch2)": ["x"] * 3,
    }


def saved_by_excel(text, delimiter="\t", decimal="."):
    rows = list(csv.reader(text.splitlines(), delimiter="\t"))
    saved = io.StringIO()
    padded = [[cell.replace(".", decimal) for cell in row] + [""] * (4 - len(row)) for row in rows]
    csv.writer(saved, delimiter=delimiter).writerows(padded)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(MATRIX.replace("\n", "\n\n"), id="blank lines anywhere"),
        pytest.param(MATRIX.replace("\n", "\r\n"), id="CRLF"),
        pytest.param(MATRIX.replace("A study", "A\rstudy"), id="bare CR"),
        pytest.param(MATRIX.replace("skin, left", "skin,\rleft"), id="bare CR in a sample's cell"),
        pytest.param(MATRIX.replace("skin, left", "skin,\nleft"), id="line break in a cell"),
        pytest.param(MATRIX.replace("A study", "x" * 400_000), id="long line"),
        pytest.param(MATRIX.encode("latin-1"), id="Latin-1"),
        pytest.param(MATRIX.encode("utf-16"), id="UTF-16"),
        pytest.param(gzip.compress(MATRIX.encode()), id="gzip under any name"),
        pytest.param(MATRIX.partition("\n\n")[2].rstrip(), id="no series lines or last line end"),
        pytest.param(saved_by_excel(MATRIX), id="Excel's text"),
        pytest.param(saved_by_excel(MATRIX, ","), id="Excel's CSV"),
        pytest.param(saved_by_excel(MATRIX, ";", ","), id="Excel's European CSV"),
    ],
)
def test_other_spellings_give_the_same_dataset(content):
    clean = read(MATRIX)
    assert np.array_equal(clean.values, VALUES)
    assert clean.characteristics["title"] == ["één", "two", "three"]
    assert read(content).content() == clean.content()


def test_quotes_inside_a_cell_are_kept():
    titles = ['a 5" mass', 'said "no" twice', 'size 2"']
    assert read(series_matrix(VALUES, title=titles)).characteristics["title"] == titles


def test_ids_are_text_and_values_are_floats_however_the_table_starts():
    n = 120_000
    ids = [f"{i:07}" for i in range(n)] + ["NA", "AFFX-1", "!odd"]
    rows = [[1, ""]] * n + [[1.5, 2.5]] * 3
    stored = read(series_matrix(rows, ids).replace('\n"0', "\n0").replace('"\t1\t', "\t1\t"))
    assert stored.ids == ids
    assert np.isnan(stored.values[:n, 1]).all()
    assert stored.values[-1].tolist() == [1.5, 2.5]


@pytest.mark.parametrize("word", ["", "null", "NULL", "nUll", "NA", "NaN", "N/A", "#N/A", '""'])
def test_missing_values_and_wholly_blank_rows_are_kept(word):
    stored = read(series_matrix([[1, word], [word, word], [3, 4]]))
    assert np.isnan(stored.values).tolist() == [[False, True], [True, True], [False, False]]


def test_the_platform_is_that_of_the_samples():
    listed = ['!Series_platform_id\t"GPL7"', '!Series_platform_id\t"GPL8"']
    assert (
        read(series_matrix(VALUES, platform="GPL8", series=listed)).provenance["platform"] == "GPL8"
    )


def test_columns_moved_or_deleted_by_hand_keep_their_own_characteristics():
    head, _, _ = MATRIX.partition('"ID_REF"')
    stored = read(head + "ID_REF\tGSM3\tGSM1\np0\t3\t1\n!series_matrix_table_end\n")
    assert stored.characteristics["title"] == ["three", "één"]
    assert "declares 4 rows and holds only 1" in stored.err


def test_a_superseries_names_its_subseries():
    relation = [
        '!Series_relation\t"SuperSeries of: GSE5"',
        '!Series_relation\t"SuperSeries of: GSE6"',
    ]
    assert "GSE5, GSE6" in read(series_matrix(VALUES, series=relation)).err


def test_one_sample_is_stored_with_a_warning():
    stored = read(series_matrix(VALUES[:, :1]))
    assert stored.values.shape == (4, 1)
    assert "only one sample" in stored.err


PACKED = gzip.compress(MATRIX.encode())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX[: MATRIX.index('"p3"')], "cut short: its table has no end marker"),
        (MATRIX[:100], "cut short: it ends before"),
        (PACKED[:-20], "cut short"),
        (PACKED[:-8] + bytes(4) + PACKED[-4:], "fails gzip's checks"),
        (MATRIX + MATRIX, "more after the table's end marker"),
        (
            MATRIX.replace("\t-5.5", ""),
            "line 12, which starts 'p1', has 3 cells where the header has 4",
        ),
        (MATRIX.replace("-5.5", "low"), "line 12, column 3 ('GSM2'): 'low' is not a number"),
        (MATRIX.replace('\t"two"', ""), "!Sample_title has 2 cells for 3 samples"),
        (MATRIX.replace('"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\n', ""), "header should be ID_REF"),
        (series_matrix([["AA", "NoCall"]]), "genotype calls"),
        (series_matrix([["", ""]]), "Every value"),
        (series_matrix(np.empty((0, 2))), "holds no values, as is usual for sequencing"),
        ("<!DOCTYPE html>\n<html>Not found</html>", "HTML"),
        (BOT_CHECK, "bot-check"),
        ("", "is empty"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_bad_input_is_named(content, message):
    assert message in refusal(write(content))


def test_a_failure_leaves_the_earlier_output_whole():
    read(MATRIX)
    before = Path("out.h5").read_bytes()
    refusal(write(MATRIX[:-30]), "-o", "out.h5")
    assert Path("out.h5").read_bytes() == before


def test_the_input_is_never_the_output():
    assert "is an input" in refusal(write(MATRIX), "-o", "input.txt", status=2)


@pytest.mark.parametrize(
    ("name", "output"),
    [("GSE1-GPL2_series_matrix.txt.gz", "GSE1-GPL2.h5"), ("my.study.TSV", "my.study.h5")],
)
def test_the_output_is_named_after_the_input(riccati, name, output):
    riccati("fetch", write(MATRIX, name))
    assert load(output).samples == ["GSM1", "GSM2", "GSM3"]


def test_threads_do_not_change_the_result():
    source = write(series_matrix(np.random.default_rng(0).normal(size=(20_000, 8))))
    assert fetched(source, "--threads", 1).content() == fetched(source, "--threads", 3).content()


def test_a_local_matrix_needs_neither_pandas_nor_requests():
    write("ID\tSymbol\nP0\tA /// B\n", "genes.tsv")
    script = (
        "import sys; from riccati_cli.cli.main import run;"
        "assert not run(['fetch', 'input.txt', '--annotation', 'genes.tsv']);"
        "print(*{'pandas', 'requests', 'openpyxl'} & set(sys.modules))"
    )
    write(MATRIX)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.split() == []
