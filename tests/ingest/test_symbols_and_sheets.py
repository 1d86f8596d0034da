import numpy as np
import pytest

from tests.geo_server import platform_table, series_matrix
from tests.ingest.helpers import VALUES, family, fetched, read, refusal, table, write

MATRIX = series_matrix(VALUES)


def symbols(annotation):
    return read(MATRIX, "--annotation", write(annotation, "genes")).symbols


@pytest.mark.parametrize(
    ("column", "several"),
    [
        ("Gene symbol", "A1///B2"),
        ("Gene Symbol", "A1 /// B2 /// A1"),
        ("GENE_SYMBOL", "A1 /// --- /// B2"),
        ("Symbol", "A1///B2"),
        ("ILMN_Gene", "A1///B2"),
        ("gene_assignment", "NM_1 // A1 // a gene // 1p /// NM_2 // A1 // x /// NM_3 // B2 // y"),
        ("UCSC_RefGene_Name", "A1;A1;B2"),
        ("miRNA_ID", "A1///B2"),
        ("ORF", "A1///B2"),
        ("GENE", "A1///B2"),
        ("GENE_NAME", "A1///B2"),
    ],
)
def test_each_column_convention(column, several):
    cells = {"P3": several, "p0": "---", "p1": "", "other": several}
    assert symbols(platform_table(cells, column)) == ["", "", "", "A1///B2"]


@pytest.mark.parametrize("cell", ["7157", "tumor protein p53", "AA467053"])
def test_a_doubtful_column_is_judged_by_its_values(cell):
    annotation = write(platform_table({"p0": cell}, "GENE"), "genes")
    assert "no gene symbols" in refusal(write(MATRIX), "--annotation", annotation)


def test_a_platform_table_is_not_csv():
    rows = 'ID\tSymbol\tNote\tSymbol\np0\t\t5" end\tPIP1;2\np1\np2\t\t"open\tnan\n'
    record = f"^PLATFORM = GPL1\n!platform_table_begin\n{rows}!platform_table_end\n"
    assert symbols(record) == ["PIP1;2", "", "nan", ""]


@pytest.mark.parametrize(
    "annotation",
    [
        "ID\tGene Symbol\np1\tA /// B\n",
        "p1\tA///B\nx\tC\n",
        '#ID = probe, or set\n#\n"Probe Set ID","Name","Gene Symbol"\n"p1","x, y","A /// B"\n',
        "gene_id,hgnc_symbol,affy_hg_u133a\nENSG1,A,p1\nENSG2,B,p1\nENSG3,,p1\n",
        "SYMBOL\tENTREZID\np1\tA///B\t7\np2\tNA\t8\n",
    ],
    ids=["plain", "no header", "Affymetrix", "BioMart", "R"],
)
def test_users_annotation_tables(annotation):
    assert symbols(annotation) == ["", "A///B", "", ""]


def test_an_annotation_for_other_ids_is_refused():
    error = refusal(write(MATRIX), "--annotation", write("ID\tSymbol\nq1\tA\n", "genes"))
    assert "its IDs are like 'q1', and the data's like 'p0'" in error


def test_a_local_file_downloads_symbols_only_when_asked(geo):
    geo.add_annotation("GPL1", platform_table({"p0": "A"}))
    assert "--annotation GPL1" in read(MATRIX).err
    assert geo.requests == []
    assert fetched("input.txt", "--annotation", "gpl1").symbols[0] == "A"


def characteristics(sheet):
    return read(table(), "--samples", write(sheet, "sheet"))


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,group,dose\nc,x,1.5\nz,x,9\na,y,2\nb,y,NA\n",
        "group\tdose\tname\ny\t2\tA\ny\t\tB\nx\t1.5\tC\n",
        "Samples of 2024\n\nID;group;dose\na;y;2\nb;y;\nc;x;1,5\n".encode("utf-16"),
        "group\tdose\nz\tx\t9\na\ty\t2\nb\ty\tNA\nc\tx\t1.5\n",
        "file,group,dose\nrun/a.bam,y,2\nrun/b.bam,y,\nrun/c.bam,x,1.5\nrun/c.bam,x,1.5\n",
    ],
    ids=["other order", "names last", "European", "R", "file names"],
)
def test_a_sample_sheet_is_joined_by_name(sheet):
    expected = {"group": ["y", "y", "x"], "dose": ["2", "", "1.5"]}
    assert characteristics(sheet).characteristics == expected


@pytest.mark.parametrize(
    ("sheet", "warning"),
    [
        ("ID,group\na,x\nb,y\n", "does not describe 1 sample: c"),
        ("ID,group\na,ill\nb,Ill.\nc,well\n", "both 'ill' and 'Ill.'"),
        ("ID,age\na,31\nb,about 40\nc,50\n", "numbers and also 'about 40'"),
    ],
)
def test_doubts_about_a_sheet_are_said(sheet, warning):
    assert warning in characteristics(sheet).err


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("ID,group\nx,1\ny,2\n", "names none of the samples"),
        ("ID,group\na,x\na,y\nb,x\n", "rows that differ for the sample 'a'"),
        ("a,x\nb,y\nc,y\n", "needs a header"),
    ],
)
def test_a_sheet_that_cannot_be_joined_is_refused(sheet, message):
    assert message in refusal(write(table()), "--samples", write(sheet, "sheet"))


def test_geos_own_files_serve_as_sample_sheets():
    matrix = series_matrix(np.empty((0, 3)), title=list("cab"), source_name_ch1=list("zxy"))
    assert characteristics(matrix).characteristics["source_name"] == list("xyz")
    samples = {f"GSM{k}": ("GPL1", [], f"!Sample_title = {t}") for k, t in enumerate("cab")}
    assert characteristics(family(samples)).characteristics == {"title": list("abc")}
