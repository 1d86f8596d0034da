"""Simulated series with planted modules, such as a new user would try first."""

from dataclasses import dataclass

import numpy as np

from benchmarks.calibration import designs
from benchmarks.modules.scoring import GeneSets, agreement
from riccati_cli.core.arrays import Floats

# The Jaccard index at which a found module is the planted one.
_RECOVERED = 0.7


@dataclass(frozen=True)
class Planted:
    """Modules of these `sizes`, whose genes have the correlation `r`, among independent genes.

    In `triplicate`, each module follows the conditions, and each gene's noise is in part theirs
    too. With `halves`, half of each module runs against the rest, which makes two signed modules.
    """

    n_genes: int
    n_samples: int
    sizes: tuple[int, ...]
    r: float
    triplicate: bool = False
    halves: bool = False

    def simulate(self, rng: np.random.Generator) -> tuple[Floats, GeneSets]:
        """Return the values (n_genes, n_samples), and the modules, in which row i is named vi."""
        repeats = 3 if self.triplicate else 1
        n_conditions, ends = self.n_samples // repeats, np.cumsum(self.sizes)
        noise = designs.replicates(self.n_genes, (repeats,) * n_conditions, rng, labelled=True)
        values = noise.values
        for rows in np.split(np.arange(ends[-1]), ends[:-1]):
            factor = rng.normal(size=n_conditions)[noise.samples["condition"]]
            factor = (factor - factor.mean()) / factor.std()
            values[rows] = np.sqrt(self.r) * factor + np.sqrt(1 - self.r) * values[rows]
        if self.halves:
            middles = ends - np.array(self.sizes) // 2
            for middle, end in zip(middles, ends, strict=True):
                values[middle:end] *= -1
            ends = np.sort(np.append(middles, ends))
        parts = np.split(np.arange(ends[-1]), ends[:-1])
        return values, [{f"v{i}" for i in rows} for rows in parts]


def recovery(found: GeneSets, truth: GeneSets) -> tuple[int, int]:
    """Return how many planted modules were found, and how many further modules there are."""
    n_found = sum(any(agreement([a], [b]) >= _RECOVERED for b in found if a & b) for a in truth)
    return n_found, max(len(found) - n_found, 0)


_MIXED = (150, 100, 60, 30, 15)
GRID = [
    Planted(300, 30, (30,) * 3, 0.8),
    Planted(300, 12, (30,) * 3, 0.9),
    Planted(300, 100, (100, 80, 60), 0.5),
    Planted(300, 50, (15,) * 20, 0.7),
    Planted(500, 30, (150,) * 3, 0.7),
    Planted(700, 60, (70, 60, 50), 0.6),
    Planted(1000, 12, (50,) * 5, 0.8),
    Planted(1000, 20, (50,) * 10, 0.7),
    Planted(1000, 30, _MIXED, 0.5),
    Planted(2000, 20, _MIXED, 0.8),
    Planted(2000, 100, _MIXED * 4, 0.5),
    Planted(5000, 12, (150,) * 3, 0.9),
    Planted(5000, 20, (100,) * 5, 0.5),
    Planted(5000, 40, _MIXED * 4, 0.7),
    Planted(300, 30, (30,) * 3, 0.8, halves=True),
    Planted(1000, 60, (150, 100, 50), 0.6, halves=True),
    Planted(2000, 20, (60,) * 10, 0.8, halves=True),
    Planted(300, 30, (30,) * 3, 0.8, triplicate=True),
    Planted(1000, 18, (50,) * 3, 0.9, triplicate=True),
    Planted(2000, 60, _MIXED * 2, 0.7, triplicate=True),
    Planted(2000, 36, (100,) * 4, 0.8, triplicate=True, halves=True),
]
