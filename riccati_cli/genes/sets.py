"""Collections of gene sets, and the bundled human Gene Ontology."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

HUMAN_GO = "the human Gene Ontology"


@dataclass(frozen=True, eq=False)
class GeneSets:
    """Sets of genes from one `source`. `matrix` (n_sets, n_genes) is 1 where a set has a gene.

    `names` identify the sets, and `titles` are what a module is called after each.
    `descriptions` are the cells between a GMT file's names and its genes.
    """

    source: str
    names: list[str]
    titles: list[str]
    genes: list[str]
    matrix: csr_array
    descriptions: Sequence[str] = ()


def human_go() -> GeneSets:
    """Return the bundled terms, which are named like 'cell division (GO:0051301)'."""
    with np.load(Path(__file__).with_name("tables") / "human_go.npz") as held:
        names, genes = (held[key].tobytes().decode().split("\n") for key in ("names", "symbols"))
        sizes, totals = held["sizes"].astype(np.int64), np.cumsum(held["steps"], dtype=np.int64)
    starts = np.append(0, np.cumsum(sizes))
    places = totals - np.repeat(np.append(0, totals)[starts[:-1]], sizes)
    matrix = csr_array((np.ones(len(places), np.int32), places, starts), (len(names), len(genes)))
    return GeneSets(HUMAN_GO, names, [name.rpartition(" (")[0] for name in names], genes, matrix)
