"""Samples that are in a table twice: with the same values, or the same but for rounding or scale.

A few thousand rows are enough to tell, so the cost does not grow with the table.
"""

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.disk_matrix import Values

# The start of the warning, by which a report finds it among a dataset's notices.
DUPLICATES = "Some samples have the same values"
_MOST_ROWS = 2000
# Samples with fewer distinct values than this may agree by chance.
_FEWEST_VALUES = 10
_NEIGHBOURS = 64
# The most by which rounding to four significant digits changes a value, as a share of it.
_FOUR_DIGITS = 5e-4


def report_duplicates(rows: Values, ids: list[str], reporter: Reporter) -> None:
    """Warn of each sample that repeats another, in rows of shape (n, n_samples)."""
    if len(rows) < _FEWEST_VALUES:
        return
    samples = np.ascontiguousarray(rows[:: -(-len(rows) // _MOST_ROWS)].T, float)
    errors = _rounding(samples)
    pairs = [
        (a, b)
        for a, b in _likest_pairs(samples)
        if _are_copies(samples[a], samples[b], errors[a], errors[b])
    ]
    if pairs:
        reporter.warn(
            f"{DUPLICATES}, or differ only in rounding or scale: "
            f"{listed([f'{ids[a]} = {ids[b]}' for a, b in pairs])}. A copy counts as a replicate "
            "and makes results look surer than they are: keep one of each."
        )


def _likest_pairs(samples: Floats) -> list[tuple[int, int]]:
    """Return each sample with the one that it correlates with best, if that is nearly perfectly.

    Copies fall side by side when projected on any line, so only neighbours there are compared.
    """
    present = ~np.isnan(samples)
    means = np.nansum(samples, axis=1) / np.maximum(present.sum(axis=1), 1)
    unit = np.where(present, samples - means[:, None], 0)
    unit /= np.maximum(np.linalg.norm(unit, axis=1), 1e-300)[:, None]
    order = np.argsort(unit @ np.random.default_rng(0).normal(size=unit.shape[1]))
    unit, best, partner = unit[order], np.full(len(unit), 0.98), np.full(len(unit), -1)
    for gap in range(1, min(_NEIGHBOURS + 1, len(unit))):
        correlations = np.einsum("ij,ij->i", unit[:-gap], unit[gap:])
        closer = np.flatnonzero(correlations > best[:-gap])
        best[closer], partner[closer] = correlations[closer], order[closer + gap]
    pairs = zip(order.tolist(), partner.tolist(), strict=True)
    return sorted((min(pair), max(pair)) for pair in pairs if pair[1] >= 0)


def _are_copies(x: Floats, y: Floats, x_error: Floats, y_error: Floats) -> bool:
    """Return whether y is x times a constant, or on a log scale plus one, to within rounding."""
    both = ~np.isnan(x + y)
    x, y, x_error, y_error = x[both], y[both], x_error[both], y_error[both]
    if not x.any():
        return False
    for factor, shift in ((np.abs(y).sum() / np.abs(x).sum(), 0), (1, (y - x).sum() / len(x))):
        allowed = 1.5 * (factor * x_error + y_error)
        # Where rounding is as coarse as the values vary, it would excuse any difference.
        if (np.abs(factor * x + shift - y) <= allowed).all() and (
            np.array_equal(x, y) or y.std() > 5 * np.median(allowed)
        ):
            return min(len(np.unique(x)), len(np.unique(y))) >= _FEWEST_VALUES
    return False


def _rounding(samples: Floats) -> Floats:
    """Return the most by which each value may have been rounded, from each sample's decimals."""
    sizes, steps = np.abs(samples), np.zeros(len(samples))
    for decimals in range(4, -1, -1):
        is_finer = np.abs(samples - samples.round(decimals)) > 2e-7 * sizes
        steps[~is_finer.any(axis=1)] = 10.0**-decimals
    return np.asarray(np.maximum(steps[:, None] / 2, _FOUR_DIGITS * sizes))
