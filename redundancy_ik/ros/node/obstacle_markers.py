"""Reads a marker as an obstacle. This may run beside the control loop."""

import math
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from visualization_msgs.msg import Marker

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.solids import Box, Cloud, Cylinder, Mesh, Solid, Sphere
from redundancy_ik.model.packages import resolve
from redundancy_ik.ros.conversions import pose_from, seconds_from, vector_from

MAX_MESH_BYTES = 64 * 1024 * 1024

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
_LONGEST_LOAD = 60.0  # s
_LOADER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from redundancy_ik.model.geometry.mesh_files import read_mesh
pickle.dump(read_mesh(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


class MeshFile(NamedTuple):
    """A mesh that is yet to be loaded."""

    resource: str
    scale: tuple[float, ...]


class Change(NamedTuple):
    """An ADD has all of these."""

    action: int
    name: str
    shape: Solid | MeshFile | None = None
    frame_id: str = ""
    pose: Array | None = None  # 4x4
    lifetime: float = math.inf
    is_locked: bool = False  # to its frame


def read_marker(marker: Any) -> Change:
    name = f"{marker.ns}/{marker.id}"
    if marker.action in (Marker.DELETE, Marker.DELETEALL):
        return Change(marker.action, name)
    try:
        if marker.action != Marker.ADD:
            raise RedundancyIKError(f"unknown action {marker.action}")
        if marker.type not in _NAMES:
            raise RedundancyIKError(f"type {marker.type} is not one of {', '.join(_TYPES)}")
        if _NAMES[marker.type].endswith("_LIST") and not marker.points:
            return Change(Marker.DELETE, name)
        shape = _shape(_NAMES[marker.type], marker)
        orientation = None if marker.type == Marker.SPHERE else marker.pose.orientation
        pose = pose_from(marker.pose.position, orientation).homogeneous
    except RedundancyIKError as error:
        raise RedundancyIKError(f"marker '{name}': {error}") from None
    lifetime = max(seconds_from(marker.lifetime), 0.0) or math.inf
    return Change(
        Marker.ADD, name, shape, marker.header.frame_id, pose, lifetime, marker.frame_locked
    )


def _shape(kind: str, marker: Any) -> Solid | MeshFile:
    """What is not round is taken as the round shape around it."""
    scale = x, y, z = tuple(vector_from(marker.scale, "the scale").tolist())
    is_mesh = kind in ("TRIANGLE_LIST", "MESH_RESOURCE")  # a negative scale mirrors it
    if 0.0 in scale or (min(scale) < 0.0 and not is_mesh):
        raise RedundancyIKError("its scale must be above 0 in x, y and z")
    if kind == "MESH_RESOURCE":
        return MeshFile(marker.mesh_resource, scale)
    points = [(point.x, point.y, point.z) for point in marker.points]
    if is_mesh:
        return Mesh(np.array(points) * scale)
    shape: Solid = Sphere(0.5 * max(scale))
    if not kind.startswith("SPHERE"):
        shape = Cylinder(0.5 * max(x, y), z) if kind == "CYLINDER" else Box(x, y, z)
    shape.pieces()  # so that the control loop finds them made
    return Cloud(shape, points) if kind.endswith("_LIST") else shape


def loaded(change: Change) -> Change:
    """With its mesh in place of the file's name. Slow, the first time that a file is named."""
    if not isinstance(change.shape, MeshFile):
        return change
    try:
        path = resolve(change.shape.resource, None)
        if not path.is_file() or (stat := os.stat(path)).st_size > MAX_MESH_BYTES:
            raise RedundancyIKError(f"'{path}' is not a file of at most {MAX_MESH_BYTES >> 20} MB")
        return change._replace(shape=_load(path, change.shape.scale, stat.st_mtime_ns))
    except (RedundancyIKError, OSError, ValueError) as error:
        raise RedundancyIKError(f"marker '{change.name}': {error}") from None


@lru_cache(maxsize=64)
def _load(path: Path, scale: tuple[float, ...], _modified: int) -> Mesh:
    """In a process of its own: the mesh reader holds Python's lock, and a bad file may crash it."""
    request = pickle.dumps(sys.path) + pickle.dumps((path, scale))
    with suppress(subprocess.SubprocessError):
        answer = subprocess.run(
            [sys.executable, "-c", _LOADER],
            input=request,
            capture_output=True,
            check=True,
            timeout=_LONGEST_LOAD,
        )
        return Mesh(*pickle.loads(answer.stdout))
    raise RedundancyIKError(f"cannot read a mesh from '{path}'")
