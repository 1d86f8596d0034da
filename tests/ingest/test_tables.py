import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import pytest

from tests.ingest.helpers import GENES, ROWS, VALUES, read, refusal, table, workbook, write

TSV, CSV = table(), table(",")


def edited(book, pattern, replacement):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return file.getvalue()


def comma(value):
    return str(value).replace(".", ",")


SAME = {
    "CSV": CSV,
    "gzip": gzip.compress(CSV.encode()),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": TSV.encode("utf-16"),
    "UTF-16 with no mark": TSV.encode("utf-16-le"),
    "CRLF": TSV.replace("\n", "\r\n"),
    "CR": TSV.replace("\n", "\r"),
    "semicolons and decimal commas": table(";", spell=comma),
    "tabs and decimal commas": table(spell=comma),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "spaces after commas": re.sub(r"[^,\n]+", r' "\g<0>"', CSV),
    "spaces round numbers": table(spell=" {} ".format),
    "exponents": table(spell="{:E}".format),
    "minus sign": TSV.replace("-", "−"),
    "title rows": "Table S1, all genes\n\nMade on,Monday\n" + CSV,
    "numbers above the header": "batch,1,1,2\n" + CSV,
    "padded title rows": "Table S1,,,\n,,,\n" + CSV,
    "group names above": ",ill,,well\n" + CSV,
    "comment": '# Program:featureCounts; Command:"a"\t"b"\t"c"\t"d"\n' + TSV,
    "blank rows": TSV.replace("\n", "\n\n \n\t\t\t\n"),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "trailing delimiters below the header": CSV.replace("\n", ",\n").replace("c,\n", "c\n"),
    "R's short header": table(header="abc"),
    "R's short header under a title": "My table\n" + table(header="abc"),
    "R's short header saved by Excel": table(header=[*"abc", ""]),
    "R's spaces": table(" ", header=['"a"', '"b"', '"c"']),
    "empty first name": table(header=["", *"abc"]),
    "row numbers": "".join(f"{k or ''},{line}\n" for k, line in enumerate(CSV.splitlines())),
    "IDs last": re.sub(r"(?m)^(\w+),(.*)", r"\2,\1", CSV),
    "totals": TSV + "Total\t1\t2\t3\n__no_feature\t1\t2\t3\n",
    "xlsx": workbook(one=ROWS),
    "gzipped xlsx": gzip.compress(workbook(one=ROWS)),
    "xlsx with a title": workbook(empty=[], one=[["Table S1"], [], *ROWS]),
    "xlsx with a false range": edited(workbook(one=ROWS), rb"A1:D5", b"A1:B2"),
}


@pytest.mark.parametrize("spelling", SAME)
def test_every_spelling_gives_the_same_dataset(spelling):
    stored = read(SAME[spelling])
    assert (stored.ids, stored.samples) == (GENES, ["a", "b", "c"])
    assert np.array_equal(stored.values, VALUES)


REFUSED = {
    "line 3, column 3 ('b'): 'low' is not a number": TSV.replace("-5.5", "low"),
    "'#DIV/0!' is not a number": TSV.replace("-5.5", "#DIV/0!"),
    "'1_0' is not a number": TSV.replace("-5.5", "1_0"),
    "no thousands separators": table(spell=lambda value: f"{value * 1000:,}"),
    "may be a decimal mark or separate thousands": "ID\ta\tb\nx\t1,234\t56\ny\t7\t12,000\n",
    "the mark in '1,234' may be": "ID\ta\tb\nx\t1,234\t56,000\n",
    "the mark in '2.345' may be": "ID\ta\tb\n" + "x\t2.345\t56\n" * 30,
    "the mark in '1.234' may be": "ID;a;b\nx;1.234;56\ny;7;12.000\n",
    "'1,5' is not a number": TSV.replace("1.5", "1,5"),
    "has 5 cells where the header has 4": CSV.replace("-5.5", "-5,5"),
    "has 3 cells where the header has 4": TSV[:-5],
    "second header or a row of units": TSV.replace("\n", "\n\tTPM\tTPM\tTPM\n", 2),
    "seems to have no header": TSV.partition("\n")[2],
    "line 1 holds numbers": "BID\t5\t6\nTP53\t7\t1\nMYC\t9\t2\n",
    "its first column, 'hybrid', holds '1.5'": "hybrid,b,c\n1.5,2,3\n4.5,5,6\n",
    "one name fewer": table(header=["gene", "a", "b"]),
    "column 3 has no name": table(header=["gene", "a", "", "c"]),
    "no column of IDs": re.sub(r"(?m)^\w+\t", "", TSV),
    "no columns of measurements": "ID\tSymbol\np1\tTP53\np2\tMYC\n",
    "no rows of values": "gene\ta\tb\n",
    "line 2: a quote is not closed": TSV.replace("TP53", '"TP53').replace("EGFR", 'EGFR"'),
    "not a table that riccati can read": "one\ntwo\n",
    "zero bytes": TSV * 200 + "\0" * 512 + TSV,
    "damaged workbook": workbook(one=ROWS)[:-99],
    "never calculated": workbook(one=[*ROWS, ["X", 1, 2, "=B2+1"]]),
    "or has a password": b"\xd0\xcf\x11\xe0" + bytes(99),
    "cut short or damaged": bytes(257) + b"ustar\0",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_wrong_or_ambiguous_is_named(message):
    assert message in refusal(write(REFUSED[message]))


def test_a_stray_word_far_down_is_named_with_its_line():
    rows = [f"g{i}\t1.5\t2.5\n" for i in range(150_000)]
    rows[140_000] = "g\t1.5\tbad\n"
    assert "line 140,004, column 3" in refusal(write("Title\n\nID\ta\tb\n" + "".join(rows)))


def test_latin_1_is_read_and_said():
    stored = read(TSV.replace("MYC", "µ-Café").encode("latin-1"))
    assert stored.ids[-1] == "µ-Café"
    assert "Latin-1" in stored.err


def test_samples_may_be_numbered():
    assert read(table(header=["Gene ID", "0", "6", "24"])).samples == ["0", "6", "24"]


FEATURE_COUNTS = (
    "Geneid\tChr\tStart\tEnd\tStrand\tLength\tgc_content\tgene_name\ts1\ts2\ts2_tpm\n"
    "ENSG1\t1;1\t11;31\t20;40\t+;+\t1735\t0.4\tDDX11L1\t5\t6\t0.5\n"
    "ENSG2\tX\t50\t90\t-\t1351\t0.6\tNA\t7\t8\t0.7\n"
)


def test_annotation_columns_are_set_aside_and_named():
    stored = read(FEATURE_COUNTS)
    assert (stored.samples, stored.symbols) == (["s1", "s2", "s2_tpm"], ["DDX11L1", ""])
    assert "Chr, Start, End, Strand, Length, gc_content, gene_name" in stored.err


def test_the_user_overrides_the_columns():
    options = "--keep-column", "Length", "--drop-column", "*_TPM", "--id-column", "gene_name"
    stored = read(FEATURE_COUNTS, *options)
    assert (stored.ids, stored.samples) == (["DDX11L1", "NA"], ["Length", "s1", "s2"])
    assert stored.values.tolist() == [[1735, 5, 6], [1351, 7, 8]]
    assert "no column 'Width'" in refusal("input.txt", "--drop-column", "Width")


def test_columns_of_two_kinds_are_pointed_out():
    rows = "".join(f"g{i}\t{i + 1}\t{i}.5\n" for i in range(30))
    assert "unlike the others': a_one" in read("ID\ta_one\ta_two\n" + rows).err


def test_quoted_cells_may_hold_delimiters_and_line_breaks():
    rows = "".join(f'g{i},"kinase, type\n""{i}""",{i},2\n' for i in range(50_000))
    stored = read("ID,description,a,b\n" + rows)
    assert np.array_equal(stored.values[:, 0], np.arange(50_000))


def test_transpose_keeps_other_columns_as_characteristics():
    stored = read("sample,group,age,GC,MAX\ns1,ill,40,1,2\ns2,well,NA,3,4\n", "--transpose")
    traits = {"group": ["ill", "well"], "age": ["40", ""]}
    assert stored.content() == (
        ["GC", "MAX"],
        ["GC", "MAX"],
        ["s1", "s2"],
        traits,
        [[1, 3], [2, 4]],
    )


def test_repeated_names_are_reported_and_made_unique():
    stored = read("ID\ta\ta\nX\t1\t2\nX#2\t3\t4\nX\t5\t6\nY\t7\t8\n")
    assert (stored.ids, stored.samples) == (["X", "X#2", "X#3", "Y"], ["a", "a#2"])
    assert stored.symbols == ["X", "", "X", ""]
    assert "Repeated: 1 ID (X)" in stored.err
    assert "Repeated: 1 sample name (a)" in stored.err


@pytest.mark.parametrize("date", ["1-Mar", "Sep-02", "2021-03-01", "01.03.2021", "44256"])
def test_gene_names_that_became_dates_are_reported(date):
    assert f"into dates ({date})" in read(TSV.replace("MYC", date)).err


def test_date_cells_are_reported_and_gene_numbers_are_not():
    book = workbook(one=[*ROWS, [datetime.datetime(2021, 9, 2), 1, 2, 3]])
    assert "into dates (2021-09-02)" in read(book).err
    assert "dates" not in read("ID\ta\tb\n44256\t1\t2\n7157\t3\t4\nMARCH1\t1\t2\nDEC1\t1\t2\n").err


def test_whatever_is_not_kept_is_said():
    stored = read(TSV.replace("1.5", "-Inf").replace("2.25", "1e39").replace("MYC", ""))
    assert stored.content()[-1][0] == [None, None, 3]
    assert "2 infinite values" in stored.err
    assert "1 row with no ID" in stored.err


def test_a_column_with_no_values_is_pointed_out():
    assert "Every value is missing in b" in read("ID,a,b\nx,1,\ny,2,\n").err


def test_a_workbook_with_gaps_and_several_sheets():
    book = workbook(first=ROWS, second=[["ID", "a", "b"], ["x", 1, None], ["y", 2, 3]])
    assert "and not second" in read(book).err
    assert read(book, "--sheet", "second").content()[-1] == [[1, None], [2, 3]]
    assert "It has: first, second" in refusal("input.txt", "--sheet", "third")


@pytest.mark.parametrize("options", [("--sheet", "a"), ("--file", "a"), ("--platform", "96")])
def test_options_that_cannot_apply_are_wrong_usage(options):
    assert options[0] in refusal(write(TSV), *options, status=2)
