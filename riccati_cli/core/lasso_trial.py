"""The graphical lasso on one split of the samples, a component of the variables at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_dots
from riccati_cli.core.crossval import POINTS_A_DECADE
from riccati_cli.core.glasso import TOLERANCE, LassoSolution, graphical_lasso
from riccati_cli.core.protocol import Score, Split

Mapper = Callable[..., Iterator[Any]]

# The search starts this many points of the grid below the mean variance, and goes no further
# than the limit on either side of it.
_FIRST_POINT, _LIMIT = -6, 4 * POINTS_A_DECADE
# Small components are solved together, since each step has a fixed cost.
_PACKED_SIZE = 48
_LEAST_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class LassoFit:
    """A solution for each block of variables. The lone variables' need no solver."""

    rho: float
    blocks: list[LassoSolution]


class LassoTrial:
    """`components` labels the rows of `z`; Ω is zero between components. One ρ serves them all.

    `mapper` is `map`, or `parallel_map` to solve the components side by side.
    """

    def __init__(self, z: Floats, split: Split, components: Indices, mapper: Mapper = map) -> None:
        self._z = z - z[:, split.train].mean(axis=1, keepdims=True)
        self._split, self._components, self._mapper = split, components, mapper
        training = self._z[:, split.train]
        self._variances = row_dots(training, training) / len(split.train)
        self._lone = np.bincount(components)[components] == 1
        self._blocks = _pack(components, np.flatnonzero(~self._lone))
        # Lone variables are solved exactly, so the blocks can spend their share of the gap.
        self._tolerance = TOLERANCE / max(1 - float(self._lone.mean()), _LEAST_SHARE)
        self.failures = 0

    def score(self) -> Score:
        fit, at_limit = self.validate()
        return Score(self._neg_loglik(fit, self._split.test), fit.rho, at_limit, self.failures)

    def validate(self) -> tuple[LassoFit, bool]:
        """Walk along the grid while validation improves. Also says if it ran off the low end."""
        point, validation = _FIRST_POINT, self._split.validation
        best = self._solve(point, None)
        loss = self._neg_loglik(best, validation)
        for direction in (1, -1):
            while abs(point + direction) <= _LIMIT:
                fit = self._solve(point + direction, best)
                if (new_loss := self._neg_loglik(fit, validation)) >= loss:
                    break
                point, best, loss = point + direction, fit, new_loss
            if point != _FIRST_POINT:
                break
        return best, point == -_LIMIT and len(self._split.train) <= len(self._z)

    def _solve(self, point: int, start: LassoFit | None) -> LassoFit:
        rho = float(self._variances.mean() * 10 ** (point / POINTS_A_DECADE))

        def solve(k: int) -> LassoSolution:
            rows = self._blocks[k]
            training, labels = self._z[np.ix_(rows, self._split.train)], self._components[rows]
            covariance = training @ training.T / training.shape[1] * (labels == labels[:, None])
            earlier = start.blocks[k] if start else None
            return graphical_lasso(covariance, rho, earlier, self._tolerance)

        blocks = list(self._mapper(solve, range(len(self._blocks))))
        self.failures += sum(not block.converged for block in blocks)
        return LassoFit(rho, blocks)

    def _neg_loglik(self, fit: LassoFit, samples: Indices) -> float:
        z = self._z[:, samples]
        variances = self._variances[self._lone] + fit.rho
        total = (np.log(variances) + (z[self._lone] ** 2).mean(axis=1) / variances).sum()
        for rows, block in zip(self._blocks, fit.blocks, strict=True):
            total += np.vdot(z[rows], block.precision @ z[rows]) / len(samples) - block.log_det
        return float(total) / len(z)


def _pack(components: Indices, rows: Indices) -> list[Indices]:
    """These rows in blocks of whole components, the largest first."""
    rows = rows[np.argsort(components[rows], kind="stable")]
    members = np.split(rows, np.flatnonzero(np.diff(components[rows])) + 1) if len(rows) else []
    blocks: list[Indices] = []
    for component in sorted(members, key=len, reverse=True):
        if blocks and len(blocks[-1]) + len(component) <= _PACKED_SIZE:
            blocks[-1] = np.concatenate([blocks[-1], component])
        else:
            blocks.append(component)
    return blocks
