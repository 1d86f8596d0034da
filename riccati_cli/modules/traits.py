"""What modules follow: each eigengene against each trait of the samples."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.special import stdtr
from scipy.stats import false_discovery_control

from riccati_cli.core.arrays import Floats, Indices, row_dots, safe_ratio, unit_rows
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.core.standardise import covariate_rank, least_squares_solver
from riccati_cli.design.characteristics import read_characteristics
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.selection import group_codes
from riccati_cli.design.traits import FEWEST_VALUES, Trait, traits_of
from riccati_cli.store.samples import Samples

# The false discovery rate, over the whole table, at which a module is said to follow a trait.
FDR = 0.05
# What is left of a sum of squares, below this share of it, is rounding.
_ROUNDING = 1e-12


class Comparison(StrEnum):
    """What a trait's test compares."""

    SAMPLES = "samples"
    BETWEEN = "between subjects"
    WITHIN = "within subjects"


@dataclass(frozen=True, eq=False)
class TraitAssociations:
    """Eigengenes against `traits`. `effects`, `p_values` and `q_values` are (n_modules, n_traits).

    An effect is Pearson's r, and the q-values are Benjamini and Hochberg's over the whole table.
    For each trait, `counts` has the samples or subjects in its test, and `comparisons` says which.
    """

    traits: list[Trait]
    effects: Floats
    p_values: Floats
    q_values: Floats
    counts: list[int]
    comparisons: list[Comparison]

    def best(self, number: int) -> int | None:
        """Return the place in `traits` of a module's most significant one, if that passes `FDR`."""
        if not self.traits:
            return None
        place = int(np.argmin(self.p_values[number - 1]))
        return place if self.q_values[number - 1, place] <= FDR else None


@dataclass(frozen=True, eq=False)
class _Test:
    """One trait's `effects` and `p_values`, each (n_modules,), from `count` samples or subjects."""

    effects: Floats
    p_values: Floats
    count: int
    comparison: Comparison


def associate_traits(
    eigengenes: Floats,
    samples: Samples,
    reporter: Reporter,
    group_by: str | None = None,
    covariates: Floats | None = None,
) -> TraitAssociations:
    """Test the `eigengenes` (n_modules, T) against every characteristic that can be a trait.

    Each test uses the samples that have a value. With `group_by`, that characteristic's values are
    subjects, and they are the unit. `covariates` (T, P) are those that the fit removed.
    """
    columns = read_characteristics(samples)
    censored = [each.time for each in find_endpoints(samples, columns)]
    traits, passed_over = traits_of([each for key, each in columns.items() if key not in censored])
    passed_over |= {"censored times": censored} if censored else {}
    for key in dict.fromkeys(trait.key for trait in traits):
        if gaps := columns[key].gaps:
            reporter.note(f"In {key}, these count as missing: {listed(gaps, 3)}.")
    subjects = group_codes(samples, group_by)
    design = np.empty((len(samples), 0)) if covariates is None else covariates
    tests: dict[Trait, _Test] = {}
    reasons = {}
    for trait in traits:
        known = ~np.isnan(trait.values)
        if group_by and trait.key.casefold() == group_by.casefold():
            reasons[trait.key] = "the subjects"
        elif _is_explained(trait.values[known], design[known]):
            reasons[trait.key] = "adjusted for"
        elif test := _test(
            eigengenes[:, known], trait.values[known], subjects[known], design[known]
        ):
            tests[trait] = test
        else:
            reasons[trait.key] = "too few subjects" if group_by else "too few values"
    for key, reason in reasons.items():
        if not any(trait.key == key for trait in tests):
            passed_over.setdefault(reason, []).append(key)
    if passed_over:
        parts = [f"{listed(keys, 8)} ({reason})" for reason, keys in passed_over.items()]
        reporter.note(f"Not tested as traits: {'; '.join(parts)}.")

    shape = len(tests), len(eigengenes)
    effects = np.reshape([test.effects for test in tests.values()], shape).T
    p_values = np.reshape([test.p_values for test in tests.values()], shape).T
    q_values = false_discovery_control(p_values.ravel()) if p_values.size else p_values
    return TraitAssociations(
        list(tests),
        effects,
        p_values,
        np.reshape(q_values, p_values.shape),
        [test.count for test in tests.values()],
        [test.comparison for test in tests.values()],
    )


def _test(eigengenes: Floats, values: Floats, subjects: Indices, design: Floats) -> _Test | None:
    """Test a trait where most of its variance lies: between subjects, or within them.

    The choice does not look at the eigengenes, so it costs no validity. None means too few values.
    """
    values = _centred(values / np.abs(values).max())
    subjects = np.unique(subjects, return_inverse=True)[1]
    if subjects.max() + 1 == len(values):
        return _correlation_test(eigengenes, values, design, Comparison.SAMPLES)
    means = _means(values[None], subjects)[0]
    if np.var(values - means[subjects]) >= np.var(values) / 2:
        return _paired_test(eigengenes, values, subjects)
    averaged = _means(eigengenes, subjects), means, _means(design.T, subjects).T
    return _correlation_test(*averaged, Comparison.BETWEEN)


def _correlation_test(
    eigengenes: Floats, values: Floats, design: Floats, comparison: Comparison
) -> _Test | None:
    """Return Pearson's r, and Student's test of the trait in a regression with the covariates."""
    design = _varying(design)
    degrees_of_freedom = len(values) - 2 - (covariate_rank(design) if design.size else 0)
    if degrees_of_freedom < FEWEST_VALUES - 2:
        return None
    partial = _cosines(_residuals(eigengenes, design), _residuals(values, design))
    t = partial * np.sqrt(degrees_of_freedom / np.maximum(1 - partial**2, _ROUNDING**2))
    effects = _cosines(_centred(eigengenes), _centred(values))
    return _Test(effects, 2 * stdtr(degrees_of_freedom, -np.abs(t)), len(values), comparison)


def _paired_test(eigengenes: Floats, values: Floats, subjects: Indices) -> _Test | None:
    """Return the correlation within subjects, and Student's test of their own covariances.

    Each subject gives one number, however many samples it has. For two conditions, that is the
    paired t-test.
    """
    x = values - _means(values[None], subjects)[0, subjects]
    y = eigengenes - _means(eigengenes, subjects)[:, subjects]
    varies = _means(x[None] ** 2, subjects)[0] > _ROUNDING * np.mean(x**2)
    if (count := int(varies.sum())) < 2:
        return None
    covariances = _means(x * y, subjects)[:, varies]
    errors = covariances.std(axis=1, ddof=1) / np.sqrt(count)
    t = covariances.mean(axis=1) / np.maximum(errors, _ROUNDING)
    used = varies[subjects]
    effects = _cosines(y[:, used], x[used])
    return _Test(effects, 2 * stdtr(count - 1, -np.abs(t)), count, Comparison.WITHIN)


def _means(rows: Floats, subjects: Indices) -> Floats:
    """Return the mean (n, n_subjects) of each row (n, T) in each subject."""
    sizes = np.bincount(subjects)
    order = np.argsort(subjects, kind="stable")
    means: Floats = np.add.reduceat(rows[:, order], np.cumsum(sizes) - sizes, axis=1) / sizes
    return means


def _is_explained(values: Floats, design: Floats) -> bool:
    """Return whether the covariates leave nothing of a trait."""
    values = _centred(values / np.abs(values).max())
    return bool(np.var(_residuals(values, _varying(design))) <= _ROUNDING * np.var(values))


def _varying(design: Floats) -> Floats:
    """Return the covariates' columns, centred, less those that are constant in these samples."""
    varies = np.ptp(design, axis=0) > _ROUNDING * np.abs(design).max(axis=0)
    return _centred(design[:, varies].T).T


def _residuals(rows: Floats, design: Floats) -> Floats:
    rows = _centred(rows)
    return rows - rows @ least_squares_solver(design).T @ design.T if design.size else rows


def _centred(rows: Floats) -> Floats:
    centred: Floats = rows - rows.mean(axis=-1, keepdims=True)
    return centred


def _cosines(rows: Floats, values: Floats) -> Floats:
    """Return each row's cosine with `values`, or 0 for a row of which only rounding is left."""
    lengths = np.sqrt(row_dots(rows, rows))
    cosines = safe_ratio(rows @ unit_rows(values[None])[0], lengths * (lengths > _ROUNDING))
    return np.clip(cosines, -1, 1)
