"""The shuffled null: what scores the same variables would reach if they were unrelated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots, runs, unit_rows
from riccati_cli.core.choices import Measure
from riccati_cli.core.parallel import parallel_each, parallel_map
from riccati_cli.core.reweighting import Reweighting
from riccati_cli.network.scores import Geometry
from riccati_cli.network.tails import Tail
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.scores import CosineScores

_STRATUM_PERCENTILES = (50, 80, 95)
# The spikiness of a row with half its variance in one sample, or all of it in four.
_OUTLYING = 0.25
_MOST_SHUFFLES = 100
# Multiplications to spend on shuffles. A few genes get more, as they make few discoveries.
_BUDGET, _FOCUSED_BUDGET = 2e10, 1e11
# In multiplications: to shuffle a cell, and to gather it for a scan.
_SHUFFLING, _GATHERING = 1000, 50


class Null(Protocol):
    def strata(self) -> Indices:
        """Each variable's stratum."""

    def count(self, candidates: PairSet) -> int:
        """How many draws are worth their cost."""

    def draws(self, candidates: PairSet) -> Iterator[PairSet]:
        """The same pairs with null scores, without end. Each is valid until the next is drawn."""

    def calibrate(self, null: Tail, observed: Tail) -> Tail: ...


def spikiness(rows: Floats) -> Floats:
    """Σ r⁴ of each unit row: 1 if one sample holds all of it."""
    squares = rows * rows
    spikes: Floats = row_dots(squares, squares) / np.maximum(squares.sum(axis=1) ** 2, 1e-300)
    return spikes


def stratify(spikes: Floats) -> Indices:
    """Without strata, a few spiky genes would set the cut for all."""
    return np.searchsorted(np.percentile(spikes, _STRATUM_PERCENTILES), spikes).astype(np.int8)


@dataclass(frozen=True, eq=False)
class ShuffledRows:
    """Turns each row back to the samples' axes and shuffles it there. No refit is needed.

    `freedom` is the number of independent samples: T, less the mean and the covariates.
    `whitening` turns a row of Z, on the sample axes, into its row of B, up to one factor.
    `reweighting` is undone before the shuffle, and done again after it.
    """

    geometry: Geometry
    sample_axes: Floats
    whitening: Floats
    reweighting: Reweighting | None
    freedom: int
    measure: Measure
    sparse: bool
    seed: int

    def strata(self) -> Indices:
        blocks = row_blocks(self._shape)
        spikes = parallel_map(
            lambda rows: spikiness(self._fitted(rows) @ self.sample_axes.T), blocks
        )
        return stratify(np.concatenate(list(spikes)))

    def count(self, candidates: PairSet) -> int:
        cells = _SHUFFLING * candidates.n_queries + _GATHERING * len(candidates)
        cost = candidates.work + cells * self._shape[1]
        budget = _FOCUSED_BUDGET if candidates.has_queries else _BUDGET
        return int(np.clip(budget // cost, 1, _MOST_SHUFFLES))

    def draws(self, candidates: PairSet) -> Iterator[PairSet]:
        geometry = self.geometry
        gains = geometry.retained if self.measure == Measure.SCALED else geometry.odds
        units = np.empty(geometry.units.shape if self._is_projected else self._shape, np.float32)
        scores = CosineScores(units, np.minimum(gains, 1)[:, None])
        # After the first draw, new shuffles of the focus alone give new pairs.
        variables: Indices = np.arange(len(units))
        draw = 0
        while True:
            self._shuffle(variables, units, draw)
            yield replace(candidates, scores=scores)
            variables, draw = candidates.rows[: candidates.n_queries], draw + 1

    def calibrate(self, null: Tail, observed: Tail) -> Tail:
        """Widen the null to the spread of the observed bulk, since most pairs are no edge.

        Shuffling gives the shape of the tail, but its scores have T − 1 degrees of freedom. Real
        ones have fewer: covariates, duplicated samples, strong shared factors and, when T > N, the
        other variables each take some. Projected rows have already lost the first two.
        """
        n_pairs = observed.totals[0]
        if not n_pairs or not null.totals[0]:
            return null
        ratio = math.log1p(-(observed.median**2)) / math.log1p(-(null.median**2))
        # Two standard errors of that ratio, which matter when there are few pairs.
        ratio *= 1 + 4.7 / math.sqrt(n_pairs)
        if not self._is_projected:
            ratio = self._bounded_by_dimensions(ratio)
        # Never narrowed: a fit narrows the bulk, but not the tail that spiky variables make.
        return null.stretched(max(ratio, 1))

    def _bounded_by_dimensions(self, ratio: float) -> float:
        (n_variables, rank), shuffled = self.geometry.units.shape, max(self._shape[1] - 2.5, 0.5)
        if self.freedom > n_variables:
            # Among few variables most pairs may be edges, but Fisher's exact spread is a ceiling.
            return min(ratio, shuffled / (self.freedom - n_variables + 0.5))
        # The rows have only K dimensions, whatever their median says.
        return max(ratio, shuffled / max(rank - 1.5, 0.5))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.geometry.units), len(self.sample_axes)

    @property
    def _is_projected(self) -> bool:
        """Whether shuffled rows go back to the factor's K axes, to be treated as the real were."""
        return self.sparse or self.reweighting is not None

    def _fitted(self, rows: slice | Indices) -> Floats:
        """The unit rows as they were before any reweighting."""
        units = self.geometry.units[rows]
        return units if self.reweighting is None else unit_rows(units @ self.reweighting.inverse)

    def _shuffle(self, variables: Indices, out: Floats, draw: int) -> None:
        def shuffle(run: slice) -> None:
            rng = np.random.default_rng([self.seed, draw, run.start])
            fitted = self._fitted(variables[run])
            rows = rng.permuted(fitted @ self.sample_axes.T, axis=1)
            if self.freedom <= len(out):
                self._redo_outliers(rows, fitted, rng)
            if self._is_projected:
                rows = rows @ self.sample_axes
            if self.sparse:
                rows = _as_sparse_as(fitted, rows)
            if self.reweighting is not None:
                rows = unit_rows(rows @ self.reweighting.matrix)
            out[variables[run]] = rows

        parallel_each(shuffle, runs(len(variables), 2048))

    def _redo_outliers(self, shuffled: Floats, units: Floats, rng: np.random.Generator) -> None:
        """Shuffle the rows that a few samples dominate before whitening, not after.

        Whitening smears an outlier over the other samples, in the same way for every variable.
        Shuffling that smear would make null pairs less alike than two real outliers in one sample.
        """
        z = (units / self.whitening) @ self.sample_axes.T
        dominated = spikiness(z) > _OUTLYING
        whitened = rng.permuted(z[dominated], axis=1) @ self.sample_axes * self.whitening
        shuffled[dominated] = unit_rows(whitened) @ self.sample_axes.T


def _as_sparse_as(originals: Floats, shuffled: Floats) -> Floats:
    """Each original row's magnitudes, zeros included, in its shuffled row's order and signs."""
    magnitudes = np.empty_like(originals)
    order = np.argsort(np.abs(shuffled), axis=1)
    np.put_along_axis(magnitudes, order, np.sort(np.abs(originals), axis=1), axis=1)
    signed: Floats = np.copysign(magnitudes, shuffled)
    return signed
