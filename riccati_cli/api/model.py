"""A fitted model, as users see it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riccati_cli.analysis.impute import Imputation
from riccati_cli.analysis.likelihood import COLUMNS, choose_rhos, score_model
from riccati_cli.analysis.sparsify import SparsifyOptions, sparsify_model
from riccati_cli.api.calls import File, checked_seed, reporting
from riccati_cli.api.handle import Handle, sample_table, variable_index
from riccati_cli.api.inputs import Data, Table, as_dataset
from riccati_cli.api.networks import NetworkMethods
from riccati_cli.core.choices import Thresholding, choice
from riccati_cli.core.errors import UsageError
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.model import Model as StoredModel
from riccati_cli.store.model_writer import save_model

# The name of a model's temporary file.
UNSAVED = "unsaved.model.h5"


class Model(Handle[StoredModel], NetworkMethods):
    """A dense or sparsified model. `fit` and `open_model` give one.

    Attributes
    ----------
    rho : float
        The ρ that was given or cross-validated. Likelihoods use it, and edges have their own.
    variables : DataFrame
        Each fitted variable's `symbol`, `mean` and `scale`, indexed by ID.
    samples : DataFrame
        Each training sample's characteristics, as text, indexed by ID.
    """

    # Cross-validating a sparsified model needs the dense one, which may have no lasting file.
    _dense: "Model | None" = None

    @property
    def _models(self) -> list[StoredModel]:
        return [self._stored]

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
        rho_path: bool = False,
    ) -> pd.DataFrame:
        """Give each sample's log-likelihood, as `riccati loglik` does.

        Without `data` it scores the held-out samples, or if there are none it cross-validates.

        Parameters
        ----------
        data : Dataset, path, AnnData, DataFrame or array, optional
            New samples, read as in `fit`. Variables are matched by ID, and an array's by position.
        samples : DataFrame, optional
            The characteristics of a DataFrame's or array's samples, if the model was adjusted.
        rho : float or list of float, optional
            The values of ρ at which to score. By default, the model's.
        rho_path : bool, default False
            Score at every ρ of the model's stored path, in place of `rho`.

        Returns
        -------
        DataFrame
            A row for each `sample` and `rho`, with `loglik`, the Gaussian `log_density`, and the
            number of `variables` that were measured.

        Raises
        ------
        RiccatiError
            If `data` has none of the model's variables, or lacks a covariate that it removed.
        """
        stored, dense = self._stored, self._dense
        if data is None and samples is not None:
            raise UsageError("`samples` describes the samples of `data`. Give both, or neither.")
        given = [None] if rho is None else np.asarray(rho, float).ravel().tolist()
        if not (rhos := [x for each in given for x in choose_rhos(stored, each, rho_path)]):
            raise UsageError("rho is empty. Give at least one value.")
        with reporting() as reporter:
            if data is None:
                source = dense._stored if dense and dense._release.alive else None
                scores = score_model(stored, None, rhos, reporter, source)
                return pd.DataFrame(scores.rows(), columns=COLUMNS)
            with as_dataset(data, samples, None, reporter, stored) as dataset:
                scores = score_model(stored, dataset, rhos, reporter)
        table = pd.DataFrame(scores.rows(), columns=COLUMNS)
        if isinstance(dataset, Table):
            table["sample"] = list(dataset.columns) * len(rhos)
        return table

    def condition(
        self, data: Data, *, samples: pd.DataFrame | None = None, rho: float | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Fill missing cells and absent variables from the rest, as `riccati impute` does.

        Parameters
        ----------
        data : Dataset, path, AnnData, DataFrame or array
            The samples, read as in `fit`. Variables are matched by ID, and an array's by position.
        samples : DataFrame, optional
            The characteristics of a DataFrame's or array's samples, if the model was adjusted.
        rho : float, optional
            By default, the model's.

        Returns
        -------
        means : DataFrame of shape (n_variables, n_samples)
            The data, with conditional means where it had no value. An AnnData's result too has
            a row for each variable, and is on the model's scale.
        deviations : DataFrame of shape (n_variables, n_samples)
            Each filled cell's conditional standard deviation, and 0 for a measured one.

        Raises
        ------
        RiccatiError
            If `data` has none of the model's variables, or lacks a covariate that it removed.
        """
        stored = self._stored
        with reporting() as reporter, as_dataset(data, samples, None, reporter, stored) as dataset:
            imputation = Imputation(stored, dataset, rho, reporter)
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
        """Set the small entries of the model's factor to zero, as `riccati sparsify` does.

        Parameters
        ----------
        lambda_ : float, optional
            The strength of the thresholding.
        density : float, optional
            The share of the factor's entries to keep, in place of `lambda_`.
        mode : {"soft", "hard"}, default "soft"
            Whether the entries that stay are shrunk too.
        seed : int, default 0
            The seed of the pairs on which the report is measured.

        Returns
        -------
        Model
            It lives in a temporary file. Its `info()["sparsified"]` holds the report.

        Raises
        ------
        RiccatiError
            If both `lambda_` and `density` are given, or one is out of range.
        """
        stored, strength = self._stored, None if lambda_ is None else float(lambda_)
        thresholding = choice(Thresholding, "mode", mode)
        options = SparsifyOptions(strength, density, thresholding, checked_seed(seed))
        with reporting() as reporter:
            sparse = temporary_model(lambda path: sparsify_model(stored, path, options, reporter))
        sparse._dense = self if stored.sparsity is None else self._dense
        return sparse

    def save(self, path: File) -> None:
        """Write a model file, which `open_model` and every command can read.

        Parameters
        ----------
        path : path
            The file to write, by custom NAME.model.h5.

        Raises
        ------
        RiccatiError
            If it cannot be written, or is this model's own file.
        """
        refuse_overwriting(Path(path), self._stored.path)
        save_model(self._stored, Path(path))

    def __repr__(self) -> str:
        stored = self._file
        rho = f"{stored.solution.edge_rho:g} for edges and {stored.solution.rho:g} for likelihoods"
        return (
            f"<Model of {stored.n_variables:,} variables × {len(stored.solution.samples):,} "
            f"samples, rho = {rho}{', sparsified' if stored.sparsity else ''}>"
        )


def open_model(path: File) -> Model:
    """Open a stored model.

    Parameters
    ----------
    path : path
        A file that `riccati fit`, `riccati sparsify` or `Model.save` wrote.

    Returns
    -------
    Model
        Its factor stays on disk until it is needed.

    Raises
    ------
    RiccatiError
        If the file is absent, damaged or not a model.
    """
    return Model(StoredModel(Path(path).absolute()))


def temporary_model(write: Callable[[Path], object]) -> Model:
    """Return the model that `write` puts in a file, which lasts as long as the model does."""
    return Model._temporary(UNSAVED, write, StoredModel)
