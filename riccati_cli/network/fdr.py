"""The permutation false discovery rate: null counts, observed counts, and the q-values.

At a weight w, the FDR is the number of null pairs that reach w, plus one, over the number of
observed pairs that do. A pair's q-value is the lowest FDR at any weight up to its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from riccati_cli.core.arrays import NO_ROWS, Floats, Indices
from riccati_cli.network.options import DEFAULTS, NetworkOptions
from riccati_cli.search.counts import GRID, Exceedances, bins_of
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import WEAKEST, Pairs
from riccati_cli.search.scores import Scores

# Small data gets as many draws of the null as so many multiplications pay for, which is a fraction
# of a second, up to `_USUAL_DRAWS` of each kind.
NULL_BUDGET, _USUAL_DRAWS = 2e10, 10
# Where more draws could decide whether anything passes, the budget grows by this factor.
_THOROUGH, MOST_DRAWS = 10, 60
# Large data starts with this share of one draw's pairs, those among a third of its variables.
LEAST_SHARE = 1 / 8
# A fit to fewer variables for each component would narrow the null's scores by over 0.25%.
VARIABLES_A_COMPONENT = 200
# Added to the expected number of null pairs, so that a lone pair passes 5% only by beating all
# MOST_DRAWS. Twenty would do otherwise, and noise would pass in each stratum in one run of twenty.
OFFSET = 0.033
# With no discovery, the fast search must still reach weights that only this many null pairs do.
_NULL_PAIRS_AT_LAST_CUTOFF = 3


class Null(Protocol):
    """A source of scores among variables that are known to be unrelated."""

    @property
    def kinds(self) -> Sequence[str]:
        """The ways in which the data is randomised. Each gives a count, and the largest is used."""

    @property
    def cost(self) -> float:
        """The multiplications that one draw takes, before it is scanned."""

    @property
    def variables_a_component(self) -> float:
        """How many variables a draw's fit has for each component, if it is given them all."""

    def draw(
        self, kind: str, number: int, rows: Indices, thinning: float = 1, others: Indices = NO_ROWS
    ) -> Scores:
        """Return the scores among randomised copies of `rows`, renumbered from 0.

        A row that is listed twice is randomised twice. The kind and the number fix the draw. The
        `others` take part in the fit alone, where each row stands for `thinning` variables.
        """


@dataclass(frozen=True, eq=False)
class PairTest:
    """The hypotheses: a set of pairs with their observed scores, and the null to judge them by.

    `listed` is `tested` itself, or the part of it in which the wanted pairs lie. `strata` numbers
    each variable's stratum from 0. A pair takes the lower stratum of its two variables, and each
    stratum's pairs are counted and judged by themselves.
    """

    tested: PairSet
    listed: PairSet
    strata: Indices
    null: Null

    @property
    def numbers(self) -> range:
        """The numbers of the strata."""
        return range(int(self.strata.max()) + 1)


@dataclass(frozen=True, eq=False)
class NullCounts:
    """The largest of the counts of `n_kinds` nulls, each the mean of `n_draws` draws.

    `n_draws` is under 1 if only that share of a draw's pairs was scanned.
    """

    by_stratum: list[Exceedances]
    n_kinds: int
    n_draws: float


@dataclass(frozen=True, eq=False)
class QValues:
    """The observed and null counts, and from them `q` for each stratum and point of `GRID`."""

    observed: list[Exceedances]
    null: NullCounts
    strata: Indices
    q: Floats

    @classmethod
    def of(cls, observed: list[Exceedances], null: NullCounts, strata: Indices) -> "QValues":
        """Compute the q-values from each stratum's counts. `strata` has each variable's number."""
        real, expected = (
            np.array([e.counts for e in side]) for side in (observed, null.by_stratum)
        )
        # One null pair is added to those counted, since the next draw might have held it.
        margin = np.array([each.resolution for each in null.by_stratum]) + OFFSET
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = (expected + margin) / real
            # A stratum with too few pairs to bear that margin shares it with those below.
            pooled = (expected.cumsum(0) + np.maximum.accumulate(margin)) / real.cumsum(0)
            fdr = np.fmin(np.fmin(alone, np.maximum(expected / real, pooled)), 1)
        return cls(observed, null, strata, np.minimum.accumulate(fdr, axis=1))

    @cached_property
    def all_observed(self) -> Exceedances:
        """The observed counts of all strata together."""
        return Exceedances.total(self.observed)

    @cached_property
    def all_null(self) -> Exceedances:
        """The null counts of all strata together."""
        return Exceedances.total(self.null.by_stratum)

    def at(self, pairs: Pairs) -> Floats:
        """Return the q-value of each pair."""
        strata = np.minimum(self.strata[pairs.first], self.strata[pairs.second])
        return self.q[strata, bins_of(pairs.weights)]

    def least_weights(self, fdr: float) -> Floats:
        """Return the lowest weight that passes in each stratum; infinite where none does."""
        passes = self.q <= fdr
        return np.where(passes.any(axis=1), GRID[passes.argmax(axis=1)], np.inf)

    def likely_cutoff(self, cutoffs: NetworkOptions) -> float:
        """Return about the weight of the weakest edge, or of the weakest that could be one."""
        by_fdr = min(
            self.least_weights(cutoffs.fdr).min(),
            self.null.by_stratum[0].weight_at(_NULL_PAIRS_AT_LAST_CUTOFF),
        )
        # Heavy-tailed pairs may be many and yet fail the FDR, and so not fill the list.
        filling = self.all_observed if cutoffs.fdr == 1 else self.observed[0]
        by_top = filling.weight_at(cutoffs.top) if cutoffs.top else 0
        return float(max(least_weight(cutoffs), by_fdr, by_top))


def least_weight(cutoffs: NetworkOptions) -> float:
    """Return the threshold, raised above zero, since a pair that scores zero is never an edge."""
    return max(cutoffs.threshold, WEAKEST)


def fewest_discoveries(n_draws: float, fdr: float = DEFAULTS.fdr) -> int:
    """Return the fewest pairs that can pass this FDR, on so many draws of the null."""
    return math.ceil((1 / n_draws + OFFSET) / fdr)


def first_draws(test: PairTest) -> float:
    """Return how many draws of each kind of null to scan: a whole number, or a share of one."""
    tested = test.tested
    least = min(max(NULL_BUDGET / tested.work, LEAST_SHARE), 1)
    return max(min(_affordable(test, NULL_BUDGET), _USUAL_DRAWS), least)


def further_draws(test: PairTest, q_values: QValues) -> float | None:
    """Return a larger number of draws that could pass pairs which these cannot, if there is one.

    That is so when few pairs pass the usual FDR, and those that beat every null pair would be
    enough. The user's FDR plays no part, so that the q-values do not depend on it.
    """
    observed, null = np.array([each.counts for each in q_values.observed]), q_values.null
    n_passing = (observed * (q_values.q <= DEFAULTS.fdr)).max()
    n_unbeaten = (observed * [each.counts == 0 for each in null.by_stratum]).max()
    # With so many, the one null pair that is added takes a third of the FDR.
    draws = max(3 / DEFAULTS.fdr / max(float(n_unbeaten), 1), 2 * null.n_draws)
    if draws >= 1:
        draws = min(math.ceil(draws), max(_affordable(test, _THOROUGH * NULL_BUDGET), 1))
    few_pass = n_passing < 1.5 * fewest_discoveries(null.n_draws)
    gains = few_pass and draws > null.n_draws and n_unbeaten >= fewest_discoveries(draws)
    return draws if gains else None


def _affordable(test: PairTest, budget: float) -> float:
    """Return the whole draws of each kind that so many multiplications pay for."""
    return min(budget / len(test.null.kinds) // (test.tested.work + test.null.cost), MOST_DRAWS)
