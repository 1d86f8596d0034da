"""A time with its event: the pairs of columns that make a survival endpoint."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.design.characteristics import Characteristic, Kind, characteristic
from riccati_cli.design.labels import words_of
from riccati_cli.design.selection import has_characteristic
from riccati_cli.store.samples import Samples

# Each endpoint's usual short name, and the words that mean it. Plain survival comes last.
_ENDPOINTS = {
    "dfs": r"dfs|dfi|disease free",
    "rfs": r"rfs|relapse|recurrence|recurred",
    "pfs": r"pfs|pfi|progression",
    "dss": r"dss|disease specific",
    "dmfs": r"dmfs|mfs|metastasis free|distant metastasis",
    "efs": r"efs|event free",
    "os": r"os|overall|survival|surv|vital|death|dead|deceased|follow ?up|futime|fustat",
}
_TIME = re.compile(r"\b(time|days?|weeks?|months?|years?|yrs?|mo|futime|survival|t)\b|^\w+[sfi]$")
_BARE_EVENT = re.compile(r"(event|status|censor\w*)( (indicator|status|observed))?")
_HAPPENED = re.compile(
    r"^(1|yes|y|true|event)\b|\b(dead|deceased|died|death|dod|recurred|relapsed?|recurrence"
    r"|progress(ed|ion))\b"
)
_CENSORED = re.compile(r"^(0|no|n|false|non|not)\b|\b(alive|living|censor(ed)?|free|ned)\b")


@dataclass(frozen=True, eq=False)
class Endpoint:
    """The `times` (T,) to an event or to the end of follow-up, from the column `time`.

    `events` (T,), from the column `event`, is 1 where it happened and 0 where the time is censored.
    Both are NaN where either is missing.
    """

    time: str
    event: str
    times: Floats
    events: Floats

    @property
    def meaning(self) -> str:
        """What the endpoint is, such as 'os', by which another series' is matched to it."""
        return _endpoint_in(self.time) or self.time.casefold()


def find_endpoints(
    samples: Samples, columns: dict[str, Characteristic], named: Sequence[str] = ()
) -> list[Endpoint]:
    """Return the endpoints `named` as TIME,EVENT, and the usual pairs among the other `columns`."""
    found = [_named(samples, each) for each in named]
    taken = {each.time.casefold() for each in found}
    # Under a key such as 'censored', 1 may mean either.
    events = [
        each
        for each in columns.values()
        if _events(each) is not None
        and not ("censor" in each.key.lower() and each.numbers is not None)
    ]
    times = [
        each for each in columns.values() if _is_time(each) and each.key.casefold() not in taken
    ]
    for time in times:
        meaning, words = _endpoint_in(time.key), " ".join(words_of(time.key))
        fitting = [each for each in events if meaning and _endpoint_in(each.key) == meaning]
        if not fitting and (meaning == "os" or (words == "time" and time.is_continuous)):
            fitting = [e for e in events if _BARE_EVENT.fullmatch(" ".join(words_of(e.key)))]
        if fitting:
            found.append(_endpoint(time, fitting[0]))
    return found


def has_pair(samples: Samples, pair: str) -> bool:
    """Return whether the samples have both columns of TIME,EVENT."""
    return all(has_characteristic(samples, key.strip()) for key in pair.split(","))


def _named(samples: Samples, given: str) -> Endpoint:
    keys = [key.strip() for key in given.split(",")]
    if len(keys) != 2 or not all(keys):
        raise UsageError(f"--survival takes two columns, as TIME,EVENT, not '{given}'.")
    time, event = characteristic(samples, f"{keys[0]}:numeric"), characteristic(samples, keys[1])
    if time.numbers is None or (time.numbers < 0).any():
        raise InputError(f"{time.key} is to be a time of follow-up, but has negative values.")
    if _events(event) is None:
        raise InputError(
            f"{event.key} is to tell events from censored times, but has: "
            f"{', '.join(event.levels[:4])}. Write 1 for an event, and 0 for a censored time."
        )
    return _endpoint(time, event)


def _endpoint(time: Characteristic, event: Characteristic) -> Endpoint:
    times, events = time.numbers, _events(event)
    assert times is not None
    assert events is not None
    gaps = np.where(np.isnan(times + events), np.nan, 0)
    return Endpoint(time.key, event.key, times + gaps, events + gaps)


def _endpoint_in(key: str) -> str:
    words = " ".join(words_of(key))
    found = (name for name, spelt in _ENDPOINTS.items() if re.search(rf"\b({spelt})\b", words))
    return next(found, "")


def _is_time(column: Characteristic) -> bool:
    """Whether a column may be follow-up. GDC's days_to_death is not, as the living have none."""
    words = " ".join(words_of(column.key))
    if column.kind != Kind.NUMBER or column.numbers is None or (column.numbers < 0).any():
        return False
    is_partial = re.search(r"\bto (death|last)\b|\bage\b", words)
    return len(column.levels) > 2 and not is_partial and bool(column.unit or _TIME.search(words))


def _events(column: Characteristic) -> Floats | None:
    """Return 1 for each event and 0 for each censored time, or None if the column says neither."""
    if column.numbers is not None:
        is_binary = set(column.numbers[column.codes >= 0].tolist()) in ({1}, {0, 1})
        return column.numbers if is_binary and column.kind != Kind.ORDERED else None
    codes = {}
    for level in column.levels:
        words = " ".join(words_of(level))
        if _CENSORED.search(words):
            codes[level] = 0.0
        elif _HAPPENED.search(words):
            codes[level] = 1.0
        else:
            return None
    return (
        np.array([codes.get(label, np.nan) for label in column.labels])
        if 1 in codes.values()
        else None
    )
