"""A table's rows by each kind of name, and whether numeric IDs are Entrez IDs or count probes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.genes.catalogue import (
    Catalogue,
    are_plain,
    catalogue_for,
    catalogue_of,
    genes_in,
    sampled,
)
from riccati_cli.store.labels import Labels, Variables

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

_ENSEMBL = re.compile(r"(ENS[A-Z]*\d{11})(?:\.\d+)?(_PAR_Y)?", re.IGNORECASE)
_AGREEING_SYMBOLS = 0.5
# The share of an old list of Entrez IDs that is still current.
_CURRENT_IDS = 0.85
# No array has more numbered spots, and a filter keeps at least one spot in so many.
_MOST_SPOTS = 250_000
_SPARSEST_NUMBERING = 20
# NCBI gave the Entrez IDs below this to human and mouse genes, and a rat's start just above.
_FIRST_OTHER_ID = 24_000
# Another species has none of their IDs, while a run of numbers meets them by chance.
_CHANCE_IDS = 0.02


class NameIndex:
    """A table's rows by each kind of name, indexed when first needed."""

    def __init__(self, variables: Variables) -> None:
        self.ids, self.symbols = variables.ids, variables.symbols
        self.has_symbols = bool(self.symbols.filled().any())

    @cached_property
    def numbers(self) -> Indices:
        """A sample of the IDs if most are bare numbers, and else nothing."""
        sample = sampled(self.ids).tolist()
        numbers = [int(each) for each in sample if each.isdecimal() and len(each) < 19]
        return np.array(numbers if 2 * len(numbers) > len(sample) else [], np.int64)

    @cached_property
    def entrez_catalogue(self) -> Catalogue | None:
        """The catalogue whose Entrez IDs the IDs are, as far as the symbols agree."""
        if not len(self.numbers) or np.ptp(self.numbers) < 2 * len(self.ids) > 2:
            return None
        if self.numbers.max() <= _SPARSEST_NUMBERING * len(self.ids):
            return None
        for catalogue in map(catalogue_of, ("human", "mouse")):
            if np.mean(catalogue.find_ids(self.numbers) >= 0) >= _CURRENT_IDS:
                ids, symbols = (sampled(each) for each in (self.ids, self.symbols))
                return catalogue if agree(ids, symbols, catalogue) else None
        return None

    @property
    def is_numbered(self) -> bool:
        """Whether the IDs are numbers that stand for probes, and are no species' Entrez IDs."""
        if not len(self.numbers) or self.entrez_catalogue:
            return False
        span, is_low = np.ptp(self.numbers), self.numbers.min() < _FIRST_OTHER_ID
        if span < 2 * len(self.ids):
            return True
        if self.numbers.max() > _MOST_SPOTS:
            # Such as Illumina's addresses of beads.
            return bool(is_low and self.has_symbols and self.catalogue is not None)
        if is_low or span < _SPARSEST_NUMBERING * len(self.ids):
            return True
        met = (catalogue_of(name).find_ids(self.numbers) >= 0 for name in ("human", "mouse"))
        return bool(sum(map(np.mean, met)) > _CHANCE_IDS)

    @cached_property
    def catalogue(self) -> Catalogue | None:
        """The catalogue that has the table's genes."""
        by_symbols = catalogue_for(self.symbols) if self.has_symbols else None
        return by_symbols or catalogue_for(self.ids) or self.entrez_catalogue

    @cached_property
    def by_gene(self) -> dict[str, list[int]]:
        """The rows of each gene in the symbols, or in IDs that serve as symbols."""
        names = self.symbols if self.has_symbols or not self.catalogue else self.ids
        rows = np.flatnonzero(names.filled())
        names = names[rows]
        columns = names.tolist(), are_plain(names).tolist(), rows.tolist()
        return grouped(
            (gene, row)
            for name, is_plain, row in zip(*columns, strict=True)
            for gene in ((name,) if is_plain else genes_in(name))
        )

    @cached_property
    def by_ensembl_id(self) -> dict[str, list[int]]:
        """The rows of each Ensembl ID, less its version, among the IDs and symbols."""
        rows = np.flatnonzero(self.ids.start_with(["ENS"]))
        pairs = zip(self.ids[rows].tolist(), rows.tolist(), strict=True)
        named = ((g, row) for g, rows in self.by_gene.items() if g[:3] == "ENS" for row in rows)
        return grouped((unversioned(name), row) for name, row in chain(pairs, named))

    def by_catalogue(self, catalogue: Catalogue) -> dict[int, list[int]]:
        """Return the rows of each of the catalogue's genes: by symbol, or failing that by ID."""
        genes = zip(catalogue.find(list(self.by_gene)).tolist(), self.by_gene.values(), strict=True)
        pairs = [(gene, row) for gene, rows in genes if gene >= 0 for row in rows]
        by_id = self.ids.start_with(["ENS"]) | (self.entrez_catalogue is catalogue)
        by_id[[row for _, row in pairs]] = False
        found = catalogue.find(self.ids[by_id].tolist()).tolist()
        pairs += zip(found, np.flatnonzero(by_id).tolist(), strict=True)
        return grouped(pair for pair in pairs if pair[0] >= 0)


def agree(first: Labels, second: Labels, catalogue: Catalogue | None) -> bool:
    """Return whether most pairs of names, of those in which both are given, share a gene."""
    lists = [genes_in(name.upper()) for name in first.followed_by(second).tolist()]
    if catalogue:
        names = list(chain(*lists))
        found = catalogue.find(names)
        today = dict(zip(names, catalogue.symbols[found].tolist(), strict=True))
        today = {name: today[name] for name, gene in zip(names, found, strict=True) if gene >= 0}
        lists = [[today.get(name, name) for name in each] for each in lists]
    pairs = zip(lists[: len(first)], lists[len(first) :], strict=True)
    shared = [not set(a).isdisjoint(b) for a, b in pairs if a and b]
    return sum(shared) >= _AGREEING_SYMBOLS * len(shared)


def unversioned(name: str) -> str:
    """Return an Ensembl ID less its version, and any other name as it is."""
    match = _ENSEMBL.fullmatch(name)
    return match[1] + (match[2] or "") if match else name


def grouped(pairs: Iterable[tuple[_Key, _Value]]) -> dict[_Key, list[_Value]]:
    """Return the values of each key, in their order."""
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return dict(groups)
