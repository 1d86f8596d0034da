"""Another dataset, lined up with the nodes of a consensus, in which to test its modules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Rows, row_blocks, unit_rows
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.standardise import Standardiser
from riccati_cli.design.characteristics import read_characteristics
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.endpoints import find_endpoints, has_pair
from riccati_cli.design.selection import has_characteristic, select_samples
from riccati_cli.design.units import Units
from riccati_cli.genes.matcher import same_variables
from riccati_cli.genes.matrix import AveragedRows, GeneMatrix, departures, take_rows
from riccati_cli.genes.nodes import Nodes, group_rows, join_nodes
from riccati_cli.modules.associations import Cohort
from riccati_cli.modules.preservation import FEWEST_GENES
from riccati_cli.modules.result import Members
from riccati_cli.network.agreement import common_samples, spread_over
from riccati_cli.network.consensus import Consensus
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.resources import require_memory
from riccati_cli.store.samples import Samples

# With three samples, all genes lie on one circle, and any set of them looks like a module.
_FEWEST_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class OtherData:
    """The `profiles` (n, T') of the nodes that a dataset shares, as centred unit rows.

    `rows` gives each node of the consensus its place among them, or −1. Probes of one gene have one
    place if the platforms differ. `levels` (n,) are their mean values. `cohort` has the samples, of
    which the modules were not found in those that are `unseen`. `caution` warns of the rest, or is
    ''.
    """

    name: str
    profiles: Floats
    levels: Floats
    rows: Indices
    cohort: Cohort
    unseen: Indices
    caution: str

    def shared(self, members: Members) -> Members:
        """Return those of a module's `members` that this data has.

        Of probes that fall on one row only the first counts, or the row would agree with itself.
        """
        members = members[self.rows[members.gene] >= 0]
        return members[np.sort(np.unique(self.rows[members.gene], return_index=True)[1])]

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        where: Sequence[str],
        survival: Sequence[str],
        ours: Consensus,
        reporter: Reporter,
    ) -> "OtherData":
        """Line up the samples of `dataset` that meet `where`, and say how.

        `survival` names endpoints, which it need not have.
        """
        columns = select_samples(dataset.samples, where)
        values, rows, how = _lined_up(dataset, ours)
        samples = dataset.samples.take(columns)
        design = _covariates(samples, dataset, ours, reporter)
        profiles, levels = _profiles(dataset, values, columns, design, ours)
        rows[~np.append(profiles.any(axis=1), False)[rows]] = -1
        shared = np.unique(rows[rows >= 0])
        if len(shared) <= FEWEST_GENES:
            names = dataset.variables.gene_names, ours.nodes.names[ours.rows]
            examples = [listed(each[each.filled()][:3].tolist()) for each in names]
            raise InputError(
                f"{dataset.path} shares {counted(len(shared), 'varying gene')} with the model. Its "
                f"genes are like {examples[0]}, and the model's like "
                f"{examples[1]}. `riccati fetch --annotation` adds symbols."
            )
        caution = ""
        unseen = _unseen(samples.ids, values, columns, rows, ours)
        if n_seen := len(columns) - len(unseen):
            caution = (
                f"The modules were found in {n_seen:,} of these same samples of "
                f"{dataset.path.name}, so they will look preserved whether they are or not."
            )
            advice = "Fit one group with `riccati fit --where`, and give --where another here."
            reporter.warn(f"{caution} Validation leaves them out. {advice}")
        n_found = int(np.count_nonzero(rows >= 0))
        say = reporter.warn if 2 * n_found < len(ours.rows) else reporter.note
        say(
            f"Preservation is tested in {counted(len(columns), 'sample')} of {dataset.path}, which "
            f"has {n_found:,} of the model's {counted(len(ours.rows), str(ours.level))}, by {how}."
        )
        rows = np.where(rows < 0, -1, np.searchsorted(shared, rows))
        cohort, name = _cohort(samples, design, survival, ours), dataset.path.name
        return cls(name, profiles[shared], levels[shared], rows, cohort, unseen, caution)


def _cohort(
    samples: Samples, design: Floats | None, survival: Sequence[str], ours: Consensus
) -> Cohort:
    """Return the samples with those of our subjects and named endpoints that they have too."""
    keys = (series.model.group_by for series in ours.series)
    group_by = next((key for key in keys if key and has_characteristic(samples, key)), None)
    pairs = [pair for pair in survival if has_pair(samples, pair)]
    endpoints = find_endpoints(samples, read_characteristics(samples), pairs)
    return Cohort(samples, Units.of(samples, group_by, design), endpoints, slice(None))


def _lined_up(dataset: Dataset, ours: Consensus) -> tuple[Rows, Indices, str]:
    """Return a dataset's gene matrix, the row of each node that takes part, and how they matched.

    On the platform of one of our series, its probes are grouped as ours are. Otherwise its own
    genes are matched to ours.
    """
    takes_part = np.isin(np.arange(len(ours.nodes) + 1), ours.rows)
    by_id = np.full(dataset.n_variables, -1)
    for series, places in zip(ours.series, ours.places, strict=True):
        nodes = np.append(places[series.matrix.codes], -1)
        nodes[:-1][series.matrix.codes < 0] = -1
        found = nodes[same_variables(dataset.variables, series.model.variables)]
        by_id = np.where((by_id < 0) & takes_part[found], found, by_id)
    matched = np.unique(by_id[by_id >= 0])

    rows = np.full(len(ours.nodes), -1)
    if len(matched) < len(ours.rows) and ours.level != Level.REGION:
        theirs = GeneMatrix.of_dataset(dataset)
        if theirs.nodes.level == Level.GENE:
            rows = np.where(takes_part[:-1], _gene_rows(ours.nodes, theirs.nodes), -1)
        if np.count_nonzero(rows >= 0) > (1 if ours.is_pooled else 2) * len(matched):
            return theirs.values, rows, "gene symbol"
    rows[:], rows[matched] = -1, np.arange(len(matched))
    return AveragedRows(dataset.values, np.append(rows, -1)[by_id]), rows, "ID"


def _gene_rows(ours: Nodes, theirs: Nodes) -> Indices:
    """Return the place among their genes of each of our genes or probes, or −1."""
    codes: Indices = np.arange(len(ours))
    if ours.level == Level.PROBE:
        ours, codes = group_rows(ours.variables, Level.GENE)
    if ours.level != Level.GENE:
        return np.full(len(codes), -1)
    nodes, (our_places, their_places) = join_nodes([ours, theirs], Reporter())
    rows = np.full(len(nodes), -1)
    rows[their_places] = np.arange(len(theirs))
    return rows[our_places[codes]]


def _covariates(
    samples: Samples, dataset: Dataset, ours: Consensus, reporter: Reporter
) -> Floats | None:
    """Return the design matrix of the `samples`, for what all our fits were adjusted for."""
    first, *others = (each.model.solution for each in ours.series)
    keys = []
    for covariate in first.covariates:
        if not all(any(c.key == covariate.key for c in each.covariates) for each in others):
            continue
        if not has_characteristic(samples, covariate.key):
            reporter.warn(
                f"The model was adjusted for {covariate.key}, which {dataset.path} lacks."
            )
        elif len(set(samples.values(covariate.key))) > 1:
            keys.append(f"{covariate.key}:{'categorical' if covariate.levels else 'numeric'}")
    return design_matrix(choose_covariates(samples, keys, reporter), samples)


def _profiles(
    dataset: Dataset, values: Rows, columns: Indices, design: Floats | None, ours: Consensus
) -> tuple[Floats, Floats]:
    """Return these `columns` of `values` as unit rows, treated as our fits were, and their means.

    A row that is constant or too often missing is zero.
    """
    rank_normal = all(each.model.solution.rank_normal for each in ours.series)
    standardiser = Standardiser(values, columns, design, rank_normal=rank_normal)
    if standardiser.divisor < _FEWEST_SAMPLES:
        n_spent = len(columns) - standardiser.divisor
        adjusted = f", less {n_spent} for --adjust" if n_spent else ""
        raise InputError(
            f"Preservation needs at least {_FEWEST_SAMPLES} samples, and {dataset.path} gives "
            f"{len(columns)}{adjusted}."
        )
    require_memory(
        values.shape[0] * (8 * len(columns) + 100),
        f"Testing preservation in {values.shape[0]:,} variables × {len(columns):,} samples",
        "Use a machine with more memory, or fewer samples with --where.",
    )
    profiles, levels = np.empty(standardiser.shape, np.float32), np.empty(values.shape[0])

    def fill(rows: slice) -> None:
        block = standardiser.block(rows)
        profiles[rows], levels[rows] = unit_rows(block.z), departures(block.stored[:, columns])[1]

    parallel_each(fill, row_blocks(profiles.shape))
    return profiles, levels


def _unseen(
    names: list[str], values: Rows, columns: Indices, rows: Indices, ours: Consensus
) -> Indices:
    """Return the places of those `columns`, called `names`, that are in none of our series."""
    seen = set()
    for series, row_of in zip(ours.series, ours.row_of, strict=True):
        both = np.flatnonzero((rows >= 0) & (row_of >= 0))
        nodes = spread_over(both[np.unique(rows[both], return_index=True)[1]])
        theirs = departures(take_rows(values, rows[nodes])[:, columns])[0]
        own = take_rows(series.matrix.values, row_of[nodes])
        seen |= set(common_samples(names, theirs, series.model.solution.samples.ids, own))
    return np.flatnonzero([name not in seen for name in names])
