"""Kaplan-Meier curves: the subjects above an eigengene's median, against the rest."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.design.endpoints import Endpoint
from riccati_cli.modules.associations import Cohort
from riccati_cli.modules.findings import Finding
from riccati_cli.modules.pooled import cohorts_of
from riccati_cli.report.contents import Contents
from riccati_cli.stats.correlation import subject_means

_MODULES_AN_ENDPOINT, _MOST_PLOTS = 3, 9


@dataclass(frozen=True, eq=False)
class Curve:
    """The `share` of `count` subjects still free of the event after each of the distinct `times`.

    `censored` has the places of the times at which a follow-up ended without it.
    """

    count: int
    times: Floats
    share: Floats
    censored: list[int]

    @classmethod
    def of(cls, times: Floats, events: Floats) -> "Curve":
        """Return the Kaplan-Meier estimate."""
        distinct, places, leaving = np.unique(times, return_inverse=True, return_counts=True)
        at_risk, happened = np.cumsum(leaving[::-1])[::-1], np.bincount(places, events)
        censored = np.flatnonzero(happened < leaving).tolist()
        return cls(len(times), distinct, np.cumprod(1 - happened / at_risk), censored)


@dataclass(frozen=True, eq=False)
class SurvivalPlot:
    """A `module`'s `low` and `high` halves over the column `time`, and its Cox `test` in words."""

    module: int
    time: str
    test: str
    low: Curve
    high: Curve


def survival_plots(contents: Contents) -> list[SurvivalPlot]:
    """Return each endpoint's leading modules, or else its nearest; and the same in other data."""
    study, plots = contents.study, []
    if study.survival is None:
        return []
    cohorts = cohorts_of(contents.consensus, contents.options.survival)
    endpoints = [(cohort, each) for cohort in cohorts for each in cohort.endpoints]
    by_name = {own[0].association.outcome.name: own for own in study.findings}
    tests = zip(endpoints, study.survival.tests, study.survival.q_values, strict=True)
    for (cohort, endpoint), test, q_values in tests:
        if np.isnan(q_values).all():
            continue
        name, (ratios, lows, highs) = test.endpoint.time, test.hazards.ratios
        findings = by_name.get(name, [])[:_MODULES_AN_ENDPOINT]
        nearest = int(np.nanargmin(test.hazards.p_values))
        for k in [each.module - 1 for each in findings] or [nearest]:
            words = f"Hazard ratio {ratios[k]:.2f} ({lows[k]:.2f} to {highs[k]:.2f})"
            words += f", q = {q_values[k]:.2g}{'' if findings else ': no finding'}"
            halves = _halves(study.modules.eigengenes[k, cohort.columns], cohort, endpoint)
            plots.append((not findings, SurvivalPlot(k + 1, name, words, *halves)))
            if findings and (again := _in_other_data(contents, findings[0], k)):
                plots.append((False, again))
    return [plot for _, plot in sorted(plots, key=lambda each: each[0])[:_MOST_PLOTS]]


def _in_other_data(contents: Contents, finding: Finding, place: int) -> SurvivalPlot | None:
    """Return a module's plot for a finding's endpoint, if other data has it in new samples only."""
    validation = contents.study.validation
    again = validation.of(finding.association) if validation else None
    if validation is None or again is None or not again.tested[place] or contents.study.caution:
        return None
    theirs, outcome = again.validation, again.validation.outcome
    assert isinstance(outcome.variable, Endpoint)
    words = (
        f"{theirs.describe(theirs.effects[place]).capitalize()}, q = {theirs.q_values[place]:.2g}"
    )
    words += ": replicated" if again.replicated[place] else ": not replicated"
    halves = _halves(validation.eigengenes[place], outcome.cohort, outcome.variable)
    return SurvivalPlot(place + 1, f"{validation.name}: {outcome.key}", words, *halves)


def _halves(eigengene: Floats, cohort: Cohort, endpoint: Endpoint) -> tuple[Curve, Curve]:
    known = ~np.isnan(endpoint.times)
    subjects = cohort.units.among(known)
    values = subject_means(eigengene[None, known].astype(np.float64), subjects)[0]
    first = np.flatnonzero(known)[np.unique(subjects, return_index=True)[1]]
    low, high = np.array_split(first[np.argsort(values, kind="stable")], 2)
    times, events = endpoint.times, endpoint.events
    return Curve.of(times[low], events[low]), Curve.of(times[high], events[high])
