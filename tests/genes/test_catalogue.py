from itertools import combinations

import numpy as np
import pytest

from riccati_cli.genes.catalogue import Biotype, catalogue_for, catalogue_of, equal_pairs
from riccati_cli.store.labels import Labels

HUMAN, MOUSE = catalogue_of("human"), catalogue_of("mouse")


def today(catalogue, names):
    genes = catalogue.find(names)
    return [
        s if g >= 0 else None for s, g in zip(catalogue.symbols[genes].tolist(), genes, strict=True)
    ]


def test_a_gene_is_found_by_each_of_its_names():
    names = ["CDK1", "cdk1", "CDC2", "CDC28A", "983", "ENSG00000170312.17", "NM_001786.5", "LOC983"]
    assert today(HUMAN, names) == ["CDK1"] * 8
    assert today(MOUSE, ["TRP53", "22059", "ENSMUSG00000059552.3"]) == ["Trp53"] * 3
    assert today(MOUSE, ["Sept2", "983"]) == ["Septin2", None]


def test_what_is_no_name_of_one_gene_finds_none():
    assert today(HUMAN, ["", "GFP", "p38", "TP53" + "x" * 60, "αβ", "9" * 30]) == [None] * 6


@pytest.mark.parametrize("catalogue", [HUMAN, MOUSE], ids=["human", "mouse"])
def test_no_alias_takes_a_current_symbol(catalogue):
    symbols = catalogue.symbols.tolist()
    assert today(catalogue, symbols) == symbols


@pytest.mark.parametrize(
    ("catalogue", "biotype", "names"),
    [
        (HUMAN, Biotype.GENE, "TP53 CDC2 MALAT1 IGHG1 GFP KIAA0101 C1orf112 ENSG00000141510"),
        (HUMAN, Biotype.UNNAMED, "LOC729737 FLJ11710 RP11-34P13.7 AC012345.1 ENSG99999999999"),
        (HUMAN, Biotype.PSEUDOGENE, "PTENP1 WASH7P PMS2L3"),
        (HUMAN, Biotype.READTHROUGH, "INS-IGF2 NME1-NME2"),
        (HUMAN, Biotype.RRNA, "RNA45SN1 RNA5S1 MT-RNR1 5S_rRNA"),
        (MOUSE, Biotype.GENE, "Wap Mx1 H2-Ea Malat1"),
        (MOUSE, Biotype.PSEUDOGENE, "Rpl36-ps3 Gm6659 Invented-ps"),
        (MOUSE, Biotype.RRNA, "Rn45s mt-Rnr1"),
    ],
)
def test_biotypes(catalogue, biotype, names):
    assert catalogue.biotypes(names.split()).tolist() == [biotype] * len(names.split())


def test_overlapping_genes_and_not_neighbours():
    pairs = ["MIF MIF-AS1", "TALAM1 MALAT1", "SNRPN SNURF", "BEST1 FTH1", "MT-ATP8 MT-ATP6"]
    names = [*" ".join(pairs).split(), "COL4A1", "COL4A2", "GFP", "HBA1", "HBA2", "MIF"]
    found = np.transpose(HUMAN.overlapping(HUMAN.find(names))).tolist()
    assert sorted(found) == [[0, 1], [1, 15], [2, 3], [4, 5], [6, 7], [8, 9]]


@pytest.mark.parametrize("catalogue", [HUMAN, MOUSE], ids=["human", "mouse"])
def test_no_gene_spans_a_chromosome(catalogue):
    pairs = catalogue.overlapping(np.arange(len(catalogue.symbols)))
    # The most are within the hosts of clusters of small RNAs.
    assert np.bincount(np.concatenate(pairs)).max() < 250


@pytest.mark.parametrize(("catalogue", "case"), [(HUMAN, str.upper), (MOUSE, str.capitalize)])
def test_families_are_by_descent(catalogue, case):
    names = "GSTM1 GFP GSTM2 CD4 CD38 MALAT1 NEAT1 RPL3 RPL4 COL4A1 COL4A2"
    families = catalogue.families(catalogue.find(list(map(case, names.split()))))
    assert {pair for each in families for pair in combinations(each, 2)} == {(0, 2), (9, 10)}


def test_cytobands():
    assert HUMAN.bands[HUMAN.find(["TP53", "MT-CO1"])].tolist() == ["17p13.1", "MT"]


@pytest.mark.parametrize(
    ("names", "organism", "species"),
    [
        ("TP53 CDC2 HBA1///HBA2 GFP", "", "human"),
        ("Actb Gapdh Myc", "", "mouse"),
        ("ENSMUSG00000059552.3 ENSMUSG00000000381", "", "mouse"),
        ("TP53 MYC AC012345.1 AC012346.1 RP11-1A1.1", "", "human"),
        ("G1 G2", "Mus musculus", "mouse"),
        ("Actb Gapdh Myc", "Rattus norvegicus", None),
        ("7157 983 672", "", None),
        ("thrA recA lacZ", "", None),
        ("Act5C CG1234 dpp wg hh", "", None),
        ("YAL001C TFC3 VPS8 EFB1 SSA2 FUN14 SPO7", "", None),
        (" ".join(f"G{k}" for k in range(20)), "", None),
        (" ".join(f"v{k}" for k in range(20)), "", None),
        ("", "", None),
    ],
)
def test_whose_names_these_are(names, organism, species):
    catalogue = catalogue_for(Labels.of(names.split()), organism)
    assert (catalogue and catalogue.species) == species


@pytest.mark.parametrize("seed", range(5))
def test_equal_pairs_are_those_of_a_dense_comparison(seed):
    left, right = np.random.default_rng(seed).integers(-1, 20, (2, 30))
    np.testing.assert_array_equal(equal_pairs(left, right), np.nonzero(left[:, None] == right))
