"""The modules of a series, finished: their members, eigengenes, hubs and flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from riccati_cli.core.arrays import (
    Floats,
    Indices,
    Mask,
    row_blocks,
    row_dots,
    safe_ratio,
    unit_rows,
)
from riccati_cli.core.parallel import parallel_each
from riccati_cli.genes.nodes import Nodes
from riccati_cli.modules.eigengenes import eigengene, outlying_samples
from riccati_cli.network.consensus import Consensus
from riccati_cli.store.samples import Samples

# As many as fit in a table's cell.
_HUBS = 5


@dataclass(frozen=True, eq=False)
class Members:
    """A table with one row for each gene of each module: by module, and then by falling membership.

    `gene` is a place in `Nodes`, and `module` counts from 1. `membership` is the gene's correlation
    with the eigengene (WGCNA's kME). A gene's `primary` row has its highest.
    """

    gene: Indices
    module: Indices
    membership: Floats
    primary: Mask

    def __len__(self) -> int:
        return len(self.gene)

    def __getitem__(self, rows: slice | Indices | Mask) -> "Members":
        return Members(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Module:
    """One module. `number` counts from 1, and `size` counts genes.

    `eigengene` (T,) is the first principal component of its standardised `members`, of length 1,
    and holds the share `variance_explained` of their variance. `hubs` names the genes of highest
    membership. `outliers` has the IDs of the few samples that make it, and is usually empty.
    """

    number: int
    q_value: float
    members: Members
    hubs: tuple[str, ...]
    eigengene: Floats
    variance_explained: float
    outliers: tuple[str, ...]

    @property
    def size(self) -> int:
        """The number of its genes."""
        return len(self.members)


@dataclass(frozen=True, eq=False)
class Modules:
    """The modules of a series. `modules[0]` is module 1, the largest.

    `background` lists the `nodes` that could have been members. `profiles` (n_nodes, T) has every
    node's values on the `samples`, less any covariates, centred and of length 1.
    """

    modules: tuple[Module, ...]
    members: Members
    nodes: Nodes
    background: Indices
    samples: Samples
    profiles: Floats

    @classmethod
    def of(
        cls,
        found: Sequence[tuple[Indices, float]],
        nodes: Nodes,
        background: Indices,
        samples: Samples,
        profiles: Floats,
    ) -> "Modules":
        """Describe the modules `found`: each one's genes, and its q-value."""
        found = sorted(found, key=lambda module: -len(module[0]))
        components = [eigengene(profiles[rows]) for rows, _ in found]
        memberships: list[Floats] = [
            profiles[rows] @ axis for (rows, _), (axis, _) in zip(found, components, strict=True)
        ]
        members = _members([rows for rows, _ in found], memberships)
        starts = np.searchsorted(members.module, np.arange(len(found) + 1) + 1)
        modules = []
        for place, (axis, explained) in enumerate(components):
            own = members[starts[place] : starts[place + 1]]
            hubs = tuple(nodes.names[own.gene[:_HUBS]].tolist())
            outliers = tuple(samples.ids[t] for t in outlying_samples(axis))
            modules.append(Module(place + 1, found[place][1], own, hubs, axis, explained, outliers))
        return cls(tuple(modules), members, nodes, background, samples, profiles)

    def __len__(self) -> int:
        return len(self.modules)

    def numbered(self, number: int) -> Module:
        """Return the module of this number."""
        return self.modules[number - 1]

    @cached_property
    def eigengenes(self) -> Floats:
        """All the eigengenes, one a row (n_modules, T)."""
        return np.reshape([each.eigengene for each in self.modules], (-1, len(self.samples)))

    @cached_property
    def primary(self) -> Indices:
        """The number of each gene's primary module (n_genes,), or 0 if it is in none."""
        numbers, rows = np.zeros(len(self.nodes), np.int64), self.members.primary
        numbers[self.members.gene[rows]] = self.members.module[rows]
        return numbers

    @cached_property
    def overlaps(self) -> Indices:
        """The number of genes that each two modules share (n_modules, n_modules)."""
        members, counts = self.members, np.zeros((len(self), len(self)), np.int64)
        for row, module in zip(counts, self.modules, strict=True):
            shared = members.module[np.isin(members.gene, module.members.gene)]
            row[:] = np.bincount(shared - 1, minlength=len(self))
        return counts

    @cached_property
    def within(self) -> Indices:
        """For each module, the larger one that has most of its genes, or 0 if none has half."""
        numbers = np.zeros(len(self), np.int64)
        for place, shared in enumerate(np.tril(self.overlaps, -1)):
            if shared.max() > self.modules[place].size / 2:
                numbers[place] = shared.argmax() + 1
        return numbers

    def membership_in(self, number: int) -> Floats:
        """Return the membership in a module of each `background` gene."""
        axis = self.numbered(number).eigengene.astype(self.profiles.dtype)
        return np.clip((self.profiles @ axis)[self.background], -1, 1).astype(np.float64)


def node_profiles(consensus: Consensus) -> Floats:
    """Return each node's values (n_nodes, all samples) as a unit row.

    They are standardised within each series, and zero where it lacks the node. They are not clipped
    as the vectors are, so that a module made by a few samples can be seen for what it is.
    """
    profiles = np.zeros((len(consensus.nodes), len(consensus.samples)), np.float32)

    def fill(s: int, rows: slice) -> None:
        values = consensus.series[s].matrix.values[rows]
        columns, places = consensus.sample_columns[s], consensus.places[s][rows]
        weights = np.sqrt(values.shape[1] / profiles.shape[1]) * consensus.measured[places, s]
        profiles[places, columns] = unit_rows(values) * weights[:, None]

    for s, series in enumerate(consensus.series):
        parallel_each(partial(fill, s), row_blocks(series.vectors.shape))
    if consensus.is_pooled:
        profiles *= safe_ratio(1, np.sqrt(row_dots(profiles, profiles)))[:, None]
    return profiles


def _members(genes: list[Indices], memberships: list[Floats]) -> Members:
    """Return the table of each module's `genes`."""
    gene = np.concatenate([np.empty(0, np.int64), *genes])
    membership = np.clip(np.concatenate([np.empty(0), *memberships]), -1, 1)
    module = np.repeat(np.arange(len(genes)) + 1, [len(rows) for rows in genes])
    primary, falling = np.zeros(len(gene), bool), np.argsort(-membership, kind="stable")
    primary[falling[np.unique(gene[falling], return_index=True)[1]]] = True
    return Members(gene, module, membership, primary)[np.lexsort((-membership, module))]
