"""Numbers as the page's JSON holds them: short, and rounded only once before they are read."""

from typing import Any

import numpy as np

from riccati_cli.core.arrays import Floats


def significant(values: Floats, digits: int) -> list[float]:
    """Return the values to so many significant digits, which must be all that are shown."""
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def to_show(values: Floats, decimals: int) -> list[Any]:
    """Return an array as nested lists, for a page that shows so many `decimals`. NaN is None.

    Values keep one more decimal, for sorting and plotting. Where that is a 5 they keep all, or
    −0.7451 would become −0.745 and then −0.74.
    """
    values = values.astype(np.float64)
    is_tie = np.rint(values * 10 ** (decimals + 1)) % 10 == 5
    cells = np.where(is_tie, values, values.round(decimals + 1)).astype(object)
    cells[np.isnan(values)] = None
    return list(cells.tolist())
