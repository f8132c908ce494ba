"""Resolves a message's ``frame_id`` and stamp."""

import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import pinocchio as pin
from rclpy.node import Node

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.clocks import stamp_at
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.node import transforms
from redundancy_ik.ros.node.history import JointHistory
from redundancy_ik.ros.node.worker import Steps, Worker

_RECENT = 0.1  # s: for a stamp this near, the present stands in without a warning
_DISCOVERY = 5.0  # s from the start, in which a latched scene may come before its frames
_NEXT_STATE = 0.05  # s that a scene waits for a joint state
_RETRY = 0.005  # s
_QUICK_LINKS = 10  # look-ups in one cycle

Key = tuple[str, float]  # a frame_id, and a stamp in s or 0


class Frames:
    """Links come from the joint states. Other frames, and where a link was before the ``history``
    of those begins, come from TF, where ``tf2_ros`` is installed.

    ``measured`` gives the kinematics at the newest joint state, or refuses if there is none.
    ``meanwhile`` does slow work while the robot stays under control.
    """

    def __init__(
        self,
        node: Node,
        robot: Robot,
        measured: Callable[[], Kinematics],
        history: JointHistory,
        meanwhile: Callable[[Callable[[], Any]], Any],
    ) -> None:
        self._node, self._robot, self.measured = node, robot, measured
        self.history = history
        self._tf = transforms.Transforms(node, meanwhile) if transforms.IS_INSTALLED else None
        self._worker, self._discovered = Worker(), time.monotonic() + _DISCOVERY

    def link(self, frame_id: str) -> str | None:
        """The link of that name, if it is one. The root frame counts as one."""
        links, root = self._robot.description.links, self._robot.root_frame
        names = frame_id, frame_id.lstrip("/")
        return next((name for name in names if name in links or name == root), None)

    def of(self, header: Any, base: str | None) -> pin.SE3:
        """The frame of a goal's header in ``base``, at its stamp. A stamp of 0 means now."""
        if header.stamp.sec < 0:
            raise RedundancyIKError("the stamp is negative; leave it 0 for now")
        stamp = header.stamp if seconds_from(header.stamp) else None
        return self.pose(header.frame_id, base, stamp)

    def pose(self, frame_id: str, base: str | None, stamp: Any = None) -> pin.SE3:
        """The frame in ``base``, now or at a stamp. An empty ``frame_id`` is ``base`` itself."""
        robot = self._robot
        base = base or robot.root_frame
        link = self.link(frame_id) if frame_id else base
        if link is None:
            in_root = self._from_tf(frame_id, stamp)
            return self.pose(robot.root_frame, base, stamp) * in_root
        ours, theirs = robot.tree.links[link], robot.tree.links[base]
        if ours.joint == theirs.joint:
            return theirs.offset.actInv(ours.offset)
        past = None if stamp is None else self._in_the_past(link, base, stamp)
        return self.measured().pose(link, base) if past is None else past

    def is_outside(self, frame_id: str) -> bool:
        """Whether only TF can know it."""
        return bool(frame_id) and self.link(frame_id) is None

    def sighted(self, keys: Collection[Key], arrived: float) -> Steps[dict[Key, Array]]:
        """The frames of a scene in the root frame, as 4x4 matrices. An obstacle is never lost for
        its stamp: if that is out of reach, the present stands in.

        ``arrived`` is the ``time.monotonic()`` from which TF has a little while to catch up.
        """
        found, robot = {}, self._robot
        for count, (frame_id, stamp) in enumerate(keys, start=1):
            if link := self.link(frame_id or robot.root_frame):
                joint, pose = robot.tree.links[link]
                if joint:
                    past = yield from self.posture(stamp, arrived)
                    if not past:
                        self.measured()  # which refuses a stale joint state
                        self._warn_of_stamp(link, stamp)
                    pose = (past or self.history.newest()).pose(link)
                    if count % _QUICK_LINKS == 0:
                        yield
                found[frame_id, stamp] = pose.homogeneous
        if outside := [key for key in keys if key not in found]:
            found |= yield from self._sighted_by_tf(outside, arrived)
        return found

    def posture(self, stamp: float, arrived: float) -> Steps[Kinematics | None]:
        """At a stamp, if the joint states reach it. A fresh one waits for the next of them."""
        while stamp:
            if kinematics := self.history.at(stamp):
                return kinematics
            if abs(self.age(stamp)) > _RECENT or time.monotonic() > arrived + _NEXT_STATE:
                break
            yield
        return None

    def age(self, stamp: float) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9 - stamp)

    def _sighted_by_tf(self, keys: list[Key], arrived: float) -> Steps[dict[Key, Array]]:
        if self._tf is None:
            raise self._unknown(keys[0][0], "tf2_ros is not installed")
        while True:
            now = time.monotonic()
            is_patient = now < arrived + transforms.WAIT
            may_retry = is_patient or now < min(self._discovered, arrived + _DISCOVERY)
            found = yield from self._worker.run(partial(self._ask_tf, keys, may_retry))
            if found and not (is_patient and any(one.is_early for one in found.values())):
                break
            while time.monotonic() < now + _RETRY * (1 if is_patient else 10):
                yield
        for key, one in found.items():
            if not one.is_exact:
                self._warn_of_stamp(*key)
        return {key: one.pose.homogeneous for key, one in found.items()}

    def _ask_tf(self, keys: list[Key], may_retry: bool) -> dict[Key, transforms.Sighted]:
        assert self._tf is not None
        found, root = {}, self._robot.root_frame
        for frame_id, stamp in keys:
            try:
                when = stamp_at(stamp) if stamp else None
                found[frame_id, stamp] = self._tf.sighted(frame_id.lstrip("/"), root, when)
            except transforms.UnknownFrameError as error:
                if may_retry:
                    return {}
                raise self._unknown(frame_id, f"nor has TF a recent transform: {error}") from None
        return found

    def _warn_of_stamp(self, frame_id: str, stamp: float) -> None:
        if stamp and abs(age := self.age(stamp)) > _RECENT:
            self._node.get_logger().warning(
                f"it is not known where {brief(frame_id)} was at an obstacle's stamp, "
                f"{abs(age):.3g} s {'ago' if age > 0 else 'from now'}: taking where it is now",
                throttle_duration_sec=10.0,
            )

    def _unknown(self, frame_id: str, reason: str) -> RedundancyIKError:
        return RedundancyIKError(
            f"{unknown('frame_id', frame_id, self._robot.link_names)} ({reason})"
        )

    def _from_tf(self, frame_id: str, stamp: Any) -> pin.SE3:
        reason = "tf2_ros is not installed"
        if self._tf is not None:
            try:
                return self._tf.pose(frame_id.lstrip("/"), self._robot.root_frame, stamp)
            except transforms.UnknownFrameError as error:
                reason = f"nor has TF a recent transform: {error}"
        raise self._unknown(frame_id, reason)

    def _in_the_past(self, link: str, base: str, stamp: Any) -> pin.SE3 | None:
        if kinematics := self.history.at(seconds_from(stamp)):
            return kinematics.pose(link, base)
        age = self.age(seconds_from(stamp))
        if abs(age) <= _RECENT:
            return None
        found = None if self._tf is None else self._tf.past_pose(link, base, stamp)
        if found is None:
            self._node.get_logger().warning(
                f"neither the last joint states nor TF say where link {brief(link)} was in "
                f"{brief(base)} at a goal's stamp, {abs(age):.3g} s "
                f"{'ago' if age > 0 else 'from now'}: taking where it is now",
                throttle_duration_sec=10.0,
            )
        return found
