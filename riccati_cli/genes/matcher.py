"""Whether a name is a row's gene, and whether two tables' rows are one gene.

The spelling as written wins. Then comes another letter case, an Ensembl ID of any version, the
gene that the catalogue gives both names, and last its orthologue.
"""

import difflib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.genes.catalogue import (
    GENE_SEPARATOR,
    Naming,
    capitals,
    catalogue_for,
    catalogue_of,
    equal_pairs,
    genes_in,
    sampled,
)
from riccati_cli.genes.name_index import NameIndex, agree, grouped, unversioned
from riccati_cli.store.labels import Labels, Variables

__all__ = ["GENE_SEPARATOR", "find_variables", "genes_in", "join", "locate", "same_variables"]

# Near matches are slow to find, so they are sought for a few names, among a genome's worth of IDs.
_SUGGESTED_FOR = 5
_COMPARED_IDS = 60_000


def locate(variables: Variables, names: Sequence[str], probe_ids: bool = True) -> list[list[int]]:
    """Return each name's rows, ascending. A gene finds the rows 'A///B' too.

    Without `probe_ids`, IDs that merely number the rows match nothing.
    """
    table = NameIndex(variables)
    has_ids = probe_ids or not table.is_numbered
    columns = [variables.ids, variables.symbols] if has_ids else [variables.symbols]
    rules: list[Callable[[list[str]], Iterable[Iterable[int]]]] = [
        lambda rest: (table.by_gene.get(name, ()) for name in rest),
        lambda rest: _as_labels(columns, rest, fold=False),
        lambda rest: _in_any_case(table, columns, rest),
        lambda rest: (table.by_ensembl_id.get(unversioned(name.upper()), ()) for name in rest),
        lambda rest: _by_catalogue(table, rest),
    ]
    found: dict[str, list[int]] = {name: [] for name in names}
    for rule in rules:
        if rest := [name for name, rows in found.items() if name and not rows]:
            found.update(zip(rest, (sorted(set(rows)) for rows in rule(rest)), strict=True))
    return [found[name] for name in names]


def _as_labels(columns: list[Labels], names: list[str], fold: bool) -> list[list[int]]:
    """Return the rows in which each name is the whole label of one of these columns."""
    found: list[list[int]] = [[] for _ in names]
    spelt = np.array([name.encode() for name in names])
    for column in columns:
        filled = np.flatnonzero(column.filled())
        labels = column.encoded[filled]
        pairs = equal_pairs(*(map(capitals, (labels, spelt)) if fold else (labels, spelt)))
        for row, name in zip(filled[pairs[0]].tolist(), pairs[1].tolist(), strict=True):
            found[name].append(row)
    return found


def _in_any_case(table: NameIndex, columns: list[Labels], names: list[str]) -> Iterator[list[int]]:
    spellings = grouped((gene.casefold(), rows) for gene, rows in table.by_gene.items())
    for name, rows in zip(names, _as_labels(columns, names, fold=True), strict=True):
        yield list(chain(rows, *spellings.get(name.casefold(), ())))


def _by_catalogue(table: NameIndex, names: list[str]) -> list[list[int]]:
    """Return the rows of each name's gene, or of its orthologues if it is the other species'."""
    if (catalogue := table.catalogue) is None:
        return [[] for _ in names]
    rows = table.by_catalogue(catalogue)
    genes, kinds = catalogue.identify(names)
    found = [list(rows.get(gene, ())) for gene in genes.tolist()]
    theirs, their_kinds = catalogue.other.identify(names)
    # The mouse's Car2 is the human CA2, whichever human gene has the alias CAR2.
    is_spelt = np.array(catalogue.other.symbols[theirs].tolist()) == np.array(names)
    foreign = np.flatnonzero((kinds == Naming.UNKNOWN) | (is_spelt & (their_kinds < kinds)))
    positions, orthologues = catalogue.other.orthologues(theirs[foreign])
    pairs = zip(foreign[positions].tolist(), orthologues.tolist(), strict=True)
    for name, each in grouped(pairs).items():
        found[name] = [row for gene in each for row in rows.get(gene, ())]
    return found


def find_variables(variables: Variables, wanted: Sequence[str], reporter: Reporter) -> Indices:
    """Return the variables with the `wanted` symbols or IDs, in ascending order.

    A gene that is found under another name gets a note. Unknown names get a warning with near
    matches, or an InputError if no name is known.
    """
    if not wanted:
        return np.empty(0, np.intp)
    if not all(name.strip() for name in wanted):
        raise UsageError("--gene was given an empty name.")
    found = dict(zip(wanted, locate(variables, wanted), strict=True))
    if unknown := [name for name in wanted if not found[name]]:
        table = NameIndex(variables)
        known = [*table.by_gene, *variables.ids[:_COMPARED_IDS].tolist()]
        message = _describe_unknown(unknown, known)
        if any("," in name for name in unknown):
            message += " For several genes, repeat --gene."
        elif not table.has_symbols:
            message += (
                f"\nThe model has only IDs, such as {variables.ids[:1].tolist()[0]}. "
                "`riccati fetch --annotation` adds gene symbols."
            )
        if len(unknown) == len(wanted):
            raise InputError(message)
        reporter.warn(message)
    renamed = []
    for name, rows in found.items():
        ids, symbols = (
            each[np.array(rows, int)].tolist() for each in (variables.ids, variables.symbols)
        )
        spellings = chain(ids, symbols, *map(genes_in, ids + symbols))
        if rows and name.casefold() not in map(str.casefold, spellings):
            stored = {symbol or each for each, symbol in zip(ids, symbols, strict=True)}
            renamed.append(f"{name} as {min(stored, key=lambda text: (len(text), text))}")
    if renamed:
        reporter.note(f"Found {listed(renamed, _SUGGESTED_FOR)}.")
    return np.unique(list(chain(*found.values())))


def _describe_unknown(unknown: list[str], known: list[str]) -> str:
    by_case = {name.upper(): name for name in known}
    described = []
    for name in unknown[:_SUGGESTED_FOR]:
        near = [by_case[match] for match in difflib.get_close_matches(name.upper(), by_case)]
        described.append(f"'{name}'" + (f" (did you mean {', '.join(near)}?)" if near else ""))
    names = listed(described + unknown[_SUGGESTED_FOR:], _SUGGESTED_FOR)
    verb = "is" if len(unknown) == 1 else "are"
    return f"{counted(len(unknown), 'name')} {verb} not among the model's genes or IDs: {names}."


def join(tables: Sequence[Variables], reporter: Reporter) -> list[Indices]:
    """Return each row's number among the genes of all tables, which are sorted by name.

    Rows of one table never share a number: names that one table tells apart stay apart. A row
    'A///B' joins only the same set of genes, and a row with no symbol joins by its ID.
    """
    indexed = [NameIndex(table) for table in tables]
    tidied: dict[str, str] = {}
    by_table = [_row_names(table, k, tidied) for k, table in _ranked(indexed)]
    names = sorted(set().union(*by_table))
    places = {name: place for place, name in enumerate(names)}
    codes = [np.fromiter(map(places.__getitem__, each), np.int64, len(each)) for each in by_table]
    # Each name points to the first of those that it has been joined to, which has their tables.
    first = np.arange(len(names))
    present = np.zeros((len(names), len(tables)), bool)
    for k, each in enumerate(codes):
        present[each, k] = True

    def merge(keyed: Iterable[tuple[Hashable, int]], how: str) -> None:
        merged = []
        for group in sorted(sorted(set(g)) for g in grouped(keyed).values() if len(g) > 1):
            heads = np.unique(first[group])
            while (first[heads] != heads).any():
                heads = np.unique(first[heads])
            rivalled = present[heads].sum(axis=0) > 1
            heads = heads[~present[heads][:, rivalled].any(axis=1)]
            if len(heads) > 1:
                first[heads], present[heads[0]] = heads[0], present[heads].any(axis=0)
                merged.append(heads)
        while (first[first] != first).any():
            first[:] = first[first]
        if merged:
            a, b = (names[k].partition("\t")[0] for k in merged[0][:2])
            reporter.note(f"Matched {counted(len(merged), 'gene')} {how}, such as {a} and {b}.")

    if not present.all():
        merge(zip(map(str.upper, names), range(len(names)), strict=True), "in another letter case")
        merge(_ensembl_keys(indexed, codes, names), "by Ensembl ID, whatever its version")
        keys = _catalogue_keys(indexed, codes, names)
        merge(keys, "under another name or ID")
        if len({species for (species, _), _ in keys}) > 1:
            merge(_human_keys(keys), "as human and mouse orthologues")
    numbers = np.unique(first, return_inverse=True)[1]
    return [numbers[each] for each in codes]


def _ranked(tables: list[NameIndex]) -> list[tuple[int, NameIndex]]:
    """Return each table with a number of its own, which does not depend on their order."""
    contents = [(sampled(t.ids).tolist(), sampled(t.symbols).tolist()) for t in tables]
    order = sorted(range(len(tables)), key=contents.__getitem__)
    return [(order.index(k), table) for k, table in enumerate(tables)]


def _row_names(table: NameIndex, number: int, tidied: dict[str, str]) -> list[str]:
    """Return distinct names for a table's rows. What follows a tab only keeps rows apart."""
    if not table.has_symbols:
        names = table.ids.tolist()
    else:
        symbols = table.symbols.tolist()
        for symbol in set(symbols).difference(tidied):
            tidied[symbol] = GENE_SEPARATOR.join(sorted(genes_in(symbol)))
        names = list(map(tidied.__getitem__, symbols))
        blank = [row for row, name in enumerate(names) if not name]
        for row, name in zip(blank, table.ids[np.array(blank, int)].tolist(), strict=True):
            is_number = name.isdecimal() and not table.entrez_catalogue
            names[row] = f"{name}\t{number}" if is_number else name
    # Probes of one gene are told apart by their IDs, and repeated IDs by their order.
    for marks in (table.ids.tolist, lambda: range(len(table.ids))):
        if len(set(names)) < len(names):
            counts = Counter(names)
            names = [
                f"{n}\t{m}" if counts[n] > 1 else n for n, m in zip(names, marks(), strict=True)
            ]
    return names


def _ensembl_keys(
    tables: list[NameIndex], codes: Sequence[Indices], names: list[str]
) -> Iterator[tuple[str, int]]:
    """Yield the Ensembl ID, less its version, of each name that is one or whose row has one."""
    pairs = {(name, place) for place, name in enumerate(names) if name.startswith("ENS")}
    for table, places in zip(tables, codes, strict=True):
        rows = table.ids.start_with(["ENS"])
        pairs.update(zip(table.ids[rows].tolist(), places[rows].tolist(), strict=True))
    return ((unversioned(name), place) for name, place in pairs)


_Keyed = list[tuple[tuple[str, frozenset[int]], int]]


def _catalogue_keys(tables: list[NameIndex], codes: Sequence[Indices], names: list[str]) -> _Keyed:
    """Return the species and the set of genes of each name that its table's catalogue knows."""
    keys: _Keyed = []
    for catalogue, parts in grouped(zip((t.catalogue for t in tables), codes, strict=True)).items():
        if catalogue is None:
            continue
        places = np.flatnonzero(np.bincount(np.concatenate(parts))).tolist()
        lists = [names[place].split(GENE_SEPARATOR) for place in places]
        found = iter(catalogue.find(list(chain(*lists))).tolist())
        for place, each in zip(places, lists, strict=True):
            if -1 not in (genes := frozenset([next(found) for _ in each])):
                keys.append(((catalogue.species, genes), place))
    return keys


def _human_keys(keys: _Keyed) -> Iterator[tuple[frozenset[int], int]]:
    """Yield each name's human genes. A mouse gene stands for one if each is the other's only."""
    mouse = catalogue_of("mouse")
    ours, theirs = mouse.orthologues(np.arange(len(mouse.symbols)))
    alone = (np.bincount(ours)[ours] == 1) & (np.bincount(theirs)[theirs] == 1)
    human = dict(zip(ours[alone].tolist(), theirs[alone].tolist(), strict=True))
    for (species, genes), place in keys:
        if species == "human":
            yield genes, place
        elif all(gene in human for gene in genes):
            yield frozenset(human[gene] for gene in genes), place


def same_variables(ours: Variables, theirs: Variables) -> Indices:
    """Return the place in `theirs` of each of our IDs, with any Ensembl version, or -1.

    All are -1 if the IDs mean other genes there, as when two platforms number their probes.
    """
    if not len(theirs):
        return np.full(len(ours), -1)
    rows = ours.ids.positions_in(theirs.ids)
    if len(rest := np.flatnonzero((rows < 0) & ours.ids.start_with(["ENS"]))):
        free = np.setdiff1d(np.flatnonzero(theirs.ids.start_with(["ENS"])), rows)
        places = dict(zip(map(unversioned, theirs.ids[free].tolist()), free.tolist(), strict=True))
        rows[rest] = [places.pop(unversioned(name), -1) for name in ours.ids[rest].tolist()]
    named = np.flatnonzero((rows >= 0) & ours.symbols.filled() & theirs.symbols.filled()[rows])
    first, second = sampled(ours.symbols[named]), sampled(theirs.symbols[rows[named]])
    if agree(first, second, None) or agree(first, second, catalogue_for(first.followed_by(second))):
        return rows
    return np.full(len(rows), -1)
