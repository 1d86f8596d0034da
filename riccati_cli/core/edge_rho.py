"""The ρ at which edges are scored when the user gives none."""

from riccati_cli.core.arrays import Floats
from riccati_cli.core.penalty import Penalty


def edge_rho(spectrum: Floats, n_variables: int, n_samples: int, penalty: Penalty) -> float:
    """Rounded to three digits, so that `--rho` can repeat it."""
    spread = float(spectrum.sum()) / (n_variables * n_samples) ** 0.5
    return float(f"{spread**penalty.variance_power:.3g}")
