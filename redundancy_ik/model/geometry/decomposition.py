"""Cuts a mesh into convex pieces that contain it, and follow its hollows.

The piece whose hull stands furthest off the mesh is cut by a plane, until none stands off by more
than ``TOLERANCE``. Triangles are cut with it and never dropped, so the hulls contain the mesh
wherever the cuts fall. The choice of cuts decides only how many are needed.
"""

import heapq
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.model.geometry.pieces import BALL, CHILD, COLUMNS, TOLERANCE, Pieces
from redundancy_ik.model.geometry.surface import Surface, scatter

MAX_PIECES = 128

_PADDING = 0.0005  # m: a hull keeps only the vertices that it needs if it is grown by this much
_CLEAR = 1e-4  # m: a cut along a face passes this far outside it
_THINNEST = 0.001  # m: a cut must take off this much
_DEEPEST = 40  # cuts of one piece
_BALANCE = 1.15  # above 1, so that of cuts that save no volume the most even one wins


class _Piece:
    """The part of a mesh behind some planes.

    Args:
        triangles: its surface.
        planes: rows of n and d, for n · x + d ≤ 0.
        corners: where three of the planes meet inside the mesh.
    """

    def __init__(self, surface: Surface, triangles: Array, planes: Array, corners: Array) -> None:
        self._surface, self._triangles = surface, triangles
        self._planes, self._corners = planes, corners
        self.vertices = np.vstack([triangles.reshape(-1, 3), corners])
        self.hollow = 0.0
        if len(planes) == _DEEPEST or (hull := _hull(self.vertices)) is None:
            return
        facets, self._sides = self.vertices[hull.simplices], hull.equations
        self.vertices = self.vertices[hull.vertices]
        points, facet = scatter(facets, 0.01, 100, 600)
        is_outside = ~surface.is_inside(points)
        if not is_outside.any():
            return
        points, facet = points[is_outside], facet[is_outside]
        distances, feet, normals = surface.nearest(points)
        self.hollow = float(distances.max())
        deep = np.argsort(-distances)[: max(np.sum(distances > 0.5 * self.hollow), 1)]
        deep = deep[[0, len(deep) // 3, 2 * len(deep) // 3]]
        self._hollows = points[deep], feet[deep], normals[deep], facets[facet[deep[0]]]

    def halves(self) -> list["_Piece"]:
        """On either side of the best cut; none if no cut divides it."""
        for plane in self._cuts():
            sides = _divide(self._triangles, plane)
            if all(map(len, sides)):
                corners = self._meetings(plane)
                return [
                    _Piece(
                        self._surface,
                        triangles,
                        np.vstack([self._planes, side]),
                        np.vstack([corners, self._corners[_heights(self._corners, side) <= 0.0]]),
                    )
                    for triangles, side in zip(sides, (plane, -plane), strict=True)
                ]
        return []

    def _cuts(self) -> list[Array]:
        """Planes along the walls of its hollows and across the deepest, the best first."""
        points, feet, normals, facet = self._hollows
        edges = facet - np.roll(facet, 1, axis=0)
        bridge = max(edges, key=lambda edge: edge @ edge)
        across = np.array([*np.eye(3), bridge / np.linalg.norm(bridge)])
        normals = np.vstack([normals, across])
        anchors = np.vstack([feet, [feet[0]] * len(across)])
        toward = np.vstack([points, [points[0]] * len(across)]) - anchors
        shifts = np.copysign(_CLEAR, np.sum(normals * toward, axis=1))
        planes = np.column_stack([normals, -np.sum(normals * anchors, axis=1) - shifts])
        heights = _heights(self.vertices, planes)
        planes = planes[np.minimum(heights.max(axis=0), -heights.min(axis=0)) > _THINNEST]
        outline = self.vertices[:: 1 + len(self.vertices) // 60]
        cloud = np.vstack([scatter(self._triangles, 1.0, 140, 140)[0], outline])

        def cost(plane: Array) -> float:
            is_behind = _heights(cloud, plane) <= 0.0
            hulls = _hull(cloud[is_behind]), _hull(cloud[~is_behind])
            return sum(hull.volume**_BALANCE for hull in hulls if hull is not None)

        return sorted(planes, key=cost)

    def _meetings(self, plane: Array) -> Array:
        """The new corners. Without them, pieces would leave a void in a thick part."""
        trios = np.array([[*pair, plane] for pair in combinations(self._planes, 2)])
        trios = trios.reshape(-1, 3, 4)
        trios = trios[np.abs(np.linalg.det(trios[:, :, :3])) > 1e-6]
        points = np.linalg.solve(trios[:, :, :3], -trios[:, :, 3:])[:, :, 0]
        points = points[_heights(points, self._sides).max(axis=1) < 1e-9]
        points = points[self._surface.is_inside(points)]
        # One on a cut along a face is just outside, and would stretch a hull across the hollow.
        return points[self._surface.nearest(points)[0] > _THINNEST] if len(points) else points


def _heights(points: Array, planes: Array) -> Array:
    return points @ planes.T[:3] + planes.T[3]


def _hull(points: Array) -> ConvexHull | None:
    """None if they lie in a plane."""
    try:
        return ConvexHull(points) if len(points) > 3 else None
    except QhullError:
        return None


def _divide(triangles: Array, plane: Array) -> tuple[Array, Array]:
    """The triangles behind a plane and before it. One that it crosses becomes three."""
    heights = _heights(triangles, plane)
    before = (heights > 0.0).sum(axis=1)
    crossed = np.flatnonzero(before % 3)
    is_lone_before = before[crossed] == 1
    lone = ((heights[crossed] > 0.0) == is_lone_before[:, None]).argmax(axis=1)
    turned = crossed, (lone + np.arange(3)[:, None]) % 3
    (a, b, c), (ha, hb, hc) = triangles[turned], heights[turned][:, :, None]
    ab, ac = a + (b - a) * ha / (ha - hb), a + (c - a) * ha / (ha - hc)
    parts = np.vstack([np.stack(p, axis=1) for p in ((a, ab, ac), (ab, b, c), (ab, c, ac))])
    is_before = np.concatenate([is_lone_before, ~is_lone_before, ~is_lone_before])
    return (
        np.vstack([triangles[before == 0], parts[~is_before]]),
        np.vstack([triangles[before == 3], parts[is_before]]),
    )


def decompose(triangles: Array) -> Pieces:
    """The tree of hulls for an array of triangles x 3 x 3, in m."""
    pieces = [_Piece(Surface(triangles), triangles, np.zeros((0, 4)), np.zeros((0, 3)))]
    children: dict[int, int] = {}
    waiting = [(-pieces[0].hollow, 0)]
    while waiting and -waiting[0][0] > TOLERANCE and len(children) + 1 < MAX_PIECES:
        index = heapq.heappop(waiting)[1]
        for half in pieces[index].halves():
            children.setdefault(index, len(pieces))
            heapq.heappush(waiting, (-half.hollow, len(pieces)))
            pieces.append(half)
    nodes, kept = np.zeros((len(pieces), COLUMNS)), np.zeros((0, 3))
    for index, piece in enumerate(pieces):
        count, padding = kernel.choose_vertices(piece.vertices, _PADDING)
        nodes[index, BALL : CHILD + 1] = padding, len(kept), count, children.get(index, 0)
        kept = np.vstack([kept, piece.vertices[:count]])
    return Pieces(nodes, kept)
