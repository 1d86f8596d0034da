"""The analyses that take data and fit their own models: diff, classify and evaluate."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import astuple, fields

import pandas as pd

from riccati_cli.analysis.classify import Classifier
from riccati_cli.analysis.groups import two_groups
from riccati_cli.api.calls import (
    checked_seed,
    fit_options,
    reporting,
    several,
)
from riccati_cli.api.inputs import Data, Symbols, Table, as_dataset
from riccati_cli.api.tables import edge_frame
from riccati_cli.core.choices import Method, choice
from riccati_cli.evaluation.evaluate import EvaluateOptions, MethodResult
from riccati_cli.evaluation.evaluate import evaluate as compare_methods
from riccati_cli.network.diff import diff_options, differential_network
from riccati_cli.network.options import DEFAULTS
from riccati_cli.search.cluster import open_runner


def diff(
    data: Data,
    by: str,
    *,
    samples: pd.DataFrame | None = None,
    symbols: Symbols | None = None,
    threshold: float = DEFAULTS.threshold,
    fdr: float = DEFAULTS.fdr,
    top: int = DEFAULTS.top,
    level: str = DEFAULTS.level.value,
    rho: float | None = None,
    where: str | Iterable[str] = (),
    adjust: str | Iterable[str] = (),
    rank_normal: bool = False,
    max_missing: float = 0.2,
    group_by: str | None = None,
    search: str = DEFAULTS.search.value,
    seed: int = 0,
    controls: bool = False,
    all_genes: bool = False,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """List the edges whose score differs between two groups of samples, as `riccati diff` does.

    Parameters
    ----------
    data : Dataset, path, AnnData, DataFrame or array
        The samples of both groups, read as in `fit`.
    by : str
        The characteristic that names the two groups.
    samples, symbols, where, adjust, rank_normal, max_missing, group_by
        As in `fit`.
    threshold : float, default 0
        The least absolute difference between the two scores, from 0 to 2.
    level : {"gene", "probe"}, default "gene"
        Average the probes of a gene, or keep them apart.
    rho : float, optional
        The ρ of both groups. By default each has its own for edges.
    fdr, top, search, seed, controls, all_genes, scheduler
        As in `Model.edges`.

    Returns
    -------
    DataFrame
        A row for each edge, largest difference first: `source`, `target`, `weight`, `difference`,
        `score_a`, `score_b`, `q_value`, `source_probe` and `target_probe`. Its `attrs["groups"]`
        names the groups a and b.

    Raises
    ------
    RiccatiError
        If `by` does not give two groups that are large enough, or an option is out of range.
    """
    fitting = fit_options(locals())
    options = diff_options(
        threshold,
        fdr=fdr,
        top=top,
        level=level,
        search=search,
        seed=seed,
        controls=controls,
        all_genes=all_genes,
    )
    with (
        reporting() as reporter,
        as_dataset(data, samples, symbols, reporter) as dataset,
        open_runner(scheduler, reporter) as runner,
    ):
        groups = two_groups(dataset, by, fitting, reporter)
        table = edge_frame(differential_network(groups, options, runner, reporter))
    table.attrs["groups"] = dict(zip("ab", groups.names, strict=True))
    return table


def classify(
    data: Data,
    by: str,
    *,
    samples: pd.DataFrame | None = None,
    new: Data | None = None,
    rho: float | None = None,
    penalty: str = "riccati",
    scale: str = "sd",
    max_missing: float = 0.2,
    where: str | Iterable[str] = (),
    group_by: str | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Predict each sample's class with one model for each class, as `riccati classify` does.

    Parameters
    ----------
    data : Dataset, path, AnnData, DataFrame or array
        The samples of known class, read as in `fit`.
    by : str
        The characteristic that names the classes.
    new : Dataset, path, AnnData, DataFrame or array, optional
        The samples to predict, which the command takes as --data. Without it, `data` is
        cross-validated.
    samples, rho, penalty, scale, max_missing, where, group_by, seed
        As in `fit`, for the model of each class.

    Returns
    -------
    DataFrame
        A row for each `sample`, with its `label`, the `predicted` class, the `margin` in log
        density over the next best, and a column `log_density:CLASS` for each class.

    Raises
    ------
    RiccatiError
        If `by` does not give two classes that are large enough, or `new` has other variables.
    """
    options = fit_options(locals())
    with (
        reporting() as reporter,
        as_dataset(data, samples, None, reporter) as known,
        nullcontext() if new is None else as_dataset(new, None, None, reporter, known) as unknown,
    ):
        classifier = Classifier(known, by, options, reporter)
        found = classifier.cross_validate() if unknown is None else classifier.predict(unknown)
    table = pd.DataFrame(found.rows(), columns=found.columns)
    if isinstance(unknown, Table):
        table["sample"] = list(unknown.columns)
    return table


def evaluate(
    data: Data,
    *,
    samples: pd.DataFrame | None = None,
    method: str | Iterable[str] = (),
    repetitions: int = 50,
    variables: int | None = None,
    glasso: bool = False,
    strict: bool = False,
    max_missing: float = 0.2,
    where: str | Iterable[str] = (),
    group_by: str | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare Riccati with other estimators by test likelihood, as `riccati evaluate` does.

    Parameters
    ----------
    data : Dataset, path, AnnData, DataFrame or array
        The samples to split, read as in `fit`.
    method : str or list of str, optional
        Any of "riccati", "riccati-sparse", "tikhonov", "independent" and "glasso". By default, all
        but the last.
    repetitions : int, default 50
        The number of random splits into thirds: to fit, to choose ρ and to score.
    variables : int, optional
        Draw this many variables for each repetition. Up to 500 adds the graphical lasso.
    glasso : bool, default False
        Add the graphical lasso, by components of at most 500 variables.
    strict : bool, default False
        Standardise by the training samples alone.
    samples, max_missing, where, group_by, seed
        As in `fit`.

    Returns
    -------
    DataFrame
        A row for each `method`, with `neg_loglik`, `ci90`, `vs_independent`,
        `vs_independent_ci90`, `rho`, `seconds` and `failures`.

    Raises
    ------
    RiccatiError
        If there are too few samples to split, or an option is out of range.
    """
    options = EvaluateOptions(
        methods=tuple(choice(Method, "method", each) for each in several(method)),
        repetitions=repetitions,
        variables=variables,
        glasso=glasso,
        strict=strict,
        max_missing=max_missing,
        where=several(where),
        group_by=group_by,
        seed=checked_seed(seed),
    )
    with reporting() as reporter, as_dataset(data, samples, None, reporter) as dataset:
        results = compare_methods(dataset, options, reporter)
    kinds = {each.name: float for each in fields(MethodResult)} | {"method": str, "failures": int}
    table = pd.DataFrame(map(astuple, results), columns=list(kinds))
    return table.assign(method=[each.method.value for each in results]).astype(kinds)
