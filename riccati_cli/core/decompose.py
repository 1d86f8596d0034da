"""One decomposition, Z = U diag(√e) Vᵀ, serves every ρ.

The first pass accumulates ZᵀZ, whose eigenvectors are V. The second gives U = ZV diag(e)^(-1/2).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Mask, Scratch, row_blocks, row_dots
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import WIDE, accumulate_gram, leading_eigenpairs, map_blocks
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.standardise import StandardisedRows, Standardiser

# U's columns drift from orthonormal by about 1e-16 times the Gram matrix's condition number.
_REPAIR_ABOVE_CONDITION = 1e4
_LARGEST_PLAIN_LEVEL = 1e3
_NOISE_ROUNDS = 3
_NOISE_PRIOR_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class RowFilter:
    """Which of the N rows can be fitted, and what was wrong with the rest.

    `kept` (N,) is the mask. `n_too_sparse` rows had too many missing values, and the kept rows have
    `n_filled_cells` missing values among them.
    """

    kept: Mask
    n_too_sparse: int
    n_filled_cells: int

    @property
    def n_kept(self) -> int:
        """The number of rows that can be fitted."""
        return int(np.count_nonzero(self.kept))

    @property
    def n_constant(self) -> int:
        """The number of rows that were dropped because they do not vary."""
        return len(self.kept) - self.n_kept - self.n_too_sparse


@dataclass(frozen=True, eq=False)
class FactorRows:
    """A block of n rows of U, and how their variables were standardised.

    `place` is their slice of the kept variables. `factor` is (n, K), `mean` and `scale` are (n,),
    and `coefficients` is (n, P). `stored` has their values as read, in all samples, chosen or not.
    """

    place: slice
    factor: Floats
    mean: Floats
    scale: Floats
    coefficients: Floats
    stored: Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The thin singular value decomposition of Z (N, T), with U computed on demand.

    `spectrum` (K,) is d, the positive eigenvalues of the covariance S, largest first. `pc_scores`
    (T, K) is V: the samples' principal component scores, each column scaled to length 1.
    """

    standardiser: Standardiser
    row_filter: RowFilter
    spectrum: Floats
    pc_scores: Floats
    # By first row, the means and scales of the blocks that need nothing else done to them.
    plain_blocks: dict[int, tuple[Floats, Floats]]
    # U = Z @ repaired, where the Gram matrix alone was not accurate enough.
    repaired: Floats | None = None

    @property
    def singular_values(self) -> Floats:
        """The singular values of Z, (K,), largest first."""
        return np.sqrt(self.spectrum * self.standardiser.divisor)

    def stream_factor(self, consume: Callable[[FactorRows], None], reporter: Reporter) -> None:
        """Compute U in a second pass over the data, and give each block of it to `consume`.

        `consume` runs in several threads, in any order, and must copy what it keeps.
        """
        shape, kept = self.standardiser.shape, self.row_filter.kept
        projection = self._projection()
        # Its columns sum to zero, so it removes each row's mean by itself.
        centring = projection - projection.mean(axis=0) if self.plain_blocks else projection
        starts = [rows.start for rows in row_blocks(shape)]
        counts = [int(np.count_nonzero(kept[rows])) for rows in row_blocks(shape)]
        offsets = dict(zip(starts, np.cumsum([0, *counts]).tolist(), strict=False))
        scratch = Scratch()

        def project(rows: slice) -> None:
            start = offsets[rows.start]
            if rows.start in self.plain_blocks:
                mean, scale = self.plain_blocks[rows.start]
                stored, x = self.standardiser.read(rows)
                factor = np.matmul(x, centring, out=scratch.array(len(x), len(self.spectrum)))
                factor *= 1 / scale[:, None]
                described = [mean, scale, np.empty((len(x), 0)), stored]
            else:
                block, chosen = self.standardiser.block(rows), kept[rows]
                factor = block.z[chosen] @ projection
                described = [block.mean, block.scale, block.coefficients, block.stored]
                described = [array[chosen] for array in described]
            if len(factor):
                consume(FactorRows(slice(start, start + len(factor)), factor, *described))
            advance(rows.stop - rows.start)

        with reporter.task("Computing the factor", shape[0]) as advance:
            for _ in map_blocks(project, shape):
                pass

    def in_memory(self) -> tuple[Floats, Floats, Floats]:
        """Return U (n_kept, K), and the kept rows' means and scales, each (n_kept,)."""
        n_kept = self.row_filter.n_kept
        factor, mean, scale = np.empty((n_kept, len(self.spectrum))), *np.empty((2, n_kept))

        def collect(part: FactorRows) -> None:
            factor[part.place] = part.factor
            mean[part.place], scale[part.place] = part.mean, part.scale

        self.stream_factor(collect, Reporter())
        return factor, mean, scale

    def _projection(self) -> Floats:
        return self.pc_scores / self.singular_values if self.repaired is None else self.repaired


def decompose(standardiser: Standardiser, reporter: Reporter) -> Decomposition:
    """Return the decomposition of the standardised data, from a first pass over it.

    Raises InputError if fewer than two rows can be fitted.
    """
    n_rows, n_samples = standardiser.shape
    kept, too_sparse, filled = np.zeros(n_rows, bool), np.zeros(n_rows, bool), []

    plain: dict[int, tuple[Floats, Floats]] = {}
    # With many samples the products take all the time, and there is nothing to save.
    remember = standardiser.covariates is None and standardiser.unit_variance and n_samples <= WIDE

    def read(rows: slice) -> Floats:
        block = standardiser.block(rows)
        kept[rows], too_sparse[rows] = block.kept, block.too_sparse
        filled.append(int(block.n_missing[block.kept].sum()))
        if remember and _is_plain(block):
            plain[rows.start] = block.mean, block.scale
        advance(len(block.z))
        return block.z

    with reporter.task("Reading the data", n_rows) as advance:
        if n_samples > n_rows:
            z = np.empty((n_rows, n_samples))
            for rows in row_blocks(z.shape):
                z[rows] = read(rows)
        else:
            gram = accumulate_gram(read, standardiser.shape)
    row_filter = RowFilter(kept, int(too_sparse.sum()), sum(filled))
    _require_variables(row_filter)
    if n_samples > n_rows:
        eigenvalues, axes = _decompose_wide(z[kept])
    else:
        eigenvalues, axes = leading_eigenpairs(gram)
        del gram
    # LAPACK's signs are arbitrary; these are the same on every machine.
    axes *= np.sign(np.sin(np.arange(1, n_samples + 1)) @ axes + 1e-300)
    decomposition = Decomposition(
        standardiser, row_filter, eigenvalues / standardiser.divisor, axes, plain
    )
    if eigenvalues[0] > _REPAIR_ABOVE_CONDITION * eigenvalues[-1]:
        return _repair(decomposition)
    return decomposition


def decompose_by_noise(standardiser: Standardiser, reporter: Reporter) -> Decomposition:
    """Return the decomposition of the data with each row scaled by its noise.

    A row's noise is the standard deviation of its leave-one-out residuals. They depend on the
    scales, so the two are estimated in turn.
    """
    decomposition = decompose(standardiser, reporter)
    if decomposition.row_filter.n_kept < 2 * standardiser.shape[1]:
        raise InputError(
            "--scale noise needs at least twice as many variables as samples. Use --scale sd."
        )
    factors = np.ones(standardiser.shape[0])
    for _ in range(_NOISE_ROUNDS):
        factors = factors * _residual_sds(decomposition)
        decomposition = decompose(replace(standardiser, scale_factors=factors), reporter)
    return decomposition


def _is_plain(block: StandardisedRows) -> bool:
    """Whether a block has no missing value, no dropped row, and only moderate means.

    Projecting a very large mean away would lose digits.
    """
    level = np.abs(block.mean / block.scale).max()
    return bool(block.kept.all() and not block.n_missing.any() and level < _LARGEST_PLAIN_LEVEL)


def _residual_sds(decomposition: Decomposition) -> Floats:
    """Return the standard deviation (N,) of each row's residuals, shrunk towards the mean one.

    With K the inverse Gram matrix, column t of ZK/K_tt is sample t less its prediction.
    """
    standardiser, axes = decomposition.standardiser, decomposition.pc_scores
    inverse = (axes / decomposition.singular_values**2) @ axes.T
    # A sample that a covariate explains by itself has no residual.
    usable = row_dots(axes, axes) > 1e-9
    residual_maker = inverse[:, usable] / np.diag(inverse)[usable]

    def mean_squares(rows: slice) -> Floats:
        residuals = standardiser.block(rows).z @ residual_maker
        return row_dots(residuals, residuals) / int(residuals.shape[1])

    squares: Floats = np.concatenate(list(map_blocks(mean_squares, standardiser.shape)))
    prior = _NOISE_PRIOR_SAMPLES * squares[decomposition.row_filter.kept].mean()
    weight = standardiser.divisor
    sds: Floats = np.sqrt((weight * squares + prior) / (weight + _NOISE_PRIOR_SAMPLES))
    return sds


def _decompose_wide(z: Floats) -> tuple[Floats, Floats]:
    """With more samples than variables, work on the smaller side."""
    eigenvalues, factor = leading_eigenpairs(z @ z.T)
    # A second, well-conditioned decomposition makes V orthonormal to rounding.
    axes, singular_values, _ = np.linalg.svd(z.T @ factor, full_matrices=False)
    return singular_values[: len(eigenvalues)] ** 2, axes


def _repair(rough: Decomposition) -> Decomposition:
    """Make U orthonormal again, by a Cholesky QR step on the nearly orthonormal one."""
    standardiser, projection = rough.standardiser, rough._projection()
    gram = accumulate_gram(lambda rows: standardiser.block(rows).z @ projection, standardiser.shape)
    if np.abs(gram - np.eye(len(gram))).max() < 1e-13:
        return rough
    triangle = np.linalg.cholesky(gram).T
    left, singular_values, right = np.linalg.svd(triangle * rough.singular_values)
    return replace(
        rough,
        spectrum=singular_values**2 / standardiser.divisor,
        pc_scores=rough.pc_scores @ right.T,
        repaired=projection @ np.linalg.solve(triangle, left),
    )


def _require_variables(row_filter: RowFilter) -> None:
    if row_filter.n_kept < 2:
        advice = " Raise --max-missing to keep more." if row_filter.n_too_sparse else ""
        raise InputError(
            f"A network needs at least 2 variables, and {row_filter.n_kept} of "
            f"{counted(len(row_filter.kept), 'variable')} can be used: "
            f"{row_filter.n_constant:,} constant, "
            f"{row_filter.n_too_sparse:,} with too many missing values.{advice}"
        )
