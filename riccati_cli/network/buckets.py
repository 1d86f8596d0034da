"""The sub-quadratic plan: scan only pairs whose rows lie near one random direction.

A table draws C directions and puts each row with the one that it is nearest to, up to sign, so
negative edges are found too. With C near √(N/2), a table costs about N^1.5 products. Tables are
independent, so a pair that meets in one with chance p is found by L with chance 1 − (1 − p)^L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Scratch, row_dots, runs, unit_rows
from riccati_cli.core.parallel import parallel_each
from riccati_cli.network.candidates import Candidates
from riccati_cli.network.runner import Runner
from riccati_cli.network.scan import Block

_ROWS_A_TASK, _TILE_CELLS = 8192, 2**19
_PROBES = 4000
_PROBED_COSINES = np.cos(np.linspace(np.pi / 2, 0, 19))
_scratch = Scratch(np.float32)


def direction_count(n_variables: int) -> int:
    """Assigning costs NC and scanning N²/2C. An even number, so that they can be mirrored."""
    return 2 * max(round(math.sqrt(n_variables / 2) / 2), 1)


def table_share(n_variables: int) -> float:
    """One table's cost as a share of the exact scan's, with a third added for gathering rows."""
    return 4 / 3 * 2 / direction_count(n_variables)


def recall(candidates: Candidates, weights: Floats, n_tables: int) -> Floats:
    """The chance that a pair of each weight is found, or a lower bound on it."""
    scores = candidates.scores
    chances = _meeting_chances(scores.rank, direction_count(len(candidates)))
    meets = np.interp(weights / max(scores.largest_gain, 1e-200), _PROBED_COSINES, chances)
    found: Floats = 1 - (1 - meets) ** n_tables
    return found


def tables_for(candidates: Candidates, weight: float, wanted_recall: float) -> int:
    meets = min(float(recall(candidates, np.array([weight]), 1)[0]), 1 - 1e-9)
    return math.ceil(math.log1p(-wanted_recall) / math.log1p(-meets))


@dataclass(frozen=True)
class Buckets:
    """The tables with these numbers. A number and the seed fix a table's directions."""

    tables: range
    seed: int
    repeats_pairs = True

    def blocks(self, candidates: Candidates, runner: Runner) -> Iterator[Block]:
        for table in self.tables:
            members = self._members(candidates, table)
            meetings: list[tuple[Indices, Indices | None]] = [(bucket, None) for bucket in members]
            if candidates.scores.mirror is not None:
                meetings = list(zip(members[::2], members[1::2], strict=True))
            size = runner.panel_rows(len(candidates), candidates.scores.rank)
            for left, right in meetings:
                share = (len(left) + (0 if right is None else len(right))) / len(candidates)
                parts = list(_cut(left, right, size))
                for rows, columns in parts:
                    other = None if columns is None else candidates.panel(columns)
                    yield candidates.panel(rows), other, share / len(parts) / len(self.tables)

    def _members(self, candidates: Candidates, table: int) -> list[Indices]:
        scores, count = candidates.scores, direction_count(len(candidates))
        directions = _random_units(np.random.default_rng([self.seed, table]), count, scores.rank)
        if scores.mirror is not None:
            # A row near one direction pairs with the rows near its mirror image.
            directions[1::2] = directions[::2] * scores.mirror
        buckets = np.empty(len(candidates), np.int16)

        def assign(run: slice) -> None:
            buckets[run] = _nearest(scores.directions(candidates.variables[run]), directions)

        parallel_each(assign, runs(len(candidates), _ROWS_A_TASK))
        ends = np.cumsum(np.bincount(buckets, minlength=count))
        return list(np.split(np.argsort(buckets, kind="stable"), ends[:-1]))


def _cut(
    left: Indices, right: Indices | None, size: int
) -> Iterator[tuple[Indices, Indices | None]]:
    """Clumpy data can fill one bucket far beyond a panel."""
    pieces = [left[run] for run in runs(len(left), size)]
    for i, rows in enumerate(pieces):
        if right is None:
            yield rows, None
            yield from ((rows, columns) for columns in pieces[i + 1 :])
        else:
            yield from ((rows, right[run]) for run in runs(len(right), size))


def _nearest(rows: Floats, directions: Floats) -> Indices:
    rows, across = rows.astype(np.float32, copy=False), directions.T.astype(np.float32, order="C")
    nearest = np.empty(len(rows), np.intp)
    for run in runs(len(rows), max(_TILE_CELLS // len(directions), 64)):
        tile = _scratch.array(run.stop - run.start, len(directions))
        np.abs(np.matmul(rows[run], across, out=tile), out=tile)
        # Non-negative floats order as their bits do, and integers are compared faster.
        tile.view(np.int32).argmax(axis=1, out=nearest[run])
    return nearest


@cache
def _meeting_chances(rank: int, n_directions: int) -> Floats:
    """By simulation. The directions are random, so the chance depends on the cosine alone."""
    if rank == 1:
        return np.ones(len(_PROBED_COSINES))
    rng = np.random.default_rng(0)
    directions = _random_units(rng, n_directions, rank)
    rows, aside = _random_units(rng, _PROBES, rank), _random_units(rng, _PROBES, rank)
    aside = unit_rows(aside - row_dots(aside, rows)[:, None] * rows)
    home = _nearest(rows, directions)
    chances = [
        np.mean(_nearest(cosine * rows + math.sqrt(1 - cosine**2) * aside, directions) == home)
        for cosine in _PROBED_COSINES
    ]
    rising: Floats = np.maximum.accumulate(np.maximum(chances, 1 / _PROBES))
    return rising


def _random_units(rng: np.random.Generator, count: int, rank: int) -> Floats:
    return unit_rows(rng.normal(size=(count, rank)))
