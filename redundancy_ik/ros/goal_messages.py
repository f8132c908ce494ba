"""From a script's target to the message that a task takes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PointStamped, PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from redundancy_ik.base.arrays import checked, checked_direction, checked_pose, checked_rotation
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.ros.conversions import point_message, pose_message
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.axis import AxisTask
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask


def goal_message(
    task: str, type_name: str, target: Any, frame: str, axis: Callable[[], Any]
) -> tuple[str, Any]:
    """The last part of the topic's name, and the message. ``axis`` asks an axis task for its own.

    Numbers are checked here, because a quaternion would hide a matrix that is no rotation.
    """
    kind, about = task_class(type_name), f"'{task}' is of type {type_name}"
    what = f"the target of '{task}'"
    if not isinstance(frame, str):
        raise RedundancyIKError(f"frame must be a name, not {brief(frame)}")
    if issubclass(kind, PostureTask):
        if not (isinstance(target, Mapping) and target and all(isinstance(n, str) for n in target)):
            raise RedundancyIKError(f"{about}: give a dict of positions by joint name")
        if frame:
            raise RedundancyIKError(f"{about} and takes no frame")
        positions = checked(list(target.values()), (len(target),), what)
        return "joints", JointState(name=list(target), position=positions.tolist())
    if not issubclass(kind, CartesianTask):
        raise RedundancyIKError(f"{about} and takes no goal")

    header, shape = Header(frame_id=frame), _shape(target)
    if shape == (3,) and kind.uses_position:
        point = point_message(checked(target, shape, what))
        return "point", PointStamped(header=header, point=point)
    if shape == (4, 4):
        pose = pin.SE3(checked_pose(target, what))
    elif shape == (3, 3) and not kind.uses_position:
        pose = pin.SE3(checked_rotation(target, what), np.zeros(3))
    elif shape == (3,) and issubclass(kind, AxisTask):
        turn = pin.Quaternion.FromTwoVectors(np.array(axis()), checked_direction(target, what))
        pose = pin.SE3(turn.normalized().matrix(), np.zeros(3))
    else:
        other = "a point" if kind.uses_position else "a 3x3 rotation"
        other = "a direction" if issubclass(kind, AxisTask) else other
        raise RedundancyIKError(
            f"{about}: give {other}, an SE3 or a 4x4 matrix, not {brief(target)}"
        )
    return "pose", PoseStamped(header=header, pose=pose_message(pose))


def _shape(target: Any) -> tuple[int, ...]:
    try:
        return np.shape(getattr(target, "homogeneous", target))
    except ValueError:  # ragged
        return ()
