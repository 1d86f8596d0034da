"""Tests of many rows against one trait: among samples, between subjects, or within them.

Student's test is far too bold when a few extreme samples fall in a small group. The same test on a
row's normal scores is not, but ranks can say little of a few samples. So a p-value is the larger of
the two, and Student's stands alone in two cases: where the shapes of the row and the trait leave r
near normal under shuffling, and where the trait explains most of the row, more than any one sample
could, as a treatment does in triplicates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

from riccati_cli.core.arrays import Floats, Indices, row_dots, safe_ratio, unit_rows
from riccati_cli.core.standardise import covariate_rank, least_squares_solver

# What is left of a sum of squares, below this share of it, is rounding.
_ROUNDING = 1e-12
# One outlier in a group of two makes an r² of a half. Well above that, the groups are apart.
_ONE_SAMPLE, _MOST = 0.51, 0.75
# The most that the log of a p-value near 10⁻⁴ may be out, for Student's test to hold.
_MOST_ERROR = 0.4


@dataclass(frozen=True, eq=False)
class Correlations:
    """Each row's `r` with a trait and its `p_values`, both (n,), from `count` samples or subjects.

    `partial` is r once the covariates, or the subjects' means, are taken from both.
    """

    r: Floats
    partial: Floats
    p_values: Floats
    count: int


def correlation_test(rows: Floats, values: Floats, design: Floats) -> Correlations | None:
    """Test `rows` (n, T) against `values` (T,), in a regression with the covariates (T, P).

    None means that no degree of freedom is left, or nothing of the trait.
    """
    design = varying(design)
    degrees_of_freedom = len(values) - 2 - (covariate_rank(design) if design.size else 0)
    if degrees_of_freedom < 1 or is_explained(values, design):
        return None
    x, y = residuals(_scaled(values), design), residuals(rows, design)

    def student(each: Floats) -> Floats:
        r = _cosines(residuals(each, design), x)
        t = r * np.sqrt(degrees_of_freedom / np.maximum(1 - r**2, _ROUNDING**2))
        return _two_sided(t, degrees_of_freedom)

    leverages = 1 / len(x) + (
        row_dots(design, least_squares_solver(design).T) if design.size else 0
    )
    found = _tested(student, y, x, leverages, len(x))
    return replace(found, r=_cosines(_centred(rows), _scaled(values)))


def paired_test(rows: Floats, values: Floats, subjects: Indices) -> Correlations | None:
    """Test whether the subjects' own covariances of `rows` (n, T) and `values` (T,) centre on 0.

    Each subject gives one number, however many samples it has. For two conditions, that is the
    paired t-test. `subjects` count from 0. None means that the trait varies in fewer than two.
    """
    values = _scaled(values)
    x = values - subject_means(values[None], subjects)[0, subjects]
    varies = subject_means(x[None] ** 2, subjects)[0] > _ROUNDING * np.mean(x**2)
    if (count := int(varies.sum())) < 2:
        return None
    used = varies[subjects]
    y = (rows - subject_means(rows, subjects)[:, subjects])[:, used]
    x, subjects = x[used], np.unique(subjects[used], return_inverse=True)[1]

    def student(each: Floats) -> Floats:
        covariances = subject_means(x * each, subjects)
        errors = covariances.std(axis=1, ddof=1) / np.sqrt(count)
        return _two_sided(covariances.mean(axis=1) / np.maximum(errors, _ROUNDING), count - 1)

    return _tested(student, y, x, 1 / np.bincount(subjects)[subjects], count)


def _tested(
    student: Callable[[Floats], Floats], y: Floats, x: Floats, leverages: Floats | float, count: int
) -> Correlations:
    """Apply a test to the residuals `y` and their normal scores, by the rule above."""
    r, p_values = _cosines(y, x), student(y)
    # The r² of a row that is one outlier and nothing else, in the worst sample for it.
    one_sample = np.max(x**2 / np.maximum(1 - leverages, _ROUNDING)) / (x @ x)
    are_apart = (r**2 >= _MOST) & (one_sample <= _ONE_SAMPLE)
    doubted = ~are_apart & (_tail_error(y, x) > _MOST_ERROR)
    p_values[doubted] = np.maximum(p_values[doubted], student(normal_scores(y[doubted])))
    return Correlations(r, r, p_values, count)


def _tail_error(y: Floats, x: Floats) -> Floats:
    """Return the log of how many times too often shuffling puts r four deviations from zero.

    These are the first terms of Edgeworth's series. They do not depend on the samples' order.
    """
    n, z = len(x), 4
    rows = unit_rows(np.vstack([x, y])) * np.sqrt(n)
    squares = rows * rows
    skews, kurtoses = row_dots(squares, rows) / n, row_dots(squares, squares) / n - 3
    # Light tails, as of two equal groups, bound r, and so cannot make it extreme.
    kurtoses = np.maximum(kurtoses, 0)
    skew, kurtosis = skews[0] * skews[1:] / np.sqrt(n), kurtoses[0] * kurtoses[1:] / n
    errors: Floats = (skew * z**3 / 6) ** 2 / 2 + kurtosis * z**4 / 24
    return errors


def normal_scores(rows: Floats) -> Floats:
    """Return the normal quantiles of each row's ranks (n, T). Ties have their mean rank."""
    order, n = np.argsort(rows), rows.shape[1]
    rises, places = np.diff(np.take_along_axis(rows, order, 1)) > 0, np.arange(1, n)
    # The places at which each value's run of ties starts and stops.
    starts, stops = np.zeros(rows.shape, np.int64), np.full(rows.shape, n)
    starts[:, 1:] = np.maximum.accumulate(np.where(rises, places, 0), axis=1)
    stops[:, :-1] = np.minimum.accumulate(np.where(rises, places, n)[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, ndtri(np.arange(2 * n) / (2 * n))[starts + stops], 1)
    return scores


def lies_within(values: Floats, subjects: Indices) -> bool:
    """Return whether half or more of a trait's variance is within subjects, which count from 0."""
    values = _scaled(values)
    within = values - subject_means(values[None], subjects)[0, subjects]
    return bool(np.var(within) >= np.var(values) / 2)


def subject_means(rows: Floats, subjects: Indices) -> Floats:
    """Return the mean (n, n_subjects) of each row (n, T) in each subject, counted from 0."""
    sizes = np.bincount(subjects)
    order = np.argsort(subjects, kind="stable")
    means: Floats = np.add.reduceat(rows[:, order], np.cumsum(sizes) - sizes, axis=1) / sizes
    return means


def is_explained(values: Floats, design: Floats) -> bool:
    """Return whether the covariates (T, P) leave nothing of a trait (T,)."""
    values = _scaled(values)
    return bool(np.var(residuals(values, varying(design))) <= _ROUNDING * np.var(values))


def varying(design: Floats) -> Floats:
    """Return the covariates' columns, centred, less those that are constant in these samples."""
    varies = np.ptp(design, axis=0) > _ROUNDING * np.abs(design).max(axis=0)
    return _centred(design[:, varies].T).T


def residuals(rows: Floats, design: Floats) -> Floats:
    """Return what is left of `rows` (n, T) by their means and by centred covariates (T, P)."""
    rows = _centred(rows)
    return rows - rows @ least_squares_solver(design).T @ design.T if design.size else rows


def _two_sided(t: Floats, degrees_of_freedom: int) -> Floats:
    p_values: Floats = 2 * stdtr(degrees_of_freedom, -np.abs(t))
    return p_values


def _scaled(values: Floats) -> Floats:
    """Return a trait centred, in units in which its squares cannot overflow."""
    return _centred(values / (np.abs(values).max() or 1))


def _centred(rows: Floats) -> Floats:
    centred: Floats = rows - rows.mean(axis=-1, keepdims=True)
    return centred


def _cosines(rows: Floats, values: Floats) -> Floats:
    """Return each row's cosine with `values`, or 0 for a row of which only rounding is left."""
    lengths = np.sqrt(row_dots(rows, rows))
    cosines = safe_ratio(rows @ unit_rows(values[None])[0], lengths * (lengths > _ROUNDING))
    return np.clip(cosines, -1, 1)
