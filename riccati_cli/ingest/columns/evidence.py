"""What the values of a table's first rows show, whatever the columns are called.

Samples have similar distributions, and agree on which genes are high. Annotation does neither.
What was computed from samples looks just like them, so only its arithmetic gives it away.
Values have shape (n_rows, n_columns), with NaN for what is missing. NaN compares as no evidence,
so callers silence NumPy's warnings of it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Indices, Mask

Cells = NDArray[np.float64]

# With fewer rows, unrelated columns often correlate by chance.
FEWEST_ROWS = 12
# Libraries of one study seldom differ in depth by more than this.
DEPTH_RATIO = 20
# So many rows leave no chance agreement.
_ROWS_COMPARED = 100


class Profile:
    """The distribution of each column. Each attribute has shape (n_columns,)."""

    def __init__(self, values: Cells) -> None:
        nonzero = np.where(values == 0, np.nan, values)
        self.n_given, self.n_nonzero = (np.isfinite(v).sum(axis=0) for v in (values, nonzero))
        least, self.low, self.q1, self.median, self.q3, self.high, most = _quantiles(
            values, [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1]
        )
        self.least_size, self.size = np.log(_quantiles(np.abs(nonzero), [0, 0.9]))
        self.whole = (nonzero == np.rint(nonzero)).sum(axis=0) / self.n_nonzero
        self.negative = (values < 0).sum(axis=0) / self.n_given
        self.is_probability = (least >= 0) & (most <= 1) & (self.whole < 1)

    def other_kind(self, reference: Mask, ratio: float = DEPTH_RATIO) -> Mask:
        """Return which columns are far off in size, or differ in being whole numbers."""
        whole = np.abs(self.whole - _typical(self.whole, reference)) > 0.9
        far = np.abs(self.size - _typical(self.size, reference)) > np.log(ratio)
        return np.asarray(whole | far)

    def off_scale(self, reference: Mask, ratio: float = DEPTH_RATIO) -> Mask:
        """Return which columns are of another kind, or differ in range or sign."""
        low, high, negative = (_typical(s, reference) for s in (self.low, self.high, self.negative))
        signed = (self.negative > 0.25) & (negative == 0)
        # A linear fold change with a sign never lies between -1 and 1, as most log ratios do.
        signed |= (self.negative > 0.1) & (self.least_size >= 0) & (max(-low, high) < 1.5)
        apart = (self.low > high) | (self.high < low)
        return np.asarray(self.other_kind(reference, ratio) | apart | signed)


class Likeness:
    """How each column compares with the samples, on which each has a vote of its weight.

    Each attribute is a mask of shape (n_columns,). `reference` marks those that stand for samples.
    """

    def __init__(self, values: Cells, weights: Cells) -> None:
        own, ranks = Profile(values), _standard_ranks(values)
        self.reference = reference = _reference(own, ranks, weights)
        typical = partial(_typical, reference=reference)
        others = ranks[:, reference].sum(axis=1, keepdims=True) - ranks * reference
        correlation = np.nan_to_num((ranks * others).sum(axis=0) / np.linalg.norm(others, axis=0))
        usual = typical(correlation)
        # A scale shows in fewer rows than a correlation does.
        enough, some = own.n_given >= FEWEST_ROWS, own.n_given >= FEWEST_ROWS / 2
        self.off_scale = own.off_scale(reference)
        # The samples rank the genes alike, and it does not. In few rows its scale must agree.
        self.unrelated = (usual > 0.7) & (correlation < 0.6 * usual)
        self.unrelated &= enough | (self.off_scale & (own.n_given >= 8) & (usual > 0.85))
        self.odd = (self.off_scale & some) | self.unrelated

        # It `differs` in either way, or in a slighter one.
        spread, chance = own.high - own.low, 1.5 / np.sqrt(own.n_given)
        shifted = (own.median < typical(own.q1)) | (own.median > typical(own.q3))
        shifted |= np.abs(np.log(spread / typical(spread))) > np.log(2) + chance
        # Long genes have more reads, so a length may correlate, though less than any sample.
        weaker = usual - correlation > np.maximum(max(2 * (1 - usual), 0.15), chance)
        # Logarithms lack the long tail of linear values, whatever their depth.
        tail = np.log(own.high / own.q3)
        logged = (tail < typical(tail) / 3) & (3 * own.high < own.high[reference].min())
        self.differs = self.off_scale | self.unrelated | logged | (own.n_given == 0)
        self.differs |= np.where(enough & (usual > 0.5), weaker, shifted)

        # An `alien` has neither the samples' scale nor their order, yet is no empty library.
        apart = some & (correlation < 0.5) & (2 * own.n_nonzero >= own.n_given)
        self.alien = (enough & own.other_kind(reference)) | (self.off_scale & self.unrelated)
        self.alien &= apart
        # A statistic lies in [0, 1] as the samples do not, or differs in its signs.
        probability = own.is_probability & ~own.is_probability[reference].any()
        signed = (own.negative > 0.1) & (typical(own.negative) == 0)
        signed |= enough & (own.negative == 0) & (typical(own.negative) > 0.3)
        outvoted = self.unrelated | (2 * reference.sum() > len(reference))
        self.like_statistic = apart & (probability | signed) & outvoted


def _reference(profile: Profile, ranks: Cells, weights: Cells) -> Mask:
    """Return the most plainly named of the largest set of columns that have one scale."""
    anchors = np.argsort(-weights, kind="stable")[:200]
    alike = np.abs(profile.size[anchors, None] - profile.size) < np.log(DEPTH_RATIO)
    alike &= np.abs(profile.negative[anchors, None] - profile.negative) < 0.25
    alike &= profile.is_probability[anchors, None] == profile.is_probability
    # Statistics may outnumber the samples, but they are not levels that rank the genes alike.
    correlation = ranks[:, anchors].T @ ranks
    is_level = (alike & (correlation > 0.7) & (correlation < 0.9999)).any(axis=0)
    is_level &= ~profile.is_probability & (profile.negative < 0.25)
    members = alike[np.argmax(alike @ (weights * np.where(is_level, 5, 1)))] & (weights > 0)
    if 2 * (members & is_level).sum() > members.sum():
        members &= is_level
    if not members.any():
        return np.asarray(weights == weights.max())
    return np.asarray(members & (weights >= np.sort(weights[members])[-2:][0]))


def level_shares(values: Cells) -> tuple[float, float]:
    """Return the shares of the variance that lie between columns, and between rows.

    Genes differ in level far more than samples do, unless they were centred.
    """
    given = ~np.isnan(values)
    values = values[given.any(axis=1)][:, given.any(axis=0)]
    if min(values.shape) < 3 or np.abs(np.nanmean(values, axis=1)).max() < 0.05 * np.nanstd(values):
        return 0, 0
    logs = np.arcsinh(values)
    by_column, by_row = (np.nanmean(logs, axis=k).var() / np.nanvar(logs) for k in (0, 1))
    return float(by_column), float(by_row)


def unlike_genes(values: Cells, genes: Mask) -> Mask:
    """Return which columns differ from those of `genes` in being whole, in range or in spread."""
    profile = Profile(values)
    whole = np.abs(profile.whole - _typical(profile.whole, genes)) > 0.7
    spread = profile.high - profile.low
    lowest, highest, widest = (
        np.nanquantile(statistic[genes], share)
        for statistic, share in ((profile.low, 0.05), (profile.high, 0.95), (spread, 0.95))
    )
    # Among linear values, a few genes are always far above the rest.
    is_large = (highest < 25) & ((profile.median > 2 * highest) | (spread > 4 * widest))
    return np.asarray((whole & (profile.n_nonzero > 2)) | is_large | (profile.high < lowest / 2))


def recompute(values: Cells, suspects: Indices, groups: list[Indices]) -> dict[int, str]:
    """Return those of the `suspects` that can be recomputed from other columns, and as what.

    A summary is the mean or sum of a run of columns, or any usual statistic of such a run or of
    one of `groups`, to two decimals or as whole numbers.
    """
    filled = np.isnan(values).mean(axis=0) < 0.5
    (values,) = _complete(np.where(filled, values, 0))
    # Rows that vary most rule out most.
    values = values[np.argsort(-np.ptp(values, axis=1))[:_ROWS_COMPARED]]
    if len(values) < 3:
        return {}
    own = values[:, suspects]
    # A summary and the values that it came from may each have been rounded.
    tolerance = np.where((own == np.rint(own)).all(axis=0), 1.01, 0.011) + 1e-4 * np.abs(own)
    found: dict[int, str] = {}
    for group in [*_nearest_runs(values, suspects), *groups]:
        members = values[:, group]
        names, summaries = zip(*_statistics(members), strict=True)
        fits = (np.abs(np.array(summaries)[..., None] - own) <= tolerance).all(axis=1)
        for kind, place in zip(*np.nonzero(fits & ~np.isin(suspects, group)), strict=True):
            # Equal values are their own mean, and a column of zeros is near any small spread.
            gaps = np.abs(np.column_stack([members, 0 * own[:, 0]]) - own[:, [place]])
            if (gaps > 5 * tolerance[:, [place]]).sum(axis=0).min() >= min(6, len(values)):
                reason = f"the {names[kind]} of {len(group)} other columns"
                found.setdefault(int(suspects[place]), reason)
    return found


def _statistics(group: Cells) -> Iterator[tuple[str, Cells]]:
    yield from (("mean", group.mean(axis=1)), ("sum", group.sum(axis=1)))
    yield "geometric mean", np.exp(np.log(group).mean(axis=1))
    ordered = _quantiles(group.T, [0, 0.5, 1])
    yield from zip(("minimum", "median", "maximum"), ordered, strict=True)
    for ddof in (0, 1):
        yield "variance", (variance := group.var(axis=1, ddof=ddof))
        yield "standard deviation", np.sqrt(variance)
        for scale in (1, 100):
            yield "coefficient of variation", scale * np.sqrt(variance) / group.mean(axis=1)
        yield "standard error", np.sqrt(variance / group.shape[1])


def _nearest_runs(values: Cells, suspects: Indices) -> Iterator[Indices]:
    """Yield the runs of columns whose mean or sum is a suspect, by least squares."""
    n_rows, n_columns = values.shape
    # In a very wide table a run starts and stops beside a suspect or at an end.
    beside = np.unique([0, n_columns, *suspects, *(suspects + 1)])
    edges = np.arange(n_columns + 1) if n_columns <= 256 else beside
    sums = np.cumsum(np.column_stack([np.zeros(n_rows), values]), axis=1)[:, edges]
    first, last = np.nonzero(edges - edges[:, None] > 1)
    start, stop, gram = edges[first], edges[last], sums.T @ sums
    squares = gram[first, first] + gram[last, last] - 2 * gram[first, last]
    for column in suspects if len(start) else ():
        along, own = values[:, column] @ sums, values[:, column] @ values[:, column]
        products, outside = along[last] - along[first], (column < start) | (column >= stop)
        for divisor in (stop - start, 1):
            error = np.where(outside, (squares / divisor - 2 * products) / divisor + own, np.inf)
            if error[best := error.argmin()] < 1.1 * n_rows + 1e-7 * own:
                yield np.arange(start[best], stop[best])


def is_near_mean(column: Cells, samples: Cells, groups: list[Indices], or_one: bool) -> bool:
    """Return whether a column is far nearer to the mean of some samples than a sample would be.

    So is a mean in another unit. Beside `groups`, the samples that it follows most are tried.
    With `or_one`, it may instead be that near to one sample, as a confidence limit is.
    """
    (logs,) = _complete(_logs(np.column_stack([column, samples])))
    if len(logs) < FEWEST_ROWS or samples.shape[1] < 2:
        return False
    logs -= np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)
    logs -= logs[:, 1:].mean(axis=1, keepdims=True)
    own, others = logs[:, 0], logs[:, 1:]
    order = np.argsort(-own @ others / np.linalg.norm(others, axis=0))
    for group in [*groups, order, *(order[:n] for n in range(2, min(len(order), 50)))]:
        distance = np.sort(np.abs(own - others[:, group].mean(axis=1)))[len(own) * 3 // 4]
        # In a quarter of rows, a replicate is over 1.15 standard deviations away.
        if distance < 0.4 * np.median(others[:, group].std(axis=1, ddof=1)):
            return True
    distance = np.median(np.abs(own - others[:, order[0]]))
    return bool(or_one and distance < 0.1 * np.median(others.std(axis=1, ddof=1)))


def is_contrast(column: Cells, samples: Cells) -> bool:
    """Return whether a column, or its logarithm, follows a difference between the samples."""
    column, logs = _complete(column, _logs(samples))
    if (spare := len(logs) - samples.shape[1]) < FEWEST_ROWS or not np.ptp(column):
        return False
    design = np.column_stack([logs[:, 1:] - logs[:, :1], np.ones(len(logs))])
    # A linear fold change may be written -2 for a half.
    forms = np.column_stack([column, np.nan_to_num(np.sign(column) * np.log(np.abs(column)))])
    residuals = forms - design @ np.linalg.lstsq(design, forms)[0]
    return bool(((residuals**2).sum(axis=0) / spare < 0.1 * forms.var(axis=0)).any())


def agreement(first: Cells, second: Cells) -> float:
    """Return how two sets of columns correlate sample by sample, once genes' levels are taken out.

    Two units of the same samples come near 1, and different samples near 0.
    """
    logs = _complete(_logs(first), _logs(second))
    logs = [each - each.mean(axis=1, keepdims=True) for each in logs]
    one, other = ((each - each.mean(axis=0)).ravel() for each in logs)
    return float(np.nan_to_num(one @ other / np.linalg.norm(one) / np.linalg.norm(other)))


def rank_alike(pair: Cells) -> bool:
    """Return whether two columns agree on which genes are high."""
    return bool(_standard_ranks(pair).prod(axis=1).sum() > 0.5)


def restates(first: Cells, second: Cells) -> bool:
    """Return whether each column of `second` was computed from that of `first`, and no other."""
    usable = (np.ptp(first, axis=1) > 0) & (np.ptp(second, axis=1) > 0)
    first, second = (each[usable][:: 1 + usable.sum() // 200] for each in (first, second))
    # With fewer rows, close replicates can pass by chance.
    return len(first) >= 40 and any(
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
    (ratios,) = _complete(np.log(first) - np.log(second))
    if len(ratios) < FEWEST_ROWS:
        return False
    ratios -= ratios.mean(axis=1, keepdims=True)
    # Rounding stays within this. Poisson noise alone parts replicates by more, up to 100,000 reads.
    return bool(np.median(np.abs(ratios - np.median(ratios, axis=0))) < 0.002)


def between(marked: Mask) -> Mask:
    """Return which columns lie from the first that is marked to the last."""
    accumulate = np.logical_or.accumulate
    return np.asarray(accumulate(marked) & accumulate(marked[::-1])[::-1])


def nearest_the_ends(count: int) -> Indices:
    """Return the places of `count` columns, from the two ends inwards."""
    places = np.arange(count)
    return np.argsort(np.minimum(places, places[::-1]), kind="stable")


def _logs(values: Cells) -> Cells:
    """Return the values on a logarithmic scale, unless they seem to be on one."""
    return np.log(values) if (values > 30).any() and not (values < 0).any() else values


def _complete(*sets: Cells) -> list[Cells]:
    """Return each set of columns, in the rows that are finite in all."""
    rows = np.isfinite(np.column_stack(sets)).all(axis=1)
    return [each[rows] for each in sets]


def _typical(statistic: Cells, reference: Mask) -> float:
    known = np.sort(statistic[reference & ~np.isnan(statistic)])
    return float(known[(len(known) - 1) // 2]) if len(known) else np.nan


def _quantiles(values: Cells, shares: list[float]) -> Cells:
    """Return each column's quantiles, as np.nanquantile does with a slow loop over columns."""
    places = np.outer(shares, np.maximum(np.isfinite(values).sum(axis=0) - 1, 0))
    ordered = np.sort(values, axis=0)
    below, above = (
        np.take_along_axis(ordered, f(places).astype(int), 0) for f in (np.floor, np.ceil)
    )
    return np.asarray(below + (above - below) * (places % 1))


def _standard_ranks(values: Cells) -> Cells:
    """Rank each column, averaging ties, and scale it to mean 0 and length 1. NaN becomes 0."""
    ranks = np.zeros(values.shape)
    for k, column in enumerate(values.T):
        given = column[present := ~np.isnan(column)]
        ordered = np.sort(given)
        ranks[present, k] = sum(ordered.searchsorted(given, side) for side in ("left", "right"))
        ranks[present, k] -= len(given)
    ranks /= np.linalg.norm(ranks, axis=0)
    return np.nan_to_num(ranks)
