"""A mobile base's odometry and velocity commands, as messages."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.clocks import stamp_at
from redundancy_ik.ros.conversions import pose_from, pose_message
from redundancy_ik.ros.startup import flush, node_time


def base_pose(robot: Robot, message: Any) -> Array:
    """The base's entries of q. Frame names may have a robot's prefix."""
    frame, child = (
        name.rpartition("/")[2] for name in (message.header.frame_id, message.child_frame_id)
    )
    if frame not in ("", robot.root_frame.rpartition("/")[2]):
        raise RedundancyIKError(
            f"it is in the frame {brief(message.header.frame_id)}, not in '{robot.root_frame}': "
            "set root_frame to that"
        )
    pose = pose_from(message.pose.pose.position, message.pose.pose.orientation)
    links = robot.tree.links
    carried = links[robot.description.carried]
    if (link := links.get(message.child_frame_id) or links.get(child)) is not None:
        if link.joint != carried.joint:
            raise RedundancyIKError(f"its child frame '{child}' is not fixed to the base")
        pose = pose * link.offset.actInv(carried.offset)
    return robot.base.coordinates(pose)


def odometry_message(robot: Robot, stamp: Any, pose: Array, twist: Array) -> Odometry:
    message = Odometry(child_frame_id=robot.description.carried)
    message.header.stamp, message.header.frame_id = stamp, robot.root_frame
    message.pose.pose = pose_message(placement := robot.base.placement(pose))
    if robot.base.floats:  # the message has it in the child frame
        twist = (twist.reshape(2, 3) @ placement.rotation).ravel()
    _fill(message.twist.twist, twist)
    return message


def twist_type(is_stamped: bool) -> Any:
    return TwistStamped if is_stamped else Twist


def base_twist(message: Any) -> Array:
    """Linear, then angular, of either type."""
    twist = getattr(message, "twist", message)
    return np.array([[part.x, part.y, part.z] for part in (twist.linear, twist.angular)]).ravel()


class TwistTopic:
    """Publishes a base's twists, of three entries or six. A stamped one has the time of sending,
    which drivers check.

    Attributes:
        offset: from ``node_time`` to the driver's clock, in s; or None for the node's own clock.
    """

    def __init__(self, node: Node, topic: str, is_stamped: bool, frame_id: str = "") -> None:
        self._clock, self._message = node.get_clock(), twist_type(is_stamped)()
        self._now = node_time(node)
        self.offset: float | None = None
        self._publisher = node.create_publisher(twist_type(is_stamped), topic, 10)
        self._header = self._message.header if is_stamped else None
        if self._header:
            self._header.frame_id = frame_id

    def publish(self, twist: Array) -> None:
        if self._header and self.offset is not None:
            self._header.stamp = stamp_at(self._now() + self.offset)
        elif self._header:
            self._header.stamp = self._clock.now().to_msg()
        _fill(getattr(self._message, "twist", self._message), twist)
        self._publisher.publish(self._message)

    def flush(self) -> None:
        flush(self._publisher)


def _fill(message: Any, twist: Array) -> None:
    linear, angular = message.linear, message.angular
    if len(twist) == 6:
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist.tolist()
    else:
        linear.x, linear.y, angular.z = twist.tolist()
