"""Placing labels and dots in a rectangle, so that no two of them touch."""

import igraph
import numpy as np

from riccati_cli.core.arrays import Floats, Indices

# The spacing of the points that a box may take, and the least gap between two boxes.
_STEP = 4.0
_GAP = 3.0


def place_boxes(sizes: Floats, ends: Indices, room: tuple[float, float]) -> Floats:
    """Return the centres (n, 2) of boxes of these widths and heights, NaN for any with no room.

    `ends` (E, 2) must connect them. Each box in turn takes the free point nearest to its place in
    a Kamada-Kawai layout.
    """
    halves = sizes / 2
    return _nearest_free(_ideal_places(ends, halves, np.array(room)), halves, np.array(room), 0)


def place_labels(points: Floats, diameter: float, sizes: Floats, room: Floats) -> Floats:
    """Return the centres (n, 2) of labels of these sizes near `points`, or NaN if none fits."""
    halves = np.vstack([np.full(points.shape, diameter), sizes]) / 2
    return _nearest_free(np.vstack([points, points]), halves, room, len(points))[len(points) :]


def _nearest_free(ideal: Floats, halves: Floats, room: Floats, n_fixed: int) -> Floats:
    """Return each box's nearest free place to its `ideal` one. The first `n_fixed` do not move."""
    xs, ys = (np.arange(0, length + _STEP / 2, _STEP) for length in room)
    centres = np.full(halves.shape, np.nan)
    centres[:n_fixed] = ideal[:n_fixed]
    # Each box's squared distance to each column and row, or infinity where it would stick out.
    to_columns, to_rows = (
        np.where((line < half) | (line > length - half), np.inf, ((line - place) ** 2).round(3))
        for line, length, half, place in zip(
            (xs, ys), room, halves.T[..., None], ideal.T[..., None], strict=True
        )
    )
    for box in range(n_fixed, len(halves)):
        reach = halves[:box] + halves[box] + _GAP
        across = np.abs(xs[:, None] - centres[:box, 0]) < reach[:, 0]
        down = np.abs(ys[:, None] - centres[:box, 1]) < reach[:, 1]
        cost = np.add.outer(to_columns[box], to_rows[box])
        cost[across.astype(np.float32) @ down.T.astype(np.float32) > 0] = np.inf
        column, row = divmod(int(cost.argmin()), len(ys))
        if np.isfinite(cost[column, row]):
            centres[box] = xs[column], ys[row]
    return centres


def _ideal_places(ends: Indices, halves: Floats, room: Floats) -> Floats:
    """Return the layout stretched over the rectangle, or over its middle if the nodes are few."""
    n_nodes = len(halves)
    graph = igraph.Graph(n_nodes, ends.tolist())
    places = np.array(graph.layout_kamada_kawai(seed=graph.layout_circle().coords).coords)
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    places /= np.maximum(np.abs(places).max(axis=0), np.abs(places).max() / 3 + 1e-9)
    spread = min(0.5 + n_nodes / 16, 1)
    ideal: Floats = room / 2 + spread * places * (room / 2 - halves.mean(axis=0))
    return ideal
