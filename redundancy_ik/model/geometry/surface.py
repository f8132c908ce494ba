"""A mesh's surface, sampled so that the distance to it is quick to find."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import grey_closing
from scipy.spatial import cKDTree

from redundancy_ik.base.arrays import Array

_SPACING = 0.003  # m between samples, unless that would take more than the most
_MOST_SAMPLES = 250_000
_DIRECTIONS = np.array([np.roll((1.0, y, 0.0), turn) for y in (-1, 0, 1) for turn in range(3)])


def areas(triangles: Array) -> Array:
    """Each triangle's area, as a vector along its normal."""
    return 0.5 * np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def scatter(triangles: Array, spacing: float, least: int, most: int) -> tuple[Array, Array]:
    """Points spread evenly over the triangles, and the triangle of each."""
    total = np.cumsum(np.linalg.norm(areas(triangles), axis=1))
    count = int(np.clip(total[-1] / spacing**2, least, most))
    steps = np.arange(count) + 0.5
    chosen = np.searchsorted(total, steps * total[-1] / count)
    shares = np.outer(steps, [0.7548776662, 0.5698402910]) % 1.0  # Roberts' low-discrepancy series
    u, v = np.where(shares.sum(axis=1) > 1.0, 1.0 - shares.T, shares.T)[:, :, None]
    a, b, c = triangles[chosen].transpose(1, 0, 2)
    return a + u * (b - a) + v * (c - a), chosen


class _View:
    """The nearest and the furthest sample in each pixel of a picture along one direction."""

    def __init__(self, points: Array, direction: Array, pixel: float) -> None:
        along, *across = np.linalg.svd(direction[None])[2]
        self._axes = np.array([*np.divide(across, pixel), along])
        *places, depth = self._axes @ points.T
        self._corner = np.min(places, axis=1, keepdims=True) - 2.0
        cells = tuple((places - self._corner).astype(int))
        self._size = np.max(cells, axis=1, keepdims=True) + 3
        ends = np.full((2, *self._size[:, 0]), -np.inf)
        np.maximum.at(ends[0], cells, -depth)
        np.maximum.at(ends[1], cells, depth)
        self._ends = grey_closing(ends, (1, 2, 2))  # a pixel that the samples missed is no hole

    def hides(self, points: Array) -> NDArray[np.bool_]:
        *places, depth = self._axes @ points.T
        rows, columns = np.clip(places - self._corner, 0, self._size - 1).astype(int)
        is_hidden: NDArray[np.bool_] = (self._ends[:, rows, columns] > [-depth, depth]).all(axis=0)
        return is_hidden


class Surface:
    """Each sample stands for a small disc in its triangle's plane.

    Inside is what cannot be seen from any side. Vendors' meshes have holes, inner walls and
    triangles that face the wrong way, and none of that matters to a view.
    """

    def __init__(self, triangles: Array) -> None:
        self._points, chosen = scatter(triangles, _SPACING, 1_000, _MOST_SAMPLES)
        vectors = areas(triangles)
        sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
        length = np.ptp(self._points, axis=0).max()
        spacing = max(np.sqrt(sizes.sum() / len(chosen)), 1e-3 * length, 1e-6)
        self._disc = 1.5 * spacing
        self._normals = (vectors / np.maximum(sizes, 1e-300))[chosen]
        self._tree = cKDTree(self._points, balanced_tree=False)
        self._views = [_View(self._points, direction, 2.0 * spacing) for direction in _DIRECTIONS]

    def is_inside(self, points: Array) -> NDArray[np.bool_]:
        return np.asarray(np.all([view.hides(points) for view in self._views], axis=0))

    def nearest(self, points: Array) -> tuple[Array, Array, Array]:
        """Each point's distance, the nearest sample, and that sample's normal."""
        nearest = self._tree.query(points, k=3, eps=0.1)[1]
        ways = points[:, None] - self._points[nearest]
        above = np.sum(ways * self._normals[nearest], axis=2)
        aside = np.sqrt(np.maximum(np.sum(ways * ways, axis=2) - above**2, 0.0))
        distances = np.hypot(above, np.maximum(aside - self._disc, 0.0))
        best = np.arange(len(points)), distances.argmin(axis=1)
        return distances[best], self._points[nearest[best]], self._normals[nearest[best]]
