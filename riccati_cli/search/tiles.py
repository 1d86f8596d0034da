"""The inner loop of every search: dismiss pairs by a rough product, and score the rest exactly.

The rough product is the compiled kernel's where that serves, and otherwise NumPy's in float32. Each
lets through every pair that could reach the cutoff, so the results do not depend on which it was.
The same functions run in local threads and on a cluster's workers.
"""

from collections.abc import Iterator

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Scratch, runs
from riccati_cli.core.choices import Sign
from riccati_cli.search import compiled
from riccati_cli.search.pair_set import RowBlock
from riccati_cli.search.pairs import Pairs, ScoreRange, TopK

# Positions in a left and a right block, of pairs that may reach the cutoff.
Survivors = tuple[Indices, Indices]

# The fastest shape measured. The rows must be a multiple of the columns.
TILE_ROWS, TILE_COLUMNS = 2048, 256

# Survivors wait for this many, so that each NumPy call has enough to do.
_RESCORED_AT_ONCE = 2**14
_ABOVE_DIAGONAL = np.triu(np.ones((TILE_COLUMNS, TILE_COLUMNS), np.float32), 1)
_SIGNS = {Sign.BOTH: 0, Sign.POSITIVE: 1, Sign.NEGATIVE: -1}
_scratch = Scratch(np.float32)


def top_k_in(left: RowBlock, right: RowBlock | None, score_range: ScoreRange) -> Pairs:
    """Return the pairs of `score_range` between two row blocks, or within `left` alone.

    They come in no particular order.
    """
    # A hash table can put a pair in two buckets.
    top = TopK(score_range, drop_repeats=len(left.bounds) > 2)
    other = left if right is None else right
    for survivors in _survivors(left, right, top):
        rows, columns, weights = _rescored(left, other, survivors)
        top.add(Pairs.of(left.rows[rows], other.rows[columns], weights))
    return top.pairs()


def _rescored(
    left: RowBlock, right: RowBlock, survivors: Survivors
) -> tuple[Indices, Indices, Floats]:
    """Return the survivors that their groups allow, with their exact weights."""
    ours, theirs = left.places[survivors[0]], right.places[survivors[1]]
    allowed = ~left.groups.excludes(ours, right.groups, theirs)
    rows, columns = survivors[0][allowed], survivors[1][allowed]
    scores = left.scores.exact(ours[allowed], right.scores, theirs[allowed])
    return rows, columns, _weigh(scores, left.sign)


def _survivors(left: RowBlock, right: RowBlock | None, top: TopK) -> Iterator[Survivors]:
    """Yield batches of pairs, among which are all in the range of `top`, which may narrow."""
    other = left if right is None else right
    buckets = np.column_stack(
        [left.bounds[:-1], left.bounds[1:], other.bounds[:-1], other.bounds[1:]]
    )
    # Later pages start far down the ranking, where the kernel would return all the earlier ones.
    if left.use_kernel and top.range.after is None:
        ours, theirs = left.scores.quantised, other.scores.quantised
        found = compiled.range_search(
            (ours.values, left.places),
            None if right is None else (theirs.values, right.places),
            buckets,
            ours.mirror,
            np.full(len(left), ours.integer_cutoff(top.range.cutoff, theirs)),
            ours.longest * theirs.longest,
            _SIGNS[left.sign],
        )
        if found is not None:
            yield found
            return
    for first, last, start, stop in buckets.tolist():
        columns = None if right is None else slice(start, stop)
        yield from _float32_survivors(left, slice(first, last), other, columns, top)


def _float32_survivors(
    left: RowBlock,
    rows: slice,
    right: RowBlock,
    columns: slice | None,
    top: TopK,
) -> Iterator[Survivors]:
    """Yield the survivors of NumPy's tiles, between these runs of positions or within `rows`."""
    ours = left.scores.take(left.places[rows])
    theirs = ours if columns is None else right.scores.take(right.places[columns])
    fill, first_column = ours.tiler(theirs), (columns or rows).start
    # Twice what float32 can add to a score, since the exact score may have been summed in it too.
    margin = (ours.rank + 8) * 2.0**-23 * max(ours.largest_scale, theirs.largest_scale)
    ceiling = top.range.after[0] + margin if top.range.after else np.inf
    waiting: list[Survivors] = []
    n_waiting, crowded = 0, False
    # Threads take turns between NumPy's calls, so this loop makes few.
    for across in runs(len(theirs), TILE_COLUMNS):
        width = across.stop - across.start
        for down in runs(across.stop if columns is None else len(ours), TILE_ROWS):
            tile = _scratch.array(down.stop - down.start, width)
            fill(down, across, tile)
            _weigh(tile, left.sign)
            if columns is None and down.stop == across.stop:
                tile[-width:] *= _ABOVE_DIAGONAL[:width, :width]
            least = max(top.range.cutoff - margin, 0)
            # One maximum is the quickest way to dismiss a tile, unless the last had survivors.
            if not crowded and tile.max() <= least:
                continue
            (busy,) = (tile.max(axis=1) > least).nonzero()
            values, crowded = tile[busy], len(busy) > 0
            passes = values > least if ceiling == np.inf else (values > least) & (values <= ceiling)
            i, j = np.divmod(np.flatnonzero(passes), width)
            waiting.append((busy[i] + (rows.start + down.start), j + (first_column + across.start)))
            if (n_waiting := n_waiting + len(i)) > _RESCORED_AT_ONCE:
                yield _joined(waiting)
                waiting, n_waiting = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(batches: list[Survivors]) -> Survivors:
    rows, columns = zip(*batches, strict=True)
    return np.concatenate(rows), np.concatenate(columns)


def _weigh(scores: Floats, sign: Sign) -> Floats:
    """Turn scores into weights in place: absolute values, and zero for the unwanted sign."""
    if sign != Sign.BOTH:
        (np.maximum if sign == Sign.POSITIVE else np.minimum)(scores, 0, out=scores)
    return np.abs(scores, out=scores)
