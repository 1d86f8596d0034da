"""Lining a dataset up with a model: its variables by ID, its scale, and its samples' covariates."""

import numpy as np

from riccati_cli.analysis.rescale import on_training_scale, with_dropped_genes
from riccati_cli.core.arrays import Floats, Indices, Mask, Rows
from riccati_cli.core.errors import InputError
from riccati_cli.core.observations import Observations
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.core.standardise import Standardiser
from riccati_cli.design.covariates import design_matrix
from riccati_cli.design.selection import has_characteristic
from riccati_cli.genes.matcher import same_variables
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.hdf5 import Provenance
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples


def match_variables(
    ours: Variables, means: Floats, origin: Provenance, dataset: Dataset, reporter: Reporter
) -> tuple[Dataset, Indices]:
    """Return the dataset on the training data's scale, and each fitted variable's row in it, or −1.

    `ours` are the fitted variables, with these `means`. `origin` is the training data's provenance.
    """
    dataset = with_dropped_genes(dataset, ours, reporter)
    positions = same_variables(ours, dataset.variables)
    if (positions < 0).all():
        raise InputError(
            f"{dataset.path} has none of the model's variables. "
            f"{_difference(ours, dataset.variables)} Use data from the same platform."
        )
    if absent := int((positions < 0).sum()):
        say = reporter.warn if 2 * absent > len(ours) else reporter.note
        say(f"{dataset.path} lacks {absent:,} of the model's {counted(len(ours), 'variable')}.")
    dataset = on_training_scale(dataset, positions, means, origin, reporter)
    fitted, given = origin.get("transform"), dataset.provenance.get("transform")
    if fitted and given and fitted != given:
        reporter.warn(
            f"The model's data had the transform '{fitted}', and {dataset.path} has '{given}'. "
            f"Unless both are now on one scale, fetch it again with --transform {fitted}."
        )
    if "imputed" in dataset.provenance:
        reporter.warn(
            f"{dataset.path} was filled by `riccati impute`, and its filled cells count as "
            "measured here. Use the dataset with its gaps, which are handled exactly."
        )
    return dataset, positions


def _difference(ours: Variables, theirs: Variables) -> str:
    """Return an example of how two tables with no variable in common differ."""
    rows = same_variables(Variables(ours.ids, Labels.blank(len(ours))), theirs)
    for row in np.flatnonzero((rows >= 0) & ours.symbols.filled()):
        our, their = ours[row : row + 1], theirs[rows[row : row + 1]]
        if same_variables(our, their)[0] < 0:
            probe, gene, other = (
                each.tolist()[0] for each in (our.ids, our.symbols, their.symbols)
            )
            return f"Its IDs mean other genes: {probe} is {other} there, and {gene} in the model."
    return (
        f"Its IDs are like {listed(theirs.ids[:2].tolist())}, "
        f"and the model's like {listed(ours.ids[:2].tolist())}."
    )


def match_model(model: Model, dataset: Dataset, reporter: Reporter) -> tuple[Dataset, Indices]:
    """Return the dataset on a model's scale, and each of the model's variables' row in it, or −1.

    Raises InputError if the model cannot take these samples: it is one of ranks, or they lack a
    covariate.
    """
    if model.solution.rank_normal:
        raise InputError(
            f"{model.path} was fitted with --rank-normal, and a new sample has no place among its "
            "ranks. Fit a model without --rank-normal."
        )
    for covariate in model.solution.covariates:
        if not has_characteristic(dataset.samples, covariate.key):
            raise InputError(
                f"The model was adjusted for {covariate.key}, which the samples of {dataset.path} "
                "do not have. Add it with `riccati fetch --samples FILE`."
            )
    origin = model.provenance.get("dataset", {})
    return match_variables(model.variables, model.mean, origin, dataset, reporter)


def observations_of(model: Model, values: Rows, samples: Samples) -> Observations:
    """Return `values` (N, T), whose rows are the model's variables, ready to be scored."""
    covariates = design_matrix(model.solution.covariates, samples)
    adjustment = None if covariates is None else (model.coefficients, covariates)
    return Observations(values, model.mean, model.scale, model.variances, adjustment)


def held_out_observations(model: Model) -> Observations:
    """Return the samples that `fit --holdout` set aside, ready to be scored."""
    return observations_of(model, model.held_out_values, model.solution.held_out)


def were_fitted(model: Model, samples: Samples, squares: Floats) -> Mask:
    """Return a mask (T,) of the samples that the model was trained on.

    They are known by their IDs or, if renamed, by their exact ‖z‖², which is `squares` (T,).
    """
    solution = model.solution
    eigenvalues = solution.spectrum * degrees_of_freedom(model)
    norms = np.sort(solution.pc_scores**2 @ eigenvalues)
    low, high = (np.searchsorted(norms, squares * (1 + side * 1e-11)) for side in (-1, 1))
    known = set(solution.samples.ids)
    return np.asarray((low < high) | [name in known for name in samples.ids])


def degrees_of_freedom(model: Model) -> int:
    """Return the divisor of the model's covariance: T, less the rank of the covariates."""
    samples = model.solution.samples
    covariates = design_matrix(model.solution.covariates, samples)
    return Standardiser(np.empty((0, len(samples))), covariates=covariates).divisor
