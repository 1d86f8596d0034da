"""The graphical lasso, max log det Ω − ⟨S, Ω⟩ − ρ‖Ω‖₁, for a few hundred variables at a time.

It is solved through its dual, max log det W with |W − S| ≤ ρ, by projected gradient ascent. Every
iterate is positive definite, and the duality gap bounds the distance from the optimum.
scikit-learn's solver gives up on expression data at just the values of ρ that validate best.
"""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats

# Of the duality gap, for each variable.
TOLERANCE = 1e-3
MAX_STEPS = 2000
_HALVINGS = 60
# A step must beat the worst of this many before it: spectral steps do not rise steadily.
_MEMORY = 10
_STEPS_BETWEEN_CHECKS = 5
_SMALL_TRIANGLE = 32


@dataclass(frozen=True, eq=False)
class LassoSolution:
    """`precision` is positive definite even if not `converged`. `slack` is W − S."""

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
    history, gradient, step = [_log_det(root)], _inverse(root), rho**2
    for count in range(MAX_STEPS):
        if count % _STEPS_BETWEEN_CHECKS == 0:
            # Ω is zero wherever W − S is inside its bounds.
            precision = np.where(slack * np.sign(gradient) >= rho, gradient, 0)
            log_det = _log_det(_cholesky(precision))
            cost = np.vdot(covariance, precision) + rho * np.abs(precision).sum() - log_det
            if cost - history[-1] - len(slack) <= tolerance * len(slack):
                return LassoSolution(rho, precision, log_det, slack, converged=True)
        for _ in range(_HALVINGS):
            trial = np.clip(slack + step * gradient, -rho, rho)
            found = _cholesky(covariance + trial)
            if found is not None and _log_det(found) >= min(history[-_MEMORY:]):
                break
            step /= 2
        else:
            break
        new_gradient, move = _inverse(found), trial - slack
        if (curvature := np.vdot(move, gradient - new_gradient)) > 0:
            step = float(np.vdot(move, move) / curvature)  # Barzilai and Borwein's
        slack, gradient = trial, new_gradient
        history.append(_log_det(found))
    return LassoSolution(rho, gradient, -history[-1], slack, converged=False)


def _feasible_start(covariance: Floats, rho: float, start: LassoSolution | None) -> Floats:
    """W is S moved towards its diagonal or towards the earlier W, so it is positive definite."""
    if start is None:
        slack = -covariance * (rho / max(np.abs(np.triu(covariance, 1)).max(), rho))
    else:
        slack = start.slack * min(rho / start.rho, 1)
    np.fill_diagonal(slack, rho)
    return slack


def _cholesky(matrix: Floats) -> Floats | None:
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


def _log_det(root: Floats | None) -> float:
    return -np.inf if root is None else 2 * float(np.log(root.diagonal()).sum())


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
