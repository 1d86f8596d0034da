"""The text of a sample's column: which cells are missing, and which are plain numbers."""

import math
import re
from collections.abc import Sequence

from riccati_cli.core.missing import NO_NUMBER, is_given

# A dose of "none", beside 10 and 20, is the control group.
_BLANK_AMONG_NUMBERS = NO_NUMBER - {"none"}
# What clinical sheets write for a gap. GDC's is '--, and TCGA's are in brackets.
_NO_ANSWER = re.compile(
    r"(?i)'?-{2,}|\.|#\w+[!?]|\[?(unknown|unk|missing|unspecified|unavailable|no data|n\.a\.?|"
    r"not[ _.]?(available|applicable|reported|known|specified|provided|collected|recorded|evaluated"
    r"|assessed|determined|done|tested|given|stated|allowed to collect))\]?"
    r"|\[(discrepancy|pending|completed)\]|-(666|9{3,})(\.0+)?"
)
_NUMERIC_CODE = re.compile(r"-9|-?(9{2,}|888|777)")
_UNIT = re.compile(r"(?<=\d) ?[^\W\d][^\d]*$")
# A code lies so many times the range of the other numbers outside that range.
_FAR = 3


def stored_labels(values: Sequence[str]) -> list[str]:
    """Return a column as it is stored: as typed, but with '' for NA and the like.

    `null` and `-` are labels, unless all the other values are numbers.
    """
    kept = ["" if value.strip().casefold() in _BLANK_AMONG_NUMBERS else value for value in values]
    if all_numbers([value for value in kept if not _NO_ANSWER.fullmatch(value)]):
        return kept
    # Spelled so, it is sodium.
    return [value if is_given(value) or value == "Na" else "" for value in values]


def given_labels(values: Sequence[str]) -> list[str]:
    """Return a column with '' for all that is missing, such as 'not reported' or an age of 999."""
    stripped = (label.strip() for label in stored_labels(values))
    labels = ["" if _NO_ANSWER.fullmatch(label) else label for label in stripped]
    numbers = {label: as_number(_UNIT.sub("", label)) for label in set(labels)}
    numbers = {label: number for label, number in numbers.items() if not math.isnan(number)}
    codes = {label for label, number in numbers.items() if _NUMERIC_CODE.fullmatch(f"{number:g}")}
    rest = [number for label, number in numbers.items() if label not in codes]
    if len(set(rest)) < 2:
        return labels
    low, high = min(rest), max(rest)

    def is_code(number: float) -> bool:
        return max(low - number, number - high) > _FAR * (high - low) or number < -9 < 0 <= low

    # Among signed numbers of that size, even -999 is one of them.
    if low < -99:
        labels = [
            value.strip() if as_number(value) < 0 else label
            for value, label in zip(values, labels, strict=True)
        ]
    return ["" if label in codes and is_code(numbers[label]) else label for label in labels]


def is_missing(value: str) -> bool:
    """Return whether a cell stands for a gap in a column of numbers, whatever the others hold."""
    return value.strip().casefold() in _BLANK_AMONG_NUMBERS or bool(
        _NO_ANSWER.fullmatch(value.strip())
    )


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


def words_of(text: str) -> list[str]:
    """Return the words of a key or a label in lower case: patientAge_yrs has three."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
