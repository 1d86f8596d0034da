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
from riccati_cli.genes.annotation import Annotation
from riccati_cli.genes.catalogue import catalogue_of
from riccati_cli.genes.sets import HUMAN_GO, GeneSets, human_sets
from riccati_cli.ingest.readers.gene_sets import read_gmt
from riccati_cli.modules.enrichment import over_represented
from riccati_cli.modules.functions import find_functions
from riccati_cli.store.labels import Labels, Variables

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


def table(symbols, ids=None):
    ids = [f"p{k}_at" for k in range(len(symbols))] if ids is None else ids
    return Variables(Labels.of(map(str, ids)), Labels.of(symbols))


def annotated(sets, symbols):
    return Annotation.of(sets, table(symbols), dict(enumerate(symbols)))


def functions_of(genes, modules, sets, names=None):
    """The functions of modules given as rows, with all rows for background, and what was said."""
    reporter, names = Reporter(), genes.ids if names is None else Labels.of(names)
    rows = [np.array(module) for module in modules]
    found = find_functions(genes, names, np.arange(len(genes)), rows, sets, reporter)
    return found, " ".join(reporter.notices)


@pytest.fixture(scope="module")
def go():
    return human_sets(HUMAN_GO)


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
    (terms,) = over_represented([[*genes[:20], "g149"]], annotated(sets, genes[:120]))
    known = matrix.any(axis=0)
    absent = ~matrix & known
    tables = [
        [[row[:20].sum(), rest[:20].sum()], [row[20:120].sum(), rest[20:120].sum()]]
        for row, rest in zip(matrix, absent, strict=True)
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
    annotation = annotated(collection(one=["A", "B", "c"]), ["A///B", "C", "D /// B", "E", "C"])
    assert annotation.matrix.toarray().ravel().tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("overlap", "size", "is_named"), [(3, 30, True), (3, 90, False), (2, 3, False), (2, 2, True)]
)
def test_a_name_needs_more_evidence_than_a_listed_set(overlap, size, is_named):
    sets = collection(only=named(0, overlap) + named(100, 100 + size - overlap))
    functions, _ = functions_of(table(named(0, 1500)), [range(10)], [sets])
    (term,) = functions.terms[0]
    assert (term.q_value > 0.01) == (size == 90)
    assert functions.names == ["only" if is_named else ""]


def test_the_name_is_specific_but_not_a_corner_of_the_module():
    sets = collection(
        broad=named(0, 33) + named(100, 400) + named(5000, 7000),
        specific=named(0, 24) + named(100, 200),
        corner=named(0, 5),
    )
    functions, _ = functions_of(table(named(0, 5000)), [range(40), range(900, 940)], [sets])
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
    genes = table([*map(spell, MITOTIC + go.genes[::6])])
    functions, said = functions_of(genes, [range(10)], [])
    (name,) = functions.names
    assert "mitotic" in name or "division" in name or "segregation" in name
    assert ("Mouse and rat" in said) == (spell is not str)


@pytest.mark.parametrize(
    ("spell", "others"), [(str, ["CDC2", "STK6", "KNTC2"]), (str.capitalize, ["Trp53", "Trp73"])]
)
def test_old_symbols_and_orthologues_meet_the_bundled_terms(go, spell, others):
    module = [*map(spell, ["CCNB1", "CCNB2", "BUB1", "PLK1", "CDC20"]), *others]
    rest = [spell(gene) for gene in go.genes[::7] if gene not in ("CDK1", "TP53")]
    functions, _ = functions_of(table(module + rest), [range(len(module))], [])
    assert set(module) == {gene for term in functions.terms[0] for gene in term.genes}
    _, said = functions_of(table(module + rest), [], [collection(one=["CDK1", *rest])])
    assert ("has 1 under another name or ID, as CDK1 for CDC2" in said) == (spell is str)


def test_other_organisms_keep_their_modules_without_functions():
    functions, said = functions_of(table([*named(0, 99), "ada"]), [[99]], [])
    assert (functions.names, functions.sources) == ([""], [])
    assert "no functions. Only 1 of the 100" in said


def known_genes(species):
    """The Entrez IDs and symbols of a hundred genes."""
    catalogue = catalogue_of(species)
    ids = catalogue.entrez_ids[1000:7000:60]
    return list(map(str, ids)), catalogue.symbols[catalogue.find_ids(ids)].tolist()


@pytest.mark.parametrize("species", ["human", "mouse"])
@pytest.mark.parametrize("layout", ["numbered probes", "symbols for IDs", "Entrez IDs alone"])
def test_sets_of_entrez_ids_meet_genes_and_never_probe_numbers(species, layout):
    entrez, symbols = known_genes(species)
    sets = collection(true=entrez[:20], rest=entrez[40:], low=map(str, range(21, 41)))
    genes = {
        "numbered probes": table(symbols, range(1, 101)),
        "symbols for IDs": table([""] * 100, symbols),
        "Entrez IDs alone": table([""] * 100, entrez),
    }[layout]
    functions, _ = functions_of(genes, [range(20), range(20, 40)], [sets])
    assert functions.names == ["true", ""]
    assert functions.terms[0][0].genes == tuple(genes.gene_names[:20].tolist())


@pytest.mark.parametrize("symbols", [named(0, 50), [""] * 50])
def test_sets_that_match_only_probe_numbers_are_refused_with_both_kinds_of_name(symbols):
    sets = collection(one=map(str, range(1, 11)), two=map(str, range(11, 51)))
    with pytest.raises(InputError, match=r"like \d\d, .* data's are like g?\d.* only number"):
        functions_of(table(symbols, range(1, 51)), [range(10)], [sets])


@pytest.mark.parametrize(("ours", "theirs"), [(".3", ""), ("", ".4"), (".3", ".4")])
@pytest.mark.parametrize("n_named", [0, 5, 60])
def test_sets_of_ensembl_ids_match_in_any_version_and_need_no_symbols(ours, theirs, n_named):
    ids = [f"ENSMUSG9{k:010}" for k in range(60)]
    sets = collection(one=[i + theirs for i in ids[:12]], two=[i + theirs for i in ids[12:]])
    genes = table(named(0, n_named) + [""] * (60 - n_named), [i + ours for i in ids])
    ((term,),) = functions_of(genes, [range(12)], [sets])[0].terms
    assert (term.name, term.overlap) == ("one", 12)
    assert term.p_value == pytest.approx(stats.hypergeom.sf(11, 60, 12, 12))


def test_probes_count_once_by_symbol_and_not_at_all_without_one():
    genes = table(named(0, 5) * 2 + [""] * 30 + named(5, 50))
    ((term,),) = functions_of(genes, [range(15)], [collection(one=named(0, 8))])[0].terms
    assert term.genes == tuple(named(0, 5))
    assert term.p_value == pytest.approx(stats.hypergeom.sf(4, 50, 8, 5))


def test_a_gene_is_shown_by_its_name():
    genes, names = table(["A///B", *named(1, 50)]), ["A/B", *named(1, 50)]
    sets = collection(one=["B", "g1", "g2"])
    ((term,),) = functions_of(genes, [range(3)], [sets], names)[0].terms
    assert term.genes == ("A/B", "g1", "g2")


def test_a_file_with_no_descriptions_is_noticed():
    sets = read("a\tg0\tg1\tg2\nb\tg3\tg4\tg5\n")[0]
    _, said = functions_of(table(named(0, 9)), [], [sets])
    assert "second column of s.gmt has genes (g0, g3)" in said
