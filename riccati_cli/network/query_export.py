"""A query's partners as a table, and as a small network."""

from typing import TextIO

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import NetworkFormat
from riccati_cli.network.export import write_graphml
from riccati_cli.network.query import Partners, QueryIndex
from riccati_cli.store.text import inert, write_table

# A drawing of more partners than this shows nothing, unless the user asks for them.
DRAWN_PARTNERS = 50
# In standard deviations between unrelated genes. Weaker pairs among the partners are not drawn.
_LEAST_DRAWN = 3


def partner_columns(
    index: QueryIndex, partners: Partners, by_series: bool
) -> dict[str, list[str] | Floats]:
    """Return the columns of the table of `riccati query`."""
    names, series = index.consensus.nodes.names, index.consensus.series
    columns: dict[str, list[str] | Floats] = {
        "gene": names[partners.nodes].tolist(),
        "score": partners.scores,
        "q_value": partners.q_values,
        "closest": names[index.closest(partners)].tolist(),
    }
    if by_series:
        columns |= dict(
            zip((f"score_{each.name}" for each in series), index.by_series(partners).T, strict=True)
        )
    return columns


def write_partners(
    stream: TextIO, index: QueryIndex, partners: Partners, by_series: bool, format: NetworkFormat
) -> None:
    """Write the partners as a table, or with the query and the edges among them all."""
    if format == NetworkFormat.TSV:
        columns = partner_columns(index, partners, by_series)
        cells = (
            each
            if isinstance(each, list)
            else [None if np.isnan(x) else float(f"{x:.6g}") for x in each.tolist()]
            for each in columns.values()
        )
        write_table(stream, list(columns), zip(*cells, strict=True))
        return
    nodes = np.concatenate([partners.query, partners.nodes])
    names, n_query = index.consensus.nodes.names[nodes].tolist(), len(partners.query)
    ends, z = _edges(index, partners, nodes)
    edges = [
        (names[i], names[j], abs(score), score)
        for (i, j), score in zip(ends.tolist(), z.tolist(), strict=True)
    ]
    if format == NetworkFormat.SIF:
        for source, target, _, score in edges:
            stream.write(
                f"{inert(source)}\t{'positive' if score > 0 else 'negative'}\t{inert(target)}\n"
            )
        return
    numbers = [("", "")] * n_query + list(
        zip(partners.scores.tolist(), partners.q_values.tolist(), strict=True)
    )
    rows = ((name, "true" if k < n_query else "false", *numbers[k]) for k, name in enumerate(names))
    node_keys = {"query": "boolean", "score": "double", "q_value": "double"}
    write_graphml(stream, node_keys, rows, {"weight": "double", "z": "double"}, edges)


def _edges(index: QueryIndex, partners: Partners, nodes: Indices) -> tuple[Indices, Floats]:
    """Return the pairs (n_pairs, 2) of places in `nodes` that are drawn, and their z.

    They are the strong pairs, and each partner's with its closest gene of the query.
    """
    closest = np.searchsorted(partners.query, index.closest(partners))
    pairs, scores, n_query = [], [], len(partners.query)
    for i, z in enumerate(index.pair_scores(nodes)):
        is_drawn = np.abs(z) >= _LEAST_DRAWN
        is_drawn[n_query:] |= closest == i
        (later,) = np.nonzero(is_drawn & (np.arange(len(nodes)) > i))
        pairs.append(np.column_stack([np.full(len(later), i), later]))
        scores.append(z[later])
    return np.concatenate(pairs), np.concatenate(scores)
