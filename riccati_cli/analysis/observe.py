"""Lining a dataset up with a model: variables by ID, samples in batches that fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.covariates import design_matrix
from riccati_cli.core.arrays import Floats, Indices, Mask, Rows, block_rows, row_blocks, runs
from riccati_cli.core.errors import InputError
from riccati_cli.core.observations import Observations
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.standardise import Standardiser
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.hdf5 import Provenance
from riccati_cli.store.labels import Labels
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples

# Cells of a dataset that may be held in memory at once.
BATCH_CELLS = 2**25
# Reading this many times more rows than are wanted still beats rearranging them in memory.
_MOST_READ_PER_ROW = 3


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows of `values` at `positions`, where −1 gives NaN, in the chosen columns."""

    values: Rows
    positions: Indices
    columns: Indices

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.positions), len(self.columns)

    def __getitem__(self, rows: slice, /) -> Floats:
        wanted = self.positions[rows]
        found = wanted[wanted >= 0]
        if not len(found):
            return np.full((len(wanted), len(self.columns)), np.nan)
        first = int(found.min())
        block = self._read(first, int(found.max()) + 1)
        if len(found) < len(wanted) or (np.diff(wanted) != 1).any():
            block = block.take(np.maximum(wanted - first, 0), axis=0)
            block[wanted < 0] = np.nan
        return block

    def in_memory(self) -> Floats:
        """One pass over `values`, whatever the order of the rows."""
        places = inverted(self.positions, self.values.shape[0])
        result = np.empty(self.shape, self.values[:1].dtype)
        result[self.positions < 0] = np.nan

        def scatter(rows: slice) -> None:
            if (wanted := places[rows] >= 0).any():
                result[places[rows][wanted]] = self._read(rows.start, rows.stop)[wanted]

        parallel_each(scatter, row_blocks(self.values.shape))
        return result

    def _read(self, start: int, stop: int) -> Floats:
        width = self.values.shape[1]
        if np.array_equal(self.columns, np.arange(width)):
            whole: Floats = self.values[start:stop]
            return whole
        # In pieces, since a block of a few columns may be very tall.
        starts = range(start, stop, block_rows(width))
        pieces = (self.values[first : min(first + starts.step, stop)] for first in starts)
        return np.concatenate([piece.take(self.columns, axis=1) for piece in pieces])


def inverted(positions: Indices, count: int) -> Indices:
    """For each of `count` rows, where `positions` names it, or −1."""
    places, found = np.full(count, -1), np.flatnonzero(positions >= 0)
    places[positions[found]] = found
    return places


def streams(positions: Indices, n_columns: int) -> bool:
    """Whether the rows are nearly enough in order for a Selection to be read block by block."""
    size = block_rows(n_columns)
    blocks = (positions[rows] for rows in runs(len(positions), size))
    found = (block[block >= 0] for block in blocks)
    return all(np.ptp(rows) < _MOST_READ_PER_ROW * size for rows in found if len(rows))


def sample_batches(n_variables: int, columns: Indices) -> list[Indices]:
    return [columns[run] for run in runs(len(columns), max(BATCH_CELLS // n_variables, 1))]


def selections(
    values: Rows, positions: Indices, columns: Indices
) -> Iterator[tuple[Indices, Rows]]:
    """Batches of the columns, each with its values."""
    if streams(positions, values.shape[1]):
        yield columns, Selection(values, positions, columns)
        return
    for batch in sample_batches(len(positions), columns):
        yield batch, Selection(values, positions, batch).in_memory()


def match_variables(
    ids: Labels, origin: Provenance, dataset: Dataset, reporter: Reporter
) -> Indices:
    """Each fitted variable's row in the dataset, or −1. `origin` describes the training data."""
    theirs = dataset.variables.ids
    positions = ids.positions_in(theirs)
    if (positions < 0).all():
        raise InputError(
            f"{dataset.path} has none of the model's variables. Its IDs are like "
            f"{listed(theirs[:2].tolist())}, and the model's like {listed(ids[:2].tolist())}. "
            "Use data from the same platform."
        )
    if absent := int((positions < 0).sum()):
        say = reporter.warn if 2 * absent > len(ids) else reporter.note
        say(f"{dataset.path} lacks {absent:,} of the model's {counted(len(ids), 'variable')}.")
    fitted, given = origin.get("transform"), dataset.provenance.get("transform")
    if fitted and given and fitted != given:
        reporter.warn(
            f"The model's data had the transform '{fitted}', and {dataset.path} has '{given}'. "
            f"Unless both are now on one scale, fetch it again with --transform {fitted}."
        )
    return positions


def match_model(model: Model, dataset: Dataset, reporter: Reporter) -> Indices:
    """`match_variables` for a stored model, which must be able to take new samples."""
    if model.solution.rank_normal:
        raise InputError(
            f"{model.path} was fitted with --rank-normal, and a new sample has no place among its "
            "ranks. Fit a model without --rank-normal."
        )
    for covariate in model.solution.covariates:
        if covariate.key.casefold() not in map(str.casefold, dataset.samples.characteristics):
            raise InputError(
                f"The model was adjusted for {covariate.key}, which the samples of {dataset.path} "
                "do not have. Add it with `riccati fetch --samples FILE`."
            )
    origin = model.provenance.get("dataset", {})
    return match_variables(model.variables.ids, origin, dataset, reporter)


def observations_of(model: Model, values: Rows, samples: Samples) -> Observations:
    """`values` has the model's rows."""
    covariates = design_matrix(model.solution.covariates, samples)
    adjustment = None if covariates is None else (model.coefficients, covariates)
    return Observations(values, model.mean, model.scale, model.variances, adjustment)


def held_out_observations(model: Model) -> Observations:
    return observations_of(model, model.held_out_values, model.solution.held_out)


def were_fitted(model: Model, samples: Samples, squares: Floats) -> Mask:
    """Which samples the model has seen: by their IDs, or, if renamed, by their exact ‖z‖²."""
    solution = model.solution
    energies = solution.spectrum * degrees_of_freedom(model)
    norms = np.sort(solution.sample_axes**2 @ energies)
    low, high = (np.searchsorted(norms, squares * (1 + side * 1e-11)) for side in (-1, 1))
    known = set(solution.samples.ids)
    return np.asarray((low < high) | [name in known for name in samples.ids])


def degrees_of_freedom(model: Model) -> int:
    """The divisor of the model's covariance: T, less what the covariates took."""
    samples = model.solution.samples
    covariates = design_matrix(model.solution.covariates, samples)
    return Standardiser(np.empty((0, len(samples))), covariates=covariates).divisor
