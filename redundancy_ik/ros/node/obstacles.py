"""Obstacles from markers."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.geometry.solids import Solid
from redundancy_ik.ros.node.feed import Feed
from redundancy_ik.ros.node.frames import Frames
from redundancy_ik.ros.node.inbox import MAX_MESSAGE_BYTES, QUICK_BYTES, Inbox
from redundancy_ik.ros.node.marker_ledger import Ledger, Placed
from redundancy_ik.ros.node.marker_meshes import MeshFiles
from redundancy_ik.ros.node.obstacle_markers import Changes, Sighting, built, read_array, scopes_of
from redundancy_ik.ros.node.worker import Steps, Worker

_TOPIC = "~/obstacles"
_FURTHEST = 1e6  # m
_DEPTH = 100  # messages that may wait to be read, in the middleware and again here
_MOST_PENDING, _MOST_PENDING_BYTES = 1000, 32 * MAX_MESSAGE_BYTES
_SHARE = 0.001  # s of a cycle, after which no more arrays are attended to


@dataclass
class _Pending:
    """An array that has yet to be applied."""

    arrived: float
    size: int
    steps: Steps[None]
    scopes: set[str] = field(default_factory=set)  # that it changes, once it is ready to be built


class ObstacleTopic:
    """``~/obstacles``. A marker is known as ``<ns>/<id>``. If one is wrong, its array is refused.

    An array is read, placed, built and applied, and all that is slow in that is done in other
    threads. So nothing waits for it, not even a later array: the ``Ledger`` keeps their order.

    One that is ``frame_locked`` to a link that moves is held by that link.
    Lifetimes run on the node's clock, also while the controller is not stepping.
    """

    def __init__(
        self,
        node: Node,
        controller: Controller,
        inbox: Inbox,
        frames: Frames,
        now: Callable[[], float],
    ) -> None:
        self._robot, self._frames, self._now = controller.robot, frames, now
        self._refuse = partial(inbox.refuse, _TOPIC)
        self._ledger, self._files = Ledger(controller.obstacles), MeshFiles()
        self._reader, self._builder = Worker(), Worker()
        self._pending: dict[int, _Pending] = {}  # by number, the oldest first
        self._count = 0
        self._following: Steps[None] | None = None
        self.feed = Feed(node, inbox, MarkerArray, _TOPIC, self._hear, _DEPTH)

    @property
    def pending(self) -> int:
        return len(self._pending)

    def advance(self) -> None:
        """Takes each array as far as it can go without waiting."""
        end = time.monotonic() + _SHARE
        for number, array in list(self._pending.items()):
            try:
                next(array.steps)
                continue
            except RedundancyIKError as error:
                self._refuse(error)
            except StopIteration:
                pass
            del self._pending[number]
            self._ledger.settle(next(iter(self._pending), math.inf))
            if time.monotonic() > end:
                return

    def review(self, now: float) -> None:
        """Ends lifetimes, unless an array that came in time may yet renew them. And moves the
        markers that are locked to a frame of TF."""
        self._ledger.expire(self._is_over, now)
        if self._following and next(self._following, "ended"):
            self._following = None
        if not self._following and self._ledger.locked:
            self._following = self._follow(dict(self._ledger.locked))
            next(self._following, None)

    def _is_over(self, name: str, end: float) -> bool:
        return not any(
            array.arrived <= end and (name in array.scopes or not array.scopes)
            for array in self._pending.values()
        )

    def _hear(self, data: bytes, _info: Any) -> None:
        is_full = sum(array.size for array in self._pending.values()) > _MOST_PENDING_BYTES
        if len(data) > MAX_MESSAGE_BYTES:
            self._refuse(RedundancyIKError(f"over the limit of {MAX_MESSAGE_BYTES >> 20} MB"))
        elif is_full or len(self._pending) >= _MOST_PENDING or self._reader.backlog >= _DEPTH:
            self._refuse(RedundancyIKError("arrays come faster than they can be read"))
        else:
            self._count += 1
            steps = self._take(self._count, data)
            self._pending[self._count] = _Pending(self._now(), len(data), steps)

    def _take(self, number: int, data: bytes) -> Steps[None]:
        read, arrived = partial(read_array, data), time.monotonic()
        changes = read() if len(data) <= QUICK_BYTES else (yield from self._reader.run(read))
        links = {name: link for name, one in changes.added.items() if (link := self._holder(one))}
        free = {name: one for name, one in changes.added.items() if name not in links}
        poses = yield from self._in_root_frame(free, arrived)
        shapes = yield from self._build(number, changes)
        now, placed = self._now(), {}
        for name, shape in shapes.items():
            one = changes.added[name]
            follows = one if one.is_locked and self._frames.is_outside(one.frame_id) else None
            pose, link = poses.get(name, one.pose), links.get(name)
            placed[name] = Placed(shape, pose, link, now + one.lifetime, follows)
        self._ledger.apply(number, changes.removed, placed, next(iter(self._pending)))

    def _build(self, number: int, changes: Changes) -> Steps[dict[str, Solid]]:
        """While later arrays would replace all of it, they go first. Unless they are refused, there
        is then nothing left to build."""
        self._pending[number].scopes = changes.removed | changes.added.keys()
        slow = [name for name, one in changes.added.items() if not isinstance(one.shape, Solid)]
        is_current = partial(self._ledger.is_current, number)
        while any(map(is_current, slow)):
            if not self._builder.backlog and not self._is_superseded(number, changes):
                left = {name: one for name, one in changes.added.items() if is_current(name)}
                return (yield from self._builder.run(partial(built, left, self._files)))
            yield
        return built({n: one for n, one in changes.added.items() if is_current(n)}, self._files)

    def _is_superseded(self, number: int, changes: Changes) -> bool:
        later = [array.scopes for other, array in self._pending.items() if other > number]
        return all(
            any(not scopes.isdisjoint(scopes_of(name)) for scopes in later)
            for name in changes.added
            if self._ledger.is_current(number, name)
        )

    def _holder(self, sighting: Sighting) -> str | None:
        link = self._frames.link(sighting.frame_id) if sighting.is_locked else None
        return link if link and self._robot.tree.links[link].joint else None

    def _in_root_frame(
        self, sightings: dict[str, Sighting], arrived: float
    ) -> Steps[dict[str, Any]]:
        wanted = {(one.frame_id, one.stamp) for one in sightings.values()}
        frames = yield from self._frames.sighted(wanted, arrived)
        both = np.array([(frames[one.frame_id, one.stamp], one.pose) for one in sightings.values()])
        poses = np.matmul(*both.reshape(-1, 2, 4, 4).swapaxes(0, 1))
        for far in np.flatnonzero(np.abs(poses[:, :3, 3]).max(axis=1) > _FURTHEST):
            raise RedundancyIKError(f"marker '{list(sightings)[far]}' is too far away")
        return dict(zip(sightings, poses, strict=True))

    def _follow(self, locked: dict[str, Sighting]) -> Steps[None]:
        """One whose frame is lost stays where it was."""
        for frame_id in {one.frame_id for one in locked.values()}:
            some = {name: one for name, one in locked.items() if one.frame_id == frame_id}
            try:
                self._ledger.move(some, (yield from self._in_root_frame(some, -math.inf)))
            except RedundancyIKError as error:
                self._refuse(error)
