"""The inner loop of every search: float32 tiles, with the survivors rescored in float64.

The same functions run in local threads and on a cluster's workers.
"""

from collections.abc import Iterator

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Scratch, runs
from riccati_cli.network.candidates import Panel
from riccati_cli.network.nodes import share_gene
from riccati_cli.network.pairs import Pairs, Strongest, Window

# The fastest shape measured. The rows must be a multiple of the columns.
TILE_ROWS, TILE_COLUMNS = 2048, 256

_RESCORED_AT_ONCE = 2**14
_ABOVE_DIAGONAL = np.triu(np.ones((TILE_COLUMNS, TILE_COLUMNS), np.float32), 1)
_scratch = Scratch(np.float32)


def strongest_in(left: Panel, right: Panel | None, window: Window) -> Pairs:
    """The window's pairs between two panels, or within `left` if there is no other."""
    block = _Block(left, right)
    strongest, margin = Strongest(window), block.rounding_margin()
    ceiling = window.after[0] + margin if window.after else np.inf
    survivors: list[tuple[Indices, Indices, Floats]] = []
    waiting = 0

    def settle() -> None:
        rows, columns, rough = map(np.concatenate, zip(*survivors, strict=True))
        survivors.clear()
        wanted = np.flatnonzero(rough <= ceiling)
        wanted = wanted[~block.share_gene(rows[wanted], columns[wanted])]
        rows, columns = rows[wanted], columns[wanted]
        weights = block.weights(rows, columns) if window.rescore else rough[wanted]
        strongest.add(block.pairs(rows, columns, weights))

    # Threads take turns between NumPy's calls, so this loop makes few. One maximum is the
    # quickest way to dismiss a tile, unless the last tile shows that most have survivors.
    crowded = False
    for top, start, tile in block.tiles():
        floor = max(strongest.window.floor - margin, 0)
        if crowded or tile.max() > floor:
            (rows,) = (tile.max(axis=1) > floor).nonzero()
            if crowded := len(rows) > 0:
                flat = tile[rows].ravel()
                (cells,) = (flat > floor).nonzero()
                places, columns = np.divmod(cells, tile.shape[1])
                survivors.append((rows[places] + top, columns + start, flat[cells]))
                waiting += len(cells)
        if waiting > _RESCORED_AT_ONCE:
            settle()
            waiting = 0
    if survivors:
        settle()
    return strongest.pairs()


def best_partners_in(left: Panel, right: Panel | None) -> Pairs:
    """Each variable's strongest pair between two panels, or within `left`."""
    block = _Block(left, right)
    by_row, by_column = _Best(block.left, block.right), _Best(block.right, block.left)
    for top, start, tile in block.tiles():
        by_row.update(top, start, tile)
        by_column.update(start, top, tile.T)
    (rows, partners), (columns, their_partners) = by_row.found(), by_column.found()
    rows, columns = np.concatenate([rows, their_partners]), np.concatenate([partners, columns])
    return block.pairs(rows, columns, block.weights(rows, columns))


class _Block:
    """The pairs of two panels, or those above the diagonal of one."""

    def __init__(self, left: Panel, right: Panel | None) -> None:
        self.left = left.load()
        self.right = self.left if right is None else right.load()
        self._triangular = right is None

    def tiles(self) -> Iterator[tuple[int, int, Floats]]:
        """First row, first column and absolute scores of each tile, in one reused buffer."""
        fill = self.left.scores.tiler(self.right.scores)
        for columns in runs(len(self.right), TILE_COLUMNS):
            width = columns.stop - columns.start
            for rows in runs(columns.stop if self._triangular else len(self.left), TILE_ROWS):
                tile = _scratch.array(rows.stop - rows.start, width)
                fill(rows, columns, tile)
                np.abs(tile, out=tile)
                if self._triangular and rows.stop == columns.stop:
                    tile[-width:] *= _ABOVE_DIAGONAL[:width, :width]
                yield rows.start, columns.start, tile

    def rounding_margin(self) -> float:
        """The most by which a tile's entry can differ from the exact score."""
        gain = max(self.left.scores.largest_gain, self.right.scores.largest_gain)
        return (self.left.scores.rank + 8) * 2.0**-24 * gain

    def share_gene(self, rows: Indices, columns: Indices) -> Mask:
        return share_gene(self.left.nodes[rows], self.right.nodes[columns], self.left.overlaps)

    def weights(self, rows: Indices, columns: Indices) -> Floats:
        return np.abs(self.left.scores.exact(rows, self.right.scores, columns))

    def pairs(self, rows: Indices, columns: Indices, weights: Floats) -> Pairs:
        return Pairs.of(self.left.variables[rows], self.right.variables[columns], weights)


class _Best:
    """The best partner in `others` found so far for each variable of `own`."""

    def __init__(self, own: Panel, others: Panel) -> None:
        self._own, self._others = own, others
        self._weights = np.zeros(len(own), np.float32)
        self._partners = np.zeros(len(own), np.int64)

    def update(self, top: int, start: int, tile: Floats) -> None:
        rows = np.flatnonzero(tile.max(axis=1) > self._weights[top : top + len(tile)])
        values, rows = tile[rows], rows + top
        while len(rows):
            columns = values.argmax(axis=1)
            weights = values[np.arange(len(rows)), columns]
            ends = self._own.nodes[rows], self._others.nodes[columns + start]
            better, barred = weights > self._weights[rows], share_gene(*ends, self._own.overlaps)
            taken, again = better & ~barred, better & barred
            self._weights[rows[taken]] = weights[taken]
            self._partners[rows[taken]] = columns[taken] + start
            values, rows = values[again], rows[again]
            values[np.arange(len(rows)), columns[again]] = 0

    def found(self) -> tuple[Indices, Indices]:
        rows = np.flatnonzero(self._weights)
        return rows, self._partners[rows]
