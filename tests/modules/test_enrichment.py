"""Gene sets: reading them, Fisher's test, and the names that they give."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.enrichment import Annotation, over_represented
from riccati_cli.modules.functions import GeneNames, find_functions
from riccati_cli.modules.gene_sets import GeneSets, human_go, read_gmt

GMT = "cycle\tabout it\tTOP2A\tCDK1\nmatrix, dense\t\tFBN1\tCOL1A1\tDCN\n"
MITOTIC = ["TOP2A", "CDK1", "CCNB1", "CCNB2", "BUB1", "BUB1B", "KIF11", "PLK1", "CDC20", "NDC80"]


def read(content):
    Path("s.gmt").write_bytes(content if isinstance(content, bytes) else content.encode())
    reporter = Reporter()
    return read_gmt(Path("s.gmt"), reporter), " ".join(reporter.notices)


def members(sets):
    genes = np.array(sets.genes)
    return {name: set(genes[sets.matrix[[k]].indices]) for k, name in enumerate(sets.names)}


def collection(**sets):
    return read("".join("\t".join([name, "", *genes]) + "\n" for name, genes in sets.items()))[0]


def named(start, stop):
    return [f"g{i}" for i in range(start, stop)]


@pytest.fixture(scope="module")
def go():
    return human_go()


@pytest.mark.parametrize(
    "content",
    [
        GMT,
        gzip.compress(GMT.encode(), mtime=0),
        GMT.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff# made today\t\t\n\n" + GMT.rstrip(),
        GMT.replace("\n", "\t\tNA\n").replace("CDK1", " CDK1 \tCDK1"),
        GMT.replace("matrix, dense", '"matrix, dense"').replace("DCN", '"DCN"'),
        GMT.replace("about it", '"so" called').replace("TOP2A", "TOP2A,1.0\t,1.0"),
        GMT + GMT,
    ],
)
def test_a_gmt_file_is_read_however_it_was_saved(content):
    assert members(read(content)[0]) == {
        "cycle": {"TOP2A", "CDK1"},
        "matrix, dense": {"FBN1", "COL1A1", "DCN"},
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no set with any genes"),
        ("set\tgene\na\tTOP2A\n", "no set with any genes"),
        (GMT + "a,b,c\n", "Line 3 of s.gmt has no tab"),
        ("\tx\tTOP2A\n", "no name"),
        ('a\tx\t"TOP2A\nCDK1"\tBUB1\n', "quote that is not closed"),
        (gzip.compress(GMT.encode(), mtime=0)[:-9], "s.gmt"),
    ],
)
def test_what_is_no_gmt_file_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_odd_sets_are_kept_apart_and_named():
    sets, said = read(GMT + "cycle\t\tBUB1\nnothing\tx\nGO:0006955\timmune response\tCD2\n")
    assert sets.names == ["cycle", "matrix, dense", "cycle (2)", "GO:0006955"]
    assert sets.titles[-1] == "immune response (GO:0006955)"
    assert "no genes: nothing" in said
    assert "one name to different sets: cycle" in said


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_listed_sets_are_those_that_pass_scipys_fisher_test(seed):
    rng, genes = np.random.default_rng(seed), np.array(named(0, 150))
    chances = np.where(np.arange(150) < 20, rng.uniform(0, 0.8, (25, 1)), 0.12)
    matrix = rng.random((25, 150)) < chances
    names = [f"set{k}" for k in range(25)]
    sets = GeneSets("test", names, names, genes.tolist(), csr_array(matrix.astype(np.int32)))
    # The sets have 30 genes that were not fitted, and the module has one.
    (terms,) = over_represented([[*genes[:20], "g149"]], Annotation.of(sets, genes[:120]))
    tables = [
        [[row[:20].sum(), (~row[:20]).sum()], [row[20:120].sum(), (~row[20:120]).sum()]]
        for row in matrix
    ]
    tests = [stats.fisher_exact(table, alternative="greater") for table in tables]
    q_values = stats.false_discovery_control([test.pvalue for test in tests])
    assert {term.name for term in terms} == set(np.array(names)[q_values <= 0.05]) != set()
    for term in terms:
        k = names.index(term.name)
        expected = (*tests[k], q_values[k])
        assert (term.odds_ratio, term.p_value, term.q_value) == pytest.approx(expected, rel=1e-9)
        assert term.genes == tuple(genes[:20][matrix[k, :20]])
        assert term.set_size == matrix[k, :120].sum()


def test_a_probe_of_several_genes_counts_once():
    annotation = Annotation.of(collection(one=["A", "B", "c"]), ["A///B", "C", "D /// B", "E", "C"])
    assert annotation.matrix.toarray().ravel().tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("overlap", "size", "is_named"), [(3, 30, True), (3, 90, False), (2, 3, False), (2, 2, True)]
)
def test_a_name_needs_more_evidence_than_a_listed_set(overlap, size, is_named):
    sets = collection(only=named(0, overlap) + named(100, 100 + size - overlap))
    functions = find_functions(GeneNames(named(0, 1500), [named(0, 10)]), [sets], Reporter())
    (term,) = functions.terms[0]
    assert (term.q_value > 0.01) == (size == 90)
    assert functions.names == ["only" if is_named else ""]


def test_the_name_is_specific_but_not_a_corner_of_the_module():
    sets = collection(
        broad=named(0, 33) + named(100, 400) + named(5000, 7000),
        specific=named(0, 24) + named(100, 200),
        corner=named(0, 5),
    )
    names = GeneNames(named(0, 5000), [named(0, 40), named(900, 940)])
    functions = find_functions(names, [sets], Reporter())
    assert [term.name for term in functions.terms[0]] == ["broad", "specific", "corner"]
    assert functions.names == ["specific", ""]


def test_the_bundled_terms_have_the_genes_of_those_below_them(go):
    sets = {name: place for place, name in enumerate(go.names)}
    division, mitosis = (
        {go.genes[k] for k in go.matrix[[sets[name]]].indices}
        for name in ("nuclear division (GO:0000280)", "mitotic nuclear division (GO:0140014)")
    )
    assert {"PLK1", "NDC80"} < mitosis < division
    assert "ALB" not in division
    assert (go.matrix.sum(axis=1).min(), go.matrix.sum(axis=1).max() <= 2000) == (5, True)


@pytest.mark.parametrize("spell", [str, str.capitalize])
def test_human_and_mouse_symbols_get_the_bundled_names(go, spell):
    reporter, module = Reporter(), list(map(spell, MITOTIC))
    names = GeneNames([*map(spell, go.genes[::6]), *module], [module])
    (name,) = find_functions(names, [], reporter).names
    assert "mitotic" in name or "division" in name or "segregation" in name
    assert ("mouse and rat" in reporter.notices[0]) == (spell is not str)


def test_other_organisms_keep_their_modules_without_functions():
    reporter = Reporter()
    functions = find_functions(GeneNames([*named(0, 99), "ada"], [["ada"]]), [], reporter)
    assert (functions.names, functions.sources) == ([""], [])
    assert "no functions. Only 1 of the 100" in reporter.notices[0]


def test_sets_of_other_ids_are_tried_on_the_rows_ids_or_refused_with_both_kinds():
    sets = collection(one=map(str, range(7000, 7010)), two=map(str, range(7010, 7050)))
    symbols, entrez = GeneNames(named(0, 50), [named(0, 9)]), list(map(str, range(7000, 7050)))
    with pytest.raises(InputError, match=r"like 70\d\d, .* model's are like g\d"):
        find_functions(symbols, [sets], Reporter())
    reporter = Reporter()
    assert find_functions(symbols, [sets], reporter, GeneNames(entrez, [entrez[:9]])).names == [
        "one"
    ]
    assert "by ID" in reporter.notices[0]


def test_a_file_with_no_descriptions_is_noticed():
    sets, reporter = read("a\tg0\tg1\tg2\nb\tg3\tg4\tg5\n")[0], Reporter()
    find_functions(GeneNames(named(0, 9), []), [sets], reporter)
    assert "second column of s.gmt has genes (g0, g3)" in reporter.notices[1]
