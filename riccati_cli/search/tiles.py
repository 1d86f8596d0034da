"""The inner loop of every search: float32 tiles, with the survivors rescored in float64.

The same functions run in local threads and on a cluster's workers.
"""

from collections.abc import Iterator

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, Scratch, runs
from riccati_cli.core.choices import Sign
from riccati_cli.search.pair_set import RowBlock
from riccati_cli.search.pairs import Pairs, ScoreRange, TopK

# The fastest shape measured. The rows must be a multiple of the columns.
TILE_ROWS, TILE_COLUMNS = 2048, 256

# Survivors wait for this many, so that each NumPy call has enough to do.
_RESCORED_AT_ONCE = 2**14
_ABOVE_DIAGONAL = np.triu(np.ones((TILE_COLUMNS, TILE_COLUMNS), np.float32), 1)
_scratch = Scratch(np.float32)


def top_k_in(left: RowBlock, right: RowBlock | None, score_range: ScoreRange) -> Pairs:
    """Return the pairs of `score_range` between two row blocks, or within `left` alone.

    They come in no particular order. A float32 score within rounding of the range survives to be
    rescored, so no pair is lost to rounding.
    """
    product = _TiledProduct(left, right)
    top, margin = TopK(score_range), product.rounding_margin()
    ceiling = score_range.after[0] + margin if score_range.after else np.inf
    survivors: list[tuple[Indices, Indices, Floats]] = []
    waiting = 0

    def rescore_survivors() -> None:
        rows, columns, rough = map(np.concatenate, zip(*survivors, strict=True))
        survivors.clear()
        wanted = np.flatnonzero(rough <= ceiling)
        wanted = wanted[~product.excludes(rows[wanted], columns[wanted])]
        rows, columns = rows[wanted], columns[wanted]
        weights = product.weights(rows, columns) if score_range.rescore else rough[wanted]
        top.add(product.pairs(rows, columns, weights))

    # Threads take turns between NumPy's calls, so this loop makes few. One maximum is the
    # quickest way to dismiss a tile, unless the last tile shows that most have survivors.
    crowded = False
    for first_row, start, tile in product.tiles():
        cutoff = max(top.range.cutoff - margin, 0)
        if crowded or tile.max() > cutoff:
            (rows,) = (tile.max(axis=1) > cutoff).nonzero()
            if crowded := len(rows) > 0:
                flat = tile[rows].ravel()
                (cells,) = (flat > cutoff).nonzero()
                places, columns = np.divmod(cells, tile.shape[1])
                survivors.append((rows[places] + first_row, columns + start, flat[cells]))
                waiting += len(cells)
        if waiting > _RESCORED_AT_ONCE:
            rescore_survivors()
            waiting = 0
    if survivors:
        rescore_survivors()
    return top.pairs()


def best_partners_in(left: RowBlock, right: RowBlock | None) -> Pairs:
    """Return each row's strongest pair between two row blocks, or within `left` if `right` is None.

    A row can be in several of the pairs, and a pair can be listed twice.
    """
    product = _TiledProduct(left, right)
    by_row, by_column = (
        _BestPartners(product.left, product.right),
        _BestPartners(product.right, product.left),
    )
    for top, start, tile in product.tiles():
        by_row.update(top, start, tile)
        by_column.update(start, top, tile.T)
    (rows, partners), (columns, their_partners) = by_row.found(), by_column.found()
    rows, columns = np.concatenate([rows, their_partners]), np.concatenate([partners, columns])
    return product.pairs(rows, columns, product.weights(rows, columns))


def _weigh(scores: Floats, sign: Sign) -> Floats:
    """Turn scores into weights in place: absolute values, and zero for the unwanted sign."""
    if sign != Sign.BOTH:
        (np.maximum if sign == Sign.POSITIVE else np.minimum)(scores, 0, out=scores)
    return np.abs(scores, out=scores)


class _TiledProduct:
    """The scores between two row blocks, or those above the diagonal of one.

    Its methods take `rows` as positions in `left`, and `columns` as positions in `right`.
    """

    def __init__(self, left: RowBlock, right: RowBlock | None) -> None:
        self.left = left.load()
        self.right = self.left if right is None else right.load()
        self._triangular = right is None

    def tiles(self) -> Iterator[tuple[int, int, Floats]]:
        """Yield each tile's first row, first column and weights, in one reused buffer."""
        fill = self.left.scores.tiler(self.right.scores)
        for columns in runs(len(self.right), TILE_COLUMNS):
            width = columns.stop - columns.start
            for rows in runs(columns.stop if self._triangular else len(self.left), TILE_ROWS):
                tile = _scratch.array(rows.stop - rows.start, width)
                fill(rows, columns, tile)
                _weigh(tile, self.left.sign)
                if self._triangular and rows.stop == columns.stop:
                    tile[-width:] *= _ABOVE_DIAGONAL[:width, :width]
                yield rows.start, columns.start, tile

    def rounding_margin(self) -> float:
        """Return the most by which a tile's entry can differ from the exact score."""
        scale = max(self.left.scores.largest_scale, self.right.scores.largest_scale)
        return (self.left.scores.rank + 8) * 2.0**-24 * scale

    def excludes(self, rows: Indices, columns: Indices) -> Mask:
        """Return a mask of the listed pairs that their rows' groups rule out."""
        return self.left.groups.excludes(rows, self.right.groups, columns)

    def weights(self, rows: Indices, columns: Indices) -> Floats:
        """Return the float64 weights of the listed pairs."""
        return _weigh(self.left.scores.exact(rows, self.right.scores, columns), self.left.sign)

    def pairs(self, rows: Indices, columns: Indices, weights: Floats) -> Pairs:
        """Return the listed pairs under their row numbers in the whole matrix."""
        return Pairs.of(self.left.rows[rows], self.right.rows[columns], weights)


class _BestPartners:
    """The best partner in `others` found so far for each row of `own`."""

    def __init__(self, own: RowBlock, others: RowBlock) -> None:
        self._own, self._others = own, others
        self._weights = np.zeros(len(own), np.float32)
        self._partners = np.zeros(len(own), np.int64)

    def update(self, top: int, start: int, tile: Floats) -> None:
        """Take in a tile that begins at row `top` of `own` and row `start` of `others`."""
        rows = np.flatnonzero(tile.max(axis=1) > self._weights[top : top + len(tile)])
        values, rows = tile[rows], rows + top
        while len(rows):
            columns = values.argmax(axis=1)
            weights = values[np.arange(len(rows)), columns]
            better = weights > self._weights[rows]
            barred = self._own.groups.excludes(rows, self._others.groups, columns + start)
            taken, again = better & ~barred, better & barred
            self._weights[rows[taken]] = weights[taken]
            self._partners[rows[taken]] = columns[taken] + start
            values, rows = values[again], rows[again]
            values[np.arange(len(rows)), columns[again]] = 0

    def found(self) -> tuple[Indices, Indices]:
        """Return the positions of the rows that have a partner, and of their partners."""
        rows = np.flatnonzero(self._weights)
        return rows, self._partners[rows]
