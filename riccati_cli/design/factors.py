"""The design of a study: its factors, batches and subjects, and which of them are confounded."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from riccati_cli.core.progress import Reporter
from riccati_cli.design.characteristics import (
    FEW_LEVELS,
    Characteristic,
    Kind,
    is_reference,
    read_characteristics,
)
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.labels import words_of
from riccati_cli.design.sheet import offered_columns
from riccati_cli.design.titles import GROUP, SUBJECT
from riccati_cli.store.samples import Samples

# What most studies record of their subjects or their libraries, and few are about. An event is
# an outcome, even with no time beside it, and adjusting for it would remove real effects.
_INCIDENTAL = re.compile(
    r"\b(sex|gender|race|ethnicity|ancestry|smok\w+|bmi|rin|pmi|ph|site|cent(er|re)|event)\b"
)
# Columns that describe a sample in prose, and so usually repeat or combine the others.
_DESCRIPTIVE = ("title", "source_name", "description", GROUP)
# One column is confounded with another that leaves less than this share of its variance.
_LEAST_LEFT = 0.15


@dataclass(frozen=True)
class Question:
    """A contrast that could be tested: the options of `riccati de` that ask for it."""

    by: str
    case: str | None = None
    control: str | None = None
    adjust: tuple[str, ...] = ()
    group_by: str | None = None

    @property
    def flags(self) -> str:
        """The options as they are typed."""
        given = [("by", self.by), ("case", self.case), ("control", self.control)]
        given += [*(("adjust", key) for key in self.adjust), ("group-by", self.group_by)]
        return " ".join(f"--{name} {shlex.quote(value)}" for name, value in given if value)


@dataclass(frozen=True, eq=False)
class Design:
    """The `columns` of some samples, with those that their titles imply.

    `times` and `events` are the keys of its survival endpoints.
    """

    columns: dict[str, Characteristic]
    times: list[str]
    events: list[str]

    @classmethod
    def of(cls, samples: Samples) -> "Design":
        """Read the design from the samples' columns."""
        samples = Samples(samples.ids, samples.characteristics | offered_columns(samples))
        columns = read_characteristics(samples)
        endpoints = find_endpoints(samples, columns)
        return cls(columns, [each.time for each in endpoints], [each.event for each in endpoints])

    @cached_property
    def subject(self) -> str | None:
        """The column whose values are subjects that gave several samples, if there is one."""
        subjects = (each for each in self.columns.values() if each.kind == Kind.SUBJECT)
        return next((each.key for each in subjects if not self._copy_of_a_factor(each)), None)

    @cached_property
    def batches(self) -> list[str]:
        """The columns that group the samples by how or when they were processed."""
        kinds = Kind.BATCH, Kind.DATE
        return [
            key
            for key, each in self.columns.items()
            if each.kind in kinds and each.makes_groups and not _numbers_replicates(key)
        ]

    @cached_property
    def factors(self) -> list[str]:
        """The columns with replicated levels that the study may be about, the likeliest first."""

        def doubts(column: Characteristic) -> tuple[int, ...]:
            has_strays = 1 in column.counts.values()
            is_prose = column.key in _DESCRIPTIVE
            no_control = not is_reference(column.levels[0])
            return (
                self.is_incidental(column.key),
                is_prose,
                no_control,
                has_strays,
                len(column.levels),
            )

        found = [
            each
            for each in self.columns.values()
            if each.kind in (Kind.CATEGORY, Kind.ORDERED, Kind.NUMBER) and not each.is_continuous
            if 2 <= len(replicated_levels(each)) <= FEW_LEVELS
        ]
        return [each.key for each in sorted(found, key=doubts)]

    @property
    def main_factors(self) -> list[str]:
        """The factors that are not incidental, less those that only repeat or combine others."""
        kept: list[str] = []
        for key in self.factors:
            repeats = bool(kept) and self.share_left(key, *kept) < _LEAST_LEFT
            if not (self.is_incidental(key) or repeats):
                kept.append(key)
        return kept

    def is_incidental(self, key: str) -> bool:
        """Whether a column is of a kind that is recorded whatever the study is about."""
        return key in self.events or bool(_INCIDENTAL.search(" ".join(words_of(key))))

    def share_left(self, key: str, *others: str) -> float:
        """Return the share of a column's variation that remains within the groups of `others`."""
        codes = self.columns[key].codes
        table = np.transpose([self.columns[other].codes for other in others])[codes >= 0]
        groups = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        counts = np.zeros((groups.max() + 1, codes.max() + 1))
        np.add.at(counts, (groups, codes[codes >= 0]), 1)
        within = counts.sum() - np.sum(counts**2 / counts.sum(axis=1, keepdims=True))
        return float(within / (counts.sum() - np.sum(counts.sum(axis=0) ** 2) / counts.sum()))

    def are_crossed(self, key: str, other: str) -> bool:
        """Whether `key` varies within the groups of `other`, and so survives adjusting for it."""
        return self.share_left(key, other) >= _LEAST_LEFT

    def confounded(self) -> Iterator[tuple[str, str]]:
        """Yield each factor with a column whose effect the data cannot tell from its own."""
        factors = [
            key for key in self.factors if key not in _DESCRIPTIVE or key in self.main_factors
        ]
        for key in self.main_factors:
            yield from ((key, batch) for batch in self.batches if not self.are_crossed(key, batch))
        for key, other in combinations(factors, 2):
            is_mutual = not (self.are_crossed(key, other) or self.are_crossed(other, key))
            if is_mutual and not self.is_incidental(key) and not {key, other} & set(_DESCRIPTIVE):
                yield key, other

    def on_subjects(self) -> str:
        """Return a sentence that points to --group-by, for a design with a `subject`."""
        assert self.subject is not None
        counts = self.columns[self.subject].counts
        source = "The titles show" if self.subject == SUBJECT else f"'{self.subject}' shows"
        return (
            f"{source} that {counts.total():,} samples come from {len(counts):,} subjects, so they "
            f"are not independent. Add --group-by {shlex.quote(self.subject)}."
        )

    def report_confounding(self, reporter: Reporter, only: str | None = None) -> None:
        """Tell the user of the columns that are `confounded`, or of those with `only` this one."""
        for key, other in self.confounded():
            if only is not None and only.casefold() not in (key.casefold(), other.casefold()):
                continue
            is_total = not self.share_left(key, other)
            text = (
                f"'{key}' and '{other}' are {'' if is_total else 'largely '}confounded, so the "
                f"data {'cannot' if is_total else 'can hardly'} tell their effects apart."
            )
            if other in self.batches or self.is_incidental(other):
                reporter.warn(f"{text} Adjusting for {other} would remove both.")
            else:
                # Two factors that agree are usually one, under two names.
                reporter.note(text)

    def questions(self, key: str) -> list[Question]:
        """Return a column's contrasts, each given the rest of the design as far as it can be."""
        column = self.columns[key]
        if column.numbers is not None:
            return [Question(key, None, None, self._covariates(key), self.subject)]
        control, *cases = replicated_levels(column)
        found = []
        for case in sorted(cases, key=lambda level: -column.counts[level]):
            labels = [label if label in (control, case) else "" for label in column.labels]
            two = replace(self, columns=self.columns | {key: replace(column, labels=labels)})
            asked = Question(key, None, None, two._covariates(key), self.subject)
            found.append(replace(asked, case=case, control=control) if cases[1:] else asked)
        return found

    def _covariates(self, key: str) -> tuple[str, ...]:
        """Return the other factors and the batches that can be allowed for in a test of `key`."""
        is_number = self.columns[key].is_continuous
        kept: list[str] = []
        is_paired = self.subject is not None and self.share_left(key, self.subject) >= 0.5
        for other in (*self.main_factors, *self.batches):
            # Within subjects, the samples are already alike in what a subject has.
            is_needless = is_paired and not self.share_left(other, str(self.subject))
            if other == key or other in _DESCRIPTIVE or is_needless:
                continue
            if is_number or self.share_left(key, *kept, other) >= _LEAST_LEFT:
                kept.append(other)
        return tuple(kept)

    def testable(self) -> list[str]:
        """Return the columns that could be tested: the factors, and then the measurements."""
        factors = [key for key in self.factors if key != GROUP or key in self.main_factors]
        numbers = [key for key, each in self.columns.items() if each.is_continuous]
        return [key for key in (*factors, *numbers) if key not in self.times]

    def _copy_of_a_factor(self, column: Characteristic) -> bool:
        """Whether the subjects are just the groups, as D0 and D7 in a title may be."""
        return any(
            not self.share_left(key, column.key) and not self.share_left(column.key, key)
            for key in self.factors
        )


def replicated_levels(column: Characteristic) -> list[str]:
    """Return the levels that two samples or more have, the reference first."""
    return [level for level in column.levels if column.counts[level] > 1]


def _numbers_replicates(key: str) -> bool:
    """The first replicates of two groups need have nothing in common."""
    return bool({"rep", "replicate"} & set(words_of(key)))
