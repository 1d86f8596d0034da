"""Telling the user which nodes and pairs are left out of a network."""

from collections import Counter

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.genes.nodes import Nodes, Omission

_UNNAMED = "with no symbol or a withdrawn one"
# What one of each kind is called, and several.
OMITTED = {
    Omission.UNNAMED: (f"row {_UNNAMED}", f"rows {_UNNAMED}"),
    Omission.SEVERAL_GENES: ("probe of several genes", "probes of several genes"),
    Omission.PSEUDOGENE: ("pseudogene", "pseudogenes"),
    Omission.READTHROUGH: ("read-through", "read-throughs"),
    Omission.RRNA: ("rRNA gene", "rRNA genes"),
    Omission.CONTROL: ("control probe", "control probes"),
}
ONE_MEASUREMENT = "of genes that overlap in the genome or share a probe"


def report_left_out(nodes: Nodes, left_out: Mask, n_pairs: int, reporter: Reporter) -> None:
    """Count the nodes that are `left_out` by kind, and the pairs that are one measurement."""
    counts = Counter(nodes.omissions[left_out].tolist())
    if n_controls := counts.pop(Omission.CONTROL, 0):
        example = nodes.variables.ids[left_out & (nodes.omissions == Omission.CONTROL)][:1]
        reporter.note(
            f"Left out {counted(n_controls, 'control probe')}, such as {example.tolist()[0]}. "
            "--controls keeps them."
        )
    parts = [counted(counts[kind], *nouns) for kind, nouns in OMITTED.items() if counts[kind]]
    if n_pairs:
        parts.append(f"{counted(n_pairs, 'pair')} {ONE_MEASUREMENT}")
    if parts:
        text = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        reporter.note(f"Left out {text}. --all-genes keeps them.")


def report_copies(nodes: Nodes, first_copy: Indices, reporter: Reporter, where: str = "") -> None:
    """Count the nodes that only repeat the values of their `first_copy`, in the table `where`."""
    if not len(copies := np.flatnonzero(first_copy != np.arange(len(nodes)))):
        return
    example = copies[nodes.variables.symbols[copies].filled().argmax()]
    pair = nodes.variables[np.array([example, first_copy[example]])]
    labels = zip(pair.ids.tolist(), pair.symbols.tolist(), strict=True)
    copy, first = (
        name if symbol in ("", name) else f"{symbol} ({name})" for name, symbol in labels
    )
    reporter.note(
        f"Left out {counted(len(copies), 'variable')}{where and f' of {where}'} with the same "
        f"values as another, such as {copy}, which repeats {first}. Identical rows are one "
        "measurement."
    )
