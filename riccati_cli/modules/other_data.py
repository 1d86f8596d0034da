"""Another dataset, lined up with a model's genes, in which to test its modules' preservation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.covariates import choose_covariates, design_matrix
from riccati_cli.analysis.selection import has_characteristic, select_samples
from riccati_cli.core.arrays import Floats, Indices, row_blocks, unit_rows
from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.standardise import Standardiser
from riccati_cli.modules.preservation import FEWEST_GENES
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model
from riccati_cli.store.resources import require_memory

# With three samples, all genes lie on one circle, and any set of them looks like a module.
_FEWEST_SAMPLES = 4
# Two platforms may both number their probes. On one platform, most symbols agree as well.
_AGREEING_SYMBOLS = 0.5


@dataclass(frozen=True, eq=False)
class OtherData:
    """The `profiles` (n, T') of the genes that a dataset shares with a model, as centred unit rows.

    `rows` gives each of the variables that were sought its place among them, or −1.
    """

    profiles: Floats
    rows: Indices

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        where: Sequence[str],
        model: Model,
        variables: Variables,
        reporter: Reporter,
    ) -> "OtherData":
        """Match the samples of `dataset` that meet `where` to the `variables` of `model`.

        On the model's platform a probe is matched to itself. On another, a gene is matched by
        symbol, in any letter case, to its probe with the highest mean.
        """
        profiles, means = _standardised(dataset, where, model, reporter)
        varying = np.flatnonzero(profiles.any(axis=1))
        varying = varying[np.argsort(-means[varying], kind="stable")]
        theirs = dataset.variables[varying]
        by_id, by_symbol = _by_id(variables, theirs), _by_symbol(variables, theirs)
        same_platform = 2 * np.sum(by_id >= 0) > np.sum(by_symbol >= 0)
        rows = by_id if same_platform else by_symbol
        shared, places = np.unique(rows[rows >= 0], return_inverse=True)
        if len(shared) <= FEWEST_GENES:
            names = [each.gene_names for each in (dataset.variables, variables)]
            examples = [listed(each[each.filled()][:3].tolist()) for each in names]
            raise InputError(
                f"{dataset.path} shares {counted(len(shared), 'varying gene')} with the model. Its "
                f"genes are like {examples[0]}, and the model's like "
                f"{examples[1]}. `riccati fetch --annotation` adds symbols."
            )
        say = reporter.warn if 2 * np.sum(rows < 0) > len(rows) else reporter.note
        say(
            f"Preservation is tested in {counted(profiles.shape[1], 'sample')} of {dataset.path}, "
            f"which has {len(places):,} of the model's {counted(len(rows), 'variable')}, by "
            f"{'ID' if same_platform else 'gene symbol'}."
        )
        rows[rows >= 0] = places
        return cls(profiles[varying[shared]], rows)


def _standardised(
    dataset: Dataset, where: Sequence[str], model: Model, reporter: Reporter
) -> tuple[Floats, Floats]:
    """Return the chosen samples' unit rows, treated as the fit treated its own, and their means.

    A row that is constant or too often missing is zero.
    """
    columns = select_samples(dataset.samples, where)
    samples, solution = dataset.samples.take(columns), model.solution
    keys = []
    for covariate in solution.covariates:
        if not has_characteristic(samples, covariate.key):
            reporter.warn(
                f"The model was adjusted for {covariate.key}, which {dataset.path} lacks."
            )
        elif len(set(samples.values(covariate.key))) > 1:
            keys.append(f"{covariate.key}:{'categorical' if covariate.levels else 'numeric'}")
    design = design_matrix(choose_covariates(samples, keys, reporter), samples)
    standardiser = Standardiser(dataset.values, columns, design, rank_normal=solution.rank_normal)
    if standardiser.divisor < _FEWEST_SAMPLES:
        adjusted = f", less {len(columns) - standardiser.divisor} for --adjust" if keys else ""
        raise InputError(
            f"Preservation needs at least {_FEWEST_SAMPLES} samples, and {dataset.path} gives "
            f"{len(columns)}{adjusted}."
        )
    # Any two tables may name a sample S1, but GEO's accessions are unique.
    same_source = dataset.provenance == model.provenance.get("dataset")
    shared = set(samples.ids) & set(solution.samples.ids)
    if seen := sum(same_source or name.startswith("GSM") for name in shared):
        reporter.warn(
            f"The modules were found in {seen:,} of these same samples, so they will look "
            "preserved. Fit one group with `riccati fit --where`, and give --where another here."
        )
    require_memory(
        dataset.n_variables * (8 * len(columns) + 100),
        f"Testing preservation in {dataset.n_variables:,} variables × {len(columns):,} samples",
        "Use a machine with more memory, or fewer samples with --where.",
    )
    profiles, means = np.empty(standardiser.shape, np.float32), np.empty(dataset.n_variables)

    def fill(rows: slice) -> None:
        block = standardiser.block(rows)
        profiles[rows] = unit_rows(block.z)
        means[rows] = np.nan_to_num(block.stored[:, columns]).mean(axis=1)

    parallel_each(fill, row_blocks(profiles.shape))
    return profiles, means


def _by_id(ours: Variables, theirs: Variables) -> Indices:
    """Return the place in `theirs` of each of our IDs, or −1; all −1 if they mean other genes."""
    rows = _positions(ours.ids, theirs.ids)
    first, second = ours.symbols[rows >= 0], theirs.symbols[rows[rows >= 0]]
    named = first.filled() & second.filled()
    agree = _folded(first[named]).encoded == _folded(second[named]).encoded
    return rows if agree.sum() >= _AGREEING_SYMBOLS * len(agree) else np.full(len(rows), -1)


def _by_symbol(ours: Variables, theirs: Variables) -> Indices:
    """Return the first place in `theirs` of each of our genes, or −1."""
    names = _folded(ours.gene_names)
    return np.where(names.filled(), _positions(names, _folded(theirs.gene_names)), -1)


def _positions(ours: Labels, theirs: Labels) -> Indices:
    places = {name: place for place, name in reversed(list(enumerate(theirs.encoded.tolist())))}
    return np.array([places.get(name, -1) for name in ours.encoded.tolist()], np.int64)


def _folded(labels: Labels) -> Labels:
    return Labels.of(map(str.casefold, labels.tolist()))
