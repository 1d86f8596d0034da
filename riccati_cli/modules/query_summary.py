"""What `riccati query` says of the user's genes and of their partners."""

from collections.abc import Sequence

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.progress import counted, listed
from riccati_cli.genes.annotation import Annotation, gene_names
from riccati_cli.modules.enrichment import distinct_terms, over_represented
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.options import DEFAULTS
from riccati_cli.network.query import Partners

# In standard deviations: genes that are unrelated reach it in about one series in a hundred.
_COHERENT = 3
# The partners that are tested for enrichment: those that pass, within these bounds.
_FEWEST_ENRICHED, _MOST_ENRICHED = 50, 200


def summarise_query(
    consensus: Consensus, partners: Partners, annotations: Sequence[Annotation]
) -> str:
    """Return which partners pass, whether the query's genes go together, and what the best do."""
    nodes, noun = consensus.nodes, str(consensus.level)

    def named(chosen: Indices, most: int) -> str:
        return listed(nodes.names[chosen].tolist(), most)

    n_passing = int(np.count_nonzero(partners.q_values <= DEFAULTS.fdr))
    ranked = f"Ranked {counted(len(partners), noun)} as partners of {named(partners.query, 6)}."
    if n_passing:
        verb = "passes" if n_passing == 1 else "pass"
        best = named(partners.nodes[:n_passing], 10)
        lines = [ranked, f"The first {n_passing:,} {verb} an FDR of {DEFAULTS.fdr:g}: {best}."]
    else:
        best = named(partners.nodes[:5], 5)
        lines = [
            ranked,
            f"None passes an FDR of {DEFAULTS.fdr:g}, so these are leads only: {best}.",
        ]
    if len(partners.query) > 1:
        lines.append(_coherence(consensus, partners))
    first = partners.nodes[: np.clip(n_passing, _FEWEST_ENRICHED, _MOST_ENRICHED)]
    names = gene_names(nodes.variables, nodes.names, first).values()
    found = (over_represented([names], each, consensus.expression)[0] for each in annotations)
    terms = [term for each in found for term in each]
    if terms := distinct_terms(sorted(terms, key=lambda term: term.p_value), 3):
        shown = "; ".join(
            f"{term.title} ({term.overlap}, q = {term.q_value:.1g})" for term in terms
        )
        lines.append(f"The first {len(first):,} are enriched for: {shown}.")
    elif annotations:
        lines.append(f"The first {len(first):,} are enriched for no gene set.")
    return "\n".join(lines)


def _coherence(consensus: Consensus, partners: Partners) -> str:
    z, known = partners.coherence, np.isfinite(partners.coherence)
    if not known.any():
        return "No series has two of the query's genes."
    overall = z[known].sum() / np.sqrt(known.sum())
    together = [consensus.series[s].name for s in np.argsort(-z) if z[s] > _COHERENT]
    if overall <= _COHERENT and not together:
        return (
            f"The query's genes do not go together (z = {overall:.1f}), so a partner may follow "
            "only one of them: see the column 'closest'."
        )
    if not consensus.is_pooled:
        return f"The query's genes go together (z = {overall:.1f})."
    clearly = (
        f", and clearly in {len(together)} of {known.sum()}: {listed(together)}" if together else ""
    )
    return f"Over all the series the query's genes go together with z = {overall:.1f}{clearly}."
