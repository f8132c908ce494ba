"""Obstacles from markers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.geometry.obstacles import MAX_HELD, MAX_OBSTACLES
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.inbox import Inbox
from redundancy_ik.ros.node.obstacle_markers import Change, MeshFile, loaded, read_marker

_FURTHEST = 1e6  # m


class ObstacleTopic:
    """``~/obstacles``. A marker is known as ``<ns>/<id>``. An array is applied whole or not at all.

    One that is ``frame_locked`` to a link that moves is held by that link.
    Lifetimes run on the node's clock, also while the controller is not stepping.
    """

    def __init__(
        self, controller: Controller, inbox: Inbox, frames: Frames, now: Callable[[], float]
    ) -> None:
        self._obstacles, self._frames, self._now = controller.obstacles, frames, now
        self._robot = controller.robot
        self._meanwhile = inbox.meanwhile
        self._expires: dict[str, float] = {}
        inbox.subscribe(MarkerArray, "~/obstacles", self._apply, _read, depth=50)

    def expire(self, now: float) -> None:
        for name in [name for name, end in self._expires.items() if end <= now]:
            self._obstacles.remove(name)
            del self._expires[name]

    def _apply(self, changes: list[Change]) -> None:
        added: dict[str, Any] = {}
        kept = set(self._obstacles)
        for change in changes:
            if change.action == Marker.ADD:
                added[change.name] = change
            elif change.action == Marker.DELETE:
                kept.discard(change.name)
                added.pop(change.name, None)
            else:
                kept, added = set(), {}
        kept |= added.keys()
        if len(kept) > MAX_OBSTACLES:
            raise RedundancyIKError(f"{len(kept)} obstacles are over the limit of {MAX_OBSTACLES}")
        links = {name: link for name, change in added.items() if (link := self._holder(change))}
        if len(links.keys() | (self._obstacles.held.keys() & kept) - added.keys()) > MAX_HELD:
            raise RedundancyIKError(f"more held objects than the limit of {MAX_HELD}")
        free = [name for name in added if name not in links]
        poses = self._in_root_frame([added[name] for name in free])
        if any(isinstance(change.shape, MeshFile) for change in added.values()):
            added = self._meanwhile(lambda: {name: loaded(one) for name, one in added.items()})
        for name in self._expires.keys() - kept:
            self._obstacles.remove(name)
            del self._expires[name]
        self._obstacles.place(free, [added[name].shape for name in free], poses)
        for name, link in links.items():
            self._obstacles.attach(name, added[name].shape, link, added[name].pose)
        now = self._now()
        self._expires |= {name: now + change.lifetime for name, change in added.items()}

    def _holder(self, change: Change) -> str | None:
        link = self._frames.link(change.frame_id) if change.is_locked else None
        return link if link and self._robot.tree.links[link].joint else None

    def _in_root_frame(self, changes: list[Change]) -> Array:
        frames = {
            frame_id: self._frames.pose(frame_id, None).homogeneous
            for frame_id in {change.frame_id for change in changes}
        }
        both = np.array([(frames[change.frame_id], change.pose) for change in changes])
        poses: Array = np.matmul(*both.reshape(-1, 2, 4, 4).swapaxes(0, 1))
        for far in np.flatnonzero(np.abs(poses[:, :3, 3]).max(axis=1) > _FURTHEST):
            raise RedundancyIKError(f"marker '{changes[far].name}' is too far away")
        return poses


def _read(message: Any) -> list[Change]:
    return list(map(read_marker, message.markers))
