"""The methods that one model and the consensus of several have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from riccati_cli.api.calls import File, files, network_options, reporting, several
from riccati_cli.api.handle import variable_index
from riccati_cli.api.inputs import Data, Symbols, other_samples
from riccati_cli.api.tables import ModuleTables, edge_frame, gene_frame
from riccati_cli.ingest.readers.gene_sets import read_gmt
from riccati_cli.modules.detect import find_modules
from riccati_cli.modules.options import ModuleOptions
from riccati_cli.modules.study import study_modules
from riccati_cli.network.genes import gene_table
from riccati_cli.network.sources import genes_of, network_of
from riccati_cli.network.vector_table import vector_table
from riccati_cli.search.cluster import open_runner
from riccati_cli.store.model import Model as StoredModel


class NetworkMethods(ABC):
    """What can be asked of a network, whether it is one model's or a consensus."""

    @property
    @abstractmethod
    def _models(self) -> list[StoredModel]:
        """The open models that the network is read from."""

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
        module: int | None = None,
        resolution: float = 1.0,
        min_agreeing: int = 0,
        by_series: bool = False,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """List the network's edges, strongest first, as `riccati edges` does.

        Parameters
        ----------
        threshold : float, default 0
            The least weight, or absolute score, of an edge.
        fdr : float, default 0.05
            The false discovery rate. 1 turns it off.
        top : int, default 100,000
            The most edges to keep. 0 keeps all.
        measure : {"scaled", "pcor"}, default "scaled"
            Rank by the scaled partial correlation, or by the plain one.
        level : {"gene", "probe", "region"}, default "gene"
            What a node is.
        rho : float, optional
            Give the paper's scores at this ρ, neither clipped nor reweighted.
        genes : str or list of str, optional
            Keep only the edges of these symbols or IDs.
        search : {"auto", "exact", "fast"}, default "auto"
            Scan all pairs, or only the likely ones.
        seed : int, default 0
            The seed of every random choice.
        sign : {"both", "positive", "negative"}, default "both"
            List and test only the pairs of this sign.
        controls : bool, default False
            Keep control probes, which gene level leaves out.
        cis : bool, default False
            At region level, keep the pairs on one chromosome.
        module : int, optional
            Keep only the edges within this module, as `modules` numbers them.
        resolution : float, default 1
            That of the modules, if `module` is given.
        min_agreeing : int, default 0
            For a consensus, the fewest series that must agree on an edge.
        by_series : bool, default False
            For a consensus, add each series' own score, as the column `score_NAME`.
        scheduler : str, optional
            The address of a Dask cluster on which to scan.

        Returns
        -------
        DataFrame
            A row for each edge, with `source`, `target`, `weight`, `scaled_pcor` and `q_value`.
            One model also gives `pcor`, `source_probe` and `target_probe`, and a consensus
            `n_measured` and `n_agreeing`.

        Raises
        ------
        RiccatiError
            If an option is out of range, none of `genes` is known, or there is no such `module`.
        """
        options = network_options(locals())
        for_modules = ModuleOptions.of(options, resolution)
        with reporting() as reporter, open_runner(scheduler, reporter) as runner:
            tested, within = genes_of(self._models, options, reporter), None
            if module is not None:
                modules = find_modules(tested, for_modules, runner, reporter)
                within = modules.numbered(module).members.gene
                # It holds a copy of the data, which the scan has no use for.
                del modules
            return edge_frame(network_of(tested, options, runner, reporter, within))

    def genes(
        self,
        *,
        threshold: float = 0.0,
        fdr: float = 0.05,
        top: int = 100_000,
        measure: str = "scaled",
        level: str = "gene",
        rho: float | None = None,
        search: str = "auto",
        seed: int = 0,
        sign: str = "both",
        controls: bool = False,
        cis: bool = False,
        resolution: float = 1.0,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """List each gene's strongest pair, degree and module, hubs first, as `riccati genes` does.

        Parameters
        ----------
        threshold, fdr, top, measure, level, rho, search, seed, sign, controls, cis, scheduler
            As in `edges`. They choose the network in which degrees are counted.
        resolution : float, default 1
            As in `modules`.

        Returns
        -------
        DataFrame
            A row for each `gene`, with `important`, `strongest`, `partner`, `degree`, `strength`,
            `module` and `probe`. `module` is missing for a gene in none.

        Raises
        ------
        RiccatiError
            If an option is out of range.
        """
        options = network_options(locals())
        for_modules = ModuleOptions.of(options, resolution)
        with reporting() as reporter, open_runner(scheduler, reporter) as runner:
            tested = genes_of(self._models, options, reporter)
            network = network_of(tested, options, runner, reporter)
            modules = find_modules(tested, for_modules, runner, reporter).primary
            return gene_frame(gene_table(network, modules, runner, reporter))

    def modules(
        self,
        *,
        gene_sets: File | Iterable[File] = (),
        data: Data | None = None,
        samples: pd.DataFrame | None = None,
        symbols: Symbols | None = None,
        where: str | Iterable[str] = (),
        resolution: float = 1.0,
        fdr: float = 0.05,
        level: str = "gene",
        rho: float | None = None,
        search: str = "auto",
        seed: int = 0,
        controls: bool = False,
        cis: bool = False,
        scheduler: str | None = None,
    ) -> ModuleTables:
        """Find modules of genes, with their hubs, functions and traits, as `riccati modules` does.

        Parameters
        ----------
        gene_sets : path or list of paths, optional
            GMT files whose sets name the modules. By default, the human Gene Ontology.
        data : Dataset, path, AnnData, DataFrame or array, optional
            Other samples, in which to test the modules' preservation. They are read as in `fit`.
        samples, symbols : optional
            As in `fit`, for a `data` that is a DataFrame or an array.
        where : str or list of str, optional
            Conditions such as "tissue=tumour", which choose among the samples of `data`.
        resolution : float, default 1
            Above 1 makes the modules finer, and below 1 coarser.
        fdr : float, default 0.05
            The false discovery rate among the modules. 1 keeps them all, as description.
        level, rho, search, seed, controls, cis, scheduler
            As in `edges`.

        Returns
        -------
        ModuleTables
            The command's tables, as the DataFrames `modules`, `members`, `eigengenes`, `traits`
            and `enrichment`. With `data` there is also `preservation`, and for a consensus
            `series`.

        Raises
        ------
        RiccatiError
            If an option is out of range, or `gene_sets` or `data` has too few of the model's genes.
        """
        options = ModuleOptions.of(network_options(locals()), resolution)
        models, conditions = self._models, several(where)
        with (
            reporting() as reporter,
            other_samples(data, samples, symbols, conditions, models, reporter) as dataset,
            open_runner(scheduler, reporter) as runner,
        ):
            sets = [read_gmt(path, reporter) for path in files(gene_sets)]
            genes = genes_of(models, options.for_edges, reporter)
            study = study_modules(genes, options, runner, reporter, sets, dataset, conditions)
        return ModuleTables.of(study)

    def vectors(
        self,
        *,
        measure: str = "scaled",
        level: str = "gene",
        rho: float | None = None,
        controls: bool = False,
    ) -> pd.DataFrame:
        """Give the rows whose products are the scores of `edges`, as `riccati vectors` does.

        For one model, `rows.loc[a] @ rows.loc[b]` is the score of any two different variables.
        For a consensus, take that product over the columns `v1`, `v2`, ..., and divide it by the
        square root of the product over the columns `coverage_NAME`.

        Parameters
        ----------
        measure, level, rho, controls
            As in `edges`. One model has the same rows at gene and probe level, controls included.

        Returns
        -------
        DataFrame of shape (n_variables, n_columns)
            Indexed by the IDs that `edges` gives as `source_probe` and `target_probe`, or for a
            consensus by gene. There are about as many columns as samples.

        Raises
        ------
        RiccatiError
            If an option is out of range.
        """
        options = network_options(locals())
        with reporting() as reporter:
            table = vector_table(self._models, options, reporter)
        index = variable_index(table.variables)
        return pd.DataFrame(table.values, index, table.columns, copy=False)

    def report(
        self,
        path: File,
        *,
        figures: File | None = None,
        color_by: str | None = None,
        module: int | Iterable[int] = (),
        threshold: float = 0.0,
        fdr: float = 0.05,
        top: int = 100_000,
        measure: str = "scaled",
        level: str = "gene",
        rho: float | None = None,
        search: str = "auto",
        seed: int = 0,
        sign: str = "both",
        controls: bool = False,
        cis: bool = False,
        resolution: float = 1.0,
        gene_sets: File | Iterable[File] = (),
        data: Data | None = None,
        samples: pd.DataFrame | None = None,
        symbols: Symbols | None = None,
        where: str | Iterable[str] = (),
        scheduler: str | None = None,
    ) -> Path:
        """Write one offline HTML page on the modules, edges and samples, as `riccati report` does.

        Parameters
        ----------
        path : path
            The page to write.
        figures : path, optional
            A folder in which also to write the figures, as SVG and PNG.
        color_by : str, optional
            The characteristic that colours the samples. By default, what explains them best.
        module : int or list of int, optional
            The modules that the figures show.
        threshold, fdr, top, measure, level, rho, search, seed, sign, controls, cis, scheduler
            As in `edges`.
        resolution, gene_sets, data, samples, symbols, where
            As in `modules`.

        Returns
        -------
        pathlib.Path
            The page.

        Raises
        ------
        RiccatiError
            If an option is out of range, or the page cannot be written.
        """
        edges = network_options(locals())
        # Matplotlib is slow to load, and nothing else needs it.
        from riccati_cli.api.page import ReportOptions, write_report

        models, conditions = self._models, several(where)
        featured = list(module) if isinstance(module, Iterable) else [module]
        with (
            reporting() as reporter,
            other_samples(data, samples, symbols, conditions, models, reporter) as dataset,
            open_runner(scheduler, reporter) as runner,
        ):
            options = ReportOptions(
                edges, color_by, resolution, files(gene_sets), dataset, conditions, featured
            )
            write_report(models, options, path, figures, runner, reporter)
        return Path(path)
