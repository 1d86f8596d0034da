"""Labels that lie on a scale: numbers with units, and stages, grades and times in words."""

import math
import re
from collections import Counter
from collections.abc import Collection

from riccati_cli.design.labels import as_number, words_of

# Each unit's spellings, with what it measures and its size. Only time may be in several units.
_TIME = {
    "s": (r"s|secs?|seconds?", 1 / 86400),
    "min": (r"mins?|minutes?|mpi", 1 / 1440),
    "h": (r"h|hrs?|hours?|hp[ift]", 1 / 24),
    "days": (r"d|days?|dp[cift]", 1.0),
    "weeks": (r"w|wks?|weeks?|wpi", 7.0),
    "months": (r"mos?|mths?|months?", 365.25 / 12),
    "years": (r"y|yo|y/o|yrs?|years?", 365.25),
}
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_METRIC = re.compile(r"([pnuµμmk]?)(M|g|Gy|[lL])(/\w+)?")
# A capped age, such as >90 or 90+, is taken at its cap.
_QUANTITY = re.compile(
    r"(?:[<>≤≥]=? ?|~)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\+?[ _-]?"
    r"([^\W\d_]+(?:/[^\W\d_]+\d?)?|%|°[CF])?\.?(?:[ _-](?:old|of age|or older))?"
)
_ROMAN = {"0": 0, "i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6}
_STEP = re.compile(r"(?i)(?:([a-z]+?)[ _.:-]*)??(\d+(?:\.\d+)?|i{1,3}|iv|vi?)([a-d]\d?)?")
_STEP_WORDS = {"stage", "grade", "passage", "time", "timepoint", "visit", "dose", "score", "braak"}
# Under such a key, a single letter before a number is a step too, as in T2, E7.5 or D3.
_SCALE_KEYS = _STEP_WORDS | {"day", "days", "week", "age", "fibrosis", "tnm", "t", "n", "pt", "pn"}
_NO_SCALE_KEYS = {"group", "cluster", "subtype", "genotype", "type", "line", "clone", "phase"}
_WORDED = (
    r"none|absent|normal;(very )?low;medium|intermediate|mid|moderate;high;very high",
    r"none|absent|normal;mild;moderate;severe;critical|very severe",
    r"well( differentiated)?;moderate(ly)?( differentiated)?;poor(ly)?( differentiated)?",
    r"early;mid|middle|intermediate;late",
    r"young;middle|middle aged|adult;old|aged",
)


def quantity(label: str) -> tuple[float, str]:
    """Return the number in a label such as '38 yrs' or NaN, and its unit in one spelling or ''."""
    if not math.isnan(number := as_number(label)) or not (found := _QUANTITY.fullmatch(label)):
        return number, ""
    return float(found[1]), _time_unit(found[2] or "") or found[2] or ""


def in_unit(label: str, unit: str) -> float:
    """Return a label's number in this `unit`, which a bare one is taken to have; or else NaN."""
    number, own = quantity(label)
    if own in ("", unit):
        return number
    (measure, size), (wanted, wanted_size) = _size(own), _size(unit)
    return number * size / wanted_size if unit and measure == wanted else math.nan


def usual_unit(labels: Collection[str]) -> str:
    """Return the unit that most of these labels have, or ''."""
    units = Counter(unit for _, unit in map(quantity, sorted(labels)) if unit)
    return units.most_common(1)[0][0] if units else ""


def is_known_unit(unit: str) -> bool:
    """Whether a unit is surely one, which the letter in a stage such as 3a is not."""
    return unit in _TIME or len(unit) > 2 or unit == "%" or bool(_METRIC.fullmatch(unit))


def steps(key: str, levels: Collection[str]) -> dict[str, float] | None:
    """Return the place of each level on a scale of stages, grades, times or degrees, or None.

    Sub-stages, such as IIIA and IIIB, share their stage's place. Times are ranked.
    """
    for scale in _WORDED:
        places = {
            level: float(place)
            for level in levels
            for place, pattern in enumerate(scale.split(";"))
            if re.fullmatch(pattern, " ".join(words_of(level)))
        }
        if len(places) == len(levels):
            return _ranks(places)
    key_words, places, measures = set(words_of(key)), {}, set()
    for level in levels:
        number, unit = quantity(level)
        word, step, part = found.groups("") if (found := _STEP.fullmatch(level)) else ("", "", "")
        word, is_roman = word.lower(), step.isalpha()
        is_scale = bool(key_words & _SCALE_KEYS)
        if unit and is_known_unit(unit):
            measure, size = _size(unit)
            places[level] = number * size
        elif step and len(word) > 1 and (unit := _time_unit(word)):
            measure, places[level] = "time", as_number(step) * _TIME[unit][1]
        elif step and (
            word in _STEP_WORDS
            or (is_scale and len(word) <= 2)
            or (not key_words & _NO_SCALE_KEYS and (word == "g" or (is_roman and not word)))
            or (level == "0" and not part)
        ):
            measure = word if len(word) <= 2 and word else "step"
            places[level] = _ROMAN[step.lower()] if is_roman else float(step)
        else:
            return None
        measures |= {measure} if places[level] else set()
    is_sound = len(measures) == 1 and not any(map(math.isnan, places.values()))
    return _ranks(places) if is_sound else None


def _ranks(places: dict[str, float]) -> dict[str, float]:
    order = sorted(set(places.values()))
    return {level: float(order.index(place)) for level, place in places.items()}


def _time_unit(text: str) -> str:
    found = (unit for unit, (spelt, _) in _TIME.items() if re.fullmatch(spelt, text, re.I))
    return next(found, "")


def _size(unit: str) -> tuple[str, float]:
    """Return what a unit measures, and its size among the units of that."""
    if unit in _TIME:
        return "time", _TIME[unit][1]
    if found := _METRIC.fullmatch(unit):
        return f"{found[2]}{found[3] or ''}".lower(), _PREFIXES[found[1]]
    return unit.lower().removesuffix("s"), 1.0
