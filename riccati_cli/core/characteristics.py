"""Reading the text of a characteristic: which samples have a value, and which number it is."""

import math
from collections.abc import Sequence

from riccati_cli.core.missing import NO_NUMBER, is_given

# A dose of "none", beside 10 and 20, is the control group.
MISSING_AMONG_NUMBERS = NO_NUMBER - {"none"}


def given_labels(values: Sequence[str]) -> list[str]:
    """Return one characteristic's values, with '' for each that is missing.

    `null` and `-` are labels, unless all the other values are numbers.
    """
    kept = ["" if value.strip().casefold() in MISSING_AMONG_NUMBERS else value for value in values]
    return kept if all_numbers(kept) else [value if is_given(value) else "" for value in values]


def all_numbers(labels: Sequence[str]) -> bool:
    """Return whether some labels are not blank, and all of those are numbers."""
    return any(labels) and not any(math.isnan(as_number(label)) for label in labels if label)


def as_number(label: str) -> float:
    """Return the finite number that a label spells, or NaN. Python would read '1_2' as 12."""
    try:
        number = float(label)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) and "_" not in label else math.nan
