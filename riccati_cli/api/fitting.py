"""Fitting from Python."""

from collections.abc import Iterable, Sequence

import pandas as pd

from riccati_cli.analysis.fit import fit_dataset
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.api.calls import checked_seed, choice, reporting, several
from riccati_cli.api.inputs import Data, as_dataset
from riccati_cli.api.model import Model, temporary_model
from riccati_cli.core.choices import PenaltyKind, Scaling
from riccati_cli.core.penalty import Penalty


def fit(
    data: Data,
    *,
    samples: pd.DataFrame | None = None,
    symbols: pd.Series | Sequence[str] | None = None,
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
    """Fit a model to a dataset, its file's name, or a table or array of variables × samples.

    For a table or an array, `samples` gives the samples' characteristics, joined on the index or
    column that holds their names. `symbols` gives the variables' genes: a Series by its index, and
    a list by position. The other options are those of `riccati fit`.
    """
    options = FitOptions(
        rho=None if rho is None else float(rho),
        rho_path=rho_path,
        penalty=Penalty(choice(PenaltyKind, "penalty", penalty), float(target)),
        scale=choice(Scaling, "scale", scale),
        max_missing=max_missing,
        where=several(where),
        holdout=holdout,
        group_by=group_by,
        adjust=several(adjust),
        rank_normal=rank_normal,
        seed=checked_seed(seed),
    )
    with reporting() as reporter, as_dataset(data, samples, symbols) as dataset:
        return temporary_model(lambda path: fit_dataset(dataset, path, options, reporter))
