from itertools import permutations

import numpy as np
import pytest

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.matcher import find_variables, genes_in, join, locate, same_variables
from riccati_cli.store.labels import Labels, Variables

TP53, CDK1 = "ENSG00000141510", "ENSG00000170312"


class Notes(Reporter):
    text = ""

    def note(self, message):
        self.text += message

    warn = note


def table(symbols="", ids=""):
    """Make variables of words, with _ for no symbol. The IDs are by default 1, 2, 3..."""
    symbols = [word.strip("_") for word in symbols.split()] or [""] * len(ids.split())
    ids = ids.split() or [str(k + 1) for k in range(len(symbols))]
    return Variables(Labels.of(ids), Labels.of(symbols))


def joined(first, second):
    """Return each row of the first table's place in the second, or -1."""
    ours, theirs = (numbers.tolist() for numbers in join([first, second], Reporter()))
    return [theirs.index(number) if number in theirs else -1 for number in ours]


def test_the_genes_in_a_symbol():
    symbols = ["", "---", "NA", "nan", "A /// B///A", "A///---"]
    assert list(map(genes_in, symbols)) == [[], [], [], ["nan"], ["A", "B"], ["A"]]


@pytest.mark.parametrize("name", ["CDK1", "cdc2", "CDC28A", "983", f"{CDK1}.3", "Cdk1", "12534"])
@pytest.mark.parametrize(
    "variables",
    [
        table("TP53 CDC2 MYC"),
        table("TP53 CDK1///GFP MYC"),
        table("Trp53 Cdk1 Myc"),
        table(ids="TP53 CDC2"),
        table(ids=f"{TP53}.1 {CDK1}.9"),
        table(ids="7157 983 100287102"),
    ],
)
def test_any_name_finds_any_other(variables, name):
    assert locate(variables, [name, "EGFR"]) == [[1], []]


def test_the_spelling_as_written_wins():
    assert locate(table("dl Dl wg"), ["dl", "Dl", "DL"]) == [[0], [1], [0, 1]]
    assert locate(table("CDC2 CDK1"), ["CDK1", "CDC2", "983"]) == [[1], [0], [0, 1]]


def test_orthologues_with_other_names():
    assert locate(table("Trp53 Ins1 Ins2 Actb"), ["TP53", "INS"]) == [[0], [1, 2]]
    assert locate(table("TP53 CA2"), ["Trp53", "Car2"]) == [[0], [1]]


def test_gene_sets_never_match_the_numbers_of_probes():
    for variables in (table("TP53 MYC EGFR"), table("gA gB gC"), table(ids="1 2 3")):
        assert locate(variables, ["2"]) == [[1]]
        assert locate(variables, ["2"], probe_ids=False) == [[]]
    assert locate(table("TP53 MYC A2M"), ["2"], probe_ids=False) == [[2]]
    for ids in ("b0001 b0002", "ENSRNOG00000010756 ENSRNOG00000004500", "24842 100359982"):
        assert locate(table("gA gB", ids), ids.split(), probe_ids=False) == [[0], [1]]


def test_a_rats_entrez_ids_are_not_the_numbers_of_probes():
    symbols = "Tp53 Myc Egfr Alb Actb"
    for ids in ("24842 24577 24329 24186 81822", "24842 24577 24329 297893 100359982"):
        assert locate(table(symbols, ids), ["24577"], probe_ids=False) == [[1]]
    for ids in (
        "17 24577 30001 41000 45000",
        "24570 24577 24580 24599 24610",
        "10008 24577 5 6 7650767",
    ):
        assert locate(table(symbols, ids), ["24577"], probe_ids=False) == [[]]


def test_another_name_is_reported_and_an_unknown_one_refused():
    variables, notes = table("TP53 CDC2 CDC2"), Notes()
    assert find_variables(variables, ["CDK1", "tp53"], notes).tolist() == [0, 1, 2]
    assert notes.text == "Found CDK1 as CDC2."
    with pytest.raises(InputError, match="did you mean TP53"):
        find_variables(variables, ["TP533"], notes)


@pytest.mark.parametrize(
    ("first", "second", "places"),
    [
        (table("CDC2 TP53 MYC"), table("TP53 CDK1"), [1, 0, -1]),
        (table("CDC2 CDK1"), table("CDC2 TP53"), [0, -1]),
        (table("dl Dl wg"), table("DL WG"), [-1, -1, 1]),
        (table("TP53 CA2 INS MYC"), table("Myc Car2 Trp53 Ins1"), [2, 1, -1, 0]),
        (table("CDC2///MYC HBA1///HBA2"), table("HBA1 MYC///CDK1"), [1, -1]),
        (table(ids=f"{TP53}.1 {CDK1}"), table("CDC2 TP53"), [1, 0]),
        (table(ids="ENSX90000000000.1"), table(ids="ENSX90000000000.2"), [0]),
        (table(ids="ENSX90000000000.1"), table("gA", "ENSX90000000000"), [0]),
        (table("TP53 _ ---"), table("MYC _ ---"), [-1, -1, -1]),
        (table("TP53 _", "a b"), table("MYC _", "a b"), [-1, 1]),
        (table(ids="1 2"), table(ids="2 3"), [-1, 0]),
    ],
)
def test_which_rows_are_joined(first, second, places):
    assert joined(first, second) == places


def test_a_join_says_how_it_matched():
    notes = Notes()
    join([table("CDC2 MYC TP53"), table("CDK1 MYC"), table("Myc Trp53")], notes)
    assert "1 gene in another letter case, such as MYC and Myc" in notes.text
    assert "1 gene under another name or ID, such as CDC2 and CDK1" in notes.text
    assert "1 gene as human and mouse orthologues, such as TP53 and Trp53" in notes.text


@pytest.mark.parametrize("seed", range(10))
def test_a_join_keeps_a_tables_rows_apart_in_any_order(seed):
    rng = np.random.default_rng(seed)
    names = f"CDC2 CDK1 Cdk1 {CDK1} {CDK1}.2 TP53 Trp53 tp53 MYC Myc TP53///MYC _ _ GFP".split()
    tables = [table(" ".join(rng.choice(names, 7))) for _ in range(3)]
    numbers = join(tables, Reporter())
    assert all(len(set(each)) == 7 for each in numbers)
    assert (np.bincount(np.concatenate(numbers)) > 0).all()
    for order in permutations(range(3)):
        again = join([tables[k] for k in order], Reporter())
        np.testing.assert_array_equal(again, [numbers[k] for k in order])


def test_the_same_variables():
    ours = table("CDC2 SFRS1 _")
    assert same_variables(ours, table("SRSF1 CDK1", "2 1")).tolist() == [1, 0, -1]
    assert same_variables(ours, table("ALB INS MYC")).tolist() == [-1] * 3
    versions = table(ids=f"{TP53}.1 {CDK1}.1"), table(ids=f"{CDK1} {TP53}.2")
    assert same_variables(*versions).tolist() == [1, 0]
