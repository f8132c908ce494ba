"""Shapes as the kernel takes them: trees of convex sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array

# Columns of the nodes. A set is the Minkowski sum of the hull of COUNT vertices from FIRST on, a
# box of these HALF edges, a DISC in the xy plane and a BALL. CHILD is the first of its two parts.
HALF, DISC, BALL, FIRST, COUNT, CHILD = slice(0, 3), 3, 4, 5, 6, 7
COLUMNS = 8

TOLERANCE = 0.003  # m: about how far the pieces of a link's mesh may stand off it


class Pieces:
    """The leaves together contain a shape, and each node contains its leaves' part of it."""

    def __init__(self, nodes: Array, vertices: Array) -> None:
        self.nodes, self.vertices = nodes, vertices
        self.shape = kernel.Shape(nodes, vertices)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pieces, (self.nodes, self.vertices)

    @property
    def is_primitive(self) -> bool:
        return len(self.vertices) == 1

    def extent(self, direction: Array) -> float:
        """How far the whole reaches along a unit vector."""
        root = self.nodes[0]
        corners = self.vertices[int(root[FIRST]) : int(root[FIRST] + root[COUNT])]
        rim = root[HALF] @ np.abs(direction) + root[DISC] * np.hypot(*direction[:2]) + root[BALL]
        return float((corners @ direction).max() + rim)

    def hull(self) -> "Pieces":
        """The root alone."""
        return Pieces(self.nodes[:1] * (np.arange(COLUMNS) != CHILD), self.vertices)


def primitive(kind: str, size: Sequence[float]) -> Pieces:
    """A box of these edges, a sphere of this radius, or a cylinder or capsule of this radius and
    length along z."""
    node = np.zeros((1, COLUMNS))
    node[0, COUNT] = 1
    if kind == "box":
        node[0, HALF] = [0.5 * edge for edge in size]
    else:
        node[0, DISC if kind == "cylinder" else BALL] = size[0]
        node[0, 2] = 0.5 * sum(size[1:])
    return Pieces(node, np.zeros((1, 3)))


def collection(items: Array, around: Pieces | None = None) -> Pieces:
    """A tree of boxes over many small convex sets, each split at the middle of its longest side.

    Args:
        items: sets x vertices x 3, such as triangles or single points.
        around: a primitive that is added to each.
    """
    count, corners, _ = items.shape
    nodes, vertices = np.empty((2 * count - 1, COLUMNS)), np.empty((count * (1 + corners) - 1, 3))
    rows = np.ascontiguousarray(items, dtype=float).reshape(count, -1)
    kernel.collect(rows, np.zeros(COLUMNS) if around is None else around.nodes[0], nodes, vertices)
    return Pieces(nodes, vertices)
