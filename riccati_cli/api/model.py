"""A fitted model, as users see it."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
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
from riccati_cli.api.module_tables import ModuleTables
from riccati_cli.core.choices import Level, Measure, Search, Sign, Thresholding
from riccati_cli.core.errors import UsageError
from riccati_cli.modules.gene_sets import read_gmt
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.study import study_modules
from riccati_cli.network.edges import model_genes, model_network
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
            tested = model_genes(self._stored, options, reporter)
            network = model_network(tested, options, Runner(), reporter)
            columns = columns_of(network.nodes, network.edges(), str)
        names = edge_columns(network)
        # Stated, so that a table with no edges has the same types.
        kinds = {name: str if name.startswith(("source", "target")) else float for name in names}
        return pd.DataFrame(dict(zip(names, columns, strict=True))).astype(kinds)

    def modules(
        self,
        *,
        gene_sets: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
        data: Data | None = None,
        samples: pd.DataFrame | None = None,
        symbols: ArrayLike | None = None,
        where: str | Iterable[str] = (),
        resolution: float = 1.0,
        fdr: float = 0.05,
        level: str = "gene",
        rho: float | None = None,
        search: str = "auto",
        seed: int = 0,
        controls: bool = False,
        cis: bool = False,
    ) -> ModuleTables:
        """Find modules of genes, with their hubs, functions and traits, as `riccati modules` does.

        Parameters
        ----------
        gene_sets : path or list of paths, optional
            GMT files whose sets name the modules. By default, the human Gene Ontology.
        data : Dataset, path, DataFrame or array, optional
            Other samples, as variables × samples, in which to test the modules' preservation.
        samples : DataFrame, optional
            The characteristics of the samples of `data`, if that is a DataFrame or an array.
        symbols : Series or list, optional
            The gene of each row of `data`, if that is a DataFrame from another platform.
        where : str or list of str, optional
            Conditions such as "tissue=tumour", which choose among the samples of `data`.
        resolution : float, default 1
            Above 1 makes the modules finer, and below 1 coarser.
        fdr : float, default 0.05
            The false discovery rate among the modules. 1 keeps them all, as description.
        level : {"gene", "probe", "region"}, default "gene"
            What a module's members are.
        rho : float, optional
            Find modules in the paper's scores at this ρ, and not in the default ones.
        search : {"auto", "exact", "fast"}, default "auto"
            How each gene's nearest neighbours are sought.
        seed : int, default 0
            The seed of the null and of the permutations.
        controls : bool, default False
            Keep control probes, which gene level leaves out.
        cis : bool, default False
            At region level, let regions of one chromosome be neighbours.

        Returns
        -------
        ModuleTables
            The command's tables, as the DataFrames `modules`, `members`, `eigengenes`, `traits`,
            `enrichment` and `preservation`. The last is None without `data`.

        Raises
        ------
        RiccatiError
            If an option is out of range, or `gene_sets` or `data` has too few of the model's genes.

        Examples
        --------
        >>> study = model.modules(data="male.h5")  # doctest: +SKIP
        >>> study.modules.merge(study.preservation, on="module")  # doctest: +SKIP
        """
        options = ModuleOptions(
            fdr=fdr,
            resolution=resolution,
            seed=checked_seed(seed),
            rho=rho,
            level=choice(Level, "level", level),
            controls=controls,
            search=choice(Search, "search", search),
            cis=cis,
        )
        stored, conditions = self._stored, several(where)
        if data is None and (conditions or samples is not None or symbols is not None):
            raise UsageError("`where`, `samples` and `symbols` describe `data`, so give that too.")
        paths = [gene_sets] if isinstance(gene_sets, str | PathLike) else gene_sets
        other = nullcontext() if data is None else as_dataset(data, samples, symbols, stored)
        with reporting() as reporter, other as dataset:
            sets = [read_gmt(path, reporter) for path in dict.fromkeys(map(Path, paths))]
            genes = model_genes(stored, options.for_edges, reporter)
            study = study_modules(genes, options, Runner(), reporter, sets, dataset, conditions)
        return ModuleTables.of(study)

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
