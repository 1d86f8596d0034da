"""The precision matrix from which a model's edges are read, and its null."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.covariates import design_matrix
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.core.reweighting import Reweighting
from riccati_cli.core.standardise import covariate_rank
from riccati_cli.network.neighbours import reweighting_from_neighbours
from riccati_cli.network.null import ShuffledRows
from riccati_cli.network.scores import Geometry
from riccati_cli.store.model import Model
from riccati_cli.store.resources import require_memory

# With fewer variables for each component there are too few neighbours to learn from, and the
# fit's own partial correlations begin to tell direct links from indirect ones.
LEAST_VARIABLES_A_COMPONENT = 10


@dataclass(frozen=True, eq=False)
class Scoring:
    """`geometry` has the `reweighting` in it, if there is one."""

    model: Model
    rho: float
    rho_was_given: bool
    geometry: Geometry
    reweighting: Reweighting | None

    @classmethod
    def of(cls, model: Model, rho: float | None, reporter: Reporter) -> "Scoring":
        """A ρ that the user chose, here or for the fit, gives the paper's estimator untouched."""
        rho_was_given = rho is not None or model.rho_was_given
        rho = model.solution.edge_rho if rho is None else rho
        geometry, reweighting = _load_geometry(model, rho), None
        if not rho_was_given and _can_reweight(model):
            reweighting = reweighting_from_neighbours(geometry.units, reporter)
        if reweighting is not None:
            geometry = geometry.reweighted(reweighting.matrix)
        return cls(model, rho, rho_was_given, geometry, reweighting)

    def null(self, measure: Measure, seed: int) -> ShuffledRows:
        model, solution = self.model, self.model.solution
        whitening = np.sqrt(-model.precision(self.rho).weights / solution.spectrum)
        design = design_matrix(solution.covariates, solution.samples)
        lost = 1 + (0 if design is None else covariate_rank(design))
        return ShuffledRows(
            self.geometry,
            solution.sample_axes,
            whitening=whitening / whitening.max(),
            reweighting=self.reweighting,
            freedom=len(solution.samples) - lost,
            measure=measure,
            sparse=model.sparsity is not None,
            seed=seed,
        )


def _can_reweight(model: Model) -> bool:
    # Reweighting would fill in the zeros, and such rows' neighbours show only which entries stayed.
    has_zeros = model.sparsity is not None and model.sparsity.steps[-1].factor_density < 1
    return not has_zeros and model.n_variables >= LEAST_VARIABLES_A_COMPONENT * model.rank


def _load_geometry(model: Model, rho: float) -> Geometry:
    n_samples = len(model.solution.samples)
    require_memory(
        model.n_variables * (8 * model.rank + 4 * n_samples + 150) + 150e6,
        f"Scanning {model.n_variables:,} variables at rank {model.rank:,}",
        "Use a machine with more memory, or fit fewer samples with --where.",
    )
    parent_leverage = model.parent_leverage(rho)
    return Geometry.of(model.precision(rho).loadings(), parent_leverage)
