"""The shapes that obstacles may have."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.geometry.mesh_files import read_mesh
from redundancy_ik.model.geometry.pieces import Pieces, collection, primitive
from redundancy_ik.model.packages import resolve

MAX_TRIANGLES = 200_000
MAX_POINTS = 100_000

_LENGTH = Parameter("size", 1.0, "", positive=True, maximum=1e4)


class Solid:
    """A shape, in its own frame. Sizes are in metres."""

    _pieces: Pieces

    def pieces(self) -> Pieces:
        """Internal."""
        return self._pieces


@dataclass(frozen=True)
class _Primitive(Solid):
    """Centred on its pose."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _LENGTH.check(value, f"the {name} of a {type(self).__name__.lower()}")

    @lru_cache(maxsize=2_000)  # noqa: B019  (they are small, and equal ones share an entry)
    def pieces(self) -> Pieces:
        kind = next(kind for kind in (Sphere, Box, Cylinder) if isinstance(self, kind))
        sizes = [getattr(self, name) for name in kind.__dataclass_fields__]
        return primitive(kind.__name__.lower(), sizes)


@dataclass(frozen=True)
class Sphere(_Primitive):
    """An obstacle's shape: a solid ball, centred on its pose.

    Args:
        radius: in m.
    """

    radius: float


@dataclass(frozen=True)
class Box(_Primitive):
    """An obstacle's shape: a solid box, centred on its pose.

    Args:
        x, y, z: the whole edge lengths along its own axes, in m.
    """

    x: float
    y: float
    z: float


@dataclass(frozen=True)
class Cylinder(_Primitive):
    """An obstacle's shape: a solid cylinder along its own z axis, centred on its pose.

    Args:
        radius: in m.
        length: from end to end, in m.
    """

    radius: float
    length: float


class Mesh(Solid):
    """A surface of triangles, such as a work cell. It need not be closed or convex, and it has no
    inside: the robot may stand within it.

    Args:
        vertices: n x 3, in m.
        faces: three indices of vertices for each triangle. By default, each three in turn.
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike | None = None) -> None:
        points = _rows(vertices, "the vertices of a mesh", 3 * MAX_TRIANGLES)
        if faces is None and len(points) % 3:
            raise RedundancyIKError(f"a mesh needs three vertices a triangle, not {len(points)}")
        faces = np.arange(len(points)).reshape(-1, 3) if faces is None else faces
        indices = _rows(faces, "the triangles of a mesh", MAX_TRIANGLES)
        if (indices % 1.0).any() or indices.min() < 0 or indices.max() >= len(points):
            raise RedundancyIKError(f"a mesh's faces must be indices from 0 to {len(points) - 1}")
        self._pieces = collection(points[indices.astype(int)])

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], scale: ArrayLike = (1.0, 1.0, 1.0)) -> "Mesh":
        """Reads an STL, OBJ or COLLADA file.

        Args:
            path: the file's path, or its ``package://`` or ``file://`` name.
            scale: metres for each of the file's units, in x, y and z.

        Returns:
            All of the file's triangles, as one mesh.
        """
        factors = checked(scale, (3,), "the scale of a mesh").tolist()
        return cls(*read_mesh(resolve(os.fspath(path), None), factors))


class Cloud(Solid):
    """One shape at many points, such as the occupied cubes of a voxel map.

    Args:
        shape: a ``Sphere``, ``Box`` or ``Cylinder``.
        points: n x 3, in m: the centres, in the obstacle's own frame.
    """

    def __init__(self, shape: Solid, points: ArrayLike) -> None:
        if not isinstance(shape, _Primitive):
            raise RedundancyIKError(f"a cloud needs a Sphere, Box or Cylinder, not {brief(shape)}")
        centers = _rows(points, "the points of a cloud", MAX_POINTS)
        self._pieces = collection(centers[:, None], shape.pieces())

    @classmethod
    def unchecked(cls, shape: Solid, centers: Array) -> "Cloud":
        """Internal. Of centres that are known to be valid, however many."""
        cloud = cls.__new__(cls)
        cloud._pieces = collection(centers[:, None], shape.pieces())
        return cloud


def _rows(value: Any, what: str, most: int) -> Array:
    count = len(value) if hasattr(value, "__len__") else 0
    if not 0 < count <= most:
        raise RedundancyIKError(f"{what} must be from 1 to {most:,} rows of three, not {count:,}")
    return checked(value, (count, 3), what)
