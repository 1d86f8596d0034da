"""Traits and endpoints alike, each as one test of many rows: eigengenes, or genes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.endpoints import Endpoint
from riccati_cli.design.traits import Trait
from riccati_cli.design.units import Units
from riccati_cli.modules.survival import relate_to_endpoint
from riccati_cli.modules.traits import FDR, trait_test
from riccati_cli.store.samples import Samples


@dataclass(frozen=True, eq=False)
class Cohort:
    """The `samples` of one series, with their `units` and `endpoints`.

    In a consensus, `columns` is where they lie among all samples, and `prefix` names the series.
    """

    samples: Samples
    units: Units
    endpoints: list[Endpoint]
    columns: slice
    prefix: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A trait of a `cohort`, perhaps `given` another factor, or one of its endpoints."""

    cohort: Cohort
    variable: Trait | Endpoint
    given: str | None = None

    @property
    def is_endpoint(self) -> bool:
        """Whether effects are log hazard ratios per standard deviation, and not Pearson's r."""
        return isinstance(self.variable, Endpoint)

    @property
    def key(self) -> str:
        """Its column. An endpoint's is that of the times."""
        return self.variable.time if isinstance(self.variable, Endpoint) else self.variable.key

    @property
    def name(self) -> str:
        """As in traits.tsv or survival.tsv."""
        own = self.variable.time if isinstance(self.variable, Endpoint) else self.variable.name
        return self.cohort.prefix + own

    @property
    def label(self) -> str:
        """The name, and any factor that it is given."""
        return f"{self.name}, given {self.given}" if self.given else self.name

    def is_called(self, wanted: str) -> bool:
        """Whether `wanted` is its name or one of its columns, with or without the series."""
        names = [self.key, self.name.removeprefix(self.cohort.prefix)]
        if isinstance(self.variable, Endpoint):
            names += [self.variable.event, f"{self.key},{self.variable.event}"]
        names += [self.cohort.prefix + name for name in names]
        return wanted.strip().casefold() in map(str.casefold, names)

    def test(self, rows: Floats, reporter: Reporter) -> tuple[Floats, Floats, int]:
        """Return the effects and p-values of `rows` (n, T), and the count of samples or subjects.

        They are NaN for a row that is blank in this cohort, and for all if there is no test.
        """
        rows, units = rows[:, self.cohort.columns].astype(np.float64), self.cohort.units
        known, (effects, p_values) = np.ptp(rows, axis=1) > 0, np.full((2, len(rows)), np.nan)
        if isinstance(self.variable, Endpoint):
            cox = relate_to_endpoint(rows[known], self.variable, units, reporter)
            effects[known], p_values[known] = cox.hazards.log_ratios, cox.hazards.p_values
            return effects, p_values, cox.count
        given = units.design.columns[self.given] if self.given else None
        if isinstance(found := trait_test(rows[known], self.variable, units, given), str):
            reporter.note(f"There is no test of {self.label} ({found}).")
            return effects, p_values, 0
        effects[known], p_values[known] = found.effects, found.p_values
        return effects, p_values, found.count

    def among(self, chosen: Indices) -> "Outcome":
        """Return the outcome with values for only the `chosen` samples."""
        own, gaps = self.variable, np.full(len(self.cohort.samples), np.nan)
        gaps[chosen] = 0
        if isinstance(own, Endpoint):
            return replace(self, variable=replace(own, times=own.times + gaps))
        return replace(self, variable=replace(own, values=own.values + gaps))


@dataclass(frozen=True, eq=False)
class Association:
    """The modules against one `outcome`. Each array is (n_modules,), and NaN where untested."""

    outcome: Outcome
    effects: Floats
    p_values: Floats
    q_values: Floats

    @property
    def passing(self) -> Indices:
        """The places of the modules that follow the outcome, the most significant first."""
        order = self.p_values.argsort(kind="stable")
        return order[self.q_values[order] <= FDR]

    def describe(self, effect: float) -> str:
        """Return an effect as 'r = 0.71' or 'hazard ratio 1.52'."""
        is_endpoint = self.outcome.is_endpoint
        return f"hazard ratio {np.exp(effect):.2f}" if is_endpoint else f"r = {effect:.2f}"


def called(associations: Sequence[Association], trait: str) -> list[Association]:
    """Return those that --trait names. Raises InputError if there is none."""
    if chosen := [each for each in associations if each.outcome.is_called(trait)]:
        return chosen
    keys = list(dict.fromkeys(each.outcome.key for each in associations))
    choices = f"These can: {listed(keys, 30)}." if keys else "No column of these samples can."
    raise InputError(
        f"--trait names '{trait}', which cannot be tested as a trait or an endpoint. {choices} "
        "`riccati samples` says how each column is read, and --samples adds columns."
    )
