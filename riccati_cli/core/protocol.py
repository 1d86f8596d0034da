"""The paper's protocol: random thirds for training, validation and test, many times over."""

import math
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices

MIN_SAMPLES, MIN_GROUPS = 6, 3
CONFIDENCE = 0.9


@dataclass(frozen=True, eq=False)
class Split:
    """One repetition's samples, and its variables in ascending order (None for all)."""

    train: Indices
    validation: Indices
    test: Indices
    variables: Indices | None = None


@dataclass(frozen=True)
class Score:
    """One method in one repetition: −(log det Ω − zᵀΩz) per variable, over the test samples.

    `rho_at_limit` says that validation wanted a smaller ρ than any tried, and `failures` counts
    the solver's runs that did not converge.
    """

    neg_loglik: float
    rho: float | None = None
    rho_at_limit: bool = False
    failures: int = 0


def draw_thirds(groups: Indices, rng: np.random.Generator) -> list[Indices]:
    """Training, validation and test samples: whole groups, as near to thirds as they come."""
    sizes = np.bincount(groups)
    assert len(groups) >= MIN_SAMPLES
    assert len(sizes) >= MIN_GROUPS
    while True:
        order = rng.permutation(len(sizes))
        totals = np.cumsum(sizes[order])
        first = 1 + int(np.abs(totals[:-2] - len(groups) / 3).argmin())
        second = first + 1 + int(np.abs(totals[first:-1] - 2 * len(groups) / 3).argmin())
        if totals[first - 1] > 1:
            return [np.flatnonzero(np.isin(groups, p)) for p in np.split(order, [first, second])]


def half_interval(values: Floats) -> float | None:
    """Half the width of Student's 90% interval for the mean. One value has none."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * values.std(ddof=1) / math.sqrt(len(values)))
