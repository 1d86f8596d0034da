"""IDs that repeat, and names that a spreadsheet has turned into dates."""

from collections import Counter

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import arrow, limits
from riccati_cli.ingest.arrow import Strings

# The months that gene names resemble (FEB2, MARCH1, APR3, SEPT2, OCT4, NOV, DEC1).
_MONTH = "(feb|mar|mär|mrz|apr|sep|sept|oct|okt|nov|dec|dez)"
_DATE = (
    rf"\d\d?[-. ] ?{_MONTH}([-. ]\d\d(\d\d)?)?|{_MONTH}[- ]\d\d|"
    r"20\d\d[-/]\d\d?[-/]\d\d?( 00:00:00)?|\d\d?[/.]\d\d?[/.](20)\d\d"
)
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_DAY_NUMBER = r"(3[6-9]|4\d)\d\d\d"


def repeats(ids: Strings) -> Indices:
    """Return the positions of the IDs that occur more than once."""
    if _hashes_differ(ids):
        return np.zeros(0, np.int64)
    first = arrow.positions_in(ids, ids)
    return np.flatnonzero(np.bincount(first)[first] > 1)


def _hashes_differ(ids: Strings) -> bool:
    """Sorting hashes takes a fraction of the time and memory of a hash table."""
    encoded = arrow.to_labels(ids).encoded
    if encoded.dtype.kind != "S" or len(ids) == 0:
        return False
    words = (
        encoded.astype(f"S{-(-encoded.itemsize // 8) * 8}").view(np.uint64).reshape(len(ids), -1)
    )
    hashes = np.zeros(len(ids), np.uint64)
    for word in words.T:
        hashes ^= word
        hashes *= _ODD_MULTIPLIER
        hashes ^= hashes >> np.uint64(32)
    hashes.sort()
    return not (hashes[1:] == hashes[:-1]).any()


def numbered(ids: Strings, repeated: Indices) -> Strings:
    """Return the IDs made unique: A, A, A become A, A#2, A#3. `repeated` is their `repeats`."""
    if not len(repeated):
        return ids
    names: list[str] = ids.to_pylist()
    taken, seen = set(names), Counter[str]()
    for position in repeated.tolist():
        name = names[position]
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}#{seen[name]}" in taken:
                seen[name] += 1
            names[position] = f"{name}#{seen[name]}"
    return arrow.strings(names)


def report_repeats(ids: Strings, repeated: Indices, noun: str, reporter: Reporter) -> None:
    """Warn of the IDs at the positions `repeated`, if any. The warning calls each a `noun`."""
    if len(repeated):
        names, _ = arrow.distinct(arrow.take(ids, repeated))
        reporter.warn(
            f"Repeated: {counted(len(names), noun)} ({listed(names)}). "
            f"All are kept, the later ones as {names[0]}#2 and so on."
        )


def report_dates(names: Strings, noun: str, reporter: Reporter) -> None:
    """Warn of names that a spreadsheet has turned into dates. The warning calls each a `noun`."""
    if len(names) > limits.WORKBOOK_ROWS:
        return  # No spreadsheet has held this table.
    found = arrow.matching(names, _DATE)
    # Excel counts days from 1900. Among words, a few such numbers were dates too.
    if not len(found) and len(days := arrow.matching(names, _DAY_NUMBER)):
        numbers = arrow.matching(names, r"\d+")
        found = days if len(days) == len(numbers) < len(names) / 2 else found
    if len(found):
        dates, _ = arrow.distinct(arrow.take(names, found))
        reporter.warn(
            f"A spreadsheet seems to have turned {counted(len(dates), noun)} into dates "
            f"({listed(dates)}), as it does with MARCH1 and SEPT2. They are kept as they are."
        )
