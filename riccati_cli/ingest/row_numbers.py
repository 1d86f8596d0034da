"""Telling the row numbers that R and pandas write from IDs that happen to be numbers."""

from collections.abc import Sequence
from itertools import pairwise

# What stands above them: nothing, or the name that R or pandas gives a blank heading on reading.
_HEADINGS = frozenset({"", "x", "x.1", "...1", "unnamed: 0", "unnamed: 0.1", "index"})


def are_row_numbers(heading: str, cells: Sequence[str], in_any_order: bool = False) -> bool:
    """Return whether a first column with this heading and these first cells only numbers the rows.

    They rise, with gaps if the table was filtered. So can Entrez IDs saved as R's row names, so a
    caller should look for a better column of IDs before it sets this one aside.
    With `in_any_order`, the table may also have been sorted.
    """
    if heading.strip().casefold() not in _HEADINGS or not all(map(str.isdecimal, cells)):
        return False
    numbers = sorted(map(float, cells)) if in_any_order else map(float, cells)
    return bool(cells) and all(a < b for a, b in pairwise(numbers))
