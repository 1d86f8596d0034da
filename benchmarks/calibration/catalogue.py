"""The simulated rows of the calibration tables, by name."""

from functools import partial
from typing import Any

from .designs import (
    NOISES,
    Simulation,
    autocorrelated,
    batches,
    half_rare_counts,
    modules,
    outliers,
    paired_groups,
    paired_samples,
    planted_pairs,
    probes,
    rare_counts,
    replicates,
    sparse_precision,
    sub_batches,
    time_course,
    two_groups,
    unequal_depth,
    unequal_tails,
    uneven_pairs,
    uneven_variance,
    with_options,
)

# The correlations let a good test find about nine pairs in ten, so that a loss of power shows.
_UNEQUAL = (1, 2, 2, 4, 6)  # Five conditions with the 15 samples of five triplicates.
_FORTY = partial(replicates, 8000, n_pairs=400, correlation=0.65)
_TRIPLICATES = partial(_FORTY, (3,) * 40)
_PAIRED = partial(paired_samples, 3000, 30, n_pairs=300, correlation=0.7)
_OUTLIERS = partial(outliers, 3000, 60, 0.8)
_HALF_DENSITY, _GIVEN_RHO = {"density": 0.5}, {"rho": 1.0}

NO_EDGE: dict[str, Simulation] = {
    "Independent genes in triplicate": partial(replicates, 8000, (3,) * 20),
    "Independent genes in unequal groups": partial(replicates, 8000, _UNEQUAL * 4),
    "Independent genes of uneven variance": partial(uneven_variance, 8000, 60),
    "Independent rare counts": partial(rare_counts, 3000, 60),
    "Independent rare counts, --adjust batch": with_options(
        partial(rare_counts, 3000, 60, labelled=True), fit={"adjust": "batch"}
    ),
}

PLANTED: dict[str, Simulation] = {
    **{
        f"Pairs at ±{r}, {noise}": partial(planted_pairs, noise, n, t, r)
        for noise in NOISES
        for n, t, r in [(3000, 15, 0.95), (3000, 40, 0.8), (3000, 150, 0.5), (100, 400, 0.3)]
    },
    **{
        f"Pairs in {t} samples, {spread} × the deviation": partial(uneven_pairs, t, spread)
        for t, spread in [(28, 1), (20, 2), (10, 3)]
    },
    **{
        f"Sparse precision, {n:,} genes, {t:,} samples": partial(sparse_precision, n, t)
        for n, ts in {3000: (15, 50, 200), 300: (15, 50, 150, 300, 600, 3000), 30: (300,)}.items()
        for t in ts
    },
    "40 conditions × 3": _TRIPLICATES,
    "40 conditions of unequal size": partial(_FORTY, _UNEQUAL * 8),
    "40 conditions × 3, --group-by": with_options(
        partial(_TRIPLICATES, labelled=True), fit={"group_by": "condition"}
    ),
    "40 conditions × 3, --search fast": with_options(_TRIPLICATES, edges={"search": "fast"}),
    "40 conditions × 3, sparsified": with_options(_TRIPLICATES, sparsify=_HALF_DENSITY),
    "40 conditions × 3, --rho 1": with_options(_TRIPLICATES, edges=_GIVEN_RHO),
    "Paired samples": _PAIRED,
    "Paired samples, --adjust subject": with_options(
        partial(_PAIRED, correlation=0.85), fit={"adjust": "subject"}
    ),
    "Batches, --adjust batch": with_options(
        partial(batches, 3000, 60, 0.7), fit={"adjust": "batch"}
    ),
    "Uneven variance": partial(uneven_variance, 3000, 60, n_pairs=300, correlation=0.76),
    "Wild outliers": _OUTLIERS,
    "Wild outliers, --rho 1": with_options(_OUTLIERS, edges=_GIVEN_RHO),
    "Half rare counts": partial(half_rare_counts, 3000, 60, 0.7),
    "Half rare counts, --adjust batch": with_options(
        partial(half_rare_counts, 3000, 60, 0.7), fit={"adjust": "batch"}
    ),
    "Five modules of 60 genes": partial(modules, 3000, 100, 5, 60, 0.6),
    "Four modules of 60 genes": partial(modules, 5000, 24, 4, 60, 0.9),
    "Time course": partial(time_course, 3000, 60, 0.85),
    "Triplicates, T = 3N": partial(replicates, 100, (3,) * 100, n_pairs=20, correlation=0.4),
    "Triplicates, N = 3T": partial(replicates, 450, (3,) * 50, n_pairs=45, correlation=0.46),
    "Gaussian pairs, sparsified, N > T": with_options(
        partial(planted_pairs, "Gaussian", 3000, 40, 0.8), sparsify=_HALF_DENSITY
    ),
    "Gaussian pairs, sparsified, T > N": with_options(
        partial(planted_pairs, "Gaussian", 100, 400, 0.3), sparsify=_HALF_DENSITY
    ),
}

_DRIFT, _SUB_BATCHES = partial(autocorrelated, 2000, 60), partial(sub_batches, 2000, 60)

# Designs on which the null fails, what the warning's advice makes of them, and sound ones.
DRIFT: dict[str, Simulation] = {
    "Autocorrelated, samples in order": _DRIFT,
    "Autocorrelated, with a column of times": partial(_DRIFT, column="time"),
    "Autocorrelated, --adjust period": with_options(
        partial(_DRIFT, column="period"), fit={"adjust": "period"}
    ),
    "Sub-batches, samples in order": _SUB_BATCHES,
    "Sub-batches, with a column of batches": partial(_SUB_BATCHES, column="batch"),
    "Sub-batches, --adjust batch": with_options(
        partial(_SUB_BATCHES, column="batch"), fit={"adjust": "batch"}
    ),
    **{
        name: PLANTED[name]
        for name in ("Time course", "Paired samples", "Uneven variance", "Five modules of 60 genes")
    },
}

_PROBES = {"1 probe": (1, 1), "3 probes": (3, 3), "1 to 6 probes": (1, 6)}
_SCORES: dict[str, dict[str, dict[str, Any]]] = {
    "": {},
    ", --rho 1": {"edges": _GIVEN_RHO},
    ", --measure pcor": {"edges": {"measure": "pcor"}},
    ", sparsified": {"sparsify": _HALF_DENSITY},
}

GENES: dict[str, Simulation] = {
    f"{name} a gene{score}": with_options(partial(probes, *counts), **options)
    for score, options in _SCORES.items()
    for name, counts in _PROBES.items()
}

DIFFERENCES: dict[str, Simulation] = {
    "No difference, 10 conditions × 3 each": partial(two_groups, 1000, (3,) * 10, 0.8),
    "No difference, 4 conditions × 3 each": partial(two_groups, 1000, (3,) * 4, 0.8),
    "No difference, 20 paired subjects": partial(paired_groups, 1000, 20, 0.8),
    "No difference, one group at a tenth of the depth": partial(unequal_depth, 1000, 40),
    "No difference, one group heavy-tailed": partial(unequal_tails, 1000, 40),
    "Rewired, 20 conditions × 3 each": partial(two_groups, 1000, (3,) * 20, 0.65, n_rewired=50),
    "Rewired, 40 independent samples each": partial(two_groups, 1000, (1,) * 40, 0.6, n_rewired=50),
}
