"""Exact distances between two low-rank Gaussians, from the Gram matrix of their joined factors."""

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.gram import accumulate_gram, leading_eigenpairs
from riccati_cli.core.lowrank import LowRankPrecision


def joint_gram(p: LowRankPrecision, q: LowRankPrecision) -> Floats:
    """Return WᵀW for W = [p's factor, q's factor], a square of side p.rank + q.rank.

    It takes one pass over the factors, and serves every ρ.
    """
    shape = (p.n_variables, p.rank + q.rank)
    return accumulate_gram(lambda rows: np.hstack([p.factor[rows], q.factor[rows]]), shape)


def spectral_distance(
    p: LowRankPrecision, q: LowRankPrecision, joint: Floats | None = None
) -> float:
    """Return the spectral norm ‖Ω_p − Ω_q‖₂. `joint` is their `joint_gram`, if it is known."""
    eigenvalues, vectors = leading_eigenpairs(joint_gram(p, q) if joint is None else joint.copy())
    # The factors' columns, in an orthonormal basis of the space that they span.
    columns = (vectors * np.sqrt(eigenvalues)).T
    changes = np.linalg.eigvalsh(columns * np.concatenate([p.weights, -q.weights]) @ columns.T)
    if len(changes) < p.n_variables:
        changes = np.append(changes, 0)
    return float(np.abs(changes + (p.c - q.c)).max())


def kl_divergence(p: LowRankPrecision, q: LowRankPrecision, joint: Floats | None = None) -> float:
    """Return KL(p ‖ q) in nats, between Gaussians with these precisions and the same mean.

    `joint` is their `joint_gram`, if it is known.
    """
    joint = joint_gram(p, q) if joint is None else joint
    cross = p.to_axes(q.to_axes(joint[: p.rank, p.rank :]).T)
    # Σ_p = (I + B diag(c / eigenvalues) Bᵀ) / c, and each column of B has ‖b‖² = 1 − eigenvalue/c.
    p_norms, q_norms = 1 - p.eigenvalues / p.c, 1 - q.eigenvalues / q.c
    excess = ((p_norms - (cross**2).sum(axis=0)) * p.c / p.eigenvalues).sum() - q_norms.sum()
    ratio = q.c / p.c
    # Term by term, since the two log determinants are large and nearly equal.
    log_dets = np.log(p.eigenvalues / p.c).sum() - np.log(q.eigenvalues / q.c).sum()
    identity = p.n_variables * (ratio - 1 - np.log(ratio))
    return max(float(identity + ratio * excess + log_dets) / 2, 0.0)
