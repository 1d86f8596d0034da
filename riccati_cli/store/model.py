"""Reading the `riccati-model` format."""

import json
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Rows
from riccati_cli.core.choices import PenaltyKind, Scaling
from riccati_cli.core.crossval import ValidationCurve
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import map_blocks
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.penalty import Penalty, check_rho
from riccati_cli.core.sparsify import with_factor
from riccati_cli.store.hdf5 import (
    StoredFile,
    StoredRows,
    damage_named,
    expect_shape,
    read_numbers,
)
from riccati_cli.store.labels import Variables, read_variables
from riccati_cli.store.samples import Samples, read_samples
from riccati_cli.store.sparse import SparseRows, Sparsity, read_sparsity


@dataclass(frozen=True)
class Covariate:
    """A characteristic that was regressed out: a column for each level, or one if numeric.

    `centres` are the training means of its columns. A number is in its `unit`, and `gaps` are the
    codes that stood for a missing value, such as -999.
    """

    key: str
    levels: list[str] | None
    centres: list[float]
    unit: str = ""
    gaps: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Solution:
    """The part of a model that does not grow with the number of variables.

    `spectrum` (K,) holds the positive eigenvalues of the covariance S, largest first. `pc_scores`
    (T, K) is V: the training samples' principal component scores, each column scaled to length 1.
    `rhos` is the ascending path of ρ, and `selected` the index of the one for likelihoods. `folds`
    (n_repeats, T) gives each sample's fold in the cross-validation.
    """

    penalty: Penalty
    scaling: Scaling
    rank_normal: bool
    covariates: list[Covariate]
    spectrum: Floats
    pc_scores: Floats
    rhos: Floats
    selected: int
    edge_rho: float
    # Both are None when ρ was given and no path was asked for.
    validation: ValidationCurve | None
    folds: Indices | None
    samples: Samples
    held_out: Samples

    @property
    def rho(self) -> float:
        """The selected ρ, which is the default for likelihoods."""
        return float(self.rhos[self.selected])

    def precision(self, factor: Rows, rho: float, gram: Floats | None = None) -> LowRankPrecision:
        """Return Ω at this ρ, for `factor` (N, K). `gram` is ŨᵀŨ if the factor is thresholded."""
        dense = LowRankPrecision.solve(factor, self.spectrum, self.penalty, rho)
        return dense if gram is None else with_factor(dense, factor, gram)


class Model(StoredFile):
    """An open model: the precision Ω = U diag(D) Uᵀ + cI of (x − mean)/scale, at any ρ.

    `factor` (N, K) is U. It stays on disk, as does `held_out_values` (N, n_held_out). `sparsity` is
    None if U is dense.
    """

    kind = "model"
    # What a consensus calls it, if not by its file.
    series_name: str | None = None

    def _load(self, file: h5py.File) -> None:
        self.solution = _read_solution(file)
        self.n_variables = n = len(file["mean"])
        self.rank = len(self.solution.spectrum)
        self.sparsity: Sparsity | None = None
        if isinstance(file["U"], h5py.Group):
            self.factor: Rows = SparseRows(file["U"], (n, self.rank), self.path)
            self.sparsity = read_sparsity(file["sparse"], self.rank)
        else:
            self.factor = StoredRows(expect_shape(file["U"], n, self.rank), self.path)
        held_out = expect_shape(file["held_out/X"], n, len(self.solution.held_out))
        self.held_out_values = StoredRows(held_out, self.path)

    @property
    def rho_was_given(self) -> bool:
        """Whether ρ came from `fit --rho`, and not from cross-validation."""
        options = self.provenance.get("options", {})
        return self.solution.validation is None or options.get("rho") is not None

    @property
    def group_by(self) -> str | None:
        """The characteristic that `fit --group-by` named, if any."""
        key = self.provenance.get("options", {}).get("group_by")
        return str(key) if key else None

    @property
    def has_filled_cells(self) -> bool:
        """Whether the fit replaced missing values by means."""
        if "filled_cells" in self.provenance:
            return bool(self.provenance["filled_cells"])
        # Models written before the count was stored tell of it only in this notice.
        return any(str(text).startswith("Filled ") for text in self.provenance.get("notices", []))

    def precision(self, rho: float | None = None) -> LowRankPrecision:
        """Return Ω at `rho`, or else at the selected ρ. Any ρ will do, on the path or off it."""
        rho = self.solution.rho if rho is None else rho
        check_rho(rho)
        gram = None if self.sparsity is None else self.sparsity.gram
        return self.solution.precision(self.factor, rho, gram)

    def parent_leverage(self, rho: float) -> Floats | None:
        """Return the leverages (N,) of the dense model that this one was sparsified from.

        A variable's leverage h is the squared length of its row of B. Returns None if this model is
        dense, and raises InputError if they were not stored at this ρ.
        """
        if self.sparsity is None:
            return None
        check_rho(rho)
        rhos = self.sparsity.rhos
        if rho not in rhos:
            raise InputError(
                f"{self.path} is sparsified, and can score edges only at rho = "
                f"{' or '.join(f'{each:.10g}' for each in rhos)}.\nFor rho = {rho:g}, use the "
                f"dense model, or run `riccati fit --rho {rho:g}` and sparsify that."
            )
        leverage = self._numbers("sparse/leverage", self.n_variables, len(rhos))
        return leverage[:, rhos.index(rho)].copy()

    def copy_to(self, destination: h5py.File, leave_out: Container[str] = ()) -> None:
        """Copy the attributes and the arrays, without loading them."""
        # `format` marks a file as whole, so its writer sets it last.
        destination.attrs.update({k: v for k, v in self._file.attrs.items() if k != "format"})
        for name in self._file:
            if name not in leave_out:
                self._file.copy(name, destination)

    @cached_property
    def variables(self) -> Variables:
        """The IDs, symbols and positions of the N fitted variables."""
        with damage_named(self.path):
            return read_variables(self._file, self.n_variables)

    @cached_property
    def mean(self) -> Floats:
        """Each variable's training mean, (N,)."""
        return self._numbers("mean", self.n_variables)

    @cached_property
    def scale(self) -> Floats:
        """What each variable is divided by after centring, (N,)."""
        return self._numbers("scale", self.n_variables, positive=True)

    def read_moments(self) -> list[Floats]:
        """Return `mean` and `scale` without keeping them, for a caller that is short of memory."""
        return [self._numbers(name, self.n_variables) for name in ("mean", "scale")]

    @cached_property
    def variances(self) -> Floats | None:
        """Each variable's training variance in the model's units, (N,). None if all are 1."""
        if self.solution.scaling == Scaling.SD:
            return None
        if self.sparsity is not None:
            return self._numbers("sparse/variance", self.n_variables, positive=True)
        spectrum, factor = self.solution.spectrum, self.factor
        parts = map_blocks(lambda rows: factor[rows] ** 2 @ spectrum, factor.shape)
        return np.concatenate(list(parts))

    @cached_property
    def coefficients(self) -> Floats:
        """The regression coefficients of the covariates, (N, P).

        A sample's expected value is mean + coefficients @ its centred covariates.
        """
        width = sum(len(covariate.centres) for covariate in self.solution.covariates)
        return self._numbers("coefficients", self.n_variables, width)

    def _numbers(self, name: str, *shape: int, positive: bool = False) -> Floats:
        with damage_named(self.path):
            numbers = read_numbers(self._file[name], *shape)
            if positive and numbers.min() <= 0:
                raise ValueError(f"/{name} holds values that are not positive")
        return numbers


@contextmanager
def open_models(paths: Sequence[Path]) -> Iterator[list[Model]]:
    """Open these models, and close them all afterwards."""
    with ExitStack() as stack:
        yield [stack.enter_context(Model(path)) for path in paths]


def _read_solution(file: h5py.File) -> Solution:
    spectrum, rhos = read_numbers(file["spectrum"], None), read_numbers(file["rho"], None)
    selected, edge_rho = int(file.attrs["selected"]), float(file.attrs["edge_rho"])
    if min(spectrum.min(), rhos.min(), edge_rho) <= 0 or not 0 <= selected < len(rhos):
        raise ValueError("its spectrum or its path of rho is out of range")
    samples = read_samples(file["samples"])
    validation = folds = None
    if "validation" in file:
        grid = read_numbers(file["validation/rho"], None)
        validation = ValidationCurve(grid, read_numbers(file["validation/loglik"], len(grid)))
        folds = read_numbers(file["validation/folds"], None, len(samples)).astype(np.int64)
    return Solution(
        penalty=Penalty(PenaltyKind(file.attrs["penalty"]), float(file.attrs["target"])),
        scaling=Scaling(file.attrs["scaling"]),
        rank_normal=bool(file.attrs["rank_normal"]),
        covariates=[Covariate(**fields) for fields in json.loads(file.attrs["covariates"])],
        spectrum=spectrum,
        pc_scores=read_numbers(file["V"], len(samples), len(spectrum)),
        rhos=rhos,
        selected=selected,
        edge_rho=edge_rho,
        validation=validation,
        folds=folds,
        samples=samples,
        held_out=read_samples(file["held_out"]),
    )
