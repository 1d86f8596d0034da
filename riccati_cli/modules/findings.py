"""What a study found, starting from its traits: the modules that follow each, and their genes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, runs
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.associations import Association
from riccati_cli.modules.result import Members, Modules
from riccati_cli.stats.multiple import benjamini_hochberg

# Two modules are of one family if they share more than this of the smaller one's genes.
_FAMILY_SHARE = 0.5
# Genes are tested this many at a time, which bounds the memory of their Cox models.
_GENES_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Finding:
    """A `family` of overlapping modules that follow a trait or an endpoint in the same direction.

    It has their numbers, the most significant first. That one, `module`, stands for them all.
    """

    association: Association
    family: tuple[int, ...]

    @property
    def module(self) -> int:
        """The number of the module that follows the trait best."""
        return self.family[0]

    @property
    def effect(self) -> float:
        """That module's r, or for an endpoint its log hazard ratio."""
        return float(self.association.effects[self.module - 1])

    @property
    def q_value(self) -> float:
        """That module's, as in traits.tsv or survival.tsv."""
        return float(self.association.q_values[self.module - 1])


def leading_findings(
    modules: Modules, associations: Sequence[Association], trait: str | None = None
) -> list[list[Finding]]:
    """Return the findings of each trait or endpoint that has any, the most significant first.

    The `trait` that the user named leads, and last come those such as sex and batch, which are
    recorded whatever a study is about. Between them are the endpoints, each column's best test, and
    then the columns' other levels.
    """
    followed = [each for each in associations if len(each.passing)]
    followed.sort(key=lambda each: np.nanmin(each.p_values))
    best_of_column = {each.outcome.key: each for each in reversed(followed)}

    def rank(association: Association) -> tuple[bool, ...]:
        outcome = association.outcome
        if trait and outcome.is_called(trait):
            return ()
        design = outcome.cohort.units.design
        is_incidental = design.is_incidental(outcome.key) or outcome.key in design.batches
        is_repeat = association is not best_of_column[outcome.key]
        return is_incidental, is_repeat, not outcome.is_endpoint

    sizes = np.array([module.size for module in modules.modules])
    are_kin = modules.overlaps > _FAMILY_SHARE * np.minimum.outer(sizes, sizes)
    # Two columns may make one contrast, as 'tissue=normal' and 'stage=none' do.
    distinct: dict[bytes, Association] = {}
    for association in sorted(followed, key=rank):
        distinct.setdefault(association.p_values.tobytes(), association)
    findings = []
    for association in distinct.values():
        left, own = association.passing, []
        while len(left):
            signs = np.sign(association.effects[left])
            joins = are_kin[left[0], left] & (signs == signs[0])
            own.append(Finding(association, tuple((left[joins] + 1).tolist())))
            left = left[~joins]
        findings.append(own)
    return findings


@dataclass(frozen=True, eq=False)
class Candidates:
    """A module's `members`, each with its own effect in the module's `association` with the trait.

    That effect is WGCNA's gene `significance`. The `q_values` are over all genes, members or not.
    """

    association: Association
    members: Members
    significance: Floats
    p_values: Floats
    q_values: Floats


def candidate_genes(modules: Modules, associations: Sequence[Association]) -> list[Candidates]:
    """Return each module's candidates, for its best of the `associations`, and the best first.

    Within a module, genes are ranked by membership times significance in the module's direction.
    """
    p_values = np.nan_to_num([each.p_values for each in associations], nan=np.inf)
    best = p_values.argmin(axis=0)
    tests = {k: _gene_tests(modules, associations[k]) for k in set(best.tolist())}
    candidates = []
    for place in p_values.min(axis=0).argsort(kind="stable"):
        association, members = associations[best[place]], modules.modules[place].members
        own = tests[best[place]][:, members.gene]
        merit = members.membership * own[0] * np.sign(association.effects[place])
        order = np.argsort(-merit, kind="stable")
        candidates.append(Candidates(association, members[order], *own[:, order]))
    return candidates


def _gene_tests(modules: Modules, association: Association) -> Floats:
    """Return every node's effect, p-value and q-value (3, n_nodes), or NaN if it has none."""
    found = np.full((3, len(modules.nodes)), np.nan)
    for run in runs(len(modules.background), _GENES_AT_ONCE):
        genes = modules.background[run]
        found[:2, genes] = association.outcome.test(modules.profiles[genes], Reporter())[:2]
    found[2] = benjamini_hochberg(found[1])
    return found
