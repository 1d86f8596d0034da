"""What a study of modules found, and the same in a few lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from riccati_cli.core.progress import counted, listed
from riccati_cli.modules.associations import Association
from riccati_cli.modules.findings import Candidates, Finding
from riccati_cli.modules.functions import Functions
from riccati_cli.modules.pooled import Strengths
from riccati_cli.modules.preservation import Preservation
from riccati_cli.modules.result import Module, Modules
from riccati_cli.modules.survival import Survival
from riccati_cli.modules.traits import FDR, TraitAssociations
from riccati_cli.modules.validation import Validation
from riccati_cli.store.module_run import ModuleRun

# Three rows of three drawings fill the width of a printed page.
_FEATURED = 9
# Findings take at most this many of those places, and the largest modules have the rest.
_FEATURED_FINDINGS = 6
# The summary has this many traits, with this many findings of the first and of each other.
_TRAITS, _FIRST_FINDINGS, _OTHER_FINDINGS = 4, 5, 2
# A large module gets a name from a slight excess of a broad set, as an array's unexpressed genes
# get "signaling receptor activity". Such names have odds ratios of 2 or 3.
_LEAST_ODDS_RATIO = 4
# Modules overlap freely. One with more of its genes than this in another is a part of that one.
_MOST_SHARED = 2 / 3
_HUBS = 3


@dataclass(frozen=True, eq=False)
class ModuleStudy:
    """Modules, and all that was learnt of them. Module n has the place n − 1 in every part.

    `functions.names` has what each is called, or '', and `functions.terms` its enriched sets.
    `traits` has the matrices of modules × traits, and `traits.best(n)` a module's best trait.
    `survival` has the endpoints and their Cox models, or is None if there is no endpoint.
    `findings` has a list for each trait or endpoint that some module follows, the leading first.
    `candidates` is None unless a trait was named, `preservation` and `validation` unless other data
    was given, and `strengths` unless there are several series. `caution` says why the preservation
    means little, or is ''. `tables.study_tables` lays all this out. `run` is the modules as
    they are stored.
    """

    modules: Modules
    run: ModuleRun
    functions: Functions
    traits: TraitAssociations
    survival: Survival | None
    preservation: Preservation | None
    strengths: Strengths | None
    caution: str
    findings: list[list[Finding]]
    candidates: list[Candidates] | None
    validation: Validation | None

    @property
    def featured(self) -> list[int]:
        """The numbers of the modules that figures show."""
        return featured_modules(self.modules, self.functions, self.findings)


def summarise(study: ModuleStudy, named: Sequence[Association]) -> str:
    """Return the counts, the findings of the leading traits, and some of the largest modules.

    `named` are the associations of the trait that the user asked for.
    """
    lines, shown = [_counts(study)], set()
    if named and not any(len(each.passing) for each in named):
        lines += _nearest_lines(study, named)
    for rank, findings in enumerate(study.findings[:_TRAITS]):
        association = findings[0].association
        lines.append(_heading(findings, study.validation))
        for finding in findings[: _OTHER_FINDINGS if rank else _FIRST_FINDINGS]:
            lines.append(_module_line(study, finding.module, association, finding.family[1:]))
            shown |= set(finding.family)
    if rest := [each[0].association.outcome.label for each in study.findings[_TRAITS:]]:
        lines.append(f"Modules also follow {listed(rest)}. --trait KEY leads with one.")
    shows_all = len(study.modules) <= _FEATURED
    numbers = range(1, len(study.modules) + 1) if shows_all else study.featured
    if others := [number for number in numbers if number not in shown]:
        if shows_all:
            lines.append("The others, by size:" if shown else "By size:")
        else:
            lines.append("Some other modules:" if shown else "Some of the largest:")
        lines += [_module_line(study, number) for number in others]
    lines += _survival_lines(study.survival) if study.survival else ()
    lines += _validation_lines(study.validation, study.findings) if study.validation else ()
    return "\n".join(filter(None, lines))


def _counts(study: ModuleStudy) -> str:
    modules, functions, traits = study.modules, study.functions, study.traits
    n_following = sum(traits.best(module.number) is not None for module in modules.modules)
    counts = [f"{sum(map(bool, functions.names)):,} with a function"] if functions.sources else []
    counts += [f"{n_following:,} following a trait"] if traits.traits else []
    if n_within := int((modules.within > 0).sum()):
        counts += [f"{n_within:,} mostly within a larger one"]
    if study.preservation is not None:
        evidence = Counter(study.preservation.evidence)
        n_preserved = evidence["strong"] + evidence["moderate"]
        doubt = ", but in samples that they were found in" if study.caution else ""
        counts += [f"{n_preserved:,} preserved ({evidence['strong']:,} strongly){doubt}"]
    return f"Among them: {', '.join(counts)}." if counts else ""


def _heading(findings: Sequence[Finding], validation: Validation | None) -> str:
    """Return how many modules and families follow a trait, and how many of those replicate."""
    association, n_modules = findings[0].association, sum(len(each.family) for each in findings)
    text = f"Following {association.outcome.label}: {counted(n_modules, 'module')}"
    if len(findings) < n_modules:
        text += f", in {len(findings):,} {'families' if len(findings) > 1 else 'family'}"
    if validation and (again := validation.of(association)):
        n_replicated = again.replicated[[each.module - 1 for each in findings]].sum()
        text += f", of which {n_replicated:,} replicated in {validation.name}"
    return f"{text}."


def _nearest_lines(study: ModuleStudy, named: Sequence[Association]) -> Iterator[str]:
    """Yield that no module follows the trait that was asked for, and which comes nearest."""
    if not (tested := [each for each in named if not np.isnan(each.p_values).all()]):
        return
    best = min(tested, key=lambda each: np.nanmin(each.p_values))
    place = int(np.nanargmin(best.p_values))
    yield (
        f"No module follows {best.outcome.label} at q ≤ {FDR:g}. The nearest, at q = "
        f"{best.q_values[place]:.2g}:"
    )
    yield _module_line(study, place + 1, best)
    again = study.validation.of(best) if study.validation else None
    if again and (near := (best.p_values <= FDR) & ~np.isnan(again.validation.p_values)).any():
        yield (
            f"Of the {counted(int(near.sum()), 'module')} with p ≤ {FDR:g} before allowing for "
            f"many tests, {np.sum(near & again.same_sign):,} kept the sign in the other data."
        )


def _module_line(
    study: ModuleStudy, number: int, shown: Association | None = None, kin: Sequence[int] = ()
) -> str:
    """Return a module in one line, with the association that is `shown`, or else its best trait."""
    module, place, traits = study.modules.numbered(number), number - 1, study.traits
    name, preservation = study.functions.names[place], study.preservation
    genes = f"{counted(module.size, 'gene')}: {', '.join(module.hubs[:_HUBS])}"
    parts = [f"{name} ({genes})" if name else genes]
    if shown is not None:
        parts.append(f"{shown.describe(shown.effects[place])} with {shown.outcome.label}")
    elif (best := traits.best(number)) is not None:
        parts.append(f"r = {traits.effects[place, best]:.2f} with {traits.tests[best].label}")
    if preservation is not None and preservation.evidence[place]:
        parts.append(f"preservation z = {preservation.z_summary[place]:.1f}")
    if study.validation and shown:
        parts.append(_verdict(study.validation, shown, place))
    if kin:
        parts.append(f"overlaps module{'s' * (len(kin) > 1)} {listed(list(map(str, kin)), 4)}")
    parts.append(flag(module, study.functions))
    return f"{number:>4}  {'; '.join(filter(None, parts))}"


def _verdict(validation: Validation, discovery: Association, place: int) -> str:
    """Return a module's effect in the other data and, for a finding, whether it replicates."""
    again = validation.of(discovery)
    if again is None or np.isnan(again.validation.p_values[place]):
        return ""
    theirs = again.validation
    effect = theirs.describe(theirs.effects[place])
    if not again.tested[place]:
        return f"in {validation.name}, {effect} (p = {theirs.p_values[place]:.2g})"
    verdict = "replicated" if again.replicated[place] else "not replicated"
    return f"{verdict} ({effect}, q = {theirs.q_values[place]:.2g})"


def _validation_lines(
    validation: Validation, findings: Sequence[Sequence[Finding]]
) -> Iterator[str]:
    """Yield how many modules keep their sign and replicate, for the leading traits of both."""
    found = (validation.of(own[0].association) for own in findings)
    tested = [each for each in found if each and each.tested.any()]
    for each in tested[:_TRAITS]:
        same = each.tested & each.same_sign
        n_opposed = int(np.sum(each.tested & ~same & (each.validation.q_values <= FDR)))
        yield (
            f"Validation of {each.discovery.outcome.label} in {validation.name} "
            f"(n = {each.count:,}): {same.sum():,} of {counted(int(each.tested.sum()), 'module')} "
            f"kept the sign, and {each.replicated.sum():,} replicated at q ≤ {FDR:g}."
            + f" {n_opposed:,} passed with the opposite sign."
            * bool(n_opposed)
        )
    if validation.replications and not tested:
        yield (
            f"There is no finding to replicate in {validation.name}: no module passes here for a "
            "trait that both have. validation.tsv has the effects in both."
        )


def _survival_lines(survival: Survival) -> Iterator[str]:
    """Yield how many modules are related to each endpoint that has models, and the best of them."""
    for test, q_values in zip(survival.tests, survival.q_values, strict=True):
        if np.isnan(q_values).all():
            continue
        place, n_passing = int(np.nanargmin(test.hazards.p_values)), int(np.sum(q_values <= FDR))
        ratio, low, high = (each[place] for each in test.hazards.ratios)
        best = (
            f" The best is module {place + 1}, with a hazard ratio of {ratio:.2f} "
            f"({low:.2f} to {high:.2f}) per standard deviation."
        )
        events = f"{counted(test.n_events, 'event')} in {test.count:,}"
        yield (
            f"Survival ({test.endpoint.time}, {events}): "
            f"{counted(n_passing, 'module') if n_passing else 'no module'} at q ≤ {FDR:g}."
            + best
            * bool(n_passing)
        )


def featured_modules(
    modules: Modules, functions: Functions, findings: Sequence[Sequence[Finding]] = ()
) -> list[int]:
    """Return the ascending numbers of the modules that stand for a study.

    First come the best `findings`: three of the leading trait, and then each trait's in turn. The
    rest are the largest modules with clear and different functions.
    If those are too few, modules with a weak name or none fill the places, and then flagged ones.
    """

    def doubts(module: Module) -> tuple[bool, bool]:
        name, terms = functions.names[module.number - 1], functions.terms[module.number - 1]
        is_clear = any(t.title == name and t.odds_ratio >= _LEAST_ODDS_RATIO for t in terms)
        return bool(module.outliers), not is_clear

    turns = (each for turn in zip_longest(*findings[:_TRAITS]) for each in turn if each)
    featured: list[Module] = []
    kin: set[int] = set()
    for finding in (*findings[0][:3], *turns) if findings else ():
        if finding.module not in kin and len(featured) < _FEATURED_FINDINGS:
            featured.append(modules.numbered(finding.module))
            kin |= set(finding.family)
    for module in sorted(modules.modules, key=doubts):
        if module.number not in kin and not any(
            _repeats(module, other, functions.names) for other in featured
        ):
            featured.append(module)
        if len(featured) == _FEATURED:
            break
    return sorted(module.number for module in featured)


def _repeats(module: Module, other: Module, names: list[str]) -> bool:
    """Return whether most of a module's genes are in the `other`, or one name holds the other."""
    short, long = sorted((names[each.number - 1] for each in (module, other)), key=len)
    shared = np.isin(module.members.gene, other.members.gene).mean()
    return bool(shared > _MOST_SHARED or (short and f" {short} " in f" {long} "))


def flag(module: Module, functions: Functions) -> str:
    """Return what casts doubt on a module, such as the few samples that make it, or ''."""
    made_by = f"made by {', '.join(module.outliers)}" if module.outliers else ""
    return "; ".join(filter(None, [made_by, functions.flags[module.number - 1]]))
