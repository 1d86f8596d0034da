"""Filling a dataset's missing cells and absent variables with their conditional means."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from riccati_cli.analysis import matching
from riccati_cli.core.arrays import Floats, Indices, row_blocks
from riccati_cli.core.likelihood import impute_missing
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.submatrix import Submatrix, inverted, sample_batches
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.dataset import Dataset, create_dataset
from riccati_cli.store.model import Model
from riccati_cli.store.resources import require_disk


@dataclass(frozen=True, eq=False)
class Patch:
    """A rectangle of the imputed matrix, at the rows and columns in `place`.

    `deviations` are the conditional standard deviations of its `values`: 0 for a measured value,
    and NaN for one left missing.
    """

    place: tuple[slice, slice]
    values: Floats
    deviations: Floats


class Imputation:
    """A dataset with its missing values predicted by a model, computed a patch at a time.

    Its rows are the dataset's variables in their own order, then those that only the model has.
    """

    def __init__(
        self, model: Model, dataset: Dataset, rho: float | None, reporter: Reporter
    ) -> None:
        self._precision = model.precision(rho)
        dataset, self._positions = matching.match_model(model, dataset, reporter)
        self._model, self._dataset, self._reporter = model, dataset, reporter
        self.provenance = dataset.provenance
        absent = np.flatnonzero(self._positions < 0)
        self.variables = dataset.variables.followed_by(model.variables[absent])
        self.shape = len(self.variables), dataset.n_samples
        # Where each row of the result stands in the model and in the dataset, or −1.
        self._in_model = np.append(inverted(self._positions, dataset.n_variables), absent)
        self._in_data = np.append(np.arange(dataset.n_variables), np.full(len(absent), -1))
        self.n_filled = 0

    def patches(self, dtype: DTypeLike) -> Iterator[Patch]:
        """Yield patches of this type that tile the result, and count its filled cells."""
        model, reporter, n_left, n_fitted = self._model, self._reporter, 0, 0
        with reporter.task("Imputing", self.shape[0] * self.shape[1]) as advance:
            for batch in sample_batches(model.n_variables, np.arange(self.shape[1])):
                values, deviations, fitted = self._fill(batch, dtype)
                n_fitted += fitted
                for rows in row_blocks(self.shape):
                    patch = self._patch(rows, batch, values, deviations)
                    n_left += int(np.isnan(patch.deviations).sum())
                    advance(patch.values.size)
                    yield patch
                del values, deviations
        if n_left:
            cells = counted(n_left, "missing cell")
            reporter.note(f"Left {cells} as they are: the model does not have their variables.")
        if n_fitted:
            reporter.warn(
                f"Of the samples with gaps, {n_fitted:,} have the ID or the values of a training "
                "sample. The model gives those back much as it saw them, with gaps at the mean.\n"
                "For real predictions, fit without them (--where or --holdout)."
            )

    def _fill(self, batch: Indices, dtype: DTypeLike) -> tuple[Floats, Floats, int]:
        """Impute a batch of n samples, in the order of the model's variables.

        Returns the values and their standard deviations, both (N, n), and the number of training
        samples that had missing values.
        """
        model, samples = self._model, self._dataset.samples.take(batch)
        values = Submatrix(self._dataset.values, self._positions, batch).in_memory(dtype)
        deviations = np.zeros(values.shape, values.dtype)
        observations = matching.observations_of(model, values, samples)
        statistics = impute_missing(self._precision, observations, values, deviations)
        n_missing = model.n_variables - statistics.counts
        self.n_filled += int(n_missing.sum())
        fitted = matching.were_fitted(model, samples, statistics.squares)
        return values, deviations, int(np.count_nonzero(n_missing[fitted]))

    def _patch(self, rows: slice, batch: Indices, values: Floats, deviations: Floats) -> Patch:
        sources = self._in_model[rows]
        filled, sds = values.take(sources, axis=0), deviations.take(sources, axis=0)
        if (foreign := sources < 0).any():
            given = Submatrix(self._dataset.values, self._in_data, batch)[rows][foreign]
            filled[foreign], sds[foreign] = given, np.where(np.isfinite(given), 0, np.nan)
        return Patch((rows, slice(batch[0], batch[-1] + 1)), filled, sds)


def impute_dataset(
    model: Model, dataset: Dataset, output: Path, rho: float | None, reporter: Reporter
) -> Imputation:
    """Write the imputed dataset to `output`, and return the finished imputation.

    The conditional standard deviations go in /deviation, beside /X.
    """
    refuse_overwriting(output, model.path, dataset.path)
    imputation = Imputation(model, dataset, rho, reporter)
    n_rows, n_samples = imputation.shape
    require_disk(output, 8 * n_rows * n_samples)
    with create_dataset(output, n_samples) as writer:
        writer.values.resize(n_rows, axis=0)
        deviations = writer.file.create_dataset_like("deviation", writer.values)
        for patch in imputation.patches(writer.values.dtype):
            writer.values[patch.place], deviations[patch.place] = patch.values, patch.deviations
        how = {
            "data": dataset.path.name,
            "model": model.path.name,
            "rho": model.solution.rho if rho is None else rho,
            "cells": imputation.n_filled,
        }
        notices = [*dataset.provenance.get("notices", []), *reporter.notices]
        provenance = imputation.provenance | {"imputed": how, "notices": notices}
        writer.describe(imputation.variables, dataset.samples, provenance)
    return imputation
