"""Writing a network as TSV, GraphML or SIF."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from math import isnan
from typing import Any, TextIO

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.choices import NetworkFormat
from riccati_cli.genes.nodes import Nodes
from riccati_cli.network.graph import connected_components, summarise_graph
from riccati_cli.network.network import Edges, Network
from riccati_cli.store.labels import Labels
from riccati_cli.store.text import cell, inert, printable

_GRAPHML_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
"""
_PROBES = ["source_probe", "target_probe"]
_NODE_KEYS = {"degree": "int", "strength": "double", "module": "int"}


def edge_columns(network: Network) -> list[str]:
    """Return the header of a network's table. Any evidence takes the place of the probes."""
    last = network.evidence.names if network.evidence else _PROBES
    return ["source", "target", "weight", *network.columns, "q_value", *last]


def write_network(
    stream: TextIO, network: Network, format: NetworkFormat, modules: Indices | None = None
) -> None:
    """Write the edges in this format, strongest first.

    GraphML also has each node's number in `modules`. A network of differences has none to give,
    and its connected components take their place.
    """
    if format == NetworkFormat.GRAPHML:
        _write_graphml(stream, network, modules)
    else:
        (_write_tsv if format == NetworkFormat.TSV else _write_sif)(stream, network)


def _write_tsv(stream: TextIO, network: Network) -> None:
    names, n_first = edge_columns(network), 4 + len(network.columns)
    stream.write("\t".join(map(cell, names)) + "\n")
    row = "%s\t%s\t" + "%.8g\t" * (n_first - 3) + "%.6g" + "\t%s" * (len(names) - n_first) + "\n"
    for edges in network.batches():
        columns = columns_of(network.nodes, edges, cell)
        stream.writelines(map(row.__mod__, zip(*columns, strict=True)))


def _write_sif(stream: TextIO, network: Network) -> None:
    """Write source, interaction and target. The interaction is the sign of the first score."""
    for edges in network.batches():
        source, target = _node_names(network.nodes, edges, inert)
        signs = np.where(edges.scores[:, 0] > 0, "positive", "negative").tolist()
        stream.writelines(map("%s\t%s\t%s\n".__mod__, zip(source, signs, target, strict=True)))


def _write_graphml(stream: TextIO, network: Network, modules: Indices | None) -> None:
    nodes, edges = network.nodes, network.edges()
    graph = summarise_graph(nodes, edges)
    if modules is None:
        modules = connected_components(nodes, edges)
    edge_keys = {
        name: "string" if name in _PROBES else "double" for name in edge_columns(network)[2:]
    }
    linked = np.flatnonzero(graph.degree)
    numbers = (values[linked].tolist() for values in (graph.degree, graph.strength, modules))
    rows = zip(nodes.names[linked].tolist(), *numbers, strict=True)
    write_graphml(
        stream, _NODE_KEYS, rows, edge_keys, zip(*columns_of(nodes, edges, str), strict=True)
    )


def write_graphml(
    stream: TextIO,
    node_keys: Mapping[str, str],
    nodes: Iterable[Sequence[Any]],
    edge_keys: Mapping[str, str],
    edges: Iterable[Sequence[Any]],
) -> None:
    """Write GraphML directly, as igraph's writer would call the nodes n0, n1, ... not by gene.

    The keys give each attribute's name and type. A node is its name and then its values, and an
    edge its two names and then its values, with '' for none.
    """
    node_keys, xml = {"name": "string", "label": "string", **node_keys}, cache(_xml)

    def data(keys: Iterable[str], values: Sequence[object]) -> str:
        texts = (xml(value) if isinstance(value, str) else value for value in values)
        pairs = zip(map(xml, keys), texts, strict=True)
        return "".join(f'<data key="{key}">{text}</data>' for key, text in pairs if text != "")

    stream.write(_GRAPHML_HEAD)
    for owner, keys in (("node", node_keys), ("edge", edge_keys)):
        for name, kind in zip(map(xml, keys), keys.values(), strict=True):
            stream.write(
                f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
            )
    stream.write('<graph id="network" edgedefault="undirected">\n')
    for name, *values in nodes:
        stream.write(f'<node id="{xml(name)}">{data(node_keys, [name, name, *values])}</node>\n')
    for source, target, *values in edges:
        ends = f'source="{xml(source)}" target="{xml(target)}"'
        stream.write(f"<edge {ends}>{data(edge_keys, values)}</edge>\n")
    stream.write("</graph>\n</graphml>\n")


def columns_of(
    nodes: Nodes, edges: Edges, escape: Callable[[str], str]
) -> list[Sequence[str] | Sequence[float]]:
    """Return the cells of each of `edge_columns`, with every name passed through `escape`.

    Evidence comes as text, which is empty where there is none.
    """
    numbers = [column.tolist() for column in (edges.weight, *edges.scores.T, edges.q_value)]
    if edges.evidence is None:
        last = [_texts(nodes.variables.ids, end, escape) for end in (edges.source, edges.target)]
    else:
        last = [
            ["" if isnan(x) else f"{x:.6g}" for x in each] for each in edges.evidence.T.tolist()
        ]
    return [*_node_names(nodes, edges, escape), *numbers, *last]


def _node_names(nodes: Nodes, edges: Edges, escape: Callable[[str], str]) -> list[list[str]]:
    return [_texts(nodes.names, end, escape) for end in (edges.source, edges.target)]


def _texts(labels: Labels, positions: Indices, escape: Callable[[str], str]) -> list[str]:
    """Return the labels at these positions, each distinct one decoded and escaped only once."""
    distinct, inverse = np.unique(positions, return_inverse=True)
    # Most names are one plain word, which no format escapes.
    escaped = [each if each.isidentifier() else escape(each) for each in labels[distinct].tolist()]
    texts: list[str] = np.array(escaped, object)[inverse].tolist()
    return texts


def _xml(text: str) -> str:
    return html.escape(printable(text))
