"""The null: the scores that the same genes would reach if they were unrelated.

Each gene's values are randomised by themselves, and the result is fitted and scored as the real
data was. No one way of randomising keeps all that makes unrelated genes look alike, so there are
several, and each weight is judged by the one that reaches it most often:

- Permuting the samples, with replicates kept together, keeps each gene's distribution: its skew,
  its outliers and its zeros. Adjusted data is also permuted within its batches.
- Flipping the sign of each sample's value keeps which samples a gene varies in.
- Flipping the sign of each principal component score keeps how much of a gene lies along each
  factor of the study, whether or not the samples fall in groups.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from riccati_cli.analysis.replicates import find_replicates, permute_blocks
from riccati_cli.core.arrays import (
    NO_ROWS,
    Floats,
    Indices,
    block_rows,
    row_blocks,
    row_dots,
    row_medians,
    safe_ratio,
    unit_rows,
)
from riccati_cli.core.choices import Measure
from riccati_cli.core.parallel import parallel_map
from riccati_cli.design.selection import group_codes
from riccati_cli.network.vectors import CLIP, BlockReader, GeneVectors, ModelVectors
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.model import Model

Randomiser = Callable[[Floats, np.random.Generator], Floats]
# The same for one draw, which seeds each block of rows by its place.
BlockRandomiser = Callable[[Floats, slice], Floats]

# The kurtoses that part the strata. Gaussian values have 3, and seldom reach the first even in 15
# samples. After clipping, a gene reaches the second only if a few samples hold nearly all its
# variance, as with rare counts. One cut alone costs skewed data a quarter of its edges.
_HEAVY_TAILED = (5.0, 9.0)
# With fewer variables for each component, the principal axes follow the very pairs that are being
# tested, and a null that keeps them keeps the edges too.
_VARIABLES_TO_FLIP_COMPONENTS = 4
# In robust standard deviations. Noise puts one of a gene's hundred scores beyond it in 5% of genes.
_UNUSUAL_SCORE = 3.5
# Enough rows to give that standard deviation to 1%, or with thousands of samples to 3%.
_TYPICAL_ROWS, _TYPICAL_CELLS = 20_000, 4_000_000
# In multiplications: to randomise and standardise a cell, and a refit's overhead.
_COST_OF_A_CELL, _COST_OF_A_REFIT = 1000, 1e8
# A refit reads its data twice. Up to this size, 80 MB, it is randomised only once.
_KEPT_CELLS = 2e7


def refit_cost(shape: tuple[int, ...]) -> float:
    """Return the multiplications that it takes to randomise and fit data of this shape."""
    return _COST_OF_A_REFIT + shape[0] * shape[1] * (_COST_OF_A_CELL + 4 * min(shape))


def kurtosis_strata(data: BlockReader, shape: tuple[int, ...]) -> Indices:
    """Return the stratum of each row of centred data: 0, or 1 or 2 for ever heavier tails.

    Two heavy-tailed genes score near 1 whenever they peak in the same sample. Counted with the
    rest, their null pairs would set the cutoff for all.
    """
    return np.concatenate(list(parallel_map(lambda rows: _strata(data(rows)), row_blocks(shape))))


@dataclass(frozen=True, eq=False)
class RandomisedGenes:
    """The `Null` of a model's edges, under this `measure`."""

    model: Model
    vectors: ModelVectors
    measure: Measure
    seed: int

    @property
    def kinds(self) -> list[str]:
        return list(self._randomisers)

    @property
    def cost(self) -> float:
        return refit_cost(self.vectors.shape)

    @property
    def variables_a_component(self) -> float:
        return self.vectors.shape[0] / len(self.vectors.eigenvalues)

    def draw(
        self, kind: str, number: int, rows: Indices, thinning: float = 1, others: Indices = NO_ROWS
    ) -> CosineScores:
        def randomise(z: Floats, run: slice) -> Floats:
            rng = np.random.default_rng([self.seed, self.kinds.index(kind), number, run.start])
            return self._randomisers[kind](z, rng)

        if self.vectors.genes.dense_leverage is not None:
            return self._resparsified(randomise, rows).scores(self.measure)
        # Flipping the components leaves them, and so the fit, as they were.
        refit = kind != "flipped components"
        return self._fitted(randomise, rows, others, thinning, refit).scores(self.measure)

    def copies(self, kind: str, row: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return randomised copies (count, K) of one row of loadings, under the fit as it is."""
        vectors = self.vectors
        z = np.tile(row @ vectors.to_data, (count, 1))
        randomised = self._randomisers[kind](z, rng)
        return np.asarray(vectors.estimator.standardise(randomised, z) @ vectors.from_data)

    def _fitted(
        self,
        randomise: BlockRandomiser,
        rows: Indices,
        others: Indices,
        thinning: float,
        refit: bool,
    ) -> GeneVectors:
        """Return the vectors of these rows of the data, randomised, under a new fit or the old."""
        vectors, estimator = self.vectors, self.vectors.estimator
        shape, fitted = (len(rows), vectors.shape[1]), np.append(rows, others)
        # Among few variables, scores are small cosines times large factors, and need digits.
        dtype = np.float32 if self._has_many_variables else np.float64
        kept = np.empty(shape, dtype) if refit and shape[0] * shape[1] <= _KEPT_CELLS else None

        def randomised(run: slice) -> Floats:
            z = vectors.data(fitted[run])
            z = estimator.standardise(randomise(z, run).astype(z.dtype, copy=False), z)
            if kept is not None:
                kept[run] = z[: len(kept[run])]
            return z

        def loadings(run: slice) -> Floats:
            # The fit's last block of these rows may have been longer, and so randomised otherwise.
            whole = slice(run.start, run.start + block_rows(shape[1])) if refit else run
            z = randomised(whole)[: run.stop - run.start] if kept is None else kept[run]
            block: Floats = np.matmul(z, projection, dtype=dtype)
            return block

        axes, eigenvalues = vectors.axes, vectors.eigenvalues
        if refit:
            axes, eigenvalues = estimator.fit(randomised, (len(fitted), shape[1]))
            eigenvalues *= thinning
        projection = axes * estimator.whitening(eigenvalues)
        if vectors.reweighting is not None:
            projection = projection @ (axes.T @ vectors.axes) @ vectors.reweighting.matrix
        projection = projection.astype(dtype)
        return GeneVectors.of(loadings, row_blocks(shape), projection.shape[1], dtype)

    def _resparsified(self, randomise: BlockRandomiser, rows: Indices) -> GeneVectors:
        """Return these rows of a sparse factor, randomised, and as sparse as they were.

        Such a factor no longer holds the data, so there is nothing to refit.
        """
        genes, axes = self.vectors.genes, self.vectors.axes
        assert genes.dense_leverage is not None

        def loadings(run: slice) -> Floats:
            sparse = genes.loadings(rows[run])
            return _as_sparse_as(sparse, randomise(sparse @ axes.T, run) @ axes)

        blocks = row_blocks((len(rows), len(axes)))
        randomised = GeneVectors.of(loadings, blocks, axes.shape[1], np.float32)
        return replace(randomised, dense_leverage=genes.dense_leverage[rows])

    @property
    def _has_many_variables(self) -> bool:
        return self.variables_a_component >= _VARIABLES_TO_FLIP_COMPONENTS

    @cached_property
    def _randomisers(self) -> dict[str, Randomiser]:
        vectors, solution = self.vectors, self.model.solution
        if key := self.model.group_by:
            replicates = group_codes(solution.samples, key)
        else:
            replicates = find_replicates(vectors.axes * np.sqrt(vectors.eigenvalues))
        n_variables, n_components = vectors.shape[0], len(vectors.eigenvalues)
        # Covariates and duplicated samples take directions from the data. Fewer variables than
        # samples leave others empty too, but only by chance.
        lost = vectors.estimator.design
        if n_components < min(n_variables, len(lost) - lost.shape[1]):
            lost = np.linalg.qr(vectors.axes, mode="complete")[0][:, n_components:]
        randomisers: dict[str, Randomiser] = {
            "permuted samples": partial(permute_blocks, replicates),
            "flipped samples": partial(_flip_samples, lost),
        }
        # A sparse row's largest entry would stay on its axis, and keep its edges with it.
        if self._has_many_variables and vectors.genes.dense_leverage is None:
            axes = vectors.axes.astype(vectors.genes.directions.dtype, copy=False)
            randomisers["flipped components"] = partial(
                _flip_components, axes, _usual_scores(vectors)
            )
        if keys := [covariate.key for covariate in solution.covariates if covariate.levels]:
            labels = np.transpose([solution.samples.values(key) for key in keys])
            batches = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
            randomisers["permuted within batches"] = partial(permute_blocks, batches)
        return randomisers


def _flip_samples(lost: Floats, z: Floats, rng: np.random.Generator) -> Floats:
    """Return `z` (n, T) with the signs of noise that has no part in the directions `lost` (T, P).

    Independent signs would not do: the two residuals of an adjusted pair of samples are opposite,
    and adjusting again would remove them whenever their signs agreed.
    """
    noise = rng.random(z.shape) - 0.5
    flipped: Floats = np.copysign(z, noise - noise @ lost @ lost.T)
    return flipped


def _flip_components(axes: Floats, usual: Floats, z: Floats, rng: np.random.Generator) -> Floats:
    """Return `z` (n, T) with a random sign on each score along the principal `axes` (T, K).

    A row with a score outside the `usual` range (2, K) is permuted instead. It is in a module that
    makes a component, which would come through whole and hide its own edges. The outliers of
    heavy-tailed rows stay with their samples, to stand out from the factors as real ones do.
    """
    outliers, heavy = np.zeros_like(z), _strata(z) > 0
    centred = z[heavy] - row_medians(z[heavy])
    outliers[heavy] = centred * (np.abs(centred) > CLIP * _robust_sd(centred))
    scores = (z - outliers) @ axes
    shares = unit_rows(scores)
    in_module = ((shares < usual[0]) | (shares > usual[1])).any(axis=1) & ~heavy
    flipped: Floats = _with_random_signs(scores, rng) @ axes.T
    flipped[heavy] += _with_random_signs(outliers[heavy], rng)
    flipped[in_module] = rng.permuted(z[in_module], axis=1)
    return flipped


def _usual_scores(vectors: ModelVectors) -> Floats:
    """Return the range (2, K) of most genes' principal component scores, for rows of length 1."""
    most = min(_TYPICAL_ROWS, max(_TYPICAL_CELLS // vectors.shape[1], _TYPICAL_ROWS // 10))
    rows = slice(None, None, 1 + vectors.shape[0] // most)
    scores = (vectors.axes.T @ unit_rows(vectors.data(rows)).T).astype(np.float32)
    centres = row_medians(scores)
    spread = _UNUSUAL_SCORE * _robust_sd(scores - centres)
    return np.hstack([centres - spread, centres + spread]).T


def _robust_sd(centred: Floats) -> Floats:
    """Return the standard deviation (n, 1) that each row's median absolute value implies."""
    return 1.4826 * row_medians(np.abs(centred))


def _with_random_signs(values: Floats, rng: np.random.Generator) -> Floats:
    signed: Floats = np.copysign(values, rng.random(values.shape) - 0.5, dtype=values.dtype)
    return signed


def _strata(centred: Floats) -> Indices:
    """Return how many of the `_HEAVY_TAILED` cuts each row's kurtosis exceeds."""
    squares = np.square(centred, dtype=np.float64)
    kurtosis = safe_ratio(centred.shape[1] * row_dots(squares, squares), squares.sum(axis=1) ** 2)
    return np.searchsorted(_HEAVY_TAILED, kurtosis).astype(np.int8)


def _as_sparse_as(sparse: Floats, dense: Floats) -> Floats:
    """Return each `sparse` row's magnitudes, zeros too, in its `dense` row's order and signs."""
    magnitudes = np.empty_like(sparse)
    order = np.argsort(np.abs(dense), axis=1)
    np.put_along_axis(magnitudes, order, np.sort(np.abs(sparse), axis=1), axis=1)
    signed: Floats = np.copysign(magnitudes, dense)
    return signed
