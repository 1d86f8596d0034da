"""Whether modules foretell an event: a Cox model for each eigengene and each endpoint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.design.endpoints import Endpoint
from riccati_cli.design.units import Units
from riccati_cli.stats.correlation import subject_means, varying
from riccati_cli.stats.cox import Hazards, cox_models
from riccati_cli.stats.multiple import benjamini_hochberg

# A model needs this many events, and two more for each column of covariates.
_FEWEST_EVENTS = 5


@dataclass(frozen=True, eq=False)
class EndpointTest:
    """The modules' `hazards` for an `endpoint`, from `n_events` in `count` samples or subjects."""

    endpoint: Endpoint
    hazards: Hazards
    n_events: int
    count: int


@dataclass(frozen=True, eq=False)
class Survival:
    """A test for each endpoint, and the `q_values` (n_endpoints, n_modules) over them all."""

    tests: list[EndpointTest]
    q_values: Floats

    @classmethod
    def of(cls, tests: Sequence[EndpointTest]) -> "Survival | None":
        """Return the tests with q-values over them all, or None if there are none."""
        p_values = np.array([test.hazards.p_values for test in tests])
        return cls(list(tests), benjamini_hochberg(p_values)) if tests else None


def relate_to_endpoint(
    eigengenes: Floats, endpoint: Endpoint, units: Units, reporter: Reporter
) -> EndpointTest:
    """Fit a Cox model to each of the `eigengenes` (n_modules, T), with the `units`' covariates.

    A subject counts once, with the mean of its samples. Where no model can be fitted the hazards
    are NaN, and the reporter is told why.
    """
    known = ~np.isnan(endpoint.times)
    subjects, outcomes = units.among(known), np.array([endpoint.times, endpoint.events])[:, known]
    times, events = own = outcomes[:, np.unique(subjects, return_index=True)[1]]
    n_events, n_modules = int(events.sum()), len(eigengenes)
    hazards, name = Hazards(*np.full((2, n_modules), np.nan)), endpoint.time
    design: Floats = np.empty((0, 0))
    if known.any():
        design = varying(subject_means(units.covariates[known].T, subjects).T)
    needed = _FEWEST_EVENTS + 2 * design.shape[1]
    if (own[:, subjects] != outcomes).any():
        reporter.warn(
            f"No Cox model for {name}: it differs between samples of one {units.key}, and a "
            "subject has one outcome. Correct the sheet, or keep one sample of each with "
            "`riccati fit --where`."
        )
    elif n_events < needed:
        reporter.warn(
            f"No Cox model for {name}: it has {counted(n_events, 'event')}, and needs {needed}"
            f"{' with these covariates' if design.size else ''}."
        )
    else:
        hazards = cox_models(subject_means(eigengenes[:, known], subjects), times, events, design)
        if len(times) < len(subjects):
            reporter.note(f"For {name}, each {units.key} counts once, with its samples' mean.")
        if n_failed := int(np.isnan(hazards.errors).sum()):
            reporter.note(
                f"For {name}, the Cox model of {counted(n_failed, 'module')} has no finite "
                "estimate, and is left blank."
            )
    return EndpointTest(endpoint, hazards, n_events, len(times))
