"""Characteristics as traits: which can be set against an eigengene, and as what numbers."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.characteristics import as_number, given_labels
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.store.samples import Samples

# A key names things, whatever its values look like, by its last word: 'donor' does, and
# 'donor age' does not. The second kind are few and shared, so any number of them are categories.
_NAMES_INDIVIDUALS = re.compile(
    r"(^|(?<= ))(id|identifier|barcode|accession|patient|subject|donor|individual|participant"
    r"|sample|mouse|animal|pair|replicate|rep)( (number|no|nr|code))?$"
    r"|^(|number|no|row|index|unnamed 0)$"
)
_NAMES_BATCHES = re.compile(
    r"(^|(?<= ))(batch|plate|run|lane|chip|slide|site|cluster|cage|litter)( (id|number|no|nr))?$"
)
_MONTH = r"(\d{1,2}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]{_MONTH}[-/.]\d\d?|\d\d?[-/. ]{_MONTH}[-/. ]\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}})([ T]\d.*)?",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"([-+]?[\d.]+) ?([^\W\d_]+(?:/[^\W\d_]+)?|%)")
# The level of a two-level key that the other is compared with, so that effects have the usual sign.
_REFERENCE = re.compile(
    r"\b(control|ctrl|normal|healthy|wt|wild.?type|untreated|vehicle|mock|sham|placebo|baseline"
    r"|before|pre|no|non|none|false|negative|adjacent)\b",
    re.IGNORECASE,
)
# More levels than this are individuals if the key says so, and more numbers than this a scale.
_FEW_LEVELS = 12
# Among measurements, up to this share of words ('unknown', '>90') are gaps.
_STRAY_WORDS = 0.2
# A correlation needs three values to have a p-value.
FEWEST_VALUES = 3


@dataclass(frozen=True, eq=False)
class Trait:
    """A characteristic `key` as `values` (T,), with NaN where a sample has none.

    They are its numbers if `level` is None. Otherwise they are 1 for that level and 0 for the rest.
    """

    key: str
    level: str | None
    values: Floats

    @property
    def name(self) -> str:
        """KEY, or KEY=VALUE for a level."""
        return self.key if self.level is None else f"{self.key}={self.level}"


def read_traits(samples: Samples, reporter: Reporter) -> tuple[list[Trait], dict[str, list[str]]]:
    """Return the samples' traits, and the keys that were passed over, under the reason for it."""
    traits: list[Trait] = []
    passed_over = defaultdict(list)
    for key, values in samples.characteristics.items():
        found = _traits_of(key, [label.strip() for label in given_labels(values)], reporter)
        if isinstance(found, str):
            passed_over[found].append(key)
        else:
            traits += found
    return traits, passed_over


def _traits_of(key: str, labels: list[str], reporter: Reporter) -> list[Trait] | str:
    """Return the traits of one characteristic, or the reason why it has none."""
    counts = Counter(filter(None, labels))
    words = " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower()))
    if counts.total() < FEWEST_VALUES:
        return "too few values"
    if len(counts) == 1:
        return "constant"
    if "date" in words.split() or all(_DATE.fullmatch(label) for label in counts):
        return "dates"
    names_batches = _NAMES_BATCHES.search(words)
    names_individuals = key.isascii() and not names_batches and _NAMES_INDIVIDUALS.search(words)
    if not (names_individuals or names_batches):
        numbers = _numbers(key, labels, reporter)
        if numbers is not None:
            varies = np.nanmin(numbers) < np.nanmax(numbers)
            return [Trait(key, None, numbers)] if varies else "constant"
    is_unrepeated = len(counts) > max(counts.total() / 2, 2)
    if is_unrepeated or (names_individuals and len(counts) > _FEW_LEVELS):
        return "identifiers or free text"
    # A level of one sample would test that sample, and not a group.
    levels = sorted(level for level, count in counts.items() if count > 1)
    if len(counts) == 2:
        if len(levels) < 2:
            return "constant but for one sample"
        levels = [min(reversed(levels), key=lambda level: bool(_REFERENCE.search(level)))]
    return [
        Trait(
            key, level, np.array([label == level if label else np.nan for label in labels], float)
        )
        for level in levels
    ]


def _numbers(key: str, labels: list[str], reporter: Reporter) -> Floats | None:
    """Return the labels as numbers, if they are that: bare, or all with one unit, as in '24 h'."""
    with_unit = [_WITH_UNIT.fullmatch(label) for label in labels]
    units = {found[2] for found in with_unit if found}
    bare = [found[1] if found else label for found, label in zip(with_unit, labels, strict=True)]
    numbers = np.array([as_number(label) for label in labels])
    # Only zero needs no unit: beside stages 1 and 2, '3a' is no measurement.
    if len(units) == 1 and not np.nan_to_num(numbers).any():
        numbers = np.array([as_number(text) for text in bare])
    is_known = ~np.isnan(numbers)
    words = [label for label, known in zip(labels, is_known, strict=True) if label and not known]
    if not words:
        return numbers
    is_scale = len(np.unique(numbers[is_known])) > _FEW_LEVELS
    if not is_scale or len(words) > _STRAY_WORDS * (len(words) + is_known.sum()):
        return None
    reporter.note(f"{key} is read as numbers, with gaps for: {listed(sorted(set(words)), 3)}.")
    return numbers
