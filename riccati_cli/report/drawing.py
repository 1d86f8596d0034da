"""The drawing of a module: which of its genes and links it shows, which it names, and where."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import igraph
import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.genes.matcher import GENE_SEPARATOR
from riccati_cli.modules.result import Module, Modules
from riccati_cli.report.layout import place_boxes
from riccati_cli.report.style import shortened, text_width

# In the drawing's own units, which a phone shows at about one pixel each.
WIDTH, HEIGHT = 344.0, 272.0
FONT_SIZE, LABEL_HEIGHT = 11.0, 18.0
# More dots than this hide the lines between them.
MOST_GENES = 80
# The genes of highest membership, which are always shown and come first for a label.
_HUBS = 5
# Labels that are more, or wider in all, leave no room to see the links.
_MOST_LABELS, _MOST_LABEL_WIDTH = 16, 860
_LONGEST_LABEL = 18
# Besides a spanning tree, each gene is joined to this many of its nearest.
_LINKS_A_GENE = 2
_UNNAMED = re.compile(r"(LOC|hCG_)\d+|.*_at|.*\dRik")
_ENSEMBL_PADDING = re.compile(r"^(ENS[A-Z]+)00000")

# Takes pairs of genes (E, 2), as places in `Nodes.names`, and says which are edges of the network.
EdgeTest = Callable[[Indices], Mask]


@dataclass(frozen=True, eq=False)
class Drawing:
    """Some `genes` (n,) of a module, hub first, at `centres` (n, 2) with y downwards.

    A gene with a text among the `labels` is a box of its width in `widths`, and one with '' a dot
    of that diameter. `links` (E, 2) are places among the genes, and `passed` marks the edges.
    """

    genes: Indices
    labels: list[str]
    widths: Floats
    centres: Floats
    links: Indices
    passed: Mask


def draw_module(modules: Modules, module: Module, is_edge: EdgeTest) -> Drawing:
    """Lay out a module by the correlations of its genes, whether or not their pairs are edges."""
    members = module.members[spread_ranks(module.size, MOST_GENES)]
    profiles = modules.profiles[members.gene].astype(np.float64)
    correlations = (profiles @ profiles.T).round(6)
    links = _backbone(correlations)
    texts = [label_text(name) for name in modules.nodes.names[members.gene].tolist()]

    labels, sizes = [""] * len(texts), np.outer(3 + 5 * members.membership**2, [1, 1])
    named = _representatives(correlations, texts)
    widths = np.array([text_width(texts[gene], FONT_SIZE) + 10 for gene in named])
    named = named[: np.searchsorted(widths.cumsum(), _MOST_LABEL_WIDTH)]
    for gene, width in zip(named, widths, strict=False):
        labels[gene], sizes[gene] = texts[gene], (width, LABEL_HEIGHT)

    # Labels choose their places before dots do.
    order = np.concatenate([named, np.delete(np.arange(len(texts)), named)])
    centres = place_boxes(sizes[order], np.argsort(order)[links], (WIDTH, HEIGHT))
    has_room = ~np.isnan(centres[:, 0])
    shown = order[has_room]
    links = (links[np.isin(links, shown).all(axis=1)][..., None] == shown).argmax(axis=2)
    genes, labels = members.gene[shown], [labels[gene] for gene in shown]
    return Drawing(
        genes, labels, sizes[shown, 0].round(1), centres[has_room], links, is_edge(genes[links])
    )


def spread_ranks(count: int, most: int) -> Indices:
    """Return at most `most` of the ranks below `count`: the hubs, and the rest evenly spaced."""
    if count <= most:
        return np.arange(count)
    rest = np.linspace(_HUBS, count - 1, most - _HUBS).round().astype(np.int64)
    return np.concatenate([np.arange(_HUBS), rest])


def label_text(name: str) -> str:
    """'A///B///C' becomes 'A +2', and ENSG00000141510 becomes ENSG…141510."""
    genes = [gene.strip() for gene in name.split(GENE_SEPARATOR)]
    more = f" +{len(genes) - 1}" if len(genes) > 1 else ""
    first = next((gene for gene in genes if gene and not _UNNAMED.fullmatch(gene)), genes[0])
    first = _ENSEMBL_PADDING.sub(r"\1…", first)
    return shortened(first, _LONGEST_LABEL - len(more)) + more


def _backbone(correlations: Floats) -> Indices:
    """Return the pairs (E, 2) of the maximum spanning tree, and of each gene with its nearest."""
    n_genes = len(correlations)
    pairs = np.column_stack(np.triu_indices(n_genes, 1))
    costs = 2 - correlations[pairs[:, 0], pairs[:, 1]]
    tree = igraph.Graph.Full(n_genes).spanning_tree(weights=costs.tolist(), return_tree=False)
    others = np.argsort(3 * np.eye(n_genes) - correlations, axis=1, kind="stable")
    nearest = others[:, : min(_LINKS_A_GENE, n_genes - 1)]
    own = np.column_stack([np.repeat(np.arange(n_genes), nearest.shape[1]), nearest.ravel()])
    return np.unique(np.vstack([pairs[tree], np.sort(own, axis=1)]), axis=0)


def _representatives(correlations: Floats, texts: list[str]) -> Indices:
    """Return the genes to name: the hubs, and then each time the one that best covers the rest.

    That is the greedy start of k-medoids. A gene covers others by its correlations with them, and
    not itself, or the least typical would be named. A placeholder for a name comes last, and so
    does 'A +2' beside A.
    """
    leads = np.array([text.split(" +")[0] for text in texts])
    wanted = np.array([not _UNNAMED.fullmatch(lead) for lead in leads])
    similar, chosen = correlations - np.eye(len(texts)), list[int]()
    while len(chosen) < min(_MOST_LABELS, len(texts)):
        if len(chosen) < _HUBS:
            gains = 1 - np.arange(len(texts)) / len(texts)
        else:
            gains = np.maximum(similar - correlations[chosen].max(axis=0), 0).sum(axis=1)
        gains[~wanted | np.isin(leads, leads[chosen])] -= 2 * len(texts)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
    return np.array(chosen)
