"""The graphical lasso, max log det Ω − ⟨S, Ω⟩ − ρ‖Ω‖₁, for a few hundred variables at a time.

It is solved through its dual, max log det W with |W − S| ≤ ρ, by projected gradient ascent. Every
iterate is positive definite, and the duality gap bounds the distance from the optimum.
scikit-learn's solver gives up on a singular S at small ρ, such as 0.1 on 200 genes × 19 samples.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats

# Of the duality gap, for each variable.
TOLERANCE = 3e-3
MAX_STEPS = 2000
_HALVINGS = 60
# A step must beat the worst of this many before it: spectral steps do not rise steadily.
_MEMORY = 10
_SMALL_TRIANGLE = 32


@dataclass(frozen=True, eq=False)
class LassoSolution:
    """`precision` is W⁻¹: positive definite even if not `converged`, but with no exact zeros.

    `slack` is W − S.
    """

    rho: float
    precision: Floats
    log_det: float
    slack: Floats
    converged: bool


def graphical_lasso(
    covariance: Floats, rho: float, start: LassoSolution | None = None, tolerance: float = TOLERANCE
) -> LassoSolution:
    """`start` is a solution for the same covariance at another ρ."""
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
    """W is S moved towards its diagonal or towards the earlier W, so it is positive definite."""
    if start is None:
        slack = -covariance * (rho / max(np.abs(np.triu(covariance, 1)).max(), rho))
    else:
        slack = start.slack * min(rho / start.rho, 1)
    np.fill_diagonal(slack, rho)
    return slack


def _log_det(root: Floats) -> float:
    return 2 * float(np.log(root.diagonal()).sum())


def _inverse(root: Floats) -> Floats:
    """(LLᵀ)⁻¹ from L."""
    inverse = _invert_triangle(root)
    return inverse.T @ inverse


def _invert_triangle(lower: Floats) -> Floats:
    """By halves. NumPy has no triangular inverse, and its general one takes most of a step."""
    if len(lower) <= _SMALL_TRIANGLE:
        return np.linalg.inv(lower)
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    top = inverse[:half, :half] = _invert_triangle(lower[:half, :half])
    bottom = inverse[half:, half:] = _invert_triangle(lower[half:, half:])
    inverse[half:, :half] = -bottom @ lower[half:, :half] @ top
    return inverse
