"""Sample sheets in the layouts that people and portals save."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.characteristics import with_sheet
from riccati_cli.store.samples import Samples
from tests.support import factor_data


@pytest.fixture
def join(tmp_path):
    """Join a sheet's text to samples, and return their characteristics and what was said."""

    def run(ids, content, missing=(), name="sheet.csv"):
        path, reporter = tmp_path / name, Reporter()
        if content is not None:
            path.write_text(content)
        joined = with_sheet(Samples(ids.split()), path, reporter, missing)
        return joined.characteristics, " ".join(reporter.notices)

    return run


def test_codes_for_missing_values_reach_the_sheet(join):
    sheet = "id,age,dose\na,-999.0,1\nb,40,.\nc,-999,2\nd,50,3\n"
    found, said = join("a b c d", sheet, ["-999", "."])
    assert found == {"age": ["", "40", "", "50"], "dose": ["1", "", "2", "3"]}
    assert "count as labels" not in said


GROUPS = {"group": ["ill", "ill", "well"]}
PORTAL = (
    "#Patient Identifier\tSample\tGroup\n#Who\tWhich\tWhat\n#STRING\tSTRING\tSTRING\n#1\t1\t1\n"
)


@pytest.mark.parametrize(
    "sheet",
    [
        "design,c,a,b\ngroup,well,ill,ill\n",
        "My study\n\n,a,b,c,d\ngroup,ill,ill,well,well\n",
        "a\tb\tc\ngroup\till\till\twell\n",
        "group;ill;ill;well\nsample;a.bam;b.bam;c.bam\n",
        ",,a,b,c\n,group,ill,ill,well\n",
        "#SampleID\tgroup\n#q2:types\tcategorical\nz\twell\na\till\nb\till\nc\twell\n",
        "#Sample name\tGroup\nSAMPLE_ID\tgroup\na\till\nb\till\nc\twell\n",
        "Study\n#Sample name\tGroup\n#1\t1\nSAMPLE_ID\tgroup\na\till\nb\till\nc\twell\n",
        "id,group\na,ill\na,NA\nb,ill\nc,\nc,well\nz,ill\nz,well\n",
    ],
)
def test_layouts(join, sheet):
    assert join("a b c", sheet)[0] == GROUPS


def test_cbioportals_lines_are_not_the_header(join):
    sheet = PORTAL + "PATIENT_ID\tSAMPLE_ID\tAGE\nx\tz\t1\np\ta\t30\nq\tb\t40\n"
    assert join("a b", sheet)[0] == {"PATIENT_ID": ["p", "q"], "AGE": ["30", "40"]}
    with pytest.raises(InputError, match=r"'aa', 'bb'.*'SAMPLE_ID' has 'z', 'a', 'b'"):
        join("aa bb", sheet)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [("a,b,c\nill,ill,well\n", "first column"), ("id,a,b,c\nx,1,2,,3\ny,1,2,3\n", "stray")],
)
def test_samples_in_columns_are_never_shifted(join, sheet, message):
    with pytest.raises(InputError, match=message):
        join("a b c", sheet)


def test_a_table_of_values_is_no_sheet(join):
    with pytest.raises(InputError, match="table of values"):
        join("a b c", "gene,a,b,c\n" + "".join(f"g{k},1,2,{k}\n" for k in range(99)))


def test_columns_in_which_a_samples_rows_differ_are_named(join):
    found, said = join("a b", "case,age,therapy\na,39,drug\na,39,rays\nb,53,drug\n")
    assert found == {"age": ["39", "53"]}
    assert "differ: therapy" in said


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([["Study"], ["id", "group"], ["a", "ill"], ["b"], ["c", "well"]], ["A1:B1", "B3:B4"]),
        ([["id", "a", "b", "c"], ["group", "ill", None, "well"]], ["B2:C2"]),
        (
            [["id", "Clinic"], [None, "group", "none"], ["a", "ill"], ["b"], ["c", "well"]],
            ["A1:A2", "B1:C1", "B3:B4"],
        ),
    ],
)
def test_merged_cells_fill_their_range(join, tmp_path, rows, merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(tmp_path / "sheet.xlsx")
    assert join("a b c", None, name="sheet.xlsx")[0] == GROUPS


def test_merged_cells_of_an_old_workbook(join):
    assert join("a b c", None, name=Path(__file__).parent / "inputs/merged.xls.gz")[0] == GROUPS


@pytest.mark.parametrize(
    ("ids", "names", "note"),
    [
        ("a_sorted b_sorted c_sorted", "a b c", "without the '_sorted'"),
        ("run7.a.x run7.b.x run7.c.x", "a b c", "'run7.a.x' is its 'a'"),
        ("a b c", "lib-a lib-b lib-c", "without the 'lib-'"),
        ("Sample_1 Sample_2 Sample_3", "1 2 3", "without the 'Sample_'"),
        ("0101 X0102 007.bam", "101 102 7", ""),
        ("+Dox_1 +Dox_2 -Dox_1", "'+Dox_1 '+Dox_2 '-Dox_1", ""),
        (
            "TCGA.ZZ.A000.01A TCGA.ZZ.A000.11A TCGA.ZZ.A001.01A",
            "TCGA-ZZ-A000 x tcga-zz-a001",
            "patient",
        ),
        ("GTEX-1A-0 GTEX-111AB-01-SM GTEX-111A-01-SM", "GTEX-1A-0 GTEX-111AB GTEX-111A", "patient"),
    ],
)
def test_names_that_differ_in_a_regular_way(join, ids, names, note):
    rows = list(map(",".join, zip(names.split(), GROUPS["group"], strict=True)))
    found, said = join(ids, "\n".join(["sample,group", *rows[::-1], ""]))
    assert found == GROUPS
    assert note in said


def test_a_tumours_row_does_not_serve_normal_tissue(join):
    sheet = "PATIENT_ID,SAMPLE_ID,type\nTCGA-ZZ-A000,TCGA-ZZ-A000-01,tumour\n"
    found, said = join("TCGA-ZZ-A000-01A-11R TCGA-ZZ-A000-11A-11R", sheet)
    assert found["type"] == ["tumour", ""]
    assert "does not describe 1 sample" in said


@pytest.mark.parametrize(
    ("ids", "sheet"),
    [
        ("a_tumour b_tumour", "id,age\na_normal,30\nb_normal,40\n"),
        ("WT_1 WT_2", "id,replicate\nKO_1,1\nKO_2,2\n"),
        ("WT_1 WT_2", ",group\n1,x\n2,y\n"),
        ("P1_a P1_b", "id,age\nP10,30\nP1,40\n"),
    ],
)
def test_names_that_only_look_alike_are_refused(join, ids, sheet):
    with pytest.raises(InputError, match="names none of the samples"):
        join(ids, sheet)


def test_a_table_that_guards_a_name_says_so_and_joins_again(riccati, join):
    names = [f"{sign}Dox_{k}" for sign in "+-" for k in range(4)]
    pd.DataFrame(factor_data(30, 8), [f"g{k}" for k in range(30)], names).to_csv("dox.csv")
    riccati("fetch", "dox.csv", "--transform", "none")
    riccati("fit", "dox.h5")
    assert "'+Dox_0" in riccati("modules", "dox.model.h5").err
    assert "'+Dox_0" in riccati("loglik", "dox.model.h5", "-o", "scores.tsv").err
    found, _ = join(" ".join(names), Path("scores.tsv").read_text())
    assert all(found["loglik"])
