"""The nodes of a network: a table's rows grouped as genes, probes or regions."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.catalogue import Biotype, Catalogue, are_plain, catalogue_for
from riccati_cli.genes.matcher import GENE_SEPARATOR, genes_in, join
from riccati_cli.store.labels import Labels, Variables

# How the IDs or symbols of control probes begin: Affymetrix's, Agilent's, and RNA spike-ins.
_CONTROLS = ("AFFX-", "(+)", "(-)", "DarkCorner", "GE_BrightCorner", "E1A_r60", "ERCC-0", "SIRV")
_MEGABASE = 1_000_000
_NO_PAIRS: Indices = np.empty((0, 2), np.int64)


class Omission(IntEnum):
    """Why gene level leaves a node out, if it does."""

    NONE = 0
    PSEUDOGENE = 1
    READTHROUGH = 2
    RRNA = 3
    UNNAMED = 4
    SEVERAL_GENES = 5
    CONTROL = 6


_BY_BIOTYPE = np.array([Omission.__members__.get(each.name, 0) for each in Biotype], np.int8)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Genes, probes or regions, as `level` says, each with one of the `names`.

    `variables` has a row for each: the ID of a probe that stands for it, and its genes as a symbol.
    `omissions` holds each one's `Omission`. `overlaps` (n_pairs, 2) are the pairs that are one
    measurement: genes that overlap in the genome, or share a probe. `catalogue` is that of the
    genes' species, if it is bundled.
    """

    level: Level
    names: Labels
    variables: Variables
    omissions: Indices
    overlaps: Indices
    catalogue: Catalogue | None = None

    @classmethod
    def by_id(cls, variables: Variables, level: Level = Level.PROBE) -> "Nodes":
        """Return a node for each variable, named by its ID."""
        omissions = np.zeros(len(variables), np.int8)
        if level == Level.GENE:
            omissions[control_probes(variables)] = Omission.CONTROL
        return cls(level, variables.ids, variables, omissions, _NO_PAIRS)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def chromosomes(self) -> Indices:
        """A number for the chromosome of each region."""
        names = [name.partition(":")[0] for name in self.names.tolist()]
        return np.unique(names, return_inverse=True)[1]

    def are_kept(self, controls: bool, all_genes: bool) -> Mask:
        """Return a mask of the nodes that are not left out, under the options of these names."""
        kept = np.array([all_genes or kind == Omission.NONE for kind in Omission])
        kept[Omission.CONTROL] = controls
        return np.asarray(kept[self.omissions])

    def overlaps_among(self, kept: Mask, all_genes: bool) -> Indices:
        """Return the `overlaps` between `kept` nodes, which are left out unless `all_genes`."""
        return self.overlaps[kept[self.overlaps].all(axis=1) & (not all_genes)]

    def first_of_each(self, sets: Indices) -> Indices:
        """Return for each node the one that stands for all those with its number in `sets`.

        A node that is not left out is preferred, then one with a symbol, and then the first.
        """
        first = np.arange(len(self), dtype=np.int32)
        shared = np.flatnonzero(np.bincount(sets)[sets] > 1)
        own, sets = self.variables[shared], sets[shared]
        order = np.lexsort(
            (~own.symbols.filled(), control_probes(own), self.omissions[shared], sets)
        )
        first[shared] = shared[order][np.searchsorted(sets[order], sets)]
        return first

    def paralogues(self, among: Indices) -> Indices:
        """Return the pairs (n_pairs, 2) of these nodes that are within one gene family."""
        if self.catalogue is None:
            return _NO_PAIRS
        genes, places = _member_genes(self.variables.symbols[among], self.catalogue)
        families = (np.unique(among[places[each]]) for each in self.catalogue.families(genes))
        pairs = (each[np.transpose(np.triu_indices(len(each), 1))] for each in families)
        return np.concatenate([_NO_PAIRS, *pairs])


def group_rows(variables: Variables, level: Level, organism: str = "") -> tuple[Nodes, Indices]:
    """Return the nodes of a table at this level, and each row's node (N,), or −1 if it has none.

    Genes and probes come in the order of their first rows.
    """
    has_symbols = bool(variables.symbols.filled().any())
    if level == Level.REGION or (level == Level.GENE and is_regional(variables)):
        return _regions(variables)
    catalogue = None
    # IDs name genes only if a catalogue knows them, whatever the organism.
    if level == Level.GENE and (has_symbols or catalogue_for(variables.ids)):
        catalogue = catalogue_for(variables.gene_names, organism)
    if level == Level.PROBE or not (has_symbols or catalogue):
        return Nodes.by_id(variables, level), np.arange(len(variables), dtype=np.int32)
    return _genes(Variables(variables.ids, variables.gene_names), catalogue)


def is_regional(variables: Variables) -> bool:
    """Whether a table has positions and no genes, so that gene level means region level."""
    return variables.positions is not None and not variables.symbols.filled().any()


def join_nodes(tables: Sequence[Nodes], reporter: Reporter) -> tuple[Nodes, list[Indices]]:
    """Return the nodes of all these tables, and each table's places among them.

    A node is named as most tables name it, and is left out only if all of them leave it out.
    """
    if len(tables) == 1:
        return tables[0], [np.arange(len(tables[0]), dtype=np.int32)]
    if len({each.level for each in tables}) > 1:
        raise InputError(
            "Some of these series have genes, and others only positions on the genome."
        )
    by_id = tables[0].level != Level.GENE
    places = join(
        [Variables(t.names, Labels.blank(len(t))) if by_id else t.variables for t in tables],
        reporter,
    )
    node = np.concatenate(places)
    names, ids, symbols = (
        np.concatenate([each.encoded for each in column])
        for column in zip(
            *((t.names, t.variables.ids, t.variables.symbols) for t in tables), strict=True
        )
    )
    _, spelling, n_tables = np.unique(names, return_inverse=True, return_counts=True)
    order = np.lexsort((spelling, -n_tables[spelling], symbols == b"", node))
    chosen = order[np.searchsorted(node[order], np.arange(node.max() + 1))]
    omissions = np.full(len(chosen), max(Omission), np.int8)
    np.minimum.at(omissions, node, np.concatenate([each.omissions for each in tables]))
    overlaps = [own[each.overlaps] for each, own in zip(tables, places, strict=True)]
    catalogues = Counter(each.catalogue for each in tables if each.catalogue)
    nodes = Nodes(
        tables[0].level,
        Labels(names[chosen]),
        Variables(Labels(ids[chosen]), Labels(symbols[chosen])),
        omissions,
        _distinct_pairs(overlaps),
        max(catalogues, key=catalogues.__getitem__, default=None),
    )
    return nodes, places


def control_probes(variables: Variables) -> Mask:
    """Return a mask of the variables that are an array's controls, or spike-ins."""
    return variables.ids.start_with(_CONTROLS) | variables.symbols.start_with(_CONTROLS)


def _genes(variables: Variables, catalogue: Catalogue | None) -> tuple[Nodes, Indices]:
    """Return a node for each gene, with its own probes, and one for each row with no gene."""
    controls = control_probes(variables)
    # The controls for GAPDH and ACTB are no probes of those genes.
    is_named = ~controls | variables.symbols.start_with(_CONTROLS)
    written, which = np.unique(
        np.where(is_named, variables.symbols.encoded, b""), return_inverse=True
    )
    names, symbols, omissions, shared = _name_probes(Labels(written), catalogue)
    names, symbols, omissions = names[which], symbols[which], omissions[which]
    omissions[controls] = Omission.CONTROL
    # A table that is mostly of such rows, as an array of non-coding RNAs is, was made for them.
    doubtful = (omissions > Omission.NONE) & (omissions <= Omission.UNNAMED)
    if 2 * doubtful.sum() >= len(variables) - controls.sum():
        omissions[doubtful] = Omission.NONE

    names = Labels(np.where(names.filled(), names.encoded, variables.ids.encoded))
    _, first, by_name = np.unique(names.encoded, return_index=True, return_inverse=True)
    codes, first = np.argsort(np.argsort(first)).astype(np.int32)[by_name], np.sort(first)
    of_nodes = omissions[first]
    np.minimum.at(of_nodes, codes, omissions)
    standing = Variables(variables.ids[first], symbols[first])
    overlaps = _one_measurement(standing.symbols, of_nodes, shared, catalogue)
    return Nodes(Level.GENE, names[first], standing, of_nodes, overlaps, catalogue), codes


def _name_probes(
    written: Labels, catalogue: Catalogue | None
) -> tuple[Labels, Labels, Indices, list[list[str]]]:
    """Return the name, symbol and omission of each symbol's node, and the genes of shared probes.

    A probe of several genes is set aside if one of them has probes of its own. Otherwise it is all
    that is known of them, and the genes that such probes join make one node. Pseudogenes and the
    like do not count beside an ordinary gene.
    """

    def omissions_of(genes: Labels) -> Indices:
        kinds = np.zeros(len(genes), np.int8) if catalogue is None else catalogue.biotypes(genes)
        return _BY_BIOTYPE[kinds]

    if (plain := are_plain(written)).all():
        return written, written, omissions_of(written), []
    names = written.tolist()
    odd = {k: genes_in(names[k]) for k in np.flatnonzero(~plain).tolist()}
    shared = {k: genes for k, genes in odd.items() if len(genes) > 1}
    for k, genes in odd.items():
        names[k] = genes[0] if len(genes) == 1 else ""
    omissions, symbols, has_own = omissions_of(Labels.of(names)), names.copy(), set(names)
    omissions[[k for k, genes in odd.items() if not genes]] = Omission.UNNAMED

    genes = [gene for probe in shared.values() for gene in probe]
    omission = dict(zip(genes, omissions_of(Labels.of(genes)).tolist(), strict=True))
    counted = {k: [g for g in probe if not omission[g]] or probe for k, probe in shared.items()}
    together = _joined_sets(each for each in counted.values() if has_own.isdisjoint(each))
    for k, its_genes in counted.items():
        if has_own.isdisjoint(its_genes):
            members = sorted(together[its_genes[0]], key=lambda gene: (len(gene), gene))
            names[k] = "/".join(members[:2]) + (f"+{len(members) - 2}" if members[2:] else "")
            symbols[k], omissions[k] = (
                GENE_SEPARATOR.join(members),
                min(map(omission.__getitem__, members)),
            )
        else:
            names[k] = symbols[k] = GENE_SEPARATOR.join(shared[k])
            omissions[k] = Omission.SEVERAL_GENES
    return Labels.of(names), Labels.of(symbols), omissions, list(shared.values())


def _joined_sets(lists: Iterable[list[str]]) -> dict[str, set[str]]:
    """Return for each name the set of all those that a chain of `lists` joins it to."""
    sets: dict[str, set[str]] = {}
    for names in lists:
        joined = set(names).union(*(sets.get(name, ()) for name in names))
        sets |= dict.fromkeys(joined, joined)
    return sets


def _one_measurement(
    symbols: Labels, omissions: Indices, shared: list[list[str]], catalogue: Catalogue | None
) -> Indices:
    """Return the pairs of nodes whose genes have a `shared` probe, or overlap in the genome."""
    nodes = np.flatnonzero(symbols.filled() & (omissions != Omission.SEVERAL_GENES))
    pairs = [_NO_PAIRS]
    if shared:
        nodes_of = defaultdict(list)
        for node, symbol in zip(nodes.tolist(), symbols[nodes].tolist(), strict=True):
            for gene in genes_in(symbol):
                nodes_of[gene].append(node)
        touched = ({node for gene in probe for node in nodes_of[gene]} for probe in shared)
        ends = [pair for each in touched for pair in combinations(each, 2)]
        pairs.append(np.array(ends, np.int64).reshape(-1, 2))
    if catalogue is not None:
        genes, places = _member_genes(symbols[nodes], catalogue)
        pairs.append(nodes[places[np.transpose(catalogue.overlapping(genes))]])
    return _distinct_pairs(pairs)


def _distinct_pairs(lists: list[Indices]) -> Indices:
    """Return each pair of two different nodes in these lists (n_pairs, 2) once."""
    pairs = np.sort(np.concatenate(lists), axis=1)
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def _member_genes(symbols: Labels, catalogue: Catalogue) -> tuple[Indices, Indices]:
    """Return the catalogue's number of each gene in these symbols, and the place of its symbol."""
    plain = are_plain(symbols)
    members = [genes_in(symbol) for symbol in symbols[~plain].tolist()]
    places = np.repeat(np.flatnonzero(~plain), [len(each) for each in members])
    names = symbols[plain].followed_by(Labels.of(gene for each in members for gene in each))
    return catalogue.find(names), np.append(np.flatnonzero(plain), places)


def _regions(variables: Variables) -> tuple[Nodes, Indices]:
    """Return a node for each megabase with a probe, named like chr8:128Mb.

    In DNA copy number, neighbouring probes rise and fall together, so their pairs would fill any
    list. A megabase's mean is far less noisy, and distant pairs show which changes occur together.
    """
    positions = variables.positions
    if positions is None or not (placed := positions.chromosomes.filled()).any():
        raise InputError(
            "--level region needs each probe's chromosome and position, and this model has none. "
            "`riccati fetch --annotation` reads them from a platform's table."
        )
    names, chromosome = np.unique(positions.chromosomes.encoded[placed], return_inverse=True)
    megabase = positions.bases[placed].astype(np.int64) // _MEGABASE
    keys, region = np.unique(chromosome << 32 | megabase, return_inverse=True)
    codes = np.full(len(variables), -1, np.int32)
    codes[placed] = region
    places = zip(Labels(names[keys >> 32]).tolist(), (keys & 0xFFFFFFFF).tolist(), strict=True)
    ids = Labels.of(f"{name}:{start}Mb" for name, start in places)
    return Nodes.by_id(Variables(ids, Labels.blank(len(ids))), Level.REGION), codes
