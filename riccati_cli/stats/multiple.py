"""Allowing for many tests."""

import numpy as np

from riccati_cli.core.arrays import Floats


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Return the q-values of an array of p-values, in its shape. NaN is no test, and stays NaN.

    SciPy has this too, but its module takes longer to load than most commands take to run.
    """
    flat, q_values = p_values.ravel(), np.full(p_values.size, np.nan)
    falling = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))][::-1]
    ratios = flat[falling] * len(falling) / np.arange(len(falling), 0, -1)
    q_values[falling] = np.minimum(np.minimum.accumulate(ratios), 1)
    return q_values.reshape(p_values.shape)
