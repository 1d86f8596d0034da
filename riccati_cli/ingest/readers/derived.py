"""Columns that were computed from others: a group's summaries, and a second unit for each sample.

Such columns look just like samples, so only the arithmetic gives them away. Values have shape
(n_rows, n_columns), with NaN for what is missing.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.ingest.readers.likeness import FEWEST_ROWS, Cells

# The search for summaries takes time as the cube of the number of columns.
MOST_COLUMNS = 100
# So many rows leave no chance agreement.
_ROWS_COMPARED = 100
# With fewer rows, close replicates can pass by chance for what was computed.
_FEWEST_TO_INFER = 40
# As in 'oak log2 tpm 1'.
_MOST_UNIT_WORDS = 3
# A constant times counts stays this near on a log scale, despite rounding. Poisson noise alone
# parts replicates by more, up to 100,000 reads.
_ROUNDING = 0.002


def find_summaries(values: Cells, groups: list[Indices]) -> Mask:
    """Return a mask of the columns that summarise others, to two decimals or as whole numbers.

    A summary is the mean or sum of a run of columns; or of one of `groups`, each a list of columns,
    it is the mean, sum, median, least, greatest, variance, standard deviation or standard error.
    """
    values = values[~np.isnan(values).any(axis=1)]
    # Rows that vary most rule out most, so they go first.
    values = values[np.argsort(-np.ptp(values, axis=1))[:_ROWS_COMPARED]]
    whole = (values == np.rint(values)).all(axis=0)
    # A summary and the values that it came from may each have been rounded.
    tolerance = np.where(whole, 1.01, 0.011) + 1e-4 * np.abs(values)
    found = _summaries_of_runs(values, tolerance)
    for group in groups:
        outside = ~np.isin(np.arange(values.shape[1]), group)
        for summary in _statistics(values[:, group]):
            fits = (np.abs(values - summary[:, None]) <= tolerance).all(axis=0)
            # Equal values are their own mean, and a column of zeros is near any small spread.
            telling = np.minimum(np.ptp(values[:, group], axis=1), np.abs(summary))[:, None]
            found |= outside & fits & ((telling > 5 * tolerance).sum(axis=0) >= FEWEST_ROWS / 2)
    return found


def is_near_mean(column: Cells, group: Cells) -> bool:
    """Return whether a column is nearer to a group's mean than a further replicate would be.

    Differences in depth between the columns are passed over.
    """
    values = np.column_stack([column, group])
    values = values[(values > 0).all(axis=1)]
    if len(values) < _FEWEST_TO_INFER:
        return False
    logs = np.log(values)
    logs -= np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)
    distance = np.median(np.abs(logs[:, 0] - logs[:, 1:].mean(axis=1)))
    # A replicate's median distance is at least 0.67 standard deviations.
    return bool(distance < 0.3 * np.median(logs[:, 1:].std(axis=1, ddof=1)))


def _statistics(group: Cells) -> Iterator[Cells]:
    yield from (group.mean(axis=1), group.sum(axis=1), np.median(group, axis=1))
    yield from (group.min(axis=1), group.max(axis=1))
    for ddof in (0, 1):
        variance = group.var(axis=1, ddof=ddof)
        yield from (variance, np.sqrt(variance), np.sqrt(variance / group.shape[1]))


def _summaries_of_runs(values: Cells, tolerances: Cells) -> Mask:
    n_columns = values.shape[1]
    start, stop, column, is_mean = np.indices((n_columns, n_columns + 1, n_columns, 2), np.int8)
    possible = (stop - start > 1) & ((column < start) | (column >= stop))
    divisor = np.where(is_mean, stop - start, 1)
    runs = np.stack([each[possible] for each in (start, stop, column, divisor, 0 * start)])
    for row, tolerance in zip(values, tolerances, strict=True):
        start, stop, column, divisor, n_telling = runs
        sums = np.concatenate([[0], np.cumsum(row)])
        fits = np.abs((sums[stop] - sums[start]) / divisor - row[column]) <= tolerance[column]
        # Equal values are their own mean, and a value with zeros its own sum, which shows nothing.
        nearest = np.minimum(np.abs(row[start] - row[column]), np.abs(row[stop - 1] - row[column]))
        n_telling += nearest > 5 * tolerance[column]
        runs = runs[:, fits]
    return np.isin(np.arange(n_columns), runs[2, runs[4] >= FEWEST_ROWS / 2])


def find_units(names: list[str], values: Cells) -> dict[str, dict[str, int]]:
    """Return sets of columns that give the same samples in different units, or {} if none do.

    `names` are in words. The result maps the words that mark each set, such as 'raw' and 'norm',
    to its samples' columns. The set to take comes first: whole numbers, or else the plainest name.
    """
    values = values[np.ptp(values, axis=1) > 0]
    values = values[:: max(1, len(values) // _ROWS_COMPARED)]
    marked: dict[str, dict[str, int]] = defaultdict(dict)
    for column, name in enumerate(names):
        words = name.split()
        marked["repeated" if name in marked[""] else ""][name] = column
        for n in range(1, min(_MOST_UNIT_WORDS + 1, len(words))):
            marked[" ".join(words[:n])][" ".join(words[n:])] = column
            marked[" ".join(words[-n:])][" ".join(words[:-n])] = column

    def rank(mark: str, samples: list[str]) -> tuple[bool, int]:
        cells = values[:, [marked[mark][sample] for sample in samples]]
        return bool((np.abs(cells - np.rint(cells)) > 0).any()), len(mark.split())

    marks = sorted((m for m in marked if len(marked[m]) > 2), key=lambda m: -len(marked[m]))
    for mark in marks:
        samples, first = list(marked[mark]), list(marked[mark].values())
        units = [mark]
        for other in marks:
            second = [marked[other].get(sample, first[0]) for sample in samples]
            if set(first).isdisjoint(second) and _restates(values[:, first], values[:, second]):
                units.append(other)
        if len(units) > 1:
            units.sort(key=lambda unit: rank(unit, samples))
            return {unit: {sample: marked[unit][sample] for sample in samples} for unit in units}
    return {}


def _restates(first: Cells, second: Cells) -> bool:
    """Return whether each column of `second` was computed from that of `first`, and no other."""
    usable = (np.ptp(first, axis=1) > 0) & (np.ptp(second, axis=1) > 0)
    first, second = first[usable], second[usable]
    if len(first) < _FEWEST_TO_INFER:
        return False
    return any(
        holds(first, second) and not holds(first, np.roll(second, 1, axis=1))
        for holds in (_same_order, _standardised, _proportional)
    )


def _same_order(first: Cells, second: Cells) -> bool:
    """Return whether no column of `second` falls where that of `first` rises, as with logs."""
    order = np.lexsort((second, first), axis=0)
    return bool((np.diff(np.take_along_axis(second, order, axis=0), axis=0) >= 0).all())


def _standardised(first: Cells, second: Cells) -> bool:
    """Return whether just one has all rows at one level, as z-scores do, and in the same order."""
    level = [each.mean(axis=1).std() < 0.05 * each.std() for each in (first, second)]
    return bool(level[0] != level[1]) and _same_order(first.T, second.T)


def _proportional(first: Cells, second: Cells) -> bool:
    """Return whether their ratio is a factor for each row times one for each column, as of FPKM."""
    positive = (first > 0).all(axis=1) & (second > 0).all(axis=1)
    if positive.sum() < FEWEST_ROWS:
        return False
    ratios = np.log(first[positive] / second[positive])
    ratios -= ratios.mean(axis=1, keepdims=True)
    return bool(np.median(np.abs(ratios - np.median(ratios, axis=0))) < _ROUNDING)
