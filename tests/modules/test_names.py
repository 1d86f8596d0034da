"""What modules are called by the bundled sets, and what must get no name."""

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

from riccati_cli.core.progress import Reporter
from riccati_cli.genes.catalogue import catalogue_of
from riccati_cli.genes.sets import ARM, CELL_TYPE, HUMAN_GO, REACTOME, GeneSets, human_sets
from riccati_cli.modules.functions import BACKGROUND, find_functions
from riccati_cli.store.labels import Labels, Variables

HUMAN = catalogue_of("human")
Y_GENES = ["DDX3Y", "KDM5D", "UTY", "EIF2S3", "USP9Y"]
T_CELLS = ["CD2", "CD3E", "CD3D", "CD5", "CD6", "CD28", "ICOS", "THEMIS", "LCK", "ZAP70"]
HISTONES = ["H2BC4", "H2BC5", "H2BC9", "H2BC12", "H2AC6", "H2AC8", "H1-2", "H3C4", "H4C8"]
STEROLS = ["HMGCR", "HMGCS1", "IDI1", "CYP51A1", "SQLE", "FDFT1", "MVD", "DHCR7", "LSS", "MSMO1"]
PROTEASOME = [f"PSM{kind}{k}" for kind in "AB" for k in range(1, 8)]


@pytest.fixture(scope="module")
def genome():
    return human_sets(HUMAN_GO).genes[::3]


def functions_of(background, modules, sets=(), **options):
    symbols = list(dict.fromkeys([*background, *(gene for each in modules for gene in each)]))
    places, names = {gene: k for k, gene in enumerate(symbols)}, Labels.of(symbols)
    rows = [np.array([places[gene] for gene in each]) for each in modules]
    genes = Variables(names, names), names, np.arange(len(names))
    return find_functions(*genes, rows, sets, Reporter(), **options)


def on(band, genes, catalogue=HUMAN):
    bands = catalogue.bands[catalogue.find(genes)].tolist()
    return [gene for gene, own in zip(genes, bands, strict=True) if own.startswith(band)]


def invented(members, n_genes):
    matrix, names = np.zeros((len(members), n_genes), np.int32), list(members)
    for row, places in zip(matrix, members.values(), strict=True):
        row[places] = 1
    return GeneSets("test", names, names, [f"g{k}" for k in range(n_genes)], csr_array(matrix))


def test_each_kind_of_module_is_told(genome):
    modules = {
        "chr1q": on("1q", genome)[::12] + STEROLS,
        "chr7q and chr7p": on("7q", genome)[::10] + on("7p", genome)[::10] + genome[::400],
        "sex (chrY)": Y_GENES,
        "sex (XIST)": ["XIST", "KDM6A", "ZFX", "EIF1AX", "PUDP"],
        "T cells": T_CELLS,
        "": genome[5::150],
    }
    functions = functions_of(genome, list(modules.values()))
    assert functions.names == list(modules)
    assert functions.sources == [HUMAN_GO, REACTOME, CELL_TYPE, ARM]
    assert {term.source for term in functions.terms[0]} == {HUMAN_GO, REACTOME, ARM}
    assert not any(functions.flags)


def test_a_cluster_of_paralogues_is_no_arm_and_a_complex_is_no_pathway(genome):
    functions = functions_of(genome, [HISTONES, PROTEASOME, STEROLS])
    assert functions.flags == ["gene cluster on chr6p", "", ""]
    assert functions.names[0] in ("nucleosome", "structural constituent of chromatin")
    assert "proteasome" in functions.names[1].lower()
    assert "sterol" in functions.names[2]


def test_overlapping_genes_count_once(genome):
    locus = ["UGT1A1", "UGT1A3", "UGT1A4", "UGT1A6", "UGT1A9", "UGT1A1///UGT1A8"]
    assert functions_of(genome, [locus]).terms == [[]]


def test_a_mouse_has_its_own_chromosomes_and_a_rat_none(genome):
    mouse = catalogue_of("mouse")
    genes = list(dict.fromkeys(mouse.symbols[HUMAN.orthologues(HUMAN.find(genome))[1]].tolist()))
    modules = [on("11", genes, mouse)[::25], [gene.capitalize() for gene in T_CELLS]]
    assert functions_of(genes, modules).names == ["chr11", "T cells"]
    assert functions_of(genes, modules, organism="Rattus norvegicus").names == ["", "T cells"]


def test_faint_genes_are_background_unless_they_have_a_clear_name(genome):
    levels = np.random.default_rng(0).random(len(genome) + len(set(T_CELLS) - set(genome)))
    levels[len(genome) :] = levels[: len(genome)][np.isin(genome, T_CELLS)] = 0.05
    faint, bright = (
        np.array(genome)[np.argsort(levels[: len(genome)])[k:][:40]] for k in (99, -99)
    )
    functions = functions_of(genome, [faint, bright, T_CELLS], expression=levels)
    assert (functions.names, functions.flags) == (["", "", "T cells"], [BACKGROUND, "", ""])


def test_sets_that_only_share_a_level_of_expression_give_no_name():
    rng, levels = np.random.default_rng(0), np.linspace(0, 1, 4000)
    sets = invented({f"set{k}": rng.random(4000) < 0.3 * levels**6 for k in range(10)}, 4000)
    modules = [[f"g{k}" for k in rng.choice(800, 100, False) + 3200] for _ in range(100)]
    assert all(functions_of(sets.genes, modules, [sets]).names)
    assert sum(map(bool, functions_of(sets.genes, modules, [sets], expression=levels).names)) <= 2


def test_only_the_genes_that_a_database_annotates_are_counted():
    members = {f"set{k}": np.arange(k * 50, k * 50 + 50) for k in range(20)}
    sets = invented({**members, "half": np.arange(0, 1000, 2)}, 3000)
    modules = [sets.genes[:1000:7], sets.genes[:10] + sets.genes[2000:2030]]
    nothing, (term,) = functions_of(sets.genes, modules, [sets]).terms
    assert (nothing, term.name, term.share) == ([], "set0", 1)
    assert term.p_value == pytest.approx(stats.hypergeom.sf(9, 1000, 50, 10), rel=1e-9, abs=0)


def test_a_name_fits_much_of_the_module_and_is_not_used_twice():
    lipid = np.r_[:16, 1000:1700]
    sets = invented(
        {"lipid": lipid, "corner": np.r_[:6, 2000:2110], "rest": np.r_[3000:9000]}, 12000
    )
    assert functions_of(sets.genes, [sets.genes[:45]], [sets]).names == ["lipid"]
    sets = invented(
        {"both": np.r_[:60], "second": np.r_[40:60, 100:160], "rest": np.r_[999:2000]}, 5000
    )
    modules = [sets.genes[40:60], sets.genes[:40]]
    assert functions_of(sets.genes, modules, [sets]).names == ["second", "both"]


def test_the_bundled_markers_and_pathways_have_todays_symbols():
    for sets in map(human_sets, (REACTOME, CELL_TYPE)):
        assert HUMAN.symbols[HUMAN.find(sets.genes)].tolist() == sets.genes
