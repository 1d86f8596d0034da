"""Edge scores as products of rows.

With Ω = c(I − BBᵀ) and hᵢ = ‖bᵢ‖², both measures are the cosine of bᵢ and bⱼ times a gain:

    pcor        = cos · aᵢaⱼ            aᵢ = √(hᵢ / (1 − hᵢ))
    scaled_pcor = cos · max(aᵢaⱼ, sᵢsⱼ)  sᵢ = 1, or √(hᵢ / its parent's hᵢ) in a sparsified model
"""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, row_blocks, row_dots, runs, unit_rows
from riccati_cli.core.choices import Measure
from riccati_cli.core.errors import InputError
from riccati_cli.core.parallel import parallel_each
from riccati_cli.search.scores import CosineScores

# Below this, 1 − h has too few digits left.
_SMALLEST_DIAGONAL = 1e-11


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
