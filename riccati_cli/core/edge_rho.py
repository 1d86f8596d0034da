"""The ρ at which edges are scored when the user gives none.

The score is an inner product of two genes over the components of S, each weighted by 1 − w(d)/c.
The ρ that predicts best gives full weight even to the faintest components, which are mostly
sampling error. That error gives S's eigenvalues a variance of v²N/T, where v is their mean
(Marchenko and Pastur), and the Riccati solution weighs d² against ρ. So ρ = v²N/T fades the
components that sampling alone could explain, and vanishes as samples accumulate.

Once T exceeds N, S can be inverted, and the penalty's bias is what makes indirect links look
direct. That bias must fall faster than the noise does, so ρ = v²(N/T)³ there.
"""

import math

from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import PenaltyKind
from riccati_cli.core.penalty import Penalty


def edge_rho(spectrum: Floats, n_variables: int, n_samples: int, penalty: Penalty) -> float:
    """Return the default ρ for edges, from the covariance's eigenvalues, `spectrum` (K,).

    It is rounded to three digits, so that `--rho` can repeat it.
    """
    variance = float(spectrum.sum()) / n_variables
    ratio = n_variables / n_samples
    sampling_spread = variance * math.sqrt(max(ratio, 1) * min(ratio, 1) ** 3)
    # With no target, the Riccati penalty halves the weight at d = 1.5 √ρ.
    return float(f"{_rho_that_halves(1.5 * sampling_spread, penalty):.3g}")


def _rho_that_halves(d: float, penalty: Penalty) -> float:
    """The ρ at which w(d) = c/2, so that every penalty fades the same components."""
    if penalty.kind == PenaltyKind.TIKHONOV:
        return d
    # Stationarity at w = c gives ρ = 1/(c(c − target)), and at w = c/2 a quadratic in c − target.
    shift = 2 * d * penalty.target - 1
    excess = (1 + 4 / (math.hypot(shift, math.sqrt(8)) + shift)) / (2 * d)
    return 1 / (excess * (excess + penalty.target))
