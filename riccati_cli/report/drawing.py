"""The drawing of the strongest modules: which genes and links it shows, and where."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import igraph
import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.network.nodes import GENE_SEPARATOR
from riccati_cli.report.layout import behind_labels, place_labels
from riccati_cli.report.style import MODULE_COLOURS, house_style, shortened, text_width
from riccati_cli.report.wiring import Wiring

# In the drawing's own units, which the page shows at about one pixel each.
PANEL_WIDTH, PANEL_HEIGHT, PANEL_GAP = 300.0, 280.0, 10.0
FONT_SIZE, LABEL_HEIGHT = 11.0, 19.0
_MARGIN, _HEADING = 10.0, 50.0
_ROOM = (PANEL_WIDTH - 2 * _MARGIN, PANEL_HEIGHT - _HEADING - _MARGIN)

GENES_A_PANEL = 14
_LINKS_A_GENE = 2
# The modules with the most weight inside, among which the tightest cores are sought.
_CONTENDERS = 60
_LONGEST_LABEL = 18
# Labels wider than this in all leave no room to see the links.
_MOST_LABEL_WIDTH = 860
# Probes of one gene family cross-hybridise, so a link within a family is weak evidence.
_FAMILY_DISCOUNT = 0.5
_UNNAMED = re.compile(r"(LOC|hCG_)\d+")
_ENSEMBL_PADDING = re.compile(r"^(ENS[A-Z]+)00000")
_MORE_GENES = re.compile(r" \+\d+$")

# From the model's rows of a module's genes, the line under its heading.
Remark = Callable[[Indices], str]


@dataclass(frozen=True)
class Label:
    """`node` is the gene's place in the wiring. x and y are the centre, with y downwards."""

    node: int
    text: str
    x: float
    y: float
    width: float


@dataclass(frozen=True)
class Link:
    source: Label
    target: Label
    thickness: float
    negative: bool


@dataclass(frozen=True)
class Panel:
    """The core of one module. The first label is its hub."""

    module: int
    size: int
    remark: str
    colour: str
    labels: list[Label]
    links: list[Link]


def draw_modules(wiring: Wiring, remark: Remark) -> list[Panel]:
    """A panel for each of the modules with the tightest cores, tightest first."""
    texts = [label_text(name) for name in wiring.names]
    interest = _interest(wiring, texts)
    module_of_edge = np.where(interest > 0, wiring.module[wiring.ends[:, 0]], 0)
    totals = np.bincount(module_of_edge, interest)
    cores = []
    for module in np.argsort(-totals, kind="stable")[: min(_CONTENDERS, (totals > 0).sum())]:
        edges = np.flatnonzero(module_of_edge == module)
        genes = _core(wiring.ends[edges], interest[edges], texts)
        cores.append((genes, edges[np.isin(wiring.ends[edges], genes).all(axis=1)]))
    cores.sort(key=lambda core: -float((interest[core[1]] ** 2).sum()))
    panels = []
    for (genes, edges), colour in zip(cores, MODULE_COLOURS, strict=False):
        labels, links = _arrange(wiring, genes, edges, texts)
        module = int(wiring.module[genes[0]])
        size, rows = int((wiring.module == module).sum()), wiring.rows[genes[: len(labels)]]
        panels.append(Panel(module, size, remark(rows), colour, labels, links))
    return panels


def label_text(name: str) -> str:
    """'A///B///C' becomes 'A +2', and ENSG00000141510 becomes ENSG…141510."""
    genes = [gene.strip() for gene in name.split(GENE_SEPARATOR)]
    more = f" +{len(genes) - 1}" if len(genes) > 1 else ""
    first = next((gene for gene in genes if gene and not _UNNAMED.fullmatch(gene)), genes[0])
    first = _ENSEMBL_PADDING.sub(r"\1…", first)
    return shortened(first, _LONGEST_LABEL - len(more)) + more


def _interest(wiring: Wiring, texts: list[str]) -> Floats:
    """Each edge's weight as a reason to draw it. Zero between modules."""
    first, second = wiring.ends.T
    inside = np.abs(wiring.scores) * (wiring.module[first] == wiring.module[second])
    families = np.unique([text[:3] for text in texts], return_inverse=True)[1]
    inside[families[first] == families[second]] *= _FAMILY_DISCOUNT
    named = np.array([bool(s) and not _UNNAMED.fullmatch(s) for s in wiring.symbols], bool)
    wanted = ~wiring.controls & (named | (2 * named.sum() < len(named)))
    among_wanted: Floats = inside * (wanted[first] & wanted[second])
    return among_wanted if among_wanted.any() else inside


def _core(ends: Indices, weights: Floats, texts: list[str]) -> list[int]:
    """Grown from the hub, by the gene that is tied most strongly to those already in."""
    genes, places = np.unique(ends.ravel(), return_inverse=True)
    ends = places.reshape(-1, 2)
    # Squares prefer a few strong ties to many that barely passed.
    pull = weights**2
    leads = np.array([_MORE_GENES.sub("", texts[gene]) for gene in genes])
    core, ties = [int(np.bincount(places, np.repeat(pull, 2)).argmax())], np.zeros(len(genes))
    while len(core) < GENES_A_PANEL:
        edges, side = np.nonzero(ends == core[-1])
        ties[ends[edges, 1 - side]] += pull[edges]
        ties[core] = 0
        if not ties.any():
            break
        # A beside 'A +2' says little, so such a repeat joins only when no other gene can.
        fresh = ties * ~np.isin(leads, leads[core])
        core.append(int((fresh if fresh.any() else ties).argmax()))
    return [int(gene) for gene in genes[core]]


def _arrange(
    wiring: Wiring, core: list[int], edges: Indices, texts: list[str]
) -> tuple[list[Label], list[Link]]:
    """Long labels may not all fit. Then the genes that joined last leave."""
    with house_style():
        widths = [round(text_width(texts[node], FONT_SIZE) + 12, 1) for node in core]
    fitting = int(np.searchsorted(np.cumsum(widths), _MOST_LABEL_WIDTH))
    core, widths = core[:fitting], widths[:fitting]
    edges = edges[np.isin(wiring.ends[edges], core).all(axis=1)]
    ends = (wiring.ends[edges][..., None] == core).argmax(axis=2)
    shown = _backbone(ends, np.zeros(len(ends), bool))
    sizes = np.column_stack([widths, np.full(len(core), LABEL_HEIGHT)])
    centres = place_labels(sizes, ends[shown], _ROOM)
    if len(centres) < len(core):
        return _arrange(wiring, core[: len(centres)], edges, texts)
    shown = _backbone(ends, behind_labels(centres, sizes, ends))
    ends, scores = ends[shown], wiring.scores[edges[shown]]
    labels = [
        Label(node, texts[node], round(x + _MARGIN, 1), round(y + _HEADING, 1), width)
        for node, (x, y), width in zip(core, centres.tolist(), widths, strict=True)
    ]
    thickness = 0.8 + 1.8 * (scores / wiring.scores[0]) ** 4
    links = [
        Link(labels[source], labels[target], round(float(thick), 2), bool(score < 0))
        for (source, target), thick, score in zip(ends.tolist(), thickness, scores, strict=True)
    ]
    return labels, links


def _backbone(ends: Indices, obscured: Mask) -> list[int]:
    """Of edges listed strongest first, each gene's strongest few and a tree that joins them all.

    A line behind a label reads as two links, so it is kept only where the tree has no other way.
    """
    graph = igraph.Graph(edges=ends.tolist())
    costs = np.arange(len(ends)) + len(ends) * obscured
    tree = graph.spanning_tree(weights=costs.tolist(), return_tree=False)
    best = [edge for edges in graph.get_inclist() for edge in sorted(edges)[:_LINKS_A_GENE]]
    return sorted({*tree, *(edge for edge in best if not obscured[edge])})
