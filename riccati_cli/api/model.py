"""A fitted model, as users see it."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riccati_cli.analysis.impute import Imputation
from riccati_cli.analysis.likelihood import COLUMNS, score_model
from riccati_cli.analysis.sparsify import SparsifyOptions, sparsify_model
from riccati_cli.api.calls import checked_seed, choice, reporting, several
from riccati_cli.api.handle import Handle, sample_table, variable_index
from riccati_cli.api.inputs import Data, Table, as_dataset
from riccati_cli.core.choices import Level, Measure, Search, Sign, Thresholding
from riccati_cli.core.errors import UsageError
from riccati_cli.network.edges import model_network
from riccati_cli.network.export import columns_of, edge_columns
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.model import Model as StoredModel
from riccati_cli.store.model_writer import save_model


class Model(Handle[StoredModel]):
    """A dense or sparsified model. `fit` and `open_model` give one."""

    # Cross-validating a sparsified model needs the dense one, which may have no lasting file.
    _dense: "Model | None" = None

    @property
    def rho(self) -> float:
        """The selected ρ."""
        return self._stored.solution.rho

    @property
    def variables(self) -> pd.DataFrame:
        """Each fitted variable's `symbol`, `mean` and `scale`, by ID."""
        stored, variables = self._stored, self._stored.variables
        columns = {"symbol": variables.symbols.tolist(), "mean": stored.mean, "scale": stored.scale}
        return pd.DataFrame(columns, variable_index(variables))

    @property
    def samples(self) -> pd.DataFrame:
        """Each training sample's characteristics, by ID."""
        return sample_table(self._stored.solution.samples)

    def score(
        self,
        data: Data | None = None,
        *,
        samples: pd.DataFrame | None = None,
        rho: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """The table of `riccati loglik`: of `data`, the held-out samples, or cross-validation."""
        stored, dense = self._stored, self._dense
        if data is None and samples is not None:
            raise UsageError("`samples` describes the samples of `data`. Give both, or neither.")
        if not (rhos := np.asarray(self.rho if rho is None else rho, float).ravel().tolist()):
            raise UsageError("rho is empty. Give at least one value.")
        with reporting() as reporter:
            if data is None:
                source = dense._stored if dense and dense._release.alive else None
                scores = score_model(stored, None, rhos, reporter, source)
                return pd.DataFrame(scores.rows(), columns=COLUMNS)
            with as_dataset(data, samples, model=stored) as dataset:
                scores = score_model(stored, dataset, rhos, reporter)
        table = pd.DataFrame(scores.rows(), columns=COLUMNS)
        if isinstance(dataset, Table):
            table["sample"] = list(dataset.columns) * len(rhos)
        return table

    def condition(
        self, data: Data, *, samples: pd.DataFrame | None = None, rho: float | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`data` with its gaps and absent variables filled, and each cell's deviation.

        They are the conditional means and deviations that `riccati impute` writes.
        """
        with reporting() as reporter, as_dataset(data, samples, model=self._stored) as dataset:
            imputation = Imputation(self._stored, dataset, rho, reporter)
            means, deviations = np.empty(imputation.shape), np.empty(imputation.shape)
            for patch in imputation.patches(np.float64):
                means[patch.place], deviations[patch.place] = patch.values, patch.deviations
        index = variable_index(imputation.variables)
        columns = pd.Index(dataset.samples.ids, name="sample")
        if isinstance(dataset, Table):
            columns = dataset.columns
            index = dataset.index if len(dataset.index) == len(index) else index
        return (
            pd.DataFrame(means, index, columns, copy=False),
            pd.DataFrame(deviations, index, columns, copy=False),
        )

    def sparsify(
        self,
        *,
        lambda_: float | None = None,
        density: float | None = None,
        mode: str = "soft",
        seed: int = 0,
    ) -> "Model":
        """A sparse model, as from `riccati sparsify`. Its `info()["sparsified"]` has the report."""
        stored, strength = self._stored, None if lambda_ is None else float(lambda_)
        thresholding = choice(Thresholding, "mode", mode)
        options = SparsifyOptions(strength, density, thresholding, checked_seed(seed))
        with reporting() as reporter:
            sparse = temporary_model(lambda path: sparsify_model(stored, path, options, reporter))
        sparse._dense = self if stored.sparsity is None else self._dense
        return sparse

    def edges(
        self,
        *,
        threshold: float = 0.0,
        fdr: float = 0.05,
        top: int = 100_000,
        measure: str = "scaled",
        level: str = "gene",
        rho: float | None = None,
        genes: str | Iterable[str] = (),
        search: str = "auto",
        seed: int = 0,
        sign: str = "both",
        controls: bool = False,
        cis: bool = False,
    ) -> pd.DataFrame:
        """The table of `riccati edges`, strongest first."""
        options = NetworkOptions(
            cutoffs=Cutoffs(threshold, fdr, top),
            measure=choice(Measure, "measure", measure),
            level=choice(Level, "level", level),
            rho=rho,
            genes=several(genes),
            search=choice(Search, "search", search),
            seed=checked_seed(seed),
            sign=choice(Sign, "sign", sign),
            controls=controls,
            cis=cis,
        )
        with reporting() as reporter:
            network = model_network(self._stored, options, Runner(), reporter)
            columns = columns_of(network.nodes, network.edges(), str)
        names = edge_columns(network)
        # Stated, so that a table with no edges has the same types.
        kinds = {name: str if name.startswith(("source", "target")) else float for name in names}
        return pd.DataFrame(dict(zip(names, columns, strict=True))).astype(kinds)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a model file, which `open_model` and every command can read."""
        refuse_overwriting(Path(path), self._stored.path)
        save_model(self._stored, Path(path))

    def __repr__(self) -> str:
        stored = self._file
        return (
            f"<Model of {stored.n_variables:,} variables × {len(stored.solution.samples):,} "
            f"samples, rho = {stored.solution.rho:g}{', sparsified' if stored.sparsity else ''}>"
        )


def open_model(path: str | PathLike[str]) -> Model:
    """Open a file that `riccati fit`, `riccati sparsify` or `Model.save` wrote."""
    return Model(StoredModel(Path(path).absolute()))


def temporary_model(write: Callable[[Path], object]) -> Model:
    """A model whose file lasts as long as it does. On disk, so that memory stays bounded."""
    folder = TemporaryDirectory(prefix="riccati-", ignore_cleanup_errors=True)
    path = Path(folder.name, "unsaved.model.h5")
    try:
        write(path)
        return Model(StoredModel(path), folder)
    except BaseException:
        folder.cleanup()
        raise
