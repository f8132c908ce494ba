"""Obstacles from markers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.obstacles import (
    MAX_OBSTACLES,
    Box,
    Cylinder,
    Obstacles,
    Solid,
    Sphere,
)
from redundancy_ik.ros.conversions import pose_from, seconds_from, vector_from
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.inbox import Inbox


class _Change(NamedTuple):
    action: int
    name: str
    shape: Solid | None = None
    frame_id: str = ""
    pose: pin.SE3 | None = None
    lifetime: float = math.inf


class ObstacleTopic:
    """``~/obstacles``. A marker is known as ``<ns>/<id>``. An array is applied whole or not at all.

    Lifetimes run on the node's clock, also while the controller is not stepping.
    """

    def __init__(
        self, obstacles: Obstacles, inbox: Inbox, frames: Frames, now: Callable[[], float]
    ) -> None:
        self._obstacles, self._frames, self._now = obstacles, frames, now
        self._expires: dict[str, float] = {}
        inbox.subscribe(MarkerArray, "~/obstacles", self._apply, _read, depth=50)

    def expire(self, now: float) -> None:
        for name in [name for name, end in self._expires.items() if end <= now]:
            self._obstacles.remove(name)
            del self._expires[name]

    def _apply(self, changes: list[_Change]) -> None:
        added: dict[str, tuple[_Change, pin.SE3]] = {}
        names = set(self._obstacles)
        for change in changes:
            if change.action == Marker.ADD:
                pose = self._frames.pose(change.frame_id, None) * change.pose
                if np.abs(pose.translation).max() > 1e6:
                    raise RedundancyIKError(f"marker '{change.name}' is too far away")
                added[change.name] = change, pose
                names.add(change.name)
            elif change.action == Marker.DELETE:
                names.discard(change.name)
            else:
                names = set()
        if len(names) > MAX_OBSTACLES:
            raise RedundancyIKError(f"{len(names)} obstacles are over the limit of {MAX_OBSTACLES}")
        for name in set(self._obstacles) - names:
            self._obstacles.remove(name)
            del self._expires[name]
        for name in sorted(names & added.keys()):
            change, pose = added[name]
            assert change.shape is not None
            self._obstacles.set(name, change.shape, pose)
            self._expires[name] = self._now() + change.lifetime


def _read(message: Any) -> list[_Change]:
    return [_change(marker) for marker in message.markers]


def _change(marker: Any) -> _Change:
    name = f"{marker.ns}/{marker.id}"
    if marker.action in (Marker.DELETE, Marker.DELETEALL):
        return _Change(marker.action, name)
    try:
        if marker.action != Marker.ADD:
            raise RedundancyIKError(f"unknown action {marker.action}")
        x, y, z = vector_from(marker.scale, "the scale").tolist()
        if min(x, y, z) <= 0.0:
            raise RedundancyIKError("its scale must be above 0 in x, y and z")
        shape: Solid
        if marker.type == Marker.SPHERE:  # what is not round is taken as the round shape around it
            shape = Sphere(0.5 * max(x, y, z))
        elif marker.type == Marker.CYLINDER:
            shape = Cylinder(0.5 * max(x, y), z)
        elif marker.type == Marker.CUBE:
            shape = Box(x, y, z)
        else:
            raise RedundancyIKError(f"type {marker.type} is not SPHERE, CUBE or CYLINDER")
        orientation = None if marker.type == Marker.SPHERE else marker.pose.orientation
        pose = pose_from(marker.pose.position, orientation)
    except RedundancyIKError as error:
        raise RedundancyIKError(f"marker '{name}': {error}") from None
    lifetime = seconds_from(marker.lifetime)
    frame_id = marker.header.frame_id
    return _Change(Marker.ADD, name, shape, frame_id, pose, lifetime if lifetime > 0 else math.inf)
