"""Collections of gene sets, and those that come with riccati."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from riccati_cli.core.arrays import Indices
from riccati_cli.genes.catalogue import Catalogue

HUMAN_GO, REACTOME = "the human Gene Ontology", "Reactome"
CELL_TYPE, ARM = "cell type", "chromosome arm"
_FILES = {HUMAN_GO: "human_go", REACTOME: "reactome", CELL_TYPE: "cell_types"}
# Reactome capitalises common words, in some titles and not in others.
_CAPITALISED = re.compile(
    r"\b(?!Golgi|Toll|Notch|Hedgehog|Hippo|Fanconi|Okazaki|Holliday)(The|[A-Z][a-z]{3,})\b"
)
# The Y and the mitochondrial genome count whole, as do the mouse's chromosomes, which have one arm.
_ARM = re.compile(rb"Y|MT|(\d+|X)([pq]|$)")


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


def human_sets(source: str) -> GeneSets:
    """Return the sets of HUMAN_GO, REACTOME or CELL_TYPE.

    Terms and pathways are named like 'cell division (GO:0051301)'.
    """
    with np.load(Path(__file__).with_name("tables") / f"{_FILES[source]}.npz") as held:
        names, genes = (held[key].tobytes().decode().split("\n") for key in ("names", "symbols"))
        sizes, steps = held["sizes"], held["steps"]
    starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
    # The sums wrap around in 16 bits, and their differences wrap back.
    totals = np.cumsum(steps, dtype=np.uint16)
    places = totals - np.repeat(totals[starts[:-1]] - steps[starts[:-1]], sizes)
    entries = np.ones(len(places), np.int32), places.astype(np.int32), starts
    titles = [name.rpartition(" (")[0] or name for name in names]
    if source == REACTOME:
        titles = [_CAPITALISED.sub(lambda word: word[0].lower(), title) for title in titles]
    return GeneSets(source, names, titles, genes, csr_array(entries, (len(names), len(genes))))


def chromosome_arms(catalogue: Catalogue, genes: Indices) -> GeneSets:
    """Return the arms of these `genes` of the `catalogue`, named like 'chr1q'."""
    bands, codes = np.unique(catalogue.bands[genes].encoded.astype("S3"), return_inverse=True)
    arms = [match[0].decode() if (match := _ARM.match(band)) else "" for band in bands.tolist()]
    distinct = sorted(set(arms) - {""})
    sets = np.array([distinct.index(arm) if arm else -1 for arm in arms], int)[codes]
    placed = np.flatnonzero(sets >= 0)
    entries = np.ones(len(placed), np.int32), (sets[placed], placed)
    names = [f"chr{arm}".replace("MT", "M") for arm in distinct]
    matrix = csr_array(entries, (len(names), len(sets)))
    return GeneSets(ARM, names, names, catalogue.symbols[genes].tolist(), matrix)
