"""Differential expression from Python."""

from collections.abc import Iterable

import pandas as pd

from riccati_cli.api import workflows
from riccati_cli.api.calls import File, reporting
from riccati_cli.api.inputs import Data, Sheet, Symbols, added_sheet, as_dataset
from riccati_cli.differential.options import DeOptions
from riccati_cli.differential.tables import GENE_COLUMNS, SET_COLUMNS, gene_columns, set_rows


def de(
    data: Data,
    by: str,
    *,
    case: str | None = None,
    control: str | None = None,
    adjust: str | Iterable[str] = (),
    where: str | Iterable[str] = (),
    group_by: str | None = None,
    samples: Sheet | None = None,
    symbols: Symbols | None = None,
    level: str = DeOptions.level.value,
    sets: bool = False,
    gene_sets: File | Iterable[File] = (),
) -> pd.DataFrame:
    """List the genes that respond to a factor or follow a number, as `riccati de` does.

    Parameters
    ----------
    data : Dataset, path, AnnData, DataFrame or array
        The samples, read as in `fit`. A DataFrame or array must be on a log2 scale.
    by : str
        The characteristic to test: two levels, a number or an ordered trait.
    case, control : str, optional
        The two levels to compare. The change is case less control.
    adjust, where, group_by, samples, symbols
        As in `fit`.
    level : {"gene", "probe"}, default "gene"
        Average the probes of a gene, or keep them apart.
    sets : bool, default False
        Return the tests of gene sets, in place of those of genes.
    gene_sets : path or list of paths, optional
        GMT files whose sets are tested. By default, the bundled ones.

    Returns
    -------
    DataFrame
        By rising p-value, a row for each `gene`, with `log2_fold_change`, `mean`, `t`, `p_value`,
        `q_value` and `id`. With `sets`, a row for each `set`, with `source`, `size`, `direction`,
        `p_value`, `q_value` and `genes`. `attrs["contrast"]` says what was compared.

    Raises
    ------
    RiccatiError
        If the contrast has no replicates, is confounded with a covariate, or is not clear.
    """
    with (
        reporting() as reporter,
        added_sheet(data, samples) as (own, sheet),
        as_dataset(data, own, symbols, reporter) as dataset,
    ):
        options = DeOptions.of(
            by=by,
            case=case,
            control=control,
            adjust=adjust,
            where=where,
            group_by=group_by,
            level=level,
            gene_sets=gene_sets,
            samples=sheet,
        )
        response, found = workflows.de(dataset, options, reporter, sets)
    if sets:
        table = pd.DataFrame(set_rows(response, found), columns=SET_COLUMNS)
    else:
        table = pd.DataFrame(
            dict(zip(GENE_COLUMNS, gene_columns(response, response.order), strict=True))
        )
    table.attrs["contrast"] = response.contrast.name
    return table
