"""Resolves a message's ``frame_id`` and stamp."""

from collections.abc import Callable
from typing import Any

import pinocchio as pin
from rclpy.node import Node

from redundancy_ik.base.errors import RedundancyIKError, brief, unknown
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.node import transforms
from redundancy_ik.ros.node.history import JointHistory

_RECENT = 0.1  # s: for a stamp this near, the present stands in without a warning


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

    def _from_tf(self, frame_id: str, stamp: Any) -> pin.SE3:
        reason = "tf2_ros is not installed"
        if self._tf is not None:
            try:
                return self._tf.pose(frame_id.lstrip("/"), self._robot.root_frame, stamp)
            except transforms.UnknownFrameError as error:
                reason = f"nor has TF a recent transform: {error}"
        raise RedundancyIKError(
            f"{unknown('frame_id', frame_id, self._robot.link_names)} ({reason})"
        )

    def _in_the_past(self, link: str, base: str, stamp: Any) -> pin.SE3 | None:
        if kinematics := self.history.at(seconds_from(stamp)):
            return kinematics.pose(link, base)
        age = self._node.get_clock().now().nanoseconds * 1e-9 - seconds_from(stamp)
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
