"""What a sample's column is. It is read once, here, for traits, covariates, groups and colours."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.errors import InputError
from riccati_cli.design import scales
from riccati_cli.design.labels import given_labels, stored_labels, words_of
from riccati_cli.design.titles import values_of
from riccati_cli.store.samples import Samples

# A key names things, whatever its values look like, by the last word before any 'of' or 'at':
# 'donor' does, and 'donor age' and 'age of donor' do not.
_NUMBERED = r"( (id|number|no|nr|code|name|identifier|barcode))?$"
_SUBJECT = re.compile(
    r"\b(patient|subject|donor|individual|participant|person|volunteer|mouse|rat|animal|pair|twin"
    rf"|case(?= )){_NUMBERED}"
)
_BATCH = re.compile(
    rf"\b(batch|plate|run|lane|chip|slide|flowcell|cage|litter|replicate|rep|experiment){_NUMBERED}"
)
_LABELS = re.compile(rf"\b(site|cluster|center|centre){_NUMBERED}")
_NAMES = re.compile(
    rf"\b(id|identifier|barcode|accession|sample){_NUMBERED}|^(|number|no|row|index|unnamed 0)$"
)
_MEASURES = {"age", "weight", "height", "bmi", "dose", "time", "size", "score", "count"}
_MONTH = r"(\d{1,2}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]{_MONTH}[-/.]\d\d?|\d\d?[-/. ]{_MONTH}[-/. ]\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}})([ T]\d.*)?",
    re.IGNORECASE,
)
# The level that the others are compared with, so that effects have the usual sign.
_REFERENCE = re.compile(
    r"\b(controls?|ctrl?|ctl|con|normal|healthy|wt|wild ?type|un(treated|infected|stimulated"
    r"|affected|exposed)|vehicle|veh|dmso|pbs|saline|mock|sham|placebo|baseline|before|pre|no|non"
    r"|nontumou?r|none|false|negative|neg|adjacent|naive|virgin|parental|scrambled?|empty|alive"
    r"|living|censored|young|lean|chow|normoxia)\d*\b"
)
# More levels than this are individuals, and more numbers than this a scale.
FEW_LEVELS = 12
# Among measurements, up to this share of words ('refused', 'see notes') are gaps.
_STRAY_WORDS = 0.2


class Kind(StrEnum):
    """How a column is read."""

    MISSING = "missing throughout"
    CONSTANT = "constant"
    NUMBER = "a number"
    ORDERED = "ordered"
    CATEGORY = "a category"
    BATCH = "a batch"
    SUBJECT = "a subject"
    DATE = "dates"
    TEXT = "identifiers or free text"


@dataclass(frozen=True, eq=False)
class Characteristic:
    """The column `key` of T samples, with its `kind`.

    `labels` are its cells, with '' where one is missing. `gaps` are the texts that were taken for
    missing, other than blanks and NA. A number has `numbers` (T,) in its `unit`, and an ordered
    column its ranks there, with NaN where missing.
    """

    key: str
    kind: Kind
    labels: list[str]
    gaps: list[str]
    numbers: Floats | None = None
    unit: str = ""

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of samples at each level."""
        return Counter(filter(None, self.labels))

    @cached_property
    def levels(self) -> list[str]:
        """Its levels: in their order if they have one, and else with any reference first."""
        if self.numbers is not None:
            places = dict(zip(self.labels, self.numbers.tolist(), strict=True))
            return sorted(self.counts, key=lambda level: (places[level], level))
        return sorted(self.counts, key=lambda level: (not is_reference(level), level))

    @cached_property
    def codes(self) -> Indices:
        """Each sample's place in `levels`, or −1."""
        places = {level: place for place, level in enumerate(self.levels)}
        return np.array([places.get(label, -1) for label in self.labels], np.int64)

    @property
    def is_continuous(self) -> bool:
        """Whether it is a number other than a few repeated whole ones, which make groups too."""
        if self.kind != Kind.NUMBER or self.numbers is None:
            return False
        values = np.unique(self.numbers[~np.isnan(self.numbers)])
        return bool((values % 1).any() or len(values) > min(FEW_LEVELS, len(self.labels) / 3))

    @property
    def makes_groups(self) -> bool:
        """Whether it has two levels, or more that are shared by two samples each on average."""
        return 1 < len(self.counts) <= max(self.counts.total() // 2, 2)


def characteristic(samples: Samples, given: str) -> Characteristic:
    """Return the column that the user named, as KEY, KEY:numeric or KEY:categorical."""
    key, _, wanted = given.rpartition(":")
    if wanted not in ("numeric", "categorical"):
        key, wanted = given, ""
    found = read_characteristic(key, values_of(samples, key))
    if wanted == "categorical" and found.numbers is not None:
        return Characteristic(key, Kind.CATEGORY, found.labels, found.gaps)
    if wanted != "numeric":
        return found
    unit = scales.usual_unit(found.counts)
    numbers = _numbers(found.labels, unit)
    if words := [
        label for label, x in zip(found.labels, numbers, strict=True) if label and np.isnan(x)
    ]:
        if found.numbers is None:
            raise InputError(f"{key} is to be a number, but one sample has '{words[0]}'.")
        return found
    return Characteristic(key, Kind.NUMBER, found.labels, found.gaps, numbers, unit)


def read_characteristics(samples: Samples) -> dict[str, Characteristic]:
    """Return the reading of each of the samples' columns, by its key."""
    return {key: read_characteristic(key, each) for key, each in samples.characteristics.items()}


def read_characteristic(key: str, values: Sequence[str]) -> Characteristic:
    """Return the reading of one column: by its values, where its key leaves that open."""
    labels = given_labels(values)
    typed = {
        stored.strip()
        for stored, label in zip(stored_labels(values), labels, strict=True)
        if not label
    }
    counts, gaps = Counter(filter(None, labels)), sorted(typed - {""})

    def read_as(kind: Kind, numbers: Floats | None = None) -> Characteristic:
        return Characteristic(key, kind, labels, gaps, numbers)

    if len(counts) < 2:
        return read_as(Kind.CONSTANT if counts else Kind.MISSING)
    if "date" in words_of(key) or all(map(_DATE.fullmatch, counts)):
        return read_as(Kind.DATE)
    repeats = read_as(Kind.CATEGORY).makes_groups
    named = _kind_by_key(key)
    if named is None and (number := _as_number(read_as(Kind.NUMBER), repeats)):
        return number
    if named == Kind.SUBJECT and counts.total() > len(counts):
        return read_as(named)
    steps = scales.steps(key, counts) if named is None and repeats else None
    if steps and len(set(steps.values())) > 1:
        return read_as(Kind.ORDERED, np.array([steps.get(label, math.nan) for label in labels]))
    if named == Kind.TEXT and repeats:
        # An ID that recurs is a subject's.
        return read_as(Kind.SUBJECT if len(counts) > FEW_LEVELS else Kind.CATEGORY)
    if named == Kind.BATCH and counts.total() > len(counts):
        return read_as(named)
    return read_as(Kind.CATEGORY if repeats else Kind.TEXT)


def is_reference(level: str) -> bool:
    """Whether a level is named as controls are."""
    return bool(_REFERENCE.search(" ".join(words_of(level))))


def _kind_by_key(key: str) -> Kind | None:
    """Return what a key says that its values name, or None if they may be measurements."""
    words = words_of(key)
    head = re.split(r"\b(?:of|at|in|per|from|since)\b", " ".join(words))[0].strip()
    if _MEASURES.intersection(words) or (head in ("number", "no") and len(words) > 1):
        return None
    kinds = {_BATCH: Kind.BATCH, _SUBJECT: Kind.SUBJECT, _LABELS: Kind.CATEGORY, _NAMES: Kind.TEXT}
    return next((kind for pattern, kind in kinds.items() if pattern.search(head)), None)


def _as_number(column: Characteristic, repeats: bool) -> Characteristic | None:
    """Return a column as a number, or None if it is none. A few times in several units are none."""
    unit, labels = scales.usual_unit(column.counts), column.labels
    units = {label: scales.quantity(label)[1] for label in column.counts}
    is_scale = len(units) > FEW_LEVELS or not repeats
    # Only zero needs no unit, unless this surely is one: beside stages 1 and 2, '3a' is no number.
    bare = [label for label, own in units.items() if not own and abs(scales.quantity(label)[0]) > 0]
    if unit and bare and not scales.is_known_unit(unit):
        unit = ""
    numbers = _numbers(labels, unit)
    words = [label for label, x in zip(labels, numbers, strict=True) if label and np.isnan(x)]
    known = np.unique(numbers[~np.isnan(numbers)])
    if words and (
        not is_scale or len(known) < 2 or len(words) > _STRAY_WORDS * column.counts.total()
    ):
        return None
    if len(set(units.values()) - {""}) > 1 and not is_scale:
        return None
    kept = ["" if label in words else label for label in labels]
    kind = Kind.NUMBER if len(known) > 1 else Kind.CONSTANT
    return Characteristic(column.key, kind, kept, sorted({*column.gaps, *words}), numbers, unit)


def _numbers(labels: Sequence[str], unit: str) -> Floats:
    numbers = {label: scales.in_unit(label, unit) for label in set(labels)}
    return np.array([numbers[label] for label in labels])
