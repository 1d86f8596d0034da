"""The closed-form solutions: from an eigenvalue d of S to the eigenvalue w of Ω."""

import math
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import PenaltyKind
from riccati_cli.core.errors import UsageError

# Far beyond any use, and far enough from overflow.
RHO_RANGE = (1e-100, 1e100)


def check_rho(rho: float) -> None:
    """Raise UsageError unless ρ is positive and within `RHO_RANGE`."""
    if not rho > 0:
        raise UsageError(f"rho must be greater than 0, not {rho:g}.")
    if not RHO_RANGE[0] <= rho <= RHO_RANGE[1]:
        raise UsageError(f"rho must lie between {RHO_RANGE[0]:g} and {RHO_RANGE[1]:g}.")


@dataclass(frozen=True)
class Penalty:
    """The penalty on the precision matrix: Riccati, ρ/2 ‖Ω − target·I‖², or Tikhonov, ρ tr Ω."""

    kind: PenaltyKind = PenaltyKind.RICCATI
    target: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.target < math.inf:
            raise UsageError(f"--target must be 0 or more, not {self.target:g}.")
        if self.target and self.kind == PenaltyKind.TIKHONOV:
            raise UsageError("--target applies to the Riccati penalty only.")

    @property
    def variance_power(self) -> int:
        """The power of a variance whose units ρ has."""
        return 1 if self.kind == PenaltyKind.TIKHONOV else 2

    def eigenvalues(self, d: Floats, rho: float | Floats) -> Floats:
        """Return the eigenvalues w of Ω for the eigenvalues d of S, broadcast over d and ρ."""
        if self.kind == PenaltyKind.TIKHONOV:
            return np.asarray(1 / (d + rho))
        # The positive root of ρw² + 2hw − 1, in whichever form adds like signs.
        h = (d - rho * self.target) / 2
        total = np.abs(h) + np.hypot(h, np.sqrt(rho))
        w: Floats = np.where(h >= 0, 1 / total, total / rho)
        return w

    def identity_weight(self, rho: float) -> float:
        """Return c = w(0), Ω's eigenvalue in every direction that the data does not span."""
        return float(self.eigenvalues(np.zeros(1), rho)[0])

    def weights(self, d: Floats, rho: float) -> Floats:
        """Return D = w − c (K,) for the eigenvalues d (K,), in a form that loses no digits."""
        product = self.eigenvalues(d, rho) * self.identity_weight(rho)
        damping = 1 if self.kind == PenaltyKind.TIKHONOV else 1 + rho * product
        weights: Floats = -d * product / damping
        return weights
