"""Characteristics as regressors: those that --adjust removes, and those behind a component."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.analysis.selection import describe_levels
from riccati_cli.core.arrays import Floats, Indices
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
# No study is about its replicates' numbers.
_REPLICATE = re.compile(r"(?<![a-z])(rep|replicate)s?(?![a-z])", re.IGNORECASE)
_FEW_LEVELS = 12
_LEADING_COMPONENTS = 3
_CHANCE = 0.01
_SHUFFLES = 1000


def choose_covariates(samples: Samples, keys: Sequence[str], reporter: Reporter) -> list[Covariate]:
    """Return the covariates that --adjust names in `keys`, and say how each is read.

    A key may end in ':numeric' or ':categorical', which overrides the guess.
    """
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
    """Return the design (T, P), centred on the training samples, or None without covariates."""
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


@dataclass(frozen=True, eq=False)
class Regressor:
    """A characteristic of T samples, as the one predictor of a linear regression.

    `groups` (T,) numbers its categories from 0. A quantity also has `numbers` (T,), with NaN where
    it is not given.
    """

    groups: Indices
    numbers: Floats | None = None

    @property
    def has_few_values(self) -> bool:
        """Whether it has two values, or more that are shared by two samples each on average."""
        return bool(0 < self.groups.max() < max(len(self.groups) // 2, 2))

    def explained(self, profile: Floats) -> float:
        """Return the adjusted R² of `profile` (T,) on this characteristic, or 0 if negative."""
        centred = profile - profile.mean()
        used = int(self.groups.max()) if self.numbers is None else 1
        left = len(profile) - 1 - used
        if not used or left < 1 or not centred.any():
            return 0.0
        unexplained = max(1 - float(self.fitted(centred[None])[0] / (centred @ centred)), 0)
        return max(1 - unexplained * (len(profile) - 1) / left, 0)

    def chance(self, profile: Floats) -> float:
        """Return a permutation p-value: the share of shuffles of `profile` (T,) fitted as well."""
        profiles = np.tile(profile - profile.mean(), (1 + _SHUFFLES, 1))
        profiles[1:] = np.random.default_rng(0).permuted(profiles[1:], axis=1)
        fitted = self.fitted(profiles)
        # A shuffle within the categories is a tie, whatever the rounding.
        return float(np.mean(fitted[1:] >= fitted[0] * (1 - 1e-12)))

    def fitted(self, profiles: Floats) -> Floats:
        """Return the sum of squares that regression finds in each centred row of (n, T)."""
        if self.numbers is not None:
            centred = np.nan_to_num(self.numbers - np.nanmean(self.numbers))
            return np.asarray((profiles @ centred) ** 2 / (centred @ centred))
        sizes = np.bincount(self.groups)
        sums = np.add.reduceat(profiles[:, np.argsort(self.groups)], sizes.cumsum() - sizes, axis=1)
        return np.asarray(sums**2 @ (1 / sizes))


def best_explanation(
    regressors: dict[str, Regressor], profile: Floats, chance: float
) -> tuple[str, float] | None:
    """Return the key and adjusted R² of the characteristic that best explains `profile` (T,).

    It must explain over half, with a permutation p-value below `chance`. None if there is none.
    """
    shares = {key: regressor.explained(profile) for key, regressor in regressors.items()}
    for key in sorted(shares, key=lambda key: -shares[key]):
        if shares[key] > 0.5 and regressors[key].chance(profile) < chance:
            return key, shares[key]
    return None


@dataclass(frozen=True)
class Association:
    """A characteristic that explains `share` of a principal component, counted from 0."""

    component: int
    key: str
    share: float


def leading_associations(samples: Samples, axes: Floats) -> list[Association]:
    """Return the characteristic that explains most of each leading component, if any does.

    `axes` (T, K) holds the samples' principal component scores.
    """
    regressors, found = informative_regressors(samples), []
    for k, component in enumerate(axes.T[:_LEADING_COMPONENTS]):
        if best := best_explanation(regressors, component, _CHANCE):
            found.append(Association(k, *best))
    return found


def equivalent_keys(samples: Samples, key: str) -> list[str]:
    """Return the characteristics that divide the samples just as `key` does, itself included."""
    divisions = _divisions(samples)
    if key not in divisions:
        return [key]
    own = divisions[key]
    return [
        other
        for other, groups in divisions.items()
        if len(set(zip(own, groups, strict=True))) == len(set(own)) == len(set(groups))
    ]


def crossed_characteristic(
    samples: Samples, key: str, scores: Floats, ignored: Collection[str]
) -> str | None:
    """Return a characteristic that varies within the categories of `key`, or None.

    Of several, it is the one that explains most of what `key` leaves of the samples' `scores`
    (T, K). Those that are `ignored`, or are named as batches and replicates are, do not count.
    """
    regressor = regressor_of(key, samples.values(key))
    if regressor.numbers is not None:
        return None
    members = [regressor.groups == level for level in range(regressor.groups.max() + 1)]
    residuals = scores.copy()
    for member in members:
        residuals[member] -= scores[member].mean(axis=0)
    mean_squares = {}
    for other, groups in _divisions(samples).items():
        if other in ignored or _NUMBERED_LABEL.search(other) or _REPLICATE.search(other):
            continue
        labels = np.array(given_labels(samples.values(other)))
        n_varying = sum(len(set(labels[member]) - {""}) > 1 for member in members)
        if 2 * n_varying > len(members):
            mean_squares[other] = Regressor(groups).fitted(residuals.T).sum() / groups.max()
    return max(mean_squares, key=mean_squares.__getitem__, default=None)


def _divisions(samples: Samples) -> dict[str, Indices]:
    """Return each sample's group, for the characteristics that make a few groups of them."""
    found = informative_regressors(samples)
    return {key: each.groups for key, each in found.items() if each.has_few_values}


def informative_regressors(samples: Samples) -> dict[str, Regressor]:
    """Return a regressor for each characteristic that could explain something, by its key.

    That leaves out those that all samples share, and those with nearly a category for each sample.
    """
    found = {key: regressor_of(key, values) for key, values in samples.characteristics.items()}
    return {k: r for k, r in found.items() if r.numbers is not None or r.has_few_values}


def regressor_of(key: str, values: Sequence[str]) -> Regressor:
    """Return a characteristic as a quantity or as categories, whichever it looks like.

    Among categories, the samples with no value form one.
    """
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
        # One new sample may have '-' alone, with no number beside it to show that it is missing.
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
