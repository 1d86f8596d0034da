"""Making datasets from Python: from GEO, files and objects in memory, or by simulation."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from riccati_cli.api.calls import File, checked_seed, reporting, several
from riccati_cli.api.dataset import Dataset, new_dataset
from riccati_cli.api.in_memory import as_file
from riccati_cli.core.choices import choice
from riccati_cli.evaluation.simulate import SpikedModel
from riccati_cli.evaluation.simulate import simulate as write_simulated
from riccati_cli.ingest.fetch import default_name
from riccati_cli.ingest.fetch import fetch as write_fetched
from riccati_cli.ingest.options import FetchOptions, Transform

if TYPE_CHECKING:
    from anndata import AnnData


def fetch(
    source: "File | AnnData | pd.DataFrame",
    *,
    output: File | None = None,
    transform: str = "auto",
    platform: str | None = None,
    file: str | None = None,
    annotation: File | pd.DataFrame | None = None,
    samples: File | pd.DataFrame | None = None,
    transpose: bool = False,
    sheet: str | None = None,
    id_column: str | None = None,
    keep_column: str | Iterable[str] = (),
    drop_column: str | Iterable[str] = (),
    refresh: bool = False,
    na: str | Iterable[str] = (),
    organism: str | None = None,
    pseudobulk: str | None = None,
    layer: str | None = None,
    min_expression: float | None = None,
    keep_symbols: bool = False,
) -> Dataset:
    """Read, annotate and normalise a GEO series or your own data, as `riccati fetch` does.

    Parameters
    ----------
    source : str, path, AnnData or DataFrame
        A GSE or GDS accession or its address, a file or a folder. An AnnData is read as its .h5ad
        file would be, and a DataFrame of variables × samples as its table would be.
    output : path, optional
        The file in which to keep the dataset. By default it lasts only as long as the result.
    transform : {"auto", "none", "log2", "log2p1", "counts"}, default "auto"
        What to do to the values. "counts" divides by size factors and takes log2(x + 1).
    platform : str, optional
        A GPL accession. By default, the series' platform with most samples.
    file : str, optional
        The name of a submitter's file to take from the series.
    annotation : str, path or DataFrame, optional
        Gene symbols: a table of IDs and symbols, or a GPL accession.
    samples : path or DataFrame, optional
        The samples' characteristics: a sheet that holds their names, or a GEO file.
    transpose : bool, default False
        Whether the table has a row for each sample.
    sheet : str, optional
        The sheet of a workbook, or the files of an archive.
    id_column : str, optional
        The table's column of IDs.
    keep_column, drop_column : str or list of str, optional
        Columns to read as values, and to set aside. `*` stands for any text.
    refresh : bool, default False
        Download again what is cached.
    na : str or list of str, optional
        Further words for a missing value.
    organism : str, optional
        Whose gene IDs these are, such as "human" or "mouse".
    pseudobulk : str, optional
        Sum an AnnData's cells by this column of `obs`.
    layer : str, optional
        Read this layer of an AnnData, or "X" or "raw.X".
    min_expression : float, optional
        Drop the genes that seldom reach this. By default, 10 reads or 1 FPKM.
    keep_symbols : bool, default False
        Keep a platform's outdated gene symbols, where its gene IDs would give today's.

    Returns
    -------
    Dataset
        The values, as variables × samples. `info()["provenance"]` says what was done to them.

    Raises
    ------
    RiccatiError
        If a download fails, or the source cannot be read.
    """
    options = FetchOptions(
        transform=choice(Transform, "transform", transform),
        platform=platform,
        file=file,
        transpose=transpose,
        sheet=sheet,
        id_column=id_column,
        keep_columns=several(keep_column),
        drop_columns=several(drop_column),
        refresh=refresh,
        na=several(na),
        organism=organism,
        pseudobulk=pseudobulk,
        layer=layer,
        min_expression=min_expression,
        keep_symbols=keep_symbols,
    )
    with (
        reporting() as reporter,
        as_file(source, "source") as origin,
        as_file(annotation, "annotation") as symbols,
        as_file(samples, "samples") as described,
    ):
        options = replace(options, annotation=symbols, samples=described and Path(described))
        return new_dataset(
            lambda path: write_fetched(origin, replace(options, output=path), reporter),
            default_name(origin),
            output,
        )


def simulate(
    *,
    output: File | None = None,
    variables: int = 1000,
    samples: int = 60,
    components: int = 3,
    density: float = 1.0,
    spike: float = 1.0,
    beta: float = 1.0,
    seed: int = 0,
) -> Dataset:
    """Draw a dataset from the spiked covariance model, as `riccati simulate` does.

    Parameters
    ----------
    output : path, optional
        The file in which to keep the dataset, with the true model in its HDF5 group /truth.
    variables, samples : int, default 1000 and 60
        The size of the dataset.
    components : int, default 3
        The number of spikes.
    density : float, default 1
        The share of pairs that the true precision matrix links.
    spike : float, default 1
        The variance of the largest spike. The least has half of it.
    beta : float, default 1
        The variance of the noise, summed over the variables.
    seed : int, default 0
        The seed of the model and of the draws.

    Returns
    -------
    Dataset
        The draws, of shape (variables, samples).

    Raises
    ------
    RiccatiError
        If an option is out of range.
    """
    model = SpikedModel(variables, components, density, beta, spike, checked_seed(seed))
    with reporting() as reporter:
        return new_dataset(
            lambda path: write_simulated(model, samples, path, reporter),
            Path("simulated.h5"),
            output,
        )
