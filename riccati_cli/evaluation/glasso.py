"""The graphical lasso, max log det Ω − ⟨S, Ω⟩ − ρ‖Ω‖₁, for a few hundred variables at a time.

It is solved through its dual, max log det W with |W − S| ≤ ρ, by projected gradient ascent. Every
iterate is positive definite, and the duality gap bounds the distance from the optimum.
scikit-learn's solver gives up on a singular S at small ρ, such as 0.1 on 200 genes × 19 samples.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, row_dots
from riccati_cli.core.crossval import POINTS_A_DECADE
from riccati_cli.evaluation.protocol import HeldOutScore, Split

# The duality gap, per variable, at which the solver stops.
TOLERANCE = 3e-3
MAX_STEPS = 2000
# After this many, a step is below the precision of a double.
_HALVINGS = 60
# A step must beat the worst of this many before it: spectral steps do not rise steadily.
_MEMORY = 10
# Up to this size, the general inverse is quicker than halving again.
_SMALL_TRIANGLE = 32

MapFunction = Callable[..., Iterator[Any]]

# The search starts this many points of the grid below the mean variance, and goes no further
# than the limit on either side of it.
_FIRST_POINT, _GRID_LIMIT = -6, 4 * POINTS_A_DECADE
# Small components are solved together, since each step has a fixed cost.
_PACKED_SIZE = 48
# Bounds how far the tolerance is loosened when nearly all variables are singletons.
_LEAST_BLOCK_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class LassoSolution:
    """The graphical lasso's estimate for one covariance S at one ρ.

    `precision` is W⁻¹: positive definite even if not `converged`, but with no exact zeros.
    `log_det` is its log determinant, and `slack` is W − S.
    """

    rho: float
    precision: Floats
    log_det: float
    slack: Floats
    converged: bool


def graphical_lasso(
    covariance: Floats, rho: float, start: LassoSolution | None = None, tolerance: float = TOLERANCE
) -> LassoSolution:
    """Estimate a precision matrix from an (n, n) `covariance`, with L1 penalty `rho`.

    `start` is a solution for the same covariance at another ρ, as a warm start. The solver stops at
    a duality gap of `tolerance` per variable, or unconverged after `MAX_STEPS`.
    """
    slack = _feasible_start(covariance, rho, start)
    root = np.linalg.cholesky(covariance + slack)
    # The gradient of log det W is W⁻¹, which is also the estimate of Ω.
    log_dets, precision, step = [_log_det(root)], _inverse(root), rho**2
    for count in range(MAX_STEPS + 1):
        gap = float(rho * np.abs(precision).sum() - np.vdot(slack, precision)) / len(slack)
        if gap <= tolerance or count == MAX_STEPS:
            break
        floor = min(log_dets[-_MEMORY:])
        if (found := _ascend(covariance, slack, step * precision, rho, floor)) is None:
            break
        new_slack, root = found
        new_precision = _inverse(root)
        step = _spectral_step(new_slack - slack, precision - new_precision, count) or step
        slack, precision = new_slack, new_precision
        log_dets.append(_log_det(root))
    return LassoSolution(rho, precision, -log_dets[-1], slack, converged=gap <= tolerance)


def _ascend(
    covariance: Floats, slack: Floats, move: Floats, rho: float, floor: float
) -> tuple[Floats, Floats] | None:
    """Halve the move until log det W is at least `floor`. Returns W − S and W's Cholesky factor."""
    for _ in range(_HALVINGS):
        trial = np.clip(slack + move, -rho, rho)
        with suppress(np.linalg.LinAlgError):
            if _log_det(root := np.linalg.cholesky(covariance + trial)) >= floor:
                return trial, root
        move = move / 2
    return None


def _spectral_step(move: Floats, change: Floats, count: int) -> float | None:
    """Barzilai and Borwein's two step lengths in turn, which is quicker than either."""
    if (curvature := np.vdot(move, change)) <= 0:
        return None
    if count % 2 == 0:
        return float(np.vdot(move, move) / curvature)
    free = change * (move != 0)
    return float(curvature / np.vdot(free, free))


def _feasible_start(covariance: Floats, rho: float, start: LassoSolution | None) -> Floats:
    """A first W − S. W is S moved towards its diagonal or the earlier W, so positive definite."""
    if start is None:
        slack = -covariance * (rho / max(np.abs(np.triu(covariance, 1)).max(), rho))
    else:
        slack = start.slack * min(rho / start.rho, 1)
    np.fill_diagonal(slack, rho)
    return slack


def _log_det(root: Floats) -> float:
    """log det LLᵀ from the Cholesky factor L."""
    return 2 * float(np.log(root.diagonal()).sum())


def _inverse(root: Floats) -> Floats:
    """(LLᵀ)⁻¹ from the Cholesky factor L."""
    inverse = _invert_triangle(root)
    return inverse.T @ inverse


def _invert_triangle(lower: Floats) -> Floats:
    """Invert a lower triangular matrix by halves.

    NumPy has no triangular inverse, and its general one would take most of a step.
    """
    if len(lower) <= _SMALL_TRIANGLE:
        return np.linalg.inv(lower)
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    top = inverse[:half, :half] = _invert_triangle(lower[:half, :half])
    bottom = inverse[half:, half:] = _invert_triangle(lower[half:, half:])
    inverse[half:, :half] = -bottom @ lower[half:, :half] @ top
    return inverse


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """A block-diagonal estimate: a solution for each block. Singletons need no solver."""

    rho: float
    blocks: list[LassoSolution]


class LassoOnSplit:
    """The graphical lasso, fitted and scored on a split of the samples.

    `z` is (n_variables, n_samples), and `components` labels its rows. Ω is zero between components,
    and one ρ serves them all. `mapper` is `map`, or `parallel_map` to solve them side by side.
    """

    def __init__(
        self, z: Floats, split: Split, components: Indices, mapper: MapFunction = map
    ) -> None:
        self._z = z - z[:, split.train].mean(axis=1, keepdims=True)
        self._split, self._components, self._mapper = split, components, mapper
        training = self._z[:, split.train]
        self._variances = row_dots(training, training) / len(split.train)
        self._singletons = np.bincount(components)[components] == 1
        self._blocks = _pack(components, np.flatnonzero(~self._singletons))
        # Singletons are solved exactly, so the blocks can spend their share of the gap.
        self._tolerance = TOLERANCE / max(1 - float(self._singletons.mean()), _LEAST_BLOCK_SHARE)
        self.failures = 0

    def score(self) -> HeldOutScore:
        """Score the test samples, at the ρ that suits validation best."""
        fit, at_limit = self.validate()
        return HeldOutScore(
            self._neg_loglik(fit, self._split.test), fit.rho, at_limit, self.failures
        )

    def validate(self) -> tuple[BlockSolution, bool]:
        """Choose ρ, by walking along its grid while the validation likelihood improves.

        Returns the best solution, and whether the walk ran off the grid's low end.
        """
        point, validation = _FIRST_POINT, self._split.validation
        best = self._solve(point, None)
        loss = self._neg_loglik(best, validation)
        for direction in (1, -1):
            while abs(point + direction) <= _GRID_LIMIT:
                fit = self._solve(point + direction, best)
                if (new_loss := self._neg_loglik(fit, validation)) >= loss:
                    break
                point, best, loss = point + direction, fit, new_loss
            if point != _FIRST_POINT:
                break
        return best, point == -_GRID_LIMIT and len(self._split.train) <= len(self._z)

    def _solve(self, point: int, start: BlockSolution | None) -> BlockSolution:
        """Solve every block at this point of the grid of ρ, warm-started from `start`."""
        rho = float(self._variances.mean() * 10 ** (point / POINTS_A_DECADE))

        def solve(k: int) -> LassoSolution:
            rows = self._blocks[k]
            training, labels = self._z[np.ix_(rows, self._split.train)], self._components[rows]
            covariance = training @ training.T / training.shape[1] * (labels == labels[:, None])
            earlier = start.blocks[k] if start else None
            return graphical_lasso(covariance, rho, earlier, self._tolerance)

        blocks = list(self._mapper(solve, range(len(self._blocks))))
        self.failures += sum(not block.converged for block in blocks)
        return BlockSolution(rho, blocks)

    def _neg_loglik(self, fit: BlockSolution, samples: Indices) -> float:
        """−(log det Ω − zᵀΩz) per variable, averaged over these samples."""
        z = self._z[:, samples]
        variances = self._variances[self._singletons] + fit.rho
        total = (np.log(variances) + (z[self._singletons] ** 2).mean(axis=1) / variances).sum()
        for rows, block in zip(self._blocks, fit.blocks, strict=True):
            total += np.vdot(z[rows], block.precision @ z[rows]) / len(samples) - block.log_det
        return float(total) / len(z)


def _pack(components: Indices, rows: Indices) -> list[Indices]:
    """Group `rows` into blocks of whole components, the largest first."""
    rows = rows[np.argsort(components[rows], kind="stable")]
    members = np.split(rows, np.flatnonzero(np.diff(components[rows])) + 1) if len(rows) else []
    blocks: list[Indices] = []
    for component in sorted(members, key=len, reverse=True):
        if blocks and len(blocks[-1]) + len(component) <= _PACKED_SIZE:
            blocks[-1] = np.concatenate([blocks[-1], component])
        else:
            blocks.append(component)
    return blocks
