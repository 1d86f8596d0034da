"""The data as each repetition of the protocol sees it, for many repetitions in one pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Mask, runs
from riccati_cli.core.gram import map_blocks
from riccati_cli.core.protocol import Split
from riccati_cli.core.standardise import Block, Standardiser

# A training variance this small, beside the variance of 1 over all samples, is rounding.
_CONSTANT_BELOW = 1e-12


@dataclass(frozen=True, eq=False)
class View:
    """A repetition's rows of Z, for all samples.

    Where the training samples set the scales, `log_variance` sums the logarithms of their variances
    relative to those over all samples: the Jacobian that takes a likelihood back to those units.
    """

    z: Floats
    log_variance: float = 0.0


@dataclass(frozen=True, eq=False)
class Repetitions:
    """`n_variables` is what a repetition starts with. If `strict`, it may drop some of them."""

    standardiser: Standardiser
    splits: list[Split]
    n_variables: int
    strict: bool = False

    @property
    def n_samples(self) -> int:
        return self.standardiser.shape[1]

    @property
    def share_data(self) -> bool:
        """Whether all repetitions see the same Z."""
        return not self.strict and self.splits[0].variables is None

    def batches(self, cells_each: int, cells: int) -> list["Repetitions"]:
        """Runs of repetitions that together need at most this many cells, or single ones."""
        size = max(cells // cells_each, 1)
        return [replace(self, splits=self.splits[run]) for run in runs(len(self.splits), size)]

    def totals(self, function: Callable[[int, View], list[Floats]]) -> list[list[Floats]]:
        """For repetition k, the sums over all blocks of the arrays `function(k, block)`."""
        blocks = self._map(function)
        totals = next(blocks)
        for block in blocks:
            for sums, terms in zip(totals, block, strict=True):
                for total, term in zip(sums, terms, strict=True):
                    total += term
        return totals

    def in_memory(self) -> list[View]:
        """Each repetition's whole Z."""
        blocks = self._map(lambda _, view: [view.z.copy(), np.array(view.log_variance)])
        return [
            View(np.concatenate([z for z, _ in parts]), float(sum(log for _, log in parts)))
            for parts in zip(*blocks, strict=True)
        ]

    def _map(self, function: Callable[[int, View], list[Floats]]) -> Iterator[list[list[Floats]]]:
        def apply(rows: slice) -> list[list[Floats]]:
            return [function(k, view) for k, view in enumerate(self._views(rows))]

        return iter(map_blocks(apply, self.standardiser.shape))

    def _views(self, rows: slice) -> Iterator[View]:
        block = self.standardiser.block(rows)
        present = self._present(block) if self.strict and block.gaps.any() else None
        usable = slice(None) if block.kept.all() else np.flatnonzero(block.kept)
        for split in self.splits:
            chosen = usable
            if split.variables is not None:
                start, stop = np.searchsorted(split.variables, [rows.start, rows.stop])
                chosen = split.variables[start:stop] - rows.start
            if self.strict:
                yield _by_training(
                    block.z[chosen], None if present is None else present[chosen], split
                )
            else:
                yield View(block.z[chosen])

    def _present(self, block: Block) -> Mask:
        present, columns = np.isfinite(block.stored), self.standardiser.columns
        return present if columns is None else present[:, columns]


def _by_training(z: Floats, present: Mask | None, split: Split) -> View:
    """Centre, scale and fill by the training samples, which undoes what the others did to `z`."""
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
    return View(centred, float(np.log(variance).sum()))
