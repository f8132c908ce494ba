"""Between ROS geometry messages and Pinocchio. Incoming numbers are checked."""

from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import Point, Pose, Quaternion

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError

_FASTEST = 1000.0


def vector_from(message: Any, what: str) -> Array:
    return checked((message.x, message.y, message.z), (3,), what)


def rotation_from(message: Any) -> Array:
    return rotation_of((message.x, message.y, message.z, message.w))


def rotation_of(quaternion: tuple[float, ...]) -> Array:
    """Of x, y, z and w. Any quaternion that is not zero is normalised."""
    xyzw = checked(quaternion, (4,), "the quaternion")
    if (norm := np.linalg.norm(xyzw)) < 1e-3:
        raise RedundancyIKError("the quaternion is zero; for no rotation, set w to 1")
    return pin.Quaternion(xyzw / norm).matrix()


def pose_from(position: Any, orientation: Any) -> pin.SE3:
    """A part given as None is not looked at."""
    return pin.SE3(
        np.eye(3) if orientation is None else rotation_from(orientation),
        np.zeros(3) if position is None else vector_from(position, "the position"),
    )


def twist_from(message: Any) -> Array:
    """2 x 3: linear, then angular."""
    twist = np.array([vector_from(part, "the twist") for part in (message.linear, message.angular)])
    if np.abs(twist).max() > _FASTEST:
        raise RedundancyIKError(f"the twist is over the limit of {_FASTEST:g} m/s or rad/s")
    return twist


def seconds_from(message: Any) -> float:
    return float(message.sec + 1e-9 * message.nanosec)


def point_message(point: Any) -> Point:
    x, y, z = map(float, point)
    return Point(x=x, y=y, z=z)


def pose_message(pose: pin.SE3) -> Pose:
    x, y, z, w = pin.Quaternion(pose.rotation).coeffs().tolist()
    return Pose(
        position=point_message(pose.translation), orientation=Quaternion(x=x, y=y, z=z, w=w)
    )
