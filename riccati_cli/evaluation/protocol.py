"""The paper's protocol: random thirds for training, validation and test, many times over.

A `Split` is one repetition's samples. `Repetitions` streams the standardised data Z as each split
sees it, for many splits in one pass, and a `HeldOutScore` is what a method makes of one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, runs
from riccati_cli.core.gram import map_blocks
from riccati_cli.core.standardise import StandardisedRows, Standardiser

# Two samples and one group for each third.
MIN_SAMPLES, MIN_GROUPS = 6, 3
# The level of the paper's error bars.
CONFIDENCE = 0.9

# A training variance this small, beside the variance of 1 over all samples, is rounding.
_CONSTANT_BELOW = 1e-12


@dataclass(frozen=True, eq=False)
class Split:
    """One repetition's training, validation and test samples, as columns of Z.

    `variables` are its rows of Z in ascending order, or None for all.
    """

    train: Indices
    validation: Indices
    test: Indices
    variables: Indices | None = None


@dataclass(frozen=True)
class HeldOutScore:
    """One method's result in one repetition.

    `neg_loglik` is −(log det Ω − zᵀΩz) per variable, averaged over the test samples, at the `rho`
    that validation chose. `rho_at_limit` says that validation wanted a smaller ρ than any tried,
    and `failures` counts the solver's runs that did not converge.
    """

    neg_loglik: float
    rho: float | None = None
    rho_at_limit: bool = False
    failures: int = 0


def draw_thirds(groups: Indices, rng: np.random.Generator) -> list[Indices]:
    """Split the samples at random into thirds, as nearly as whole groups allow.

    `groups` is each sample's group, counted from 0. Returns the positions of the training,
    validation and test samples, with two at least for training.
    """
    sizes = np.bincount(groups)
    assert len(groups) >= MIN_SAMPLES
    assert len(sizes) >= MIN_GROUPS
    while True:
        order = rng.permutation(len(sizes))
        totals = np.cumsum(sizes[order])
        first = 1 + int(np.abs(totals[:-2] - len(groups) / 3).argmin())
        second = first + 1 + int(np.abs(totals[first:-1] - 2 * len(groups) / 3).argmin())
        if totals[first - 1] > 1:
            return [np.flatnonzero(np.isin(groups, p)) for p in np.split(order, [first, second])]


def confidence_half_width(values: Floats) -> float | None:
    """Half the width of Student's 90% interval for the mean of `values`, or None for one value."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * values.std(ddof=1) / math.sqrt(len(values)))


@dataclass(frozen=True, eq=False)
class ScaledRows:
    """Rows of Z as one repetition standardises them: `z` is (n_rows, n_samples).

    Where the training samples set the scales, `log_variance` sums the logarithms of their variances
    relative to those over all samples: the Jacobian that takes a likelihood back to those units.
    """

    z: Floats
    log_variance: float = 0.0


@dataclass(frozen=True, eq=False)
class Repetitions:
    """The standardised data of each of `splits`, read from disk once for them all.

    Each starts with `n_variables` rows. If `strict`, it is standardised by its training samples
    alone, and drops the rows that are constant in them.
    """

    standardiser: Standardiser
    splits: list[Split]
    n_variables: int
    strict: bool = False

    @property
    def n_samples(self) -> int:
        """The number of samples, in all three thirds together."""
        return self.standardiser.shape[1]

    @property
    def share_data(self) -> bool:
        """Whether all repetitions see the same Z."""
        return not self.strict and self.splits[0].variables is None

    def batches(self, cells_each: int, cells: int) -> list["Repetitions"]:
        """Divide the repetitions, of `cells_each`, into batches of at most `cells`, or singly."""
        size = max(cells // cells_each, 1)
        return [replace(self, splits=self.splits[run]) for run in runs(len(self.splits), size)]

    def totals(self, function: Callable[[int, ScaledRows], list[Floats]]) -> list[list[Floats]]:
        """Sum statistics over the blocks of rows, in one pass.

        `function(k, block)` gives a list of arrays for repetition k. Returns their sums, one list
        for each repetition.
        """
        blocks = self._map(function)
        totals = next(blocks)
        for block in blocks:
            for sums, terms in zip(totals, block, strict=True):
                for total, term in zip(sums, terms, strict=True):
                    total += term
        return totals

    def in_memory(self) -> list[ScaledRows]:
        """Read each repetition's whole Z, (n_variables, n_samples)."""
        blocks = self._map(lambda _, scaled: [scaled.z.copy(), np.array(scaled.log_variance)])
        return [
            ScaledRows(np.concatenate([z for z, _ in parts]), float(sum(log for _, log in parts)))
            for parts in zip(*blocks, strict=True)
        ]

    def _map(
        self, function: Callable[[int, ScaledRows], list[Floats]]
    ) -> Iterator[list[list[Floats]]]:
        """For each block of rows, the result of `function` for every repetition."""

        def apply(rows: slice) -> list[list[Floats]]:
            return [function(k, scaled) for k, scaled in enumerate(self._scaled_rows(rows))]

        return iter(map_blocks(apply, self.standardiser.shape))

    def _scaled_rows(self, rows: slice) -> Iterator[ScaledRows]:
        """These rows of the dataset, as each repetition in turn sees them."""
        block = self.standardiser.block(rows)
        present = self._present(block) if self.strict and block.n_missing.any() else None
        usable = slice(None) if block.kept.all() else np.flatnonzero(block.kept)
        for split in self.splits:
            chosen = usable
            if split.variables is not None:
                start, stop = np.searchsorted(split.variables, [rows.start, rows.stop])
                chosen = split.variables[start:stop] - rows.start
            if self.strict:
                yield _standardise_by_training(
                    block.z[chosen], None if present is None else present[chosen], split
                )
            else:
                yield ScaledRows(block.z[chosen])

    def _present(self, block: StandardisedRows) -> Mask:
        present, columns = np.isfinite(block.stored), self.standardiser.columns
        return present if columns is None else present[:, columns]


def _standardise_by_training(z: Floats, present: Mask | None, split: Split) -> ScaledRows:
    """Centre, scale and fill `z` by the training samples, which undoes what the others did to it.

    `present` masks the measured cells, or is None if all are. Constant rows are dropped.
    """
    training = np.zeros(z.shape[1])
    training[split.train] = 1
    counts = len(split.train) if present is None else np.maximum(present @ training, 1)
    centred = z - (z @ training / counts)[:, None]
    if present is not None:
        centred *= present
    variance = np.einsum("ij,ij,j->i", centred, centred, training) / counts
    if not (varies := variance > _CONSTANT_BELOW).all():
        centred, variance = centred[varies], variance[varies]
    centred *= (1 / np.sqrt(variance))[:, None]
    return ScaledRows(centred, float(np.log(variance).sum()))
