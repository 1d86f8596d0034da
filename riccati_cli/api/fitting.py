"""Fitting from Python."""

from collections.abc import Iterable

from riccati_cli.analysis.fit import fit_dataset
from riccati_cli.api.calls import fit_options, reporting
from riccati_cli.api.inputs import Data, Sheet, Symbols, added_sheet, as_dataset
from riccati_cli.api.model import Model, temporary_model


def fit(
    data: Data,
    *,
    samples: Sheet | None = None,
    symbols: Symbols | None = None,
    rho: float | None = None,
    rho_path: bool = False,
    penalty: str = "riccati",
    target: float = 0.0,
    scale: str = "sd",
    max_missing: float = 0.2,
    where: str | Iterable[str] = (),
    holdout: float = 0.0,
    group_by: str | None = None,
    adjust: str | Iterable[str] = (),
    rank_normal: bool = False,
    seed: int = 0,
) -> Model:
    """Fit a model, as `riccati fit` does.

    Parameters
    ----------
    data : Dataset, path, AnnData, DataFrame or array
        A DataFrame or array is variables × samples, with NaN in missing cells, and is used as it
        is. An AnnData is samples × variables, and goes through `fetch`: `obs` gives the
        characteristics, `var` the symbols, and raw counts in `X` are normalised, with a warning.
    samples : DataFrame or path, optional
        The samples' characteristics, added to any that `data` has. It is joined on the index or
        column that holds their names, or for a DataFrame or array else by position.
    symbols : Series or list, optional
        The gene of each row of a DataFrame or array: a Series by its index, a list by position.
    rho : float, optional
        The strength of the penalty. By default it is cross-validated.
    rho_path : bool, default False
        Store the solution at every ρ of the grid.
    penalty : {"riccati", "tikhonov"}, default "riccati"
        Penalise the squared entries of the precision matrix, or its trace.
    target : float, default 0
        Shrink towards this multiple of the identity (Riccati only).
    scale : {"sd", "noise", "none"}, default "sd"
        Divide each variable by its standard deviation, by that of its noise, or by nothing.
    max_missing : float, default 0.2
        Drop the variables that are missing in a larger share of the samples.
    where : str or list of str, optional
        Use only the samples that meet conditions such as "tissue=liver" or "batch!=3".
    holdout : float, default 0
        The share of samples to set aside for `Model.score`.
    group_by : str, optional
        A characteristic, such as the subject, whose samples stay together in every split.
    adjust : str or list of str, optional
        Characteristics, such as a batch, whose effects are removed.
    rank_normal : bool, default False
        Use normal scores of the ranks, against wild outliers.
    seed : int, default 0
        The seed of the folds and of the held-out samples.

    Returns
    -------
    Model
        It lives in a temporary file. `save` keeps it.

    Raises
    ------
    RiccatiError
        If the data cannot be read, there are fewer than three samples, or an option is out of
        range.
    """
    options = fit_options(locals())
    with (
        reporting() as reporter,
        added_sheet(data, samples) as (own, sheet),
        as_dataset(data, own, symbols, reporter) as dataset,
    ):
        return temporary_model(lambda path: fit_dataset(dataset, path, options, reporter, sheet))
