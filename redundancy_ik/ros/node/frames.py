"""Resolves a message's ``frame_id``."""

from collections.abc import Callable
from typing import Any

import pinocchio as pin
from rclpy.node import Node
from rclpy.time import Time

from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.conversions import pose_from

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    """Links come from the joint state. Other frames come from TF, where ``tf2_ros`` is installed.

    ``measured`` gives the kinematics at the newest joint state, or refuses if there is none.
    """

    def __init__(self, node: Node, robot: Robot, measured: Callable[[], Kinematics]) -> None:
        self._robot, self.measured = robot, measured
        self._buffer = None
        if tf2_ros is not None:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def link(self, frame_id: str) -> str | None:
        """The link of that name, if it is one."""
        links = self._robot.description.links
        return next((name for name in (frame_id, frame_id.lstrip("/")) if name in links), None)

    def of(self, header: Any, base: str | None) -> pin.SE3:
        """The frame of a goal's header, in ``base``."""
        return self.pose(header.frame_id, base)

    def pose(self, frame_id: str, base: str | None) -> pin.SE3:
        """The frame in ``base``, now. An empty ``frame_id`` is ``base`` itself."""
        robot = self._robot
        base = base or robot.root_frame
        link = self.link(frame_id) if frame_id else base
        if link is None:
            return self.pose(robot.root_frame, base) * self._from_tf(frame_id)
        ours, theirs = robot.tree.links[link], robot.tree.links[base]
        if ours.joint == theirs.joint:
            return theirs.offset.actInv(ours.offset)
        return self.measured().pose(link, base)

    def _from_tf(self, frame_id: str) -> pin.SE3:
        reason = "tf2_ros is not installed"
        if self._buffer is not None:
            try:
                found = self._buffer.lookup_transform(
                    self._robot.root_frame, frame_id.lstrip("/"), Time()
                )
                return pose_from(found.transform.translation, found.transform.rotation)
            except tf2_ros.TransformException as error:
                reason = str(error)
        raise RedundancyIKError(
            f"{unknown('frame_id', frame_id, self._robot.link_names)} ({reason})"
        )
