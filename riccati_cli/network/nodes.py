"""Which node of the network each variable belongs to, and which pairs are no interaction."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.search.pair_set import RowGroups
from riccati_cli.search.pairs import pair_keys
from riccati_cli.store.labels import Labels, Variables

GENE_SEPARATOR = "///"
_SUGGESTED_FOR = 5
_COMPARED_IDS = 60_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """`codes` gives each variable's place in `names`. `overlaps` pairs nodes like A and A///B."""

    variables: Variables
    names: Labels
    codes: Indices
    overlaps: Indices

    @classmethod
    def of(cls, variables: Variables, level: Level) -> "Nodes":
        has_symbol = variables.symbols.filled()
        if level == Level.PROBE or not has_symbol.any():
            return cls(variables, variables.ids, np.arange(len(variables)), np.empty(0, np.int64))
        labels = np.where(has_symbol, variables.symbols.encoded, variables.ids.encoded)
        names, codes = np.unique(labels, return_inverse=True)
        symbols = np.unique(codes[has_symbol])
        by_gene = _by_gene(Labels(names[symbols]).tolist(), symbols.tolist())
        shared = [pair for nodes in by_gene.values() for pair in combinations(nodes, 2)]
        ends = np.array(shared, np.int64).reshape(-1, 2)
        return cls(variables, Labels(names), codes, np.unique(pair_keys(*ends.T)))

    @property
    def groups(self) -> RowGroups:
        """The nodes as the search takes them: variables that share a gene are no pair."""
        return RowGroups(self.codes, self.overlaps)


def find_variables(variables: Variables, wanted: Sequence[str], reporter: Reporter) -> Indices:
    """The variables with these symbols or IDs. Letter case counts only where it tells two apart."""
    if not all(name.strip() for name in wanted):
        raise UsageError("--gene was given an empty name.")
    with_symbol = np.flatnonzero(variables.symbols.filled())
    by_gene = _by_gene(variables.symbols[with_symbol].tolist(), with_symbol.tolist())
    found = {name: by_gene[name] for name in wanted if name in by_gene}
    if rest := [name for name in wanted if name not in found]:
        found |= _find_loosely(variables, by_gene, rest)
    if unknown := [name for name in wanted if name not in found]:
        message = _describe_unknown(unknown, [*by_gene, *variables.ids[:_COMPARED_IDS].tolist()])
        if any("," in name for name in unknown):
            message += " For several genes, repeat --gene."
        elif not by_gene:
            message += (
                f"\nThe model has only IDs, such as {variables.ids[:1].tolist()[0]}. "
                "`riccati fetch --annotation` adds gene symbols."
            )
        if not found:
            raise InputError(message)
        reporter.warn(message)
    return np.unique(np.concatenate(list(found.values())))


def _find_loosely(
    variables: Variables, by_gene: dict[str, list[int]], wanted: list[str]
) -> dict[str, list[int]]:
    """By ID, by a whole symbol such as A///B, or else by any of those in another letter case."""
    folded = {name.casefold() for name in wanted}
    exactly, loosely = defaultdict(list), defaultdict(list)
    labels = chain(enumerate(variables.ids.tolist()), enumerate(variables.symbols.tolist()))
    for row, name in chain(labels, ((row, gene) for gene in by_gene for row in by_gene[gene])):
        if name.casefold() in folded:
            exactly[name].append(row)
            loosely[name.casefold()].append(row)
    return {name: rows for name in wanted if (rows := exactly[name] or loosely[name.casefold()])}


def _by_gene(symbols: list[str], values: list[int]) -> dict[str, list[int]]:
    by_gene = defaultdict(list)
    for symbol, value in zip(symbols, values, strict=True):
        for gene in {gene.strip() for gene in symbol.split(GENE_SEPARATOR)} - {""}:
            by_gene[gene].append(value)
    return by_gene


def _describe_unknown(unknown: list[str], known: list[str]) -> str:
    by_case = {name.upper(): name for name in known}
    described = []
    for name in unknown[:_SUGGESTED_FOR]:
        near = [by_case[match] for match in difflib.get_close_matches(name.upper(), by_case)]
        described.append(f"'{name}'" + (f" (did you mean {', '.join(near)}?)" if near else ""))
    names = listed(described + unknown[_SUGGESTED_FOR:], _SUGGESTED_FOR)
    verb = "is" if len(unknown) == 1 else "are"
    return f"{counted(len(unknown), 'name')} {verb} not among the model's genes or IDs: {names}."
