"""Whether the modules follow their traits and endpoints in other data too.

Nothing is fitted to the other data: each eigengene there has the first series' gene weights. So its
test is an ordinary one, and a finding replicates if it passes that with the same sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Mask, unit_rows
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.characteristics import Characteristic
from riccati_cli.design.endpoints import Endpoint
from riccati_cli.design.traits import Trait
from riccati_cli.modules.associations import Association, Cohort, Outcome
from riccati_cli.modules.other_data import OtherData
from riccati_cli.modules.preservation import FEWEST_GENES
from riccati_cli.modules.result import Modules
from riccati_cli.modules.traits import FDR
from riccati_cli.stats.multiple import benjamini_hochberg
from riccati_cli.store.samples import Samples


@dataclass(frozen=True, eq=False)
class Replication:
    """An association in the first series, `discovery`, and the same in the other, `validation`.

    That had `count` samples or subjects. Its q-values are over all that passed in the first series,
    and apart from those, over all that did not.
    """

    discovery: Association
    validation: Association
    count: int

    @property
    def tested(self) -> Mask:
        """Whether each module passed in the first series, and has a test in the other."""
        return (self.discovery.q_values <= FDR) & ~np.isnan(self.validation.p_values)

    @property
    def same_sign(self) -> Mask:
        """Whether each module's two effects go the same way."""
        return self.discovery.effects * self.validation.effects > 0

    @property
    def replicated(self) -> Mask:
        """Whether each module passes in both, with the same sign."""
        return self.tested & self.same_sign & (self.validation.q_values <= FDR)


@dataclass(frozen=True, eq=False)
class Validation:
    """The modules' `eigengenes` (n_modules, T') in the `samples` of the dataset `name`.

    A row is NaN if the dataset has too few of the module's genes. There is one of the
    `replications` for each trait or endpoint that both series have.
    """

    name: str
    samples: Samples
    eigengenes: Floats
    replications: list[Replication]

    def of(self, discovery: Association) -> Replication | None:
        """Return an association's replication, or None if the other data has no test of it."""
        return next((each for each in self.replications if each.discovery is discovery), None)


def validate(
    modules: Modules, associations: Sequence[Association], other: OtherData, reporter: Reporter
) -> Validation:
    """Test the `associations` again, in those samples of the `other` data that are new."""
    eigengenes = np.full((len(modules), len(other.cohort.samples)), np.nan)
    for row, module in zip(eigengenes, modules.modules, strict=True):
        # A gene's weight in the first principal component is in proportion to its membership.
        if len(shared := other.shared(module.members)) >= FEWEST_GENES:
            row[:] = unit_rows(shared.membership[None] @ other.profiles[other.rows[shared.gene]])

    tests, notes = [], Reporter()
    for ours in associations:
        theirs = _same_outcome(ours.outcome, other.cohort) if len(other.unseen) else None
        if theirs is not None:
            effects, p_values, count = theirs.among(other.unseen).test(eigengenes, notes)
            if not np.isnan(p_values).all():
                tests.append((ours, theirs, effects, p_values, count))
    for text in dict.fromkeys(notes.notices):
        reporter.note(f"In {other.name}: {text}")
    if associations and len(other.unseen) and not tests and not notes.notices:
        names = list(dict.fromkeys(each.outcome.name for each in associations))
        reporter.note(
            f"No trait is validated, since {other.name} has none of: {listed(names)}. Give its "
            "columns and their values the same names, with `riccati fetch --samples`."
        )

    # The first series alone chooses the findings, so they may have a false discovery rate apart.
    p_values = np.array([each[3] for each in tests])
    is_finding = np.array([each[0].q_values <= FDR for each in tests], bool)
    q_values = np.empty(p_values.shape)
    for chosen in is_finding, ~is_finding:
        q_values[chosen] = benjamini_hochberg(p_values[chosen])
    replications = [
        Replication(ours, Association(theirs, effects, p, q), count)
        for (ours, theirs, effects, p, count), q in zip(tests, q_values, strict=True)
    ]
    return Validation(other.name, other.cohort.samples, eigengenes, replications)


def _same_outcome(ours: Outcome, cohort: Cohort) -> Outcome | None:
    """Return an outcome as another cohort has it, or None if it has not."""
    if isinstance(ours.variable, Endpoint):
        alike = [each for each in cohort.endpoints if each.meaning == ours.variable.meaning]
        alike.sort(key=lambda each: each.time.casefold() != ours.key.casefold())
        return Outcome(cohort, alike[0]) if alike else None
    columns = {key.casefold(): each for key, each in cohort.units.design.columns.items()}
    column, given = (columns.get((key or "").casefold()) for key in (ours.key, ours.given))
    if column is None or (ours.given and given is None):
        return None
    values = _same_values(ours.variable, ours.cohort.units.design.columns[ours.key], column)
    if values is None:
        return None
    return Outcome(
        cohort, Trait(column.key, ours.variable.level, values), given.key if given else None
    )


def _same_values(trait: Trait, ours: Characteristic, theirs: Characteristic) -> Floats | None:
    """Return the values of a trait of our column in theirs, or None if that has no such contrast.

    A level is set against those that it was set against here, or failing them, against all others.
    """
    if trait.level is None:
        return theirs.numbers if len(theirs.counts) > 1 else None
    own, labels = (np.array([x.casefold() for x in each.labels]) for each in (ours, theirs))
    cases, controls = labels == trait.level.casefold(), np.isin(labels, own[trait.values == 0])
    if not controls.any():
        controls = ~cases & (labels != "")
    if min(cases.sum(), controls.sum()) < 2:
        return None
    return np.where(cases | controls, cases, np.nan)
