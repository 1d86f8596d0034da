"""Gene sets as a long table, and the GMT files that look like one."""

import pytest

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.readers.gene_sets import read_gmt
from tests.ingest.helpers import write

SETS = {"GO:1": ["A", "B", "C"], "GO:2": ["C", "D"]}
NAMES = {"GO:1": "growth, fast", "GO:2": "death"}


def read(content):
    sets = read_gmt(write(content), Reporter())
    rows = zip(sets.names, sets.matrix.toarray(), strict=True)
    return {
        name: sorted(sets.genes[k] for k in row.nonzero()[0]) for name, row in rows
    }, sets.titles


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{term}\t{gene}"),
        ("", "{gene},{term}"),
        ("term\tgene", "{term}\t{gene}"),
        ("Begriff;Gen", "{term};{gene}"),
        ("", "{term}\t{name}\t{gene}"),
        ("", '{term},{gene},"{name}"'),
        ("", "{gene}\t{term}\t{name}"),
        ("My sets\nterm\tname\tgene", "{term}\t{name}\t{gene}"),
        ('"","term","gene"', '"7","{term}","{gene}"'),
        ('"term" "gene"', '"7" "{term}" "{gene}"'),
        ("gs_cat,gs_name,entrez_gene,gene_symbol,gs_id", 'C5,"{name}",1,{gene},{term}'),
    ],
)
def test_long_tables(header, row):
    rows = [row.format(term=t, name=NAMES[t], gene=g) for t, genes in SETS.items() for g in genes]
    sets, titles = read("\n".join([header, *rows, ""]))
    assert sets == SETS
    assert titles == [f"{NAMES[term]} ({term})" if "name" in row else term for term in SETS]


def test_a_terms_name_may_span_lines():
    content = 'term,name,gene\nGO:1,"cell\ncycle",A\nGO:1,"cell\ncycle",B\n'
    assert read(content) == ({"GO:1": ["A", "B"]}, ["cell cycle (GO:1)"])


@pytest.mark.parametrize(
    ("content", "sets"),
    [
        ("a\tna\tA\nb\tna\tB\nc\tna\tA\n", {"a": ["A"], "b": ["B"], "c": ["A"]}),
        ("a\tGO:1\tA\nb\tGO:2\tB\n", {"a": ["A"], "b": ["B"]}),
        ("a\tx\tA\tB\na\tx\tC\tD\n", {"a": ["A", "B"], "a (2)": ["C", "D"]}),
        ("a\tx\tA\na\tx\tB\nb\tx\tC\tD\n", {"a": ["A"], "a (2)": ["B"], "b": ["C", "D"]}),
        ("pathway\tgenes\tA\nb\tgenes\tB\n", {"pathway": ["A"], "b": ["B"]}),
    ],
)
def test_a_gmt_file_is_never_taken_for_one(content, sets):
    assert read(content)[0] == sets
