"""Characteristics as regressors: those that --adjust removes, and those behind a component."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.explain import Regressor, best_explanation
from riccati_cli.analysis.selection import describe_levels
from riccati_cli.core.arrays import Floats
from riccati_cli.core.characteristics import (
    MISSING_AMONG_NUMBERS,
    all_numbers,
    as_number,
    given_labels,
)
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.store.model import Covariate
from riccati_cli.store.samples import Samples

# Batches are often numbered, and their numbers mean nothing.
_NUMBERED_LABEL = re.compile(
    r"(?<![a-z])(batch|plate|run|lane|chip|slide|site|date|patient|subject|donor|individual|id)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_FEW_LEVELS = 12
_LEADING_COMPONENTS = 3
_CHANCE = 0.01


def choose_covariates(samples: Samples, keys: Sequence[str], reporter: Reporter) -> list[Covariate]:
    """Each key may end in ':numeric' or ':categorical', which overrides the guess."""
    covariates = []
    for given in dict.fromkeys(keys):
        key, kind = _key_and_kind(given)
        values = samples.values(key)
        labels = given_labels(values)
        numeric = kind == "numeric" if kind else _looks_numeric(key, labels)
        if len(set(filter(None, labels) if numeric else values)) < 2:
            raise InputError(f"Cannot adjust for {key}: it does not vary among these samples.")
        covariate = _covariate(key, values, numeric)
        covariates.append(covariate)
        how = "as a number" if numeric else f"as categories: {describe_levels(values)}"
        other = "categorical" if numeric else "numeric"
        hint = f" For the other reading, use --adjust {key}:{other}."
        guessed = not kind and all_numbers(labels)
        reporter.note(f"Adjusting for {key}, {how}.{hint if guessed else ''}")
        if absent := labels.count(""):
            treated = "given the mean" if numeric else "kept as categories of their own"
            reporter.warn(f"{key} is not given for {counted(absent, 'sample')}: {treated}.")
    return covariates


def _key_and_kind(given: str) -> tuple[str, str]:
    key, _, kind = given.rpartition(":")
    return (key, kind) if kind in ("numeric", "categorical") else (given, "")


def design_matrix(covariates: Sequence[Covariate], samples: Samples) -> Floats | None:
    """T × P, centred on the training samples. None without covariates."""
    if not covariates:
        return None
    return np.hstack([_centred(each, samples.values(each.key)) for each in covariates])


def _looks_numeric(key: str, labels: Sequence[str]) -> bool:
    """Numbers are a quantity unless they are a few repeated whole numbers, or name batches."""
    if not all_numbers(labels):
        return False
    numbers = {as_number(label) for label in labels if label}
    if not all(number.is_integer() for number in numbers):
        return True
    few = len(numbers) <= min(_FEW_LEVELS, len(labels) / 3)
    return not (few or _NUMBERED_LABEL.search(key))


@dataclass(frozen=True)
class Association:
    """A characteristic that explains `share` of a component, counted from 0."""

    component: int
    key: str
    share: float


def leading_associations(samples: Samples, axes: Floats) -> list[Association]:
    """For each leading component, the characteristic that explains most of it, if any does."""
    regressors, found = informative_regressors(samples), []
    for k, component in enumerate(axes.T[:_LEADING_COMPONENTS]):
        if best := best_explanation(regressors, component, _CHANCE):
            found.append(Association(k, *best))
    return found


def informative_regressors(samples: Samples) -> dict[str, Regressor]:
    """Not the characteristics that all samples share, nor those that name each sample."""
    found = {key: regressor_of(key, values) for key, values in samples.characteristics.items()}
    most = max(len(samples) // 2, 2)
    return {k: r for k, r in found.items() if r.numbers is not None or 0 < r.groups.max() < most}


def regressor_of(key: str, values: Sequence[str]) -> Regressor:
    """The samples with no value form one category."""
    labels = given_labels(values)
    groups = np.unique(labels, return_inverse=True)[1]
    if _looks_numeric(key, labels):
        numbers = np.array([as_number(label) for label in labels])
        if np.nanmin(numbers) < np.nanmax(numbers):
            return Regressor(groups, numbers)
    return Regressor(groups)


def _covariate(key: str, values: Sequence[str], numeric: bool) -> Covariate:
    levels = None if numeric else sorted(set(values))
    return Covariate(key, levels, np.nanmean(_columns(key, levels, values), axis=0).tolist())


def _centred(covariate: Covariate, values: Sequence[str]) -> Floats:
    return np.nan_to_num(_columns(covariate.key, covariate.levels, values) - covariate.centres)


def _columns(key: str, levels: list[str] | None, values: Sequence[str]) -> Floats:
    if levels is None:
        # One new sample may have '-' alone, with no number beside it to show that it is a gap.
        words = [value for value in values if math.isnan(as_number(value))]
        if words := [
            word for word in words if word.strip().casefold() not in MISSING_AMONG_NUMBERS
        ]:
            raise InputError(f"{key} is to be a number, but one sample has '{words[0]}'.")
        return np.array([[as_number(value)] for value in values])
    if unknown := sorted(set(values) - set(levels)):
        raise InputError(
            f"The model was adjusted for {key}, and never saw {key} = {listed(unknown)}. "
            "Fit it with samples of every category, or without --adjust."
        )
    return np.array([[value == level for level in levels[1:]] for value in values], np.float64)
