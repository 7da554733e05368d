"""Turns a mesh into flat polygons that can be drawn."""

import itertools

import numpy as np

from ._files import Array, Indices

# The corners of a hexahedron in VTK's order, of which the first four make a quadrilateral.
_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
_EDGES = np.array([(a, b) for a, b in itertools.combinations(range(8), 2)
                   if sum(p != q for p, q in zip(_CORNERS[a], _CORNERS[b])) == 1])


def grid_cells(shape: tuple[int, ...]) -> Indices:
    """The corners of each cell of a structured mesh."""
    numbers = np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
    return np.stack([numbers[tuple(slice(k, count - 1 + k) for k, count in zip(corner, shape))]
                     .ravel() for corner in _CORNERS[:2 ** len(shape)]], axis=1)


def cut_cells(table: Array, cells: Indices, axis: int, level: float) -> list[Array]:
    """Where a plane meets the hexahedra, since a moving mesh has no flat layer of nodes.

    `table` has a row for each node: x, y, z, and then values. Each polygon has such a row for
    each of its corners, in order around it and without the coordinate `axis`.
    """
    height = table[:, axis] - level
    above = height > 0 if height.max() > 0 else height >= 0
    rest = np.delete(table, axis, axis=1)
    polygons = []
    for cell in cells[above[cells].any(axis=1) & ~above[cells].all(axis=1)]:
        edges = cell[_EDGES]
        a, b = edges[above[edges[:, 0]] != above[edges[:, 1]]].T
        share = height[a] / (height[a] - height[b])
        corners = rest[a] + share[:, np.newaxis] * (rest[b] - rest[a])
        offset = corners[:, :2] - corners[:, :2].mean(axis=0)
        polygons.append(corners[np.argsort(np.arctan2(offset[:, 1], offset[:, 0]))])
    return polygons


def triangles(polygons: list[Array]) -> Indices:
    """Fans that cover the polygons, as positions in the concatenation of their corners."""
    starts = itertools.accumulate(map(len, polygons), initial=0)
    return np.array([(start, start + k, start + k + 1) for start, polygon in zip(starts, polygons)
                     for k in range(1, len(polygon) - 1)])
