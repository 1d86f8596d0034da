"""Edge scores as products of rows.

With Ω = c(I − BBᵀ) and hᵢ = ‖bᵢ‖², both measures are the cosine of bᵢ and bⱼ times a gain:

    pcor        = cos · aᵢaⱼ            aᵢ = √(hᵢ / (1 − hᵢ))
    scaled_pcor = cos · max(aᵢaⱼ, sᵢsⱼ)  sᵢ = 1, or √(hᵢ / its parent's hᵢ) in a sparsified model
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_blocks, row_dots, runs, unit_rows
from riccati_cli.core.choices import Measure
from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_each

Tiler = Callable[[slice, slice, Floats], None]

_GATHERED_CELLS = 2**16
# Below this, 1 − h has too few digits left.
_SMALLEST_DIAGONAL = 1e-11


class Scores(Protocol):
    """A symmetric score in [−1, 1] for every pair of rows."""

    def __len__(self) -> int: ...

    @property
    def rank(self) -> int:
        """Multiplications for each pair."""

    @property
    def largest_gain(self) -> float:
        """No score exceeds this times the cosine of its rows."""

    @property
    def mirror(self) -> Floats | None:
        """Signs to put on one row's direction before that cosine is taken."""

    def directions(self, rows: Indices) -> Floats: ...

    def take(self, rows: Indices) -> Self: ...

    def tiler(self, other: Self) -> Tiler:
        """A function that writes the float32 scores of some rows with some of `other`'s."""

    def exact(self, rows: Indices, other: Self, other_rows: Indices) -> Floats:
        """The float64 scores of the listed pairs."""


@dataclass(frozen=True, eq=False)
class CosineScores:
    """The cosine of two unit rows, times the largest of their gains' products (N × 1 or N × 2)."""

    units: Floats
    gains: Floats
    mirror = None

    def __len__(self) -> int:
        return len(self.units)

    @property
    def rank(self) -> int:
        return int(self.units.shape[1])

    @cached_property
    def largest_gain(self) -> float:
        return float(self.gains.max(initial=0)) ** 2

    def directions(self, rows: Indices) -> Floats:
        return self.units.take(rows, axis=0)

    def take(self, rows: Indices) -> "CosineScores":
        return CosineScores(self.directions(rows), self.gains.take(rows, axis=0))

    def tiler(self, other: "CosineScores") -> Tiler:
        left = self._operand()
        right = left.copy() if other is self else other._operand()

        def tile(rows: slice, columns: slice, out: Floats) -> None:
            np.matmul(left[rows], right[columns].T, out=out)
            if self.gains.shape[1] > 1:
                out *= np.maximum(*map(np.outer, self.gains[rows].T, other.gains[columns].T))

        return tile

    def exact(self, rows: Indices, other: "CosineScores", other_rows: Indices) -> Floats:
        cosines = np.empty(len(rows))
        for run in runs(len(rows), max(_GATHERED_CELLS // self.rank, 16)):
            cosines[run] = row_dots(self.directions(rows[run]), other.directions(other_rows[run]))
        gains = (self.gains[rows] * other.gains[other_rows]).max(axis=1)
        scores: Floats = np.clip(cosines * gains, -1, 1)
        return scores

    def _operand(self) -> Floats:
        """In float32, with a single gain folded in."""
        operand = self.units.astype(np.float32)
        if self.gains.shape[1] == 1 and (self.gains != 1).any():
            operand *= self.gains.astype(np.float32)
        return operand


@dataclass(frozen=True, eq=False)
class Geometry:
    """A model as unit rows, with the gains a (`odds`) and s (`retained`)."""

    units: Floats
    odds: Floats
    retained: Floats

    @classmethod
    def of(cls, loadings: Floats, parent_leverage: Floats | None = None) -> "Geometry":
        """From B, which is overwritten."""
        leverage = row_dots(loadings, loadings)
        if not np.isfinite(leverage).all() or leverage.max() > 1 + 1e-6:
            raise InputError("The model's factor is damaged. Fit the model again.")
        if leverage.max() > 1 - _SMALLEST_DIAGONAL:
            raise InputError("At so small a rho the scores are lost in rounding. Raise --rho.")
        loadings *= _ratio(np.ones(len(leverage)), np.sqrt(leverage))[:, None]
        whole = leverage if parent_leverage is None else parent_leverage
        return cls(loadings, np.sqrt(leverage / (1 - leverage)), np.sqrt(_ratio(leverage, whole)))

    def reweighted(self, matrix: Floats) -> "Geometry":
        """That of B times `matrix`. This one's rows are overwritten."""
        kept = np.empty(len(self.units))

        def turn(rows: slice) -> None:
            turned = self.units[rows] @ matrix
            kept[rows] = row_dots(turned, turned)
            self.units[rows] = unit_rows(turned)

        parallel_each(turn, row_blocks(self.units.shape))
        leverage = kept * self.odds**2 / (1 + self.odds**2)
        return Geometry(self.units, np.sqrt(leverage / (1 - leverage)), self.retained)

    def scores(self, measure: Measure) -> CosineScores:
        if measure == Measure.PCOR or (self.odds >= self.retained).all():
            return CosineScores(self.units, self.odds[:, None])
        if (self.odds <= self.retained).all():
            return CosineScores(self.units, self.retained[:, None])
        return CosineScores(self.units, np.column_stack([self.odds, self.retained]))

    def pcor_bounds(self) -> Floats:
        """For each variable, a bound on all its partial correlations, in linear time.

        It is the lesser of Lemma 15's, Σₖ |pᵢₖ| maxⱼ |pⱼₖ|, and Cauchy-Schwarz's, ‖pᵢ‖ maxⱼ ‖pⱼ‖,
        on the rows pᵢ = bᵢ/√(1 − hᵢ).
        """
        blocks = runs(len(self.units), 4096)

        def magnitudes(rows: slice) -> Floats:
            return np.abs(self.units[rows]) * self.odds[rows, None]

        peaks = np.max([magnitudes(rows).max(axis=0) for rows in blocks], axis=0)
        lemma = np.concatenate([magnitudes(rows) @ peaks for rows in blocks])
        bounds: Floats = np.minimum(lemma, self.odds * self.odds.max()) * (1 + 1e-12)
        return bounds


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where the bottom is: an empty row scores zero with every other."""
    ratio: Floats = np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
    return ratio
