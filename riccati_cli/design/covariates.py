"""The covariates that --adjust removes, and their design matrix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.design import scales
from riccati_cli.design.characteristics import Kind, characteristic
from riccati_cli.design.labels import all_numbers, is_missing
from riccati_cli.design.selection import describe_levels
from riccati_cli.store.model import Covariate
from riccati_cli.store.samples import Samples


def choose_covariates(samples: Samples, keys: Sequence[str], reporter: Reporter) -> list[Covariate]:
    """Return the covariates that --adjust names in `keys`, and say how each is read.

    A few repeated numbers count as categories, which assumes less, unless the key ends in
    ':numeric'. It may also end in ':categorical'.
    """
    covariates = []
    for given in dict.fromkeys(keys):
        column = characteristic(samples, given)
        key, labels, was_chosen = column.key, column.labels, given != column.key
        numeric = column.is_continuous or given.endswith(":numeric")
        if numeric and column.kind != Kind.NUMBER:
            raise InputError(f"{key} is to be a number, but one sample has '{column.levels[-1]}'.")
        if len(set(filter(None, labels) if numeric else labels)) < 2:
            raise InputError(f"Cannot adjust for {key}: it does not vary among these samples.")
        levels = None if numeric else sorted(set(labels))
        covariate = Covariate(key, levels, [], column.unit if numeric else "", column.gaps)
        centres = np.nanmean(_columns(covariate, samples.values(key)), axis=0)
        covariates.append(replace(covariate, centres=centres.tolist()))
        how = "as a number" if numeric else f"as categories: {describe_levels(labels)}"
        hint = (
            f" For the other reading, use --adjust {key}:{'categorical' if numeric else 'numeric'}."
        )
        is_either = not was_chosen and (column.kind == Kind.NUMBER or all_numbers(labels))
        reporter.note(f"Adjusting for {key}, {how}.{hint if is_either else ''}")
        if absent := labels.count(""):
            treated = "given the mean" if numeric else "kept as a category of their own"
            written = f" ({listed(column.gaps, 3)})" if column.gaps else ""
            reporter.warn(
                f"{key} is not given for {counted(absent, 'sample')}{written}: {treated}."
            )
    return covariates


def design_matrix(covariates: Sequence[Covariate], samples: Samples) -> Floats | None:
    """Return the design (T, P), centred on the training samples, or None without covariates."""
    if not covariates:
        return None
    parts = [_columns(each, samples.values(each.key)) - each.centres for each in covariates]
    return np.nan_to_num(np.hstack(parts))


def _columns(covariate: Covariate, values: Sequence[str]) -> Floats:
    """Return a covariate's columns, read as when it was chosen: one new sample shows too little."""
    key, levels = covariate.key, covariate.levels
    if levels is None:
        labels = ["" if value.strip() in covariate.gaps else value.strip() for value in values]
        numbers = np.array([scales.in_unit(label, covariate.unit) for label in labels])
        for label in np.array(labels, object)[np.isnan(numbers)]:
            if not is_missing(label):
                raise InputError(f"{key} is to be a number, but one sample has '{label}'.")
        return numbers[:, None]

    def level_of(value: str) -> str:
        is_gap = is_missing(value) or value.strip() in covariate.gaps
        return value if value in levels else "" if is_gap else value.strip()

    labels = list(map(level_of, values))
    if unknown := sorted(set(labels) - set(levels)):
        raise InputError(
            f"The model was adjusted for {key}, and never saw {key} = {listed(unknown)}. "
            "Fit it with samples of every category, or without --adjust."
        )
    return np.array([[label == level for level in levels[1:]] for label in labels], np.float64)
