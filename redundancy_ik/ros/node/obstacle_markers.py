"""Reads an array of markers as RViz does. This may run beside the control loop."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.base.arrays import LARGEST, Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.obstacles import MAX_OBSTACLES
from redundancy_ik.model.geometry.solids import Box, Cloud, Cylinder, Mesh, Solid, Sphere
from redundancy_ik.ros.conversions import rotation_of
from redundancy_ik.ros.node import cdr
from redundancy_ik.ros.node.marker_meshes import MeshFiles

_TYPES = (
    "CUBE",
    "SPHERE",
    "CYLINDER",
    "CUBE_LIST",
    "SPHERE_LIST",
    "TRIANGLE_LIST",
    "MESH_RESOURCE",
)
_NAMES = {getattr(Marker, name): name for name in _TYPES}
_MOST_MARKERS = 40_000  # more do not fit into a message
_QUICK_POINTS = 300  # a longer list is built later, unless it has been superseded by then
_SHORTEST_LIFE = 100_000e-9  # s: RViz takes a lifetime up to this for none


class Sighting(NamedTuple):
    """A marker that adds or moves an obstacle."""

    shape: Solid | Callable[[MeshFiles], Solid]  # what is slow to build is yet to be built
    frame_id: str
    stamp: float  # s; 0 for the newest transform
    pose: Array  # 4x4
    lifetime: float
    is_locked: bool  # to its frame


class Changes(NamedTuple):
    """What an array comes to: it empties the ``removed`` scopes, and then adds."""

    removed: set[str]
    added: dict[str, Sighting]


def scopes_of(name: str) -> tuple[str, str, str]:
    """Those that an obstacle is in: its own ``<ns>/<id>``, its ``<ns>/``, and that of all."""
    return name, name[: name.rindex("/") + 1], ""


def read_array(data: bytes) -> Changes:
    added: dict[str, tuple[int, Any]] = {}
    emptied: dict[str, int] = {}
    for index, marker in enumerate(cdr.read(MarkerArray, data, _MOST_MARKERS).markers):
        name = f"{marker.ns}/{marker.id}"
        is_empty = _NAMES.get(marker.type, "").endswith("_LIST") and not len(marker.points)
        if marker.action == Marker.DELETEALL:
            emptied[marker.ns and f"{marker.ns}/"] = index
        elif marker.action not in (Marker.ADD, Marker.DELETE):
            raise RedundancyIKError(f"marker '{name}': unknown action {marker.action}")
        elif marker.action == Marker.DELETE or is_empty:
            emptied[name] = index
        else:
            added[name] = index, marker
    left = {
        name: marker
        for name, (index, marker) in added.items()
        if all(emptied.get(scope, -1) < index for scope in scopes_of(name))
    }
    if len(left) > MAX_OBSTACLES:
        raise RedundancyIKError(f"{len(left)} obstacles are over the limit of {MAX_OBSTACLES}")
    sightings = map(_sighting, left, left.values(), _poses(left))
    return Changes(set(emptied), dict(zip(left, sightings, strict=True)))


def built(sightings: dict[str, Sighting], files: MeshFiles) -> dict[str, Solid]:
    """The shape of each."""
    shapes = {}
    for name, (shape, *_) in sightings.items():
        with _naming(name):
            shapes[name] = shape if isinstance(shape, Solid) else shape(files)
    return shapes


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except RedundancyIKError as error:
        raise RedundancyIKError(f"marker '{name}': {error}") from None


def _poses(markers: dict[str, Any]) -> list[Array]:
    """Checks their numbers. All at once, since an array may have a thousand."""
    numbers = np.array([one.pose + one.scale for one in markers.values()]).reshape(-1, 10)
    numbers[[one.type == Marker.SPHERE for one in markers.values()], 3:7] = 0.0, 0.0, 0.0, 1.0
    is_doubtful = ~(np.abs(numbers) <= LARGEST).all(axis=1)
    is_doubtful |= np.abs(numbers[:, 3:7]).max(axis=1) < 0.1
    for name, row in zip(compress(markers, is_doubtful), numbers[is_doubtful], strict=True):
        with _naming(name):
            checked(row[:3], (3,), "the position")
            rotation_of(tuple(row[3:7]))
            checked(row[7:], (3,), "the scale")
    numbers[:, 3:7] /= np.linalg.norm(numbers[:, 3:7], axis=1, keepdims=True)
    return [pin.XYZQUATToSE3(row[:7]).homogeneous for row in numbers]


def _sighting(name: str, marker: Any, pose: Array) -> Sighting:
    with _naming(name):
        if marker.type not in _NAMES:
            raise RedundancyIKError(f"type {marker.type} is not one of {', '.join(_TYPES)}")
        shape = _shape(_NAMES[marker.type], marker)
    lifetime = cdr.seconds(marker.lifetime)
    lifetime = lifetime if lifetime > _SHORTEST_LIFE else math.inf
    stamp = 0.0 if marker.frame_locked else max(cdr.seconds(marker.header.stamp), 0.0)
    return Sighting(shape, marker.header.frame_id, stamp, pose, lifetime, marker.frame_locked)


def _shape(kind: str, marker: Any) -> Solid | Callable[[MeshFiles], Solid]:
    scale = marker.scale
    is_mesh = kind in ("TRIANGLE_LIST", "MESH_RESOURCE")  # a negative scale mirrors it
    if 0.0 in scale or (min(scale) < 0.0 and not is_mesh):
        raise RedundancyIKError("its scale must be above 0 in x, y and z")
    if kind == "MESH_RESOURCE":
        return lambda files: files.load(marker.mesh_resource, scale)
    if not kind.endswith("_LIST"):
        return _primitive(kind, *scale)
    make: Callable[[], Solid] = partial(_triangles, marker.points, scale)
    if not is_mesh:
        make = partial(Cloud, _primitive(kind, *scale), marker.points)
    return make() if len(marker.points) <= _QUICK_POINTS else lambda _: make()


@lru_cache(maxsize=2 * MAX_OBSTACLES)
def _primitive(kind: str, x: float, y: float, z: float) -> Solid:
    """What is not round is taken as the round shape around it."""
    shape: Solid = Sphere(0.5 * max(x, y, z))
    if not kind.startswith("SPHERE"):
        shape = Cylinder(0.5 * max(x, y), z) if kind == "CYLINDER" else Box(x, y, z)
    shape.pieces()  # so that the control loop finds them made
    return shape


def _triangles(points: Array, scale: tuple[float, ...]) -> Mesh:
    with np.errstate(over="ignore"):
        return Mesh(points * scale)
