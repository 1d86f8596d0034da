"""What modules follow: each eigengene against each trait of the samples."""

import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, row_dots, safe_ratio
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.characteristics import Characteristic
from riccati_cli.design.endpoints import Endpoint
from riccati_cli.design.factors import Design
from riccati_cli.design.traits import Trait, traits_of
from riccati_cli.design.units import Units
from riccati_cli.stats import correlation
from riccati_cli.stats.multiple import benjamini_hochberg
from riccati_cli.store.samples import Samples

# The false discovery rate, over the whole table, at which a module is said to follow a trait.
FDR = 0.05
# A factor can hide another if it explains this share of the eigengenes' variance, on average.
_STRONG = 0.25
# With fewer subjects, a test that takes one number from each finds little.
_FEW_SUBJECTS = 8


class Comparison(StrEnum):
    """What a trait's test compares."""

    SAMPLES = "samples"
    BETWEEN = "between subjects"
    WITHIN = "within subjects"


@dataclass(frozen=True, eq=False)
class TraitTest:
    """A `trait`'s `effects` and `p_values`, each (n_modules,), from `count` samples or subjects.

    An effect is Pearson's r. In a test `given` another factor, it is r within that one's levels.
    """

    trait: Trait
    effects: Floats
    p_values: Floats
    count: int
    comparison: Comparison
    given: str | None = None

    @property
    def compares(self) -> str:
        """Such as 'samples', or 'samples, given tissue'."""
        return f"{self.comparison}{self._condition}"

    @property
    def label(self) -> str:
        """The trait's name, and any factor that it is given."""
        return f"{self.trait.name}{self._condition}"

    @property
    def _condition(self) -> str:
        return f", given {self.given}" if self.given else ""


@dataclass(frozen=True, eq=False)
class TraitAssociations:
    """The `tests` of `n_modules` eigengenes. Each matrix is (n_modules, n_tests)."""

    tests: list[TraitTest]
    n_modules: int

    @cached_property
    def traits(self) -> list[Trait]:
        """Each test's trait. One that another factor hides comes twice."""
        return [test.trait for test in self.tests]

    @cached_property
    def effects(self) -> Floats:
        """Pearson's r."""
        return self._matrix([test.effects for test in self.tests])

    @cached_property
    def p_values(self) -> Floats:
        """Those of `stats.correlation`."""
        return self._matrix([test.p_values for test in self.tests])

    @cached_property
    def q_values(self) -> Floats:
        """Benjamini and Hochberg's, over the whole table."""
        return benjamini_hochberg(self.p_values)

    def best(self, number: int) -> int | None:
        """Return the place in `tests` of a module's most significant one, if that passes `FDR`."""
        if not self.tests:
            return None
        place = int(np.argmin(self.p_values[number - 1]))
        return place if self.q_values[number - 1, place] <= FDR else None

    def _matrix(self, columns: list[Floats]) -> Floats:
        return np.reshape(columns, (len(columns), self.n_modules)).T


def associate_traits(
    eigengenes: Floats,
    samples: Samples,
    units: Units,
    endpoints: Sequence[Endpoint],
    reporter: Reporter,
) -> TraitAssociations:
    """Test the `eigengenes` (n_modules, T) against every characteristic that can be a trait.

    Each test uses the samples that have a value. The columns of the `endpoints` are no traits.
    """
    outcomes = {key.casefold() for each in endpoints for key in (each.time, each.event)}
    columns = {key: units.design.columns[key] for key in samples.characteristics}
    traits, passed_over = traits_of([c for k, c in columns.items() if k.casefold() not in outcomes])
    if outcomes:
        passed_over["in survival.tsv"] = [key for key in columns if key.casefold() in outcomes]
    for key in dict.fromkeys(trait.key for trait in traits):
        if gaps := columns[key].gaps:
            reporter.note(f"In {key}, these count as missing: {listed(gaps, 3)}.")
    results = [trait_test(eigengenes, trait, units) for trait in traits]
    tests = [each for each in results if isinstance(each, TraitTest)]
    tested = {test.trait.key for test in tests}
    reasons = {t.key: why for t, why in zip(traits, results, strict=True) if isinstance(why, str)}
    for key in (key for key in reasons if key not in tested):
        passed_over.setdefault(reasons[key], []).append(key)
    if passed_over:
        parts = [f"{listed(keys, 8)} ({reason})" for reason, keys in passed_over.items()]
        reporter.note(f"Not tested as traits: {'; '.join(parts)}.")

    hidden = _hidden_factors(eigengenes, units.design, tested)
    again = [
        trait_test(eigengenes, test.trait, units, columns[hidden[test.trait.key]])
        for test in tests
        if test.trait.key in hidden and test.comparison != Comparison.WITHIN
    ]
    tests += [each for each in again if isinstance(each, TraitTest)]
    found = TraitAssociations(tests, len(eigengenes))
    _advise_on_subjects(tests, units, reporter)
    _advise_on_hidden(found, hidden, units.design, reporter)
    return found


def trait_test(
    eigengenes: Floats, trait: Trait, units: Units, given: Characteristic | None = None
) -> TraitTest | str:
    """Return the test of one trait, perhaps `given` another factor, or the reason for having none.

    With subjects, a trait is tested where most of its variance lies. That choice does not look at
    the eigengenes, so it costs no validity. Subjects that were only found, and not named, serve
    for the traits of subjects alone, where ignoring them gives false findings.
    """
    known, design = ~np.isnan(trait.values), units.covariates
    if given is not None:
        design = np.hstack([design, _indicators(given)])
    rows, values, design = eigengenes[:, known], trait.values[known], design[known]
    subjects, is_subject = units.among(known), trait.key.casefold() == (units.key or "").casefold()
    if is_subject and units.was_named:
        return "the subjects"
    if correlation.is_explained(values, design):
        return "adjusted for"
    repeats, is_within = subjects.max() + 1 < len(values), correlation.lies_within(values, subjects)
    if is_within and units.was_named:
        comparison, found = Comparison.WITHIN, correlation.paired_test(rows, values, subjects)
    elif repeats and not (is_within or is_subject):
        rows, means, columns = (
            correlation.subject_means(each, subjects) for each in (rows, values[None], design.T)
        )
        comparison = Comparison.BETWEEN
        found = correlation.correlation_test(rows, means[0], columns.T)
    else:
        comparison, found = Comparison.SAMPLES, correlation.correlation_test(rows, values, design)
    if found is None:
        return "too few values" if comparison == Comparison.SAMPLES else "too few subjects"
    test = TraitTest(trait, found.r, found.p_values, found.count, comparison)
    return test if given is None else replace(test, effects=found.partial, given=given.key)


def _hidden_factors(eigengenes: Floats, design: Design, tested: Collection[str]) -> dict[str, str]:
    """Return, for each of the study's factors that has one, a stronger factor that can hide it."""
    factors = [key for key in design.main_factors if key in tested]
    strengths = {
        key: _share_explained(eigengenes, design.columns[key])
        for key in (*factors, *design.batches)
        if key in tested and len(eigengenes)
    }
    hidden = {}
    for key in filter(strengths.__contains__, factors):
        least = max(_STRONG, strengths[key])
        strong = [
            k for k, share in strengths.items() if share > least and design.are_crossed(key, k)
        ]
        if strong:
            hidden[key] = max(strong, key=strengths.__getitem__)
    return hidden


def _share_explained(eigengenes: Floats, factor: Characteristic) -> float:
    """Return the eigengenes' mean adjusted R² on a factor's levels."""
    design = correlation.varying(_indicators(factor))
    left, whole = (correlation.residuals(eigengenes, each) for each in (design, design[:, :0]))
    share = safe_ratio(row_dots(left, left), row_dots(whole, whole)).mean()
    return float(1 - share * (len(design) - 1) / max(len(design) - 1 - design.shape[1], 1))


def _indicators(factor: Characteristic) -> Floats:
    """Return a column for each level but one. The samples with no value are a level too."""
    return np.array(factor.codes[:, None] == np.unique(factor.codes)[1:], np.float64)


def _advise_on_subjects(tests: Sequence[TraitTest], units: Units, reporter: Reporter) -> None:
    if units.key is None or not tests:
        return
    key = shlex.quote(units.key)
    if not units.was_named:
        between = [t.trait.key for t in tests if t.comparison == Comparison.BETWEEN]
        done = f"Each gave one value to the test of {listed(list(dict.fromkeys(between)))}. "
        reporter.note(
            f"These {len(units.subjects):,} samples come from {units.subjects.max() + 1:,} "
            f"subjects ({units.key}), and are not independent. {done * bool(between)}"
            f"`riccati fit --group-by {key}` makes subjects the unit of every test."
        )
    elif weak := [
        test.trait.key
        for test in tests
        if test.comparison == Comparison.WITHIN and test.count < _FEW_SUBJECTS
        if np.isfinite(test.trait.values).sum() > 2 * (units.subjects.max() + 1)
    ]:
        reporter.note(
            f"The test of {listed(list(dict.fromkeys(weak)))} takes one number from each of a few "
            "subjects, and has little power. If a subject's samples are separate experiments, fit "
            f"with --adjust {key} in place of --group-by. What that finds holds for these subjects."
        )


def _advise_on_hidden(
    found: TraitAssociations, hidden: dict[str, str], design: Design, reporter: Reporter
) -> None:
    """Say where to look for the study's main factor, if it is hidden and no module's best trait."""
    places = (found.best(number + 1) for number in range(found.n_modules))
    followed = {found.traits[place].key for place in places if place is not None}
    for key in (key for key in design.main_factors[:2] if key in hidden and key not in followed):
        question = replace(design.questions(key)[0], adjust=(hidden[key],))
        reporter.note(
            f"No module chiefly follows {key}: a response to it may be hidden by {hidden[key]}. "
            f"`riccati de {question.flags}` lists the genes that respond, and "
            f"`riccati fit --adjust {shlex.quote(hidden[key])}` lets them form modules."
        )
