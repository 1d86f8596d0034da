"""Placing a small graph's labels in a rectangle, so that no two of them touch."""

import igraph
import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask

_GAP = np.array([11.0, 10.0])
_GRID = (27, 25)
_SWEEPS = 3
# A label will move this far from its ideal place so that one line fewer passes behind a label.
_DETOUR = 85.0


def place_labels(sizes: Floats, ends: Indices, room: tuple[float, float]) -> Floats:
    """The centres of boxes of these widths and heights, for as many of the first as fit.

    The graph must be connected. Each box takes the free point that best keeps its place in a
    Kamada-Kawai layout, and keeps lines from passing behind boxes that they do not join.
    """
    halves = sizes / 2
    ideal = _ideal_places(ends, halves, np.array(room))
    lattice = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in _GRID)), axis=-1).reshape(-1, 2)
    centres = np.empty((0, 2))
    for node in list(range(len(sizes))) * _SWEEPS:
        if node > len(centres):
            continue
        others = np.delete(np.arange(max(len(centres), node + 1)), node)
        points = halves[node] + lattice * (room - sizes[node])
        apart = np.abs(points[:, None] - centres[others]) >= halves[node] + halves[others] + _GAP
        points = points[apart.any(axis=2).all(axis=1)]
        if not len(points):
            continue
        if node == len(centres):
            centres = np.vstack([centres, ideal[node]])
        hidden = _hidden_lines(node, points, centres, halves, ends)
        cost = ((points - ideal[node]) ** 2).sum(axis=1) + _DETOUR**2 * hidden
        centres[node] = points[np.argmin(cost.round(6))]
    return centres


def behind_labels(centres: Floats, sizes: Floats, ends: Indices) -> Mask:
    """Which lines pass behind a box other than the two that they join."""
    crossed = _crosses(centres[ends[:, :1]], centres[ends[:, 1:]], centres, sizes / 2)
    return np.asarray(crossed.sum(axis=1) > 2)


def _ideal_places(ends: Indices, halves: Floats, room: Floats) -> Floats:
    """Stretched over the rectangle, or over its middle if the nodes are few."""
    n_nodes = len(halves)
    graph = igraph.Graph(n_nodes, ends.tolist())
    places = np.array(graph.layout_kamada_kawai(seed=graph.layout_circle().coords).coords)
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    places /= np.maximum(np.abs(places).max(axis=0), np.abs(places).max() / 3)
    spread = min(0.5 + n_nodes / 16, 1)
    ideal: Floats = room / 2 + spread * places * (room / 2 - halves.mean(axis=0))
    return ideal


def _hidden_lines(
    node: int, points: Floats, centres: Floats, halves: Floats, ends: Indices
) -> Indices:
    """For each point that `node` might take, how many lines would pass behind a box."""
    lines = ends[(ends < len(centres)).all(axis=1)]
    own = (lines == node).any(axis=1)
    starts, stops = centres[lines[~own, 0]], centres[lines[~own, 1]]
    hidden: Indices = _crosses(starts, stops, points[:, None], halves[node]).sum(axis=1)
    for neighbour in lines[own][lines[own] != node]:
        boxes = np.delete(np.arange(len(centres)), [node, neighbour])
        crossed = _crosses(points[:, None], centres[neighbour], centres[boxes], halves[boxes])
        hidden += crossed.sum(axis=1)
    return hidden


def _crosses(start: Floats, stop: Floats, centre: Floats, half: Floats) -> Mask:
    """Whether segments meet boxes, by the separating axis test. The last axis is x and y."""
    along, offset = (stop - start) / 2, (stop + start) / 2 - centre
    dx, dy, x, y = along[..., 0], along[..., 1], offset[..., 0], offset[..., 1]
    width, height = half[..., 0] + 2, half[..., 1] + 2
    near = (abs(x) < width + abs(dx)) & (abs(y) < height + abs(dy))
    return np.asarray(near & (abs(dx * y - dy * x) < width * abs(dy) + height * abs(dx)))
