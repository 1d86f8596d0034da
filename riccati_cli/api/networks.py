"""The methods that one model and the consensus of several have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from riccati_cli.api import workflows
from riccati_cli.api.calls import File, reporting
from riccati_cli.api.handle import variable_index
from riccati_cli.api.inputs import Data, Sheet, Symbols, added_sheet, other_samples
from riccati_cli.api.tables import ModuleTables, edge_frame, gene_frame
from riccati_cli.modules.study import StudyOptions
from riccati_cli.network.options import DEFAULTS, NetworkOptions, QueryOptions
from riccati_cli.network.query_export import partner_columns
from riccati_cli.network.vector_table import vector_table
from riccati_cli.store.model import Model as StoredModel
from riccati_cli.store.module_run import ModuleRun


class NetworkMethods(ABC):
    """What can be asked of a network, whether it is one model's or a consensus."""

    # The models as the last query read them, under the options that decided how.
    _queries: tuple[object, workflows.Queries] | None = None
    # The modules that `modules` last gave, which later calls need not find again.
    _run: ModuleRun | None = None

    @property
    @abstractmethod
    def _models(self) -> list[StoredModel]:
        """The open models that the network is read from."""

    def edges(
        self,
        *,
        threshold: float = DEFAULTS.threshold,
        fdr: float = DEFAULTS.fdr,
        top: int = DEFAULTS.top,
        measure: str = DEFAULTS.measure.value,
        level: str = DEFAULTS.level.value,
        rho: float | None = None,
        genes: str | Iterable[str] = (),
        search: str = DEFAULTS.search.value,
        seed: int = DEFAULTS.seed,
        sign: str = DEFAULTS.sign.value,
        controls: bool = False,
        all_genes: bool = False,
        no_paralogues: bool = False,
        cis: bool = False,
        module: int | None = None,
        modules: File | None = None,
        resolution: float = DEFAULTS.resolution,
        min_agreeing: int = DEFAULTS.min_agreeing,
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
            Keep only the edges of these genes, by any of their names, or of these IDs.
        search : {"auto", "exact", "fast"}, default "auto"
            Scan all pairs, or only the likely ones.
        seed : int, default 0
            The seed of every random choice.
        sign : {"both", "positive", "negative"}, default "both"
            List and test only the pairs of this sign.
        controls : bool, default False
            Keep control probes, which gene level leaves out.
        all_genes : bool, default False
            Keep the other nodes and pairs that gene level leaves out, such as pseudogenes.
        no_paralogues : bool, default False
            Leave out the pairs within one gene family.
        cis : bool, default False
            At region level, keep the pairs on one chromosome.
        module : int, optional
            Keep only the edges within this module, as `modules` numbers them.
        modules : path, optional
            A folder of `riccati modules`, whose modules to use whatever the other options.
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
        options = NetworkOptions.of(
            threshold=threshold,
            fdr=fdr,
            top=top,
            measure=measure,
            level=level,
            rho=rho,
            search=search,
            seed=seed,
            sign=sign,
            controls=controls,
            all_genes=all_genes,
            no_paralogues=no_paralogues,
            cis=cis,
            modules=None if modules is None else Path(modules),
            run=self._run,
            resolution=resolution,
            scheduler=scheduler,
            genes=genes,
            module=module,
            min_agreeing=min_agreeing,
            by_series=by_series,
        )
        with reporting() as reporter:
            return edge_frame(workflows.edges(self._models, options, reporter)[0])

    def genes(
        self,
        *,
        threshold: float = DEFAULTS.threshold,
        fdr: float = DEFAULTS.fdr,
        top: int = DEFAULTS.top,
        measure: str = DEFAULTS.measure.value,
        level: str = DEFAULTS.level.value,
        rho: float | None = None,
        search: str = DEFAULTS.search.value,
        seed: int = DEFAULTS.seed,
        sign: str = DEFAULTS.sign.value,
        controls: bool = False,
        all_genes: bool = False,
        no_paralogues: bool = False,
        cis: bool = False,
        modules: File | None = None,
        resolution: float = DEFAULTS.resolution,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """List each gene's strongest pair, degree and module, hubs first, as `riccati genes` does.

        Parameters
        ----------
        threshold, fdr, top, measure, level, rho, search, seed, sign, cis, scheduler
            As in `edges`.
        controls, all_genes, no_paralogues
            As in `edges`. They choose the network in which degrees are counted.
        modules : path, optional
            As in `edges`.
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
        options = NetworkOptions.of(
            threshold=threshold,
            fdr=fdr,
            top=top,
            measure=measure,
            level=level,
            rho=rho,
            search=search,
            seed=seed,
            sign=sign,
            controls=controls,
            all_genes=all_genes,
            no_paralogues=no_paralogues,
            cis=cis,
            modules=None if modules is None else Path(modules),
            run=self._run,
            resolution=resolution,
            scheduler=scheduler,
        )
        with reporting() as reporter:
            return gene_frame(workflows.genes(self._models, options, reporter))

    def modules(
        self,
        *,
        gene_sets: File | Iterable[File] = (),
        data: Data | None = None,
        samples: Sheet | None = None,
        symbols: Symbols | None = None,
        where: str | Iterable[str] = (),
        survival: str | Iterable[str] = (),
        trait: str | None = None,
        resolution: float = DEFAULTS.resolution,
        fdr: float = DEFAULTS.fdr,
        level: str = DEFAULTS.level.value,
        rho: float | None = None,
        search: str = DEFAULTS.search.value,
        seed: int = DEFAULTS.seed,
        controls: bool = False,
        all_genes: bool = False,
        cis: bool = False,
        scheduler: str | None = None,
    ) -> ModuleTables:
        """Find modules of genes, with their hubs, functions and traits, as `riccati modules` does.

        Parameters
        ----------
        gene_sets : path or list of paths, optional
            GMT files whose sets name the modules. By default, those that come with riccati.
        data : Dataset, path, AnnData, DataFrame or array, optional
            Other samples, in which to test the modules and their traits. They are read as in `fit`.
        samples, symbols : optional
            As in `fit`, for a `data` that is a DataFrame or an array. Otherwise `samples` adds
            columns to the model's own samples, as --samples does.
        where : str or list of str, optional
            Conditions such as "tissue=tumour", which choose among the samples of `data`.
        survival : str or list of str, optional
            Endpoints, each as "TIME,EVENT". Usual pairs of columns are found without it.
        trait : str, optional
            A column, "KEY=VALUE" or an endpoint's column, for which to rank `candidates`.
        resolution : float, default 1
            Above 1 makes the modules finer, and below 1 coarser.
        fdr : float, default 0.05
            The false discovery rate among the modules. 1 keeps them all, as description.
        level, rho, search, seed, controls, all_genes, cis, scheduler
            As in `edges`.

        Returns
        -------
        ModuleTables
            The command's tables, as the DataFrames `modules`, `members`, `eigengenes`, `traits`
            and `enrichment`. With `data` there are also `preservation`, `validation` and
            `validation_eigengenes`; with `trait`, `candidates`; with an endpoint, `survival`; and
            for a consensus, `series`.

        Raises
        ------
        RiccatiError
            If an option is out of range, or `gene_sets` or `data` has too few of the model's genes.
        """
        options = StudyOptions.of(
            gene_sets=gene_sets,
            where=where,
            survival=survival,
            run=self._run,
            trait=trait,
            resolution=resolution,
            fdr=fdr,
            level=level,
            rho=rho,
            search=search,
            seed=seed,
            controls=controls,
            all_genes=all_genes,
            cis=cis,
            scheduler=scheduler,
        )
        with (
            reporting() as reporter,
            added_sheet(data, samples) as (theirs, sheet),
            other_samples(data, theirs, symbols, options.where, self._models, reporter) as other,
        ):
            options = replace(options, samples=sheet)
            study = workflows.modules(self._models, other, options, reporter)
            self._run = study.run
            return ModuleTables.of(study)

    def query(
        self,
        genes: str | Iterable[str],
        *,
        top: int = QueryOptions.top,
        fdr: float = QueryOptions.fdr,
        by_series: bool = False,
        level: str = QueryOptions.level.value,
        controls: bool = False,
        all_genes: bool = False,
        seed: int = QueryOptions.seed,
    ) -> pd.DataFrame:
        """Rank every gene as a partner of these, as `riccati query` does.

        The first call reads the models, and later ones take a moment.

        Parameters
        ----------
        genes : str or list of str
            The query, by any of the genes' names or by ID.
        top : int, default 0
            The most partners to keep. 0 keeps all.
        fdr : float, default 1
            Keep only the partners that pass this false discovery rate.
        by_series : bool, default False
            Add each series' own score, as the column `score_NAME`.
        level, controls, all_genes, seed
            As in `edges`.

        Returns
        -------
        DataFrame
            A row for each `gene`, best first, with its `score`, its `q_value`, and the gene of the
            query that is `closest` to it.

        Raises
        ------
        RiccatiError
            If an option is out of range, or none of `genes` is known.
        """
        options = QueryOptions.of(
            genes=genes,
            top=top,
            fdr=fdr,
            level=level,
            controls=controls,
            all_genes=all_genes,
            seed=seed,
        )
        with reporting() as reporter:
            key = options.level, controls, all_genes
            if self._queries is None or self._queries[0] != key:
                self._queries = key, workflows.Queries(self._models, options, reporter)
            queries = self._queries[1]
            partners = queries.partners(options, reporter)
        return pd.DataFrame(partner_columns(queries.index, partners, by_series))

    def vectors(
        self,
        *,
        measure: str = DEFAULTS.measure.value,
        level: str = DEFAULTS.level.value,
        rho: float | None = None,
        controls: bool = False,
        all_genes: bool = False,
    ) -> pd.DataFrame:
        """Give the rows whose products are the scores of `edges`, as `riccati vectors` does.

        `rows.loc[a] @ rows.loc[b]` is the score of any two different variables. At gene level each
        probe carries its gene's vector. For a consensus, take that product over the columns `v1`,
        `v2`, ... alone.

        Parameters
        ----------
        measure, level, rho, controls, all_genes
            As in `edges`. One model has a row for every variable, left out or not.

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
        options = NetworkOptions.of(
            measure=measure, level=level, rho=rho, controls=controls, all_genes=all_genes
        )
        with reporting() as reporter:
            table = vector_table(self._models, options, reporter)
        index = variable_index(table.variables)
        return pd.DataFrame(table.values, index, table.columns, copy=False)

    def report(
        self,
        path: File,
        *,
        figures: File | None = None,
        figure_format: str | Iterable[str] = (),
        supplement: File | None = None,
        color_by: str | None = None,
        module: int | Iterable[int] = (),
        threshold: float = DEFAULTS.threshold,
        fdr: float = DEFAULTS.fdr,
        top: int = DEFAULTS.top,
        measure: str = DEFAULTS.measure.value,
        level: str = DEFAULTS.level.value,
        rho: float | None = None,
        search: str = DEFAULTS.search.value,
        seed: int = DEFAULTS.seed,
        sign: str = DEFAULTS.sign.value,
        controls: bool = False,
        all_genes: bool = False,
        no_paralogues: bool = False,
        cis: bool = False,
        modules: File | None = None,
        resolution: float = DEFAULTS.resolution,
        gene_sets: File | Iterable[File] = (),
        data: Data | None = None,
        samples: Sheet | None = None,
        symbols: Symbols | None = None,
        where: str | Iterable[str] = (),
        survival: str | Iterable[str] = (),
        trait: str | None = None,
        scheduler: str | None = None,
    ) -> Path:
        """Write one offline HTML page on the modules, edges and samples, as `riccati report` does.

        Parameters
        ----------
        path : path
            The page to write.
        figures : path, optional
            A folder in which also to write the figures.
        figure_format : str or list of str, optional
            'svg', 'png' or 'pdf', which has a journal's width. By default, SVG and PNG.
        supplement : path, optional
            An .xlsx workbook in which also to write every table, with a legend.
        color_by : str, optional
            The characteristic that colours the samples. By default, what explains them best.
        module : int or list of int, optional
            The modules that the figures show.
        threshold, fdr, top, measure, level, rho, search, seed, sign, cis, scheduler
            As in `edges`.
        controls, all_genes, no_paralogues
            As in `edges`.
        modules : path, optional
            As in `edges`.
        resolution, gene_sets, data, samples, symbols, where, survival, trait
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
        # Matplotlib is slow to load, and nothing else needs it.
        from riccati_cli.report.contents import ReportOptions

        options = ReportOptions.of(
            threshold=threshold,
            fdr=fdr,
            top=top,
            measure=measure,
            level=level,
            rho=rho,
            search=search,
            seed=seed,
            sign=sign,
            controls=controls,
            all_genes=all_genes,
            no_paralogues=no_paralogues,
            cis=cis,
            modules=None if modules is None else Path(modules),
            run=self._run,
            resolution=resolution,
            scheduler=scheduler,
            gene_sets=gene_sets,
            where=where,
            survival=survival,
            trait=trait,
            figures=None if figures is None else Path(figures),
            figure_format=figure_format,
            supplement=None if supplement is None else Path(supplement),
            color_by=color_by,
            featured=module,
        )
        with (
            reporting() as reporter,
            added_sheet(data, samples) as (theirs, sheet),
            other_samples(data, theirs, symbols, options.where, self._models, reporter) as other,
        ):
            workflows.report(
                self._models, other, Path(path), replace(options, samples=sheet), reporter
            )
        return Path(path)
