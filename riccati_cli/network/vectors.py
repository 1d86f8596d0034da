"""Gene vectors: one row for each variable, whose products are the edge scores.

With Ω = c(I − BBᵀ) and the leverage hᵢ = ‖bᵢ‖², both scores are a cosine times scale factors:

    pcor        = cos(bᵢ, bⱼ) · aᵢaⱼ              aᵢ = √(hᵢ / (1 − hᵢ))
    scaled_pcor = cos(bᵢ, bⱼ) · max(aᵢaⱼ, sᵢsⱼ)    sᵢ = 1, or √(hᵢ / its dense hᵢ) if sparsified

Under a ρ that the user gave, B is the model's own. By default it is fitted again to clipped data,
and then reweighted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from riccati_cli.core.arrays import (
    Floats,
    Indices,
    row_blocks,
    row_dots,
    runs,
    safe_ratio,
)
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.edge_rho import edge_rho
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram, leading_eigenpairs, working_dtype
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.penalty import Penalty, check_rho
from riccati_cli.core.progress import Reporter
from riccati_cli.core.standardise import covariate_rank
from riccati_cli.design.covariates import design_matrix
from riccati_cli.genes.matrix import GeneMatrix, first_copies
from riccati_cli.network.reweighting import Reweighting, learn_reweighting
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.model import Model, Solution
from riccati_cli.store.resources import require_memory

# A matrix that is computed a block of rows at a time.
BlockReader = Callable[[slice], Floats]

# In standard deviations. Of Gaussian values it changes 0.3%.
CLIP = 3.0
# With fewer variables for each component there are too few neighbours to learn from, and the
# fit's own partial correlations begin to tell direct links from indirect ones.
_VARIABLES_TO_REWEIGHT = 10
# With fewer for each component, scores are small cosines times large factors.
_VARIABLES_FOR_SINGLE = 4
# Below this, 1 − h has too few digits left.
_SMALLEST_DIAGONAL = 1e-11


@dataclass(frozen=True, eq=False)
class GeneVectors:
    """The loadings B, as `directions` (N, K) of length 1 or 0, and the `leverage` (N,) of each.

    `dense_leverage` is that of the dense model, if this one was sparsified.
    """

    directions: Floats
    leverage: Floats
    dense_leverage: Floats | None = None

    @classmethod
    def of(
        cls, loadings: BlockReader, blocks: list[slice], rank: int, dtype: DTypeLike = np.float64
    ) -> "GeneVectors":
        """Build them from B, which has `rank` columns and is read in these blocks of rows."""
        n_rows = blocks[-1].stop
        return cls(np.empty((n_rows, rank), dtype), np.empty(n_rows)).overwritten(loadings, blocks)

    def overwritten(self, loadings: BlockReader, blocks: list[slice]) -> "GeneVectors":
        """Replace B in place, a block at a time, and return these vectors."""

        def fill(rows: slice) -> None:
            block = loadings(rows)
            self.leverage[rows] = squares = row_dots(block, block)
            np.multiply(block, np.sqrt(safe_ratio(1, squares))[:, None], out=self.directions[rows])

        parallel_each(fill, blocks)
        return self

    def take(self, rows: Indices) -> "GeneVectors":
        """Return the vectors of these rows alone."""
        dense = None if self.dense_leverage is None else self.dense_leverage[rows]
        return GeneVectors(self.directions[rows], self.leverage[rows], dense)

    def loadings(self, rows: slice | Indices) -> Floats:
        """Return these rows of B."""
        lengths = np.sqrt(self.leverage[rows]).astype(self.directions.dtype)
        loadings: Floats = self.directions[rows] * lengths[:, None]
        return loadings

    def scores(self, measure: Measure) -> CosineScores:
        """Return the scores of all pairs under this measure."""
        a, s = self._pcor_factors(), np.broadcast_to(1.0, self.leverage.shape)
        if self.dense_leverage is not None:
            s = np.sqrt(safe_ratio(self.leverage, self.dense_leverage))
        if measure == Measure.PCOR or (a >= s).all():
            return CosineScores(self.directions, a[:, None])
        if (a <= s).all():
            return CosineScores(self.directions, s[:, None])
        return CosineScores(self.directions, np.column_stack([a, s]))

    def pcor_bounds(self) -> Floats:
        """Return for each variable a bound on all its partial correlations, in linear time.

        It is the lesser of Lemma 15's, Σₖ |pᵢₖ| maxⱼ |pⱼₖ|, and Cauchy-Schwarz's, ‖pᵢ‖ maxⱼ ‖pⱼ‖,
        on the rows pᵢ = bᵢ/√(1 − hᵢ).
        """
        a, blocks = self._pcor_factors(), runs(len(self.leverage), 4096)

        def magnitudes(rows: slice) -> Floats:
            return np.abs(self.directions[rows]) * a[rows, None]

        peaks = np.max([magnitudes(rows).max(axis=0) for rows in blocks], axis=0)
        lemma = np.concatenate([magnitudes(rows) @ peaks for rows in blocks])
        bounds: Floats = np.minimum(lemma, a * a.max()) * (1 + 1e-12)
        return bounds

    def _pcor_factors(self) -> Floats:
        return np.sqrt(self.leverage / np.maximum(1 - self.leverage, _SMALLEST_DIAGONAL))


@dataclass(frozen=True, eq=False)
class Estimator:
    """The paper's estimator as a model applied it, ready for other data on the same samples.

    `design` (T, P) is an orthonormal basis: the intercept, and then the covariates.
    """

    penalty: Penalty
    rho: float
    design: Floats

    @classmethod
    def of(cls, solution: Solution, rho: float) -> "Estimator":
        """Return that of a fitted model, at this ρ."""
        covariates = design_matrix(solution.covariates, solution.samples)
        design = np.full((len(solution.samples), 1), len(solution.samples) ** -0.5)
        if covariates is not None:
            # They are centred, and so orthogonal to the intercept.
            columns = covariates * safe_ratio(1, np.linalg.norm(covariates, axis=0))
            basis = np.linalg.svd(columns, full_matrices=False)[0]
            design = np.hstack([design, basis[:, : covariate_rank(covariates)]])
        return cls(solution.penalty, rho, design)

    @property
    def divisor(self) -> int:
        """S = ZZᵀ / divisor: T, less the degrees of freedom that the covariates take."""
        return len(self.design) - int(self.design.shape[1]) + 1

    def standardise(self, changed: Floats, original: Floats) -> Floats:
        """Return `changed` rows of Z, centred and adjusted again, with their `original` variances.

        `changed` is overwritten. A row with nothing left but rounding becomes zero.
        """
        design = self.design.astype(changed.dtype, copy=False)
        changed -= (changed @ design) @ design.T
        wanted, squares = row_dots(original, original), row_dots(changed, changed)
        changed *= np.sqrt(safe_ratio(wanted, squares * (squares > 1e-10 * wanted)))[:, None]
        return changed

    def fit(self, data: BlockReader, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        """Decompose Z, of this shape. Return its principal axes V (T, K) and its eigenvalues."""
        if shape[0] >= shape[1]:
            squares, axes = leading_eigenpairs(accumulate_gram(data, shape))
        else:
            z = np.vstack([data(rows) for rows in row_blocks(shape)])
            squares, factor = leading_eigenpairs(z @ z.T)
            axes = z.T @ factor / np.sqrt(squares)
        return axes, squares / self.divisor

    def whitening(self, eigenvalues: Floats) -> Floats:
        """Return the factors (K,) that turn Z's principal component scores, ZV, into B."""
        weights = self.penalty.weights(eigenvalues, self.rho)
        shares = -weights / self.penalty.identity_weight(self.rho)
        return np.sqrt(shares / (self.divisor * eigenvalues))


@dataclass(frozen=True, eq=False)
class ModelVectors:
    """A model's gene vectors, and the steps that made them: B = Z V diag(whitening) Q.

    Z is the standardised data, `clipped` or not, with the principal `axes` V (T, K) and the
    `eigenvalues`. Q is the `reweighting`, if there is one. `first_copy` gives for each variable
    the one that stands for all those with its values, which is usually itself. Where the
    directions are in float32, the room that they leave holds Z itself, in `z`.
    """

    genes: GeneVectors
    estimator: Estimator
    rho_was_given: bool
    clipped: bool
    axes: Floats
    eigenvalues: Floats
    first_copy: Indices
    reweighting: Reweighting | None = None
    z: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """That of Z: the variables, and the samples."""
        return len(self.first_copy), len(self.axes)

    def data(self, rows: slice | Indices) -> Floats:
        """Return these rows of Z, recovered from B. Those of a sparsified model are approximate."""
        if self.z is not None:
            return np.array(self.z[rows])
        return self.genes.loadings(rows) @ self.to_data

    @cached_property
    def from_data(self) -> Floats:
        """The matrix (T, K) that turns rows of Z into rows of B."""
        projection = self.axes * self.estimator.whitening(self.eigenvalues)
        return projection if self.reweighting is None else projection @ self.reweighting.matrix

    @cached_property
    def to_data(self) -> Floats:
        """The matrix (K, T) that turns rows of B into rows of Z."""
        unwhiten: Floats = self.axes.T / self.estimator.whitening(self.eigenvalues)[:, None]
        if self.reweighting is not None:
            unwhiten = np.linalg.solve(self.reweighting.matrix, unwhiten)
        return unwhiten.astype(self.genes.directions.dtype, copy=False)


def model_vectors(model: Model, rho: float | None, reporter: Reporter) -> ModelVectors:
    """Return the gene vectors of a model, at `rho` or else at its own ρ for edges.

    A ρ that the user chose, here or for the fit, gives the paper's estimator untouched. So does a
    factor with zeros, which no longer holds the data, and which any further step would fill in.
    """
    solution, rho_was_given = model.solution, rho is not None or model.rho_was_given
    rho = solution.edge_rho if rho is None else rho
    _require_memory(model.n_variables, model)
    dense_leverage, roots = model.parent_leverage(rho), model.precision(rho).roots
    blocks = row_blocks(model.factor.shape)
    dtype = _dtype_for((model.n_variables, model.rank), rho_was_given)
    genes = GeneVectors.of(lambda rows: model.factor[rows] * roots, blocks, model.rank, dtype)
    if not np.isfinite(genes.leverage).all() or genes.leverage.max() > 1 + 1e-6:
        raise InputError("The model's factor is damaged. Fit the model again.")
    check_leverage(genes)
    has_zeros = model.sparsity is not None and model.sparsity.steps[-1].factor_density < 1
    vectors = ModelVectors(
        replace(genes, dense_leverage=dense_leverage if has_zeros else None),
        Estimator.of(solution, rho),
        rho_was_given,
        clipped=False,
        axes=solution.pc_scores,
        eigenvalues=solution.spectrum,
        first_copy=first_copies(model.variables, genes.directions, model.read_moments()),
    )
    if rho_was_given or has_zeros:
        return vectors
    return _reweighted(_clipped(vectors), reporter)


def averaged_vectors(
    model: Model, matrix: GeneMatrix, rho: float | None, reporter: Reporter
) -> ModelVectors:
    """Return the vectors of a model's genes or regions, from a fit of their `matrix`.

    It has the model's penalty, and each row the mean variance of its probes in the model. Regions
    are not reweighted, since their nearest neighbours are just those beside them.
    """
    solution, rho_was_given = model.solution, rho is not None or model.rho_was_given
    estimator = Estimator.of(solution, solution.edge_rho if rho is None else rho)
    check_rho(estimator.rho)
    shape = len(matrix.nodes), len(solution.samples)
    _require_memory(shape[0], model)
    variances = np.ones(shape[0]) if model.variances is None else matrix.mean_of(model.variances)
    lengths, dtype = np.empty(shape[0]), _dtype_for(shape, rho_was_given)

    def z(rows: slice) -> Floats:
        values: Floats = matrix.values[rows]
        lengths[rows] = np.sqrt(row_dots(values, values))
        factors = safe_ratio(np.sqrt(estimator.divisor * variances[rows]), lengths[rows])
        return (values * factors[:, None]).astype(dtype, copy=False)

    axes, eigenvalues = estimator.fit(z, shape)
    if not rho_was_given:
        rho = edge_rho(eigenvalues, shape[0], estimator.divisor, solution.penalty)
        estimator = replace(estimator, rho=rho)
    projection, blocks = (axes * estimator.whitening(eigenvalues)).astype(dtype), row_blocks(shape)
    genes = GeneVectors.of(lambda rows: z(rows) @ projection, blocks, len(eigenvalues), dtype)
    check_leverage(genes)
    moments = matrix.mean_of(model.mean), lengths
    first_copy = first_copies(matrix.nodes.variables, genes.directions, moments)
    vectors = ModelVectors(genes, estimator, rho_was_given, False, axes, eigenvalues, first_copy)
    if rho_was_given:
        return vectors
    vectors = _clipped(vectors)
    return vectors if matrix.nodes.level == Level.REGION else _reweighted(vectors, reporter)


def projected_vectors(model: Model, matrix: GeneMatrix) -> ModelVectors:
    """Return the vectors of a model's genes with no new fit: their clipped rows, on its axes."""
    solution, shape = model.solution, matrix.values.shape
    _require_memory(shape[0], model)
    estimator = Estimator.of(solution, solution.edge_rho)
    projection = solution.pc_scores * estimator.whitening(solution.spectrum)
    lengths = np.empty(shape[0])

    def loadings(rows: slice) -> Floats:
        values: Floats = matrix.values[rows]
        lengths[rows] = np.sqrt(row_dots(values, values))
        values *= safe_ratio(np.sqrt(shape[1]), lengths[rows])[:, None]
        return np.clip(values, -CLIP, CLIP, out=values) @ projection

    genes = GeneVectors.of(loadings, row_blocks(shape), model.rank)
    moments = matrix.mean_of(model.mean), lengths
    first_copy = first_copies(matrix.nodes.variables, genes.directions, moments)
    return ModelVectors(
        genes, estimator, False, True, solution.pc_scores, solution.spectrum, first_copy
    )


def _dtype_for(shape: tuple[int, int], rho_was_given: bool) -> DTypeLike:
    """Return the type of the directions. The paper's estimator, and few variables, need digits."""
    is_rough = not rho_was_given and shape[0] >= _VARIABLES_FOR_SINGLE * shape[1]
    return working_dtype(shape[1]) if is_rough else np.float64


def _require_memory(n_rows: int, model: Model) -> None:
    require_memory(
        n_rows * (8 * model.rank + 4 * len(model.solution.samples) + 150) + 150e6,
        f"Scanning {n_rows:,} variables at rank {model.rank:,}",
        "Use a machine with more memory, or fit fewer samples with --where.",
    )


def check_leverage(genes: GeneVectors) -> None:
    """Raise InputError if ρ is so small that the diagonal of Ω, 1 − h, is lost in rounding."""
    if genes.leverage.max() > 1 - _SMALLEST_DIAGONAL:
        raise InputError("At so small a rho the scores are lost in rounding. Raise --rho.")


def _clipped(vectors: ModelVectors) -> ModelVectors:
    """Return the vectors of the same data clipped at ±CLIP, so that no one sample makes an edge.

    Those given are overwritten, unless clipping changes the rank.
    """
    estimator, dtype = vectors.estimator, vectors.genes.directions.dtype
    kept = np.empty(vectors.shape, dtype) if dtype == np.float32 else None

    def clip(rows: slice) -> Floats:
        z = vectors.data(rows)
        bounds = CLIP * np.sqrt(row_dots(z, z) / z.shape[1])[:, None]
        beyond = np.unique(np.flatnonzero(np.abs(z) > bounds) // z.shape[1])
        extreme, bounds = z[beyond], bounds[beyond]
        z[beyond] = estimator.standardise(np.clip(extreme, -bounds, bounds), extreme)
        if kept is not None:
            kept[rows] = z
        return z

    axes, eigenvalues = estimator.fit(clip, vectors.shape)
    projection = (axes * estimator.whitening(eigenvalues)).astype(dtype)

    def loadings(rows: slice) -> Floats:
        return (clip(rows) if kept is None else kept[rows]) @ projection

    if len(eigenvalues) == len(vectors.eigenvalues):
        genes = vectors.genes.overwritten(loadings, row_blocks(vectors.shape))
    else:
        genes = GeneVectors.of(loadings, row_blocks(vectors.shape), len(eigenvalues), dtype)
    return replace(vectors, genes=genes, clipped=True, axes=axes, eigenvalues=eigenvalues, z=kept)


def _reweighted(vectors: ModelVectors, reporter: Reporter) -> ModelVectors:
    """Return the vectors with their directions reweighted in place, if there is enough to learn."""
    genes = vectors.genes
    distinct = np.flatnonzero(vectors.first_copy == np.arange(len(vectors.first_copy)))
    if len(distinct) < _VARIABLES_TO_REWEIGHT * len(vectors.eigenvalues):
        return vectors
    reweighting = learn_reweighting(genes.directions, distinct, reporter)
    if reweighting is not None:
        matrix = reweighting.matrix.astype(genes.directions.dtype)
        genes.overwritten(lambda rows: genes.loadings(rows) @ matrix, row_blocks(vectors.shape))
    return replace(vectors, reweighting=reweighting)
