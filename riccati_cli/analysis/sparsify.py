"""Thresholding a stored model, and measuring what that changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccati_cli.analysis.matching import held_out_observations
from riccati_cli.core.arrays import Floats, Mask
from riccati_cli.core.choices import Thresholding
from riccati_cli.core.divergence import kl_divergence, spectral_distance
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.gram import map_blocks
from riccati_cli.core.likelihood import likelihoods
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.progress import Reporter
from riccati_cli.core.sparsify import (
    Thresholded,
    cut_at,
    cut_for_density,
    expected_precision_density,
    precision_density,
    sampled_rows,
    shrinkage,
    threshold,
)
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.model import Model
from riccati_cli.store.model_writer import create_sparse_model
from riccati_cli.store.sparse import Compressed, Sparsity, Step


@dataclass(frozen=True)
class SparsifyOptions:
    """The options of `riccati sparsify`.

    `strength` is the paper's λ. With neither it nor `density`, λ is ρ.
    """

    strength: float | None = None
    density: float | None = None
    mode: Thresholding = Thresholding.SOFT
    seed: int = 0

    def __post_init__(self) -> None:
        if self.strength is not None and self.density is not None:
            raise UsageError("Give --lambda or --density, not both: each sets the other.")
        if self.strength is not None and not 0 <= self.strength < math.inf:
            raise UsageError(f"--lambda must be 0 or more, not {self.strength:g}.")
        if self.density is not None and not 0 < self.density <= 1:
            raise UsageError(f"--density must be above 0 and at most 1, not {self.density:g}.")


@dataclass(frozen=True, eq=False)
class _Tally:
    """`joint` is the Gram matrix of [U Ũ], and `support` marks some rows' entries in Ũ."""

    joint: Floats
    leverage: Floats
    support: Mask
    n_entries: int


def sparsify_model(
    model: Model, output: Path, options: SparsifyOptions, reporter: Reporter
) -> Step:
    """Write the model with its factor thresholded to `output`, and return what that changed."""
    refuse_overwriting(output, model.path)
    solution, earlier, rank = model.solution, model.sparsity, model.rank
    if earlier is not None:
        reporter.note(
            f"{model.path} is sparsified already: thresholding it further, and measuring the "
            f"changes from it. To start afresh, name {earlier.dense_name}."
        )
    unit = cut_at(1, model.n_variables, len(solution.samples))
    strength = _choose_strength(model, unit, options, reporter)
    factor = Thresholded(model.factor, strength * unit, options.mode)
    rhos = sorted({solution.rho, solution.edge_rho})
    with create_sparse_model(output, model) as writer:
        tally = _stream(model, factor, rhos, writer.append, options.seed, reporter)
        gram = tally.joint[rank:, rank:]
        sparse = solution.precision(factor, solution.rho, gram)
        step = _measure(model, sparse, tally, options.mode, strength, reporter)
        _report_shrinking(model, gram, rhos, reporter)
        sparsity = Sparsity(
            [*earlier.steps, step] if earlier else [step],
            gram,
            rhos,
            earlier.dense_name if earlier else model.path.name,
        )
        notices = [*model.provenance.get("notices", []), *reporter.notices]
        writer.describe(sparsity, tally.leverage, model.provenance | {"notices": notices})
    return step


def _choose_strength(
    model: Model, unit: float, options: SparsifyOptions, reporter: Reporter
) -> float:
    if options.strength is not None:
        return float(options.strength)
    if options.density is None:
        reporter.note("Taking lambda = rho, as the paper does. --density sets how much is kept.")
        return model.solution.rho
    cut = cut_for_density(model.factor, options.density, options.seed)
    if not cut and options.density < 1:
        reporter.warn(f"The factor's density is at most {options.density:g} as it is.")
    return cut / unit


def _stream(
    model: Model,
    factor: Thresholded,
    rhos: list[float],
    write: Callable[[Compressed], None],
    seed: int,
    reporter: Reporter,
) -> _Tally:
    """The one pass that thresholds, writes and takes the sums for every figure."""
    (n_variables, rank), is_dense = factor.shape, model.sparsity is None
    squared_roots = np.column_stack([model.precision(rho).roots ** 2 for rho in rhos])
    leverage = np.empty((n_variables, len(rhos)))
    for column, rho in enumerate(rhos):
        if (inherited := model.parent_leverage(rho)) is not None:
            leverage[:, column] = inherited
    sampled = sampled_rows(n_variables, seed)

    def convert(rows: slice) -> tuple[Compressed, Floats, Mask]:
        before = model.factor[rows]
        after = threshold(before, factor.cut, factor.mode)
        if is_dense:
            leverage[rows] = before**2 @ squared_roots
        first, last = np.searchsorted(sampled, [rows.start, rows.stop])
        products = np.vstack([before.T @ after, after.T @ after])
        return Compressed.of(after), products, after[sampled[first:last] - rows.start] != 0

    products, supports, n_entries = np.zeros((2 * rank, rank)), [], 0
    with reporter.task("Thresholding the factor", n_variables) as advance:
        for compressed, part, support in map_blocks(convert, factor.shape):
            write(compressed)
            products += part
            supports.append(support)
            n_entries += len(compressed.data)
            advance(len(compressed.ends))
    if not np.isfinite(products).all():
        raise InputError("The model's factor is damaged. Fit the model again.")
    if not n_entries:
        reporter.warn("No entry of the factor is left, so no variables are linked. Try --density.")
    own = np.eye(rank) if model.sparsity is None else model.sparsity.gram
    joint = np.hstack([np.vstack([own, products[:rank].T]), products])
    return _Tally(joint, leverage, np.concatenate(supports), n_entries)


def _measure(
    model: Model,
    sparse: LowRankPrecision,
    tally: _Tally,
    mode: Thresholding,
    strength: float,
    reporter: Reporter,
) -> Step:
    source, solution = model.precision(), model.solution
    factor_density = tally.n_entries / (model.n_variables * model.rank)
    bound = (2 + strength) * strength * float(-source.weights.min())
    before, after = _test_logliks(model, [source, sparse], reporter)
    return Step(
        mode=str(mode),
        strength=strength,
        factor_density=factor_density,
        expected_precision_density=expected_precision_density(factor_density, model.rank),
        precision_density=precision_density(tally.support),
        precision_density_rows=len(tally.support),
        shrinkage=shrinkage(solution.precision(model.factor, solution.rho), sparse),
        spectral_change=spectral_distance(source, sparse, tally.joint),
        spectral_bound=bound if model.sparsity is None else None,
        kl_divergence=kl_divergence(source, sparse, tally.joint),
        loglik_before=before,
        loglik_after=after,
    )


def _test_logliks(
    model: Model, precisions: list[LowRankPrecision], reporter: Reporter
) -> list[float] | list[None]:
    """Per variable. Held-out samples that cannot be scored are no reason not to sparsify."""
    if len(model.solution.held_out):
        try:
            observations = held_out_observations(model)
        except InputError as error:
            reporter.warn(f"The held-out samples were not scored. {error}")
        else:
            found = [likelihoods([each], observations) for each in precisions]
            if found[0].counts.any():
                return [float(each.per_variable[0]) for each in found]
    return [None] * len(precisions)


def _report_shrinking(model: Model, gram: Floats, rhos: list[float], reporter: Reporter) -> None:
    for rho in rhos:
        dense, sparse = (model.solution.precision(model.factor, rho, g) for g in (None, gram))
        if (share := shrinkage(dense, sparse)) < 1:
            smallest = dense.c - (dense.c - sparse.eigenvalues.min()) / share
            reporter.note(
                f"At rho = {rho:g}, thresholding lowered the smallest eigenvalue to "
                f"{smallest:.4g}. Shrank D by {1 - share:.2%} to bring it back to the dense "
                f"model's {dense.eigenvalues.min():.4g}, which keeps the model positive definite."
            )
