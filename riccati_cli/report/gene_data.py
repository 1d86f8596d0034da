"""The page's JSON about single genes: their names, why some were left out, and candidate edges."""

from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.choices import Level, Sign
from riccati_cli.genes.catalogue import catalogue_for, equal_pairs, genes_in
from riccati_cli.genes.nodes import Omission
from riccati_cli.genes.omissions import OMITTED
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.network import Network
from riccati_cli.report.contents import Contents
from riccati_cli.report.drawing import label_text
from riccati_cli.report.origin import Origin
from riccati_cli.report.rounding import significant
from riccati_cli.search.pair_set import PairSet
from riccati_cli.store.text import printable

# Up to this many nodes with no edge and no module are listed, so that a search can find them.
_MOST_LONE_NODES = 70_000
_CANDIDATES = 3
# Candidates take half a megabyte for this many genes, and this many multiplications under a second.
_MOST_SEEKERS, _MOST_WORK = 20_000, 2e10
_TILE_CELLS = 2**20


def gene_data(contents: Contents, members: Indices) -> tuple[dict[str, Any], Indices]:
    """Return the JSON of the page's nodes, and each node's number in the page, or −1.

    The page has the graph's nodes, then the other `members` of modules, and then all the rest
    unless they are too many. A column of numbers ends where the rest would be 0, and what only a
    few nodes have is by node.
    """
    nodes, graph = contents.network.nodes, contents.graph
    drawn = np.concatenate([graph.codes, np.setdiff1d(members, graph.codes)])
    lone = np.delete(np.arange(len(nodes)), drawn)
    codes = np.concatenate([drawn, lone]) if len(lone) <= _MOST_LONE_NODES else drawn
    places = np.full(len(nodes), -1)
    places[codes] = np.arange(len(codes))

    names = [printable(name) for name in nodes.names[codes].tolist()]
    labels = enumerate(map(label_text, nodes.names[drawn].tolist()))
    symbols = enumerate(map(printable, nodes.variables.symbols[codes].tolist()))
    return {
        "name": names,
        "label": {node: label for node, label in labels if label != names[node]},
        "symbol": {node: symbol for node, symbol in symbols if symbol not in ("", names[node])},
        "aliases": _aliases(contents, codes),
        "all": len(codes) == len(nodes),
        "controls": np.flatnonzero(graph.controls).tolist(),
        "degree": graph.degree.tolist(),
        "strength": significant(graph.strength, 3),
        "module": np.trim_zeros(contents.study.modules.primary[codes], "b").tolist(),
        **_left_out(contents.consensus, codes, places),
        "candidates": _candidates(contents.network, codes[len(graph.codes) :], places),
    }, places


def _aliases(contents: Contents, codes: Indices) -> list[str]:
    """Return for each known gene its name here and then its other names, separated by spaces."""
    nodes = contents.network.nodes
    catalogue, names = nodes.catalogue, nodes.variables.gene_names[codes]
    if nodes.level == Level.PROBE:
        catalogue = catalogue_for(names, Origin.of(contents.models[0]).organism)
    if catalogue is None:
        return []
    genes = list(dict.fromkeys(gene for name in names.tolist() for gene in genes_in(name)))
    lines = (
        dict.fromkeys([gene.upper(), *others])
        for gene, others in zip(genes, catalogue.names_of(catalogue.find(genes)), strict=True)
    )
    return [" ".join(line) for line in lines if len(line) > 1]


def _left_out(consensus: Consensus, codes: Indices, places: Indices) -> dict[str, Any]:
    """Return the nodes that took no part, by kind, and for each copy the node that it repeats."""
    is_out = ~np.isin(codes, consensus.rows)
    is_copy = ~consensus.measured[codes].any(axis=1)
    first = np.arange(len(consensus.nodes))
    for series, own in zip(consensus.series, consensus.places, strict=True):
        first[own] = own[series.vectors.first_copy]
    copies, omissions = np.flatnonzero(is_copy), consensus.nodes.omissions[codes]
    return {
        "leftOut": [
            {
                "kind": one,
                "option": "--controls" if kind == Omission.CONTROL else "--all-genes",
                "nodes": np.flatnonzero(is_out & ~is_copy & (omissions == kind)).tolist(),
            }
            for kind, (one, _) in OMITTED.items()
        ],
        "copyOf": dict(zip(copies.tolist(), places[first[codes[copies]]].tolist(), strict=True)),
    }


def _candidates(network: Network, unlinked: Indices, places: Indices) -> dict[str, Any]:
    """Return the best `partners` of the `unlinked` nodes, in turn, and their `scores`.

    Each has `count` of them, of which some may be −1. Most are among the strongest pairs of all,
    which the search for edges has found already.
    """
    pairs, unlinked = network.pair_set, unlinked[:_MOST_SEEKERS]
    ranked = network.selection.first_page.ranked()
    ends = np.column_stack([ranked.first, ranked.second]).ravel()
    seeker, end = equal_pairs(unlinked, ends)
    rank = np.arange(len(seeker)) - np.searchsorted(seeker, seeker)
    best, partners = rank < _CANDIDATES, np.full((len(unlinked), _CANDIDATES), -1)
    partners[seeker[best], rank[best]] = ends[end[best] ^ 1]

    short = np.flatnonzero((partners[:, -1] < 0) & np.isin(unlinked, pairs.rows))
    if len(short):
        short = short[: 1 + int(_MOST_WORK / (len(pairs) * pairs.scores.rank))]
        partners[short] = best_partners(pairs, unlinked[short], _CANDIDATES)
    own, found = np.repeat(unlinked, _CANDIDATES), partners.ravel()
    scores = np.where(found >= 0, pairs.scores.exact(own, pairs.scores, found), 0)
    return {
        "count": _CANDIDATES,
        "partners": np.where(found >= 0, places[found], -1).tolist(),
        "scores": significant(scores, 2),
    }


def best_partners(pairs: PairSet, seekers: Indices, count: int) -> Indices:
    """Return the rows (n_seekers, count) that make each one's strongest `pairs`, or else −1."""
    rows, groups = pairs.rows, pairs.groups
    tile = pairs.scores.take(seekers).tiler(pairs.scores.take(rows))
    partners = np.full((len(seekers), count), -1)
    for run in runs(len(seekers), max(_TILE_CELLS // len(rows), 1)):
        own = seekers[run]
        weights: Floats = np.empty((len(own), len(rows)), np.float32)
        tile(run, slice(None), weights)
        if pairs.sign != Sign.POSITIVE:
            (np.abs if pairs.sign == Sign.BOTH else np.negative)(weights, out=weights)
        # A few passes for the maximum are far quicker than a partition.
        weights[own[:, None] == rows] = 0
        seeking, n_found = np.arange(len(own)), np.zeros(len(own), np.int64)
        while len(seeking):
            best = (weights if len(seeking) == len(own) else weights[seeking]).argmax(axis=1)
            exists = weights[seeking, best] > 0
            weights[seeking, best] = 0
            counts = exists & ~groups.excludes(own[seeking], groups, rows[best])
            partners[run][seeking[counts], n_found[seeking[counts]]] = rows[best[counts]]
            n_found[seeking[counts]] += 1
            seeking = seeking[exists & (n_found[seeking] < count)]
    return partners
