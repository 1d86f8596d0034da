"""Make the bundled gene sets: human_go.npz, reactome.npz and cell_types.npz. See gene_sets.md."""

import csv
import gzip
import sqlite3
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

from riccati_cli.genes.catalogue import Naming, catalogue_of

# Smaller sets can hardly be significant, and larger ones say next to nothing of a module.
FEWEST_GENES, MOST_GENES = 5, 2000
# The tables that end in _all give a term the genes of all the terms below it too.
ANNOTATIONS = """
    SELECT go_id, symbol FROM gene_info JOIN (
        SELECT * FROM go_bp_all UNION ALL SELECT * FROM go_cc_all UNION ALL SELECT * FROM go_mf_all
    ) USING (_id)
"""
TERMS = "SELECT go_id, term FROM go_term ORDER BY go_id"
# MCP-counter's populations, as they read within a sentence. CD8 T cells have only one marker.
POPULATIONS = {
    "T cells": "T cells",
    "CD8 T cells": "T cells",
    "Cytotoxic lymphocytes": "cytotoxic lymphocytes",
    "B lineage": "B cells",
    "NK cells": "NK cells",
    "Monocytic lineage": "monocytes/macrophages",
    "Myeloid dendritic cells": "myeloid dendritic cells",
    "Neutrophils": "neutrophils",
    "Endothelial cells": "endothelial cells",
    "Fibroblasts": "fibroblasts",
}
# Model-labelled: textbook markers of cells whose share differs from one biopsy to the next.
MORE_MARKERS = {
    "T cells": "CD2 CD3E CD247 TRAC TRBC1",
    "monocytes/macrophages": "C1QA C1QB C1QC CD163 MS4A4A VSIG4",
    "plasma cells": "DERL3 FCRL5 IGHA1 IGHG1 JCHAIN MZB1 POU2AF1 TNFRSF17",
    "mast cells": "CMA1 CPA3 HDC MS4A2 TPSAB1 TPSB2",
    "red blood cells": "AHSP ALAS2 CA1 EPB42 GYPA GYPB HBA1 HBB HBD HBM SLC4A1",
    "platelets": "GP1BA GP6 GP9 ITGA2B MPIG6B PF4 PPBP TREML1 TUBB1",
    "adipocytes": "ADIPOQ CIDEC FABP4 LEP LIPE PLIN1 PLIN4 TRARG1",
    "smooth muscle": "ACTA2 ACTG2 CNN1 KCNMB1 LMOD1 MYH11 MYOCD",
    "skeletal muscle": "ATP2A1 MYBPC1 MYH1 MYH2 MYL1 NEB TNNC2 TNNI2 TNNT3",
}

Sets = dict[str, set[str]]


def query(database: Path, statement: str) -> list[tuple[str, str]]:
    """Return the rows of an SQL statement."""
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source:
        return source.execute(statement).fetchall()


def gene_ontology(genes: Path, ontology: Path) -> Sets:
    """Return the terms in the SQLite files of org.Hs.eg.db and GO.db."""
    members = defaultdict(set)
    for go_id, symbol in query(genes, ANNOTATIONS):
        members[go_id].add(symbol)
    return {f"{term} ({go_id})": members[go_id] for go_id, term in query(ontology, TERMS)}


def reactome(path: Path) -> Sets:
    """Return the pathways of a gzipped GMT file, less the genes of viruses and bacteria."""
    human, sets = catalogue_of("human"), {}
    with gzip.open(path, "rt", encoding="utf-8") as file:
        for title, accession, *names in (line.rstrip("\n").split("\t") for line in file):
            genes, kinds = human.identify(names)
            symbols = human.symbols[genes].tolist()
            sets[f"{title.strip()} ({accession})"] = {
                symbol
                for name, symbol, kind in zip(names, symbols, kinds, strict=True)
                if name == symbol or (kind == Naming.PREVIOUS and name.isupper())
            }
    return sets


def cell_types(path: Path) -> Sets:
    """Return MCP-counter's markers under today's symbols, and `MORE_MARKERS`."""
    human, sets = catalogue_of("human"), defaultdict(set)
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            genes = human.find([row["ENTREZID"]])
            sets[POPULATIONS[row["Cell population"]]].update(
                human.symbols[genes[genes >= 0]].tolist()
            )
    for name, markers in MORE_MARKERS.items():
        sets[name].update(markers.split())
    return sets


def write_sets(name: str, sets: Sets) -> None:
    """Write the sets of a useful size beside this script, as gene_sets.md describes."""
    sets = {key: each for key, each in sets.items() if FEWEST_GENES <= len(each) <= MOST_GENES}
    symbols = sorted(set().union(*sets.values()))
    places = {symbol: place for place, symbol in enumerate(symbols)}
    steps = [np.diff(sorted(map(places.__getitem__, each)), prepend=0) for each in sets.values()]
    np.savez_compressed(
        Path(__file__).with_name(f"{name}.npz"),
        names=np.frombuffer("\n".join(sets).encode(), np.uint8),
        symbols=np.frombuffer("\n".join(symbols).encode(), np.uint8),
        sizes=np.array([len(each) for each in steps], "<u2"),
        steps=np.concatenate(steps).astype("<u2"),
    )


if __name__ == "__main__":
    collection, paths = sys.argv[1], [Path(each) for each in sys.argv[2:]]
    if collection == "human_go":
        write_sets(collection, gene_ontology(*paths))
    else:
        write_sets(collection, {"reactome": reactome, "cell_types": cell_types}[collection](*paths))
