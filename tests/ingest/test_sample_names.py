import random

import pytest

from riccati_cli.ingest.sample_names import SampleNames
from tests.ingest.helpers import fetched, read, refusal, write


def counts(names):
    rows = [[f"G{g}", *(str(g + 1.5 * t) for t in range(len(names)))] for g in range(4)]
    return "".join("\t".join(row) + "\n" for row in [["ID", *names], *rows])


def joined(names, sheet):
    return read(counts(names), "--samples", write(sheet, "sheet"))


@pytest.mark.parametrize(
    "pattern",
    [
        "{}_Aligned.sortedByCoord.out.bam",
        "{}Aligned.sortedByCoord.out.bam",
        "star/{}/Aligned.sortedByCoord.out.bam",
        "{}.ReadsPerGene.out.tab",
        "/data/hisat2/{}.sorted.bam",
        "X.data.hisat2.{}.sorted.bam",
        "C:\\runs\\{}.markdup.sorted.bam",
        "salmon/{}_quant/quant.sf",
        "{}/abundance.tsv",
        "{}/accepted_hits.bam",
        "{}.genes.results",
        "{}_S1_L001_R1_001.fastq.gz",
        "{}.CEL.gz",
        "{}_count",
        "{}_raw_counts",
        "{}.FPKM",
    ],
)
def test_folders_endings_and_units_are_passed_over(pattern):
    names = ["wt_1", "wt_11", "wt", "wt_raw_2", "1"]
    files = [pattern.format(name) for name in names]
    assert SampleNames(files).match(names[::-1]).rows == [4, 3, 2, 1, 0]


@pytest.mark.parametrize(
    ("ids", "names", "rows"),
    [
        (["CD4.", "CD4..1", "B"], ["CD4-", "CD4+", "B"], [None, None, 2]),
        (["CD4.", "CD4..1", "B"], ["CD4-", "B"], [None, None, 1]),
        (["CD4.", "CD8."], ["CD8+", "CD4+"], [1, 0]),
        (["CD4+"], ["CD4-"], [None]),
        (["CD4+_a", "CD4-_a"], ["cd4- a", "cd4+ a"], [1, 0]),
        (["a.sorted.bam", "a_sorted.sorted.bam"], ["a", "a_sorted"], [None, None]),
        (["a.bam", "a_sorted.bam"], ["a_sorted", "a"], [1, 0]),
        (["a", "A"], ["a"], [0, None]),
        (["a_count", "a_fpkm"], ["a"], [None, None]),
        (["a.bam", "b.bam"], ["a", "b", "a"], [None, 1]),
        (["a.1", "b"], ["a-1", "a_1", "b"], [None, 2]),
        (["t/a.bam", "n/a.bam"], ["a"], [None, None]),
        (["a_treated", "b_sorted", "c_2.bam"], ["a", "b", "c"], [None, None, None]),
        (["X1.a", "GSM12_b.CEL"], ["GSM1", "GSM12", "1-a"], [2, 1]),
        (["a", "b"], ["run/b.fastq.gz", "run/a.bam"], [1, 0]),
    ],
)
def test_a_name_is_matched_only_where_nothing_else_fits(ids, names, rows):
    assert SampleNames(ids).match(names).rows == rows


def test_a_renamed_sample_never_takes_anothers_row():
    rng = random.Random(0)
    matched = 0
    for _ in range(300):
        names = sorted({"a" + "".join(rng.choices("bB2+-_", k=2)) for _ in range(6)})
        renamed = [name.replace("+", ".").replace("-", ".") + ".bam" for name in names]
        found = SampleNames(renamed).match(names)
        assert all(row in (None, k) for k, row in enumerate(found.rows))
        matched += found.count
    assert matched > 1000


@pytest.mark.parametrize(
    "sheet",
    [
        '"","name","group"\n"1","X3","c"\n"2","X1","a"\n"3","X2","b"\n',
        '"","name","group"\n"2",3,"c"\n"3",1,"a"\n"1",2,"b"\n',
        "name\tgroup\n1\tX3\tc\n2\tX1\ta\n3\tX2\tb\n",
        "id,mouse,group\n1,X3,c\n2,X1,a\n3,X2,b\n",
        "sample,group\n3,c\n1,a\n2,b\n",
    ],
)
def test_row_numbers_are_not_names(sheet):
    found = joined(["X1", "X2", "X3"], sheet).characteristics
    assert found["group"] == list("abc")
    assert "column 1" not in found


def test_row_names_too_high_to_count_rows_are_names():
    found = joined(["X31", "X20", "X45"], ",group\n20,b\n31,a\n45,c\n")
    assert found.characteristics == {"group": list("abc")}


@pytest.mark.parametrize(
    ("names", "sheet", "message"),
    [
        (["X1", "X2", "X3"], ",group\n1,c\n2,a\n3,b\n", "looks like row numbers"),
        (["X1", "X2", "X3"], ",group,rep\n1,c,1\n2,a,2\n3,b,1\n", "looks like row numbers"),
        (["X1", "X2", "X3"], "group,mouse,cage\na,1,2\nb,2,3\nc,3,1\n", "they disagree"),
        (["CD4.", "CD4..1"], "ID,group\nCD4-,a\nCD4+,b\n", "more than one way"),
    ],
)
def test_an_ambiguous_sheet_is_refused(names, sheet, message):
    assert message in refusal(write(counts(names)), "--samples", write(sheet, "sheet"))


@pytest.mark.parametrize("sheet", ["ID,,group\na,,x\nb,,\nc,,\n", "ID,group\na,x\nb,\nc,\n"])
def test_a_sheet_may_be_mostly_blank(sheet):
    assert joined(list("abc"), sheet).characteristics == {"group": ["x", "", ""]}


def test_null_and_minus_are_labels_except_among_numbers():
    sheet = "ID;p53;ER;age;dose\na;null;-;-;none\nb;NULL;+;4,5;10\nc;wt;NA;null;20\n"
    assert joined(list("abc"), sheet).characteristics == {
        "p53": ["null", "NULL", "wt"],
        "ER": ["-", "+", ""],
        "age": ["", "4.5", ""],
        "dose": ["none", "10", "20"],
    }


def test_wgcnas_traits_join_its_liver_table(shared):
    folder = shared / "modules"
    found = fetched(folder / "liver_female.tsv.gz", "--samples", folder / "ClinicalTraits.csv")
    assert "on its column 'Mice'" in found.err
    assert found.characteristics["Number"][:3] == ["2", "3", "14"]
    assert "does not describe" not in found.err
