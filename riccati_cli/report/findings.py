"""What the page says first: what responds to each factor, and which modules follow it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from riccati_cli.core.progress import counted, listed
from riccati_cli.differential.tables import leading_genes, leading_sets
from riccati_cli.modules.findings import Finding
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.summary import flag
from riccati_cli.modules.traits import FDR
from riccati_cli.report.commands import de_command
from riccati_cli.report.contents import Contents
from riccati_cli.report.responses import Answer, why_untestable

# So many are named: genes and sets each way, modules a trait, and traits beyond the design.
_GENES, _SETS, _MODULES, _OTHER_TRAITS = 6, 3, 3, 3


@dataclass(frozen=True)
class Topic:
    """What was found about a `heading`.

    `contrasts` has the name of each, with its sentences. `text` introduces the `modules`, each a
    number with a phrase. `command` is one that tells more, or ''.
    """

    heading: str
    text: str
    modules: list[tuple[int, str]] = field(default_factory=list)
    contrasts: list[tuple[str, str]] = field(default_factory=list)
    command: str = ""


def topics(contents: Contents) -> list[Topic]:
    """Return the topics: any trait that was named, survival, the design, and then the rest."""
    study, named = contents.study, contents.options.trait
    followed: dict[str, list[list[Finding]]] = {}
    first = []
    for own in study.findings:
        outcome = own[0].association.outcome
        followed.setdefault(key := outcome.cohort.prefix + outcome.key, []).append(own)
        if outcome.is_endpoint or (named and outcome.is_called(named)):
            first.append(key)
    keys = dict.fromkeys([*first, *(each.question.by for each in contents.answers)])
    others = [key for key in followed if key not in keys]
    chosen = [*keys, *others[:_OTHER_TRAITS]]
    found = [_topic(contents, key, followed.get(key, [])) for key in chosen]
    if rest := others[_OTHER_TRAITS:]:
        found.append(Topic("Other traits", f"Modules also follow {listed(rest)}."))
    found += _unanswered(contents, followed)
    shown = {number for each in found for number, _ in each.modules}
    if len(study.modules) > len(shown) or (shown and study.preservation is not None):
        # What its series share is a consensus's main finding.
        found.insert(0 if contents.consensus.is_pooled else len(found), _overview(contents, shown))
    return found


def _topic(contents: Contents, key: str, followed: Sequence[list[Finding]]) -> Topic:
    """Return a column's contrasts, and its leading modules. `followed` is by level."""
    study = contents.study
    answers = [each for each in contents.answers if each.question.by == key]
    contrasts = [(each.response.contrast.name, " ".join(_response(each))) for each in answers]
    if not followed:
        was_tested = len(study.modules) and any(each.key == key for each in study.traits.traits)
        return Topic(key, "No module follows it." if was_tested else "", [], contrasts)
    numbers = {n for own in followed for each in own for n in each.family}
    text = f"{counted(len(numbers), 'module')} follow{'s' * (len(numbers) == 1)} it"
    if study.validation:
        again = [found for own in followed if (found := study.validation.of(own[0].association))]
        n_replicated = np.any([each.replicated for each in again], axis=0).sum()
        where = study.validation.name
        text += f", of which {n_replicated:,} replicated in {where}" if again else ""
    lines: dict[int, str] = {}
    for finding in (each for turn in zip_longest(*followed) for each in turn if each):
        lines.setdefault(finding.module, _finding(study, finding))
    shown = list(lines.items())[:_MODULES]
    return Topic(key, text + (", led by:" if len(numbers) > len(shown) else ":"), shown, contrasts)


def _response(answer: Answer) -> Iterator[str]:
    response, noun = answer.response, str(answer.response.nodes.level)
    if not (response.q_values <= FDR).any():
        yield f"No {noun} differs at q ≤ {FDR:g}."
    for sign, word in ((1, "up"), (-1, "down")):
        if count := int(response.responding(sign).sum()):
            names = response.nodes.names[leading_genes(response, sign, _GENES)].tolist()
            led = f"{', led by' if count > len(names) else ':'} {', '.join(names)}" if names else ""
            yield f"{counted(count, noun)} go{'es' * (count == 1)} {word}{led}."
    for is_up, word in ((True, "up"), (False, "down")):
        passing = [each for each in answer.sets if each.q_value <= FDR and each.is_up == is_up]
        if titles := [each.title for each in leading_sets(passing, _SETS)]:
            yield f"Gene sets that go {word}: {'; '.join(titles)}."


def _finding(study: ModuleStudy, finding: Finding) -> str:
    association, place = finding.association, finding.module - 1
    effect = association.describe(finding.effect).replace("-", "−")
    if association.outcome.is_endpoint:
        effect += " per standard deviation"
    else:
        outcome = association.outcome
        effect += f" with {outcome.label.removeprefix(outcome.cohort.prefix)}"
    parts = [_module(study, finding.module), effect]
    again = study.validation.of(association) if study.validation else None
    if again is not None and again.tested[place]:
        theirs = again.validation.describe(again.validation.effects[place]).replace("-", "−")
        parts.append(f"{'replicated' if again.replicated[place] else 'not replicated'} ({theirs})")
    return "; ".join(parts)


def _module(study: ModuleStudy, number: int) -> str:
    module, name = study.modules.numbered(number), study.functions.names[number - 1]
    genes = f"{counted(module.size, 'gene')}: {', '.join(module.hubs[:3])}"
    return "; ".join(
        filter(None, [f"{name} ({genes})" if name else genes, flag(module, study.functions)])
    )


def _unanswered(contents: Contents, followed: dict[str, list[list[Finding]]]) -> Iterator[Topic]:
    """Yield the endpoints that no module follows, and the contrasts that could not be tested."""
    survival = contents.study.survival if len(contents.study.modules) else None
    tests = survival.tests if survival else []
    if idle := [
        f"{test.endpoint.time} ({counted(test.n_events, 'event')} in {test.count:,})"
        for test in tests
        if test.endpoint.time not in followed and np.isfinite(test.hazards.errors).any()
    ]:
        yield Topic("Survival", f"No module is related at q ≤ {FDR:g} to {listed(idle)}.")
    if contents.questions and (reason := why_untestable(contents.consensus.series[0])):
        text = f"It was not tested here, since {reason}."
        yield Topic(
            "Differential expression", text, [], [], de_command(contents, contents.questions[0])
        )


def _overview(contents: Contents, shown: set[int]) -> Topic:
    """Return how many modules there are and recur, and the featured ones that were not `shown`."""
    study = contents.study
    text = f"The {contents.noun}s form {counted(len(study.modules), 'module')}."
    if study.preservation is not None and not study.caution and contents.data is not None:
        evidence = Counter(study.preservation.evidence)
        text += (
            f" {evidence['strong'] + evidence['moderate']:,} of them recur in "
            f"{contents.data.name}, {evidence['strong']:,} strongly."
        )
    lines, is_first = [], contents.consensus.is_pooled or not shown
    for number in [n for n in study.featured if n not in shown][: _MODULES + 2 * is_first]:
        phrase = _module(study, number)
        if study.strengths is not None:
            own = study.strengths.correlations[number - 1]
            phrase += (
                f"; mean correlation {np.nanmin(own):.2f} to {np.nanmax(own):.2f} in "
                f"{np.isfinite(own).sum():,} series"
            )
        lines.append((number, phrase))
    lead = " Among them:" if is_first else " Among the others:"
    return Topic("Modules", text + lead * bool(lines), lines)
