"""The tables of `riccati de`, and its findings in words."""

from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np

from riccati_cli.core.arrays import Indices, runs
from riccati_cli.core.progress import counted, listed
from riccati_cli.differential.options import FDR
from riccati_cli.differential.response import Response, SetResponse
from riccati_cli.genes.nodes import Omission
from riccati_cli.store.text import cells

GENE_COLUMNS = ("gene", "log2_fold_change", "mean", "t", "p_value", "q_value", "id")
SET_COLUMNS = ("set", "source", "size", "direction", "p_value", "q_value", "genes")

_LEADING_GENES, _LEADING_SETS = 10, 5
# Sets that share more than this part of the smaller one's responding genes say the same thing.
_SAME_SET = 0.5


def gene_columns(response: Response, nodes: Indices) -> list[list[str] | list[float]]:
    """Return the cells of `GENE_COLUMNS` for these nodes."""
    numbers = response.changes, response.means, response.t, response.p_values, response.q_values
    names, ids = response.nodes.names[nodes], response.nodes.variables.ids[nodes]
    return [names.tolist(), *(each[nodes].tolist() for each in numbers), ids.tolist()]


def write_genes(stream: TextIO, response: Response) -> None:
    """Write the table of genes, by rising p-value. A gene with no test has empty cells."""
    stream.write("\t".join(GENE_COLUMNS) + "\n")
    order, row = response.order, "%s\t%.7g\t%.7g\t%.7g\t%.6g\t%.6g\t%s\n"
    for run in runs(len(order), 50_000):
        names, *numbers, ids = gene_columns(response, order[run])
        lines = zip(cells(names), *numbers, cells(ids), strict=True)  # type: ignore[arg-type]
        if np.isfinite(response.t[order[run]]).all():
            stream.write("".join(map(row.__mod__, lines)))
        else:
            for name, *own, probe in lines:
                texts = ("" if np.isnan(x) else f"{x:.7g}" for x in own)
                stream.write("\t".join([name, *texts, probe]) + "\n")


def set_rows(response: Response, sets: Sequence[SetResponse]) -> Iterator[tuple[object, ...]]:
    """Yield the rows under `SET_COLUMNS`."""
    for each in sets:
        direction, genes = "up" if each.is_up else "down", response.nodes.names[each.genes].tolist()
        yield (
            each.name,
            each.source,
            len(each.members),
            direction,
            each.p_value,
            each.q_value,
            ",".join(genes),
        )


def leading_genes(response: Response, sign: int, count: int = _LEADING_GENES) -> Indices:
    """Return the ordinary genes that go up (1) or down (−1) most surely."""
    nodes = np.flatnonzero(response.responding(sign) & (response.nodes.omissions == Omission.NONE))
    return nodes[np.argsort(-np.abs(response.t[nodes]), kind="stable")[:count]]


def leading_sets(sets: Sequence[SetResponse], count: int = _LEADING_SETS) -> list[SetResponse]:
    """Return the first sets that differ from those before them: those that pass, if any does."""
    kept: list[SetResponse] = []
    for each in [each for each in sets if each.q_value <= FDR] or sets:
        shares = (
            np.isin(each.genes, other.genes).sum() / min(len(each.genes), len(other.genes))
            for other in kept
        )
        if len(each.genes) and not any(share > _SAME_SET for share in shares):
            kept.append(each)
        if len(kept) == count:
            break
    return kept


def summarise(response: Response, sets: Sequence[SetResponse]) -> str:
    """Return the counts up and down, the leading genes and sets, and the samples behind them."""
    contrast, nodes, n_tested = response.contrast, response.nodes, len(response.tested)
    up, down = (int(response.responding(sign).sum()) for sign in (1, -1))
    tested = counted(n_tested, str(nodes.level))
    lines = [
        f"{contrast.name}.",
        f"Of {tested}, {up:,} go up and {down:,} down at an FDR of {FDR:g}.",
    ]

    def shown(chosen: Indices) -> str:
        pairs = zip(nodes.names[chosen].tolist(), response.changes[chosen].tolist(), strict=True)
        return ", ".join(f"{name} ({change:+.2g})" for name, change in pairs)

    for word, sign in (("Up", 1), ("Down", -1)):
        if len(chosen := leading_genes(response, sign)):
            lines.append(f"{word}, with the log2 fold change: {shown(chosen)}.")
    if n_tested and not up + down:
        best = response.order[: min(5, n_tested)]
        lines.append(f"The nearest, at q = {response.q_values[best[0]]:.2g}: {shown(best)}.")
    if leading := leading_sets(sets):
        n_passing = sum(each.q_value <= FDR for each in sets)
        lines.append(
            f"Of {counted(len(sets), 'gene set')}, {n_passing:,} pass, such as:"
            if n_passing
            else f"None of {counted(len(sets), 'gene set')} passes. The nearest, as leads only:"
        )
        for each in leading:
            genes = ", ".join(nodes.names[each.genes[:3]].tolist())
            direction = "up" if each.is_up else "down"
            lines.append(f"  {direction:<4}  {each.title} ({genes}); q = {each.q_value:.2g}")
    ids = np.array(contrast.samples.ids)
    for k, level in reversed(list(enumerate(contrast.levels or ()))):
        own = ids[contrast.values == k].tolist()
        lines.append(
            f"{('Control', 'Case')[k]}, {level}: {counted(len(own), 'sample')} ({listed(own)})."
        )
    if not contrast.levels:
        low, high = contrast.values.min(), contrast.values.max()
        lines.append(f"From {counted(len(ids), 'sample')}, with values from {low:g} to {high:g}.")
    if n_tested < len(nodes):
        lines.append(
            f"Missing values leave {len(nodes) - n_tested:,} untested, at the table's end."
        )
    return "\n".join(lines)
