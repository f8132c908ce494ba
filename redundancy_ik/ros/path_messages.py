"""From a script's path to the message that a task takes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from numpy.typing import ArrayLike
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from redundancy_ik.base.arrays import checked
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.references.aims import check_count
from redundancy_ik.references.trajectory import check_times
from redundancy_ik.ros.client import trajectory_message
from redundancy_ik.ros.conversions import pose_from, pose_message, vector_from
from redundancy_ik.ros.goal_messages import goal_message
from redundancy_ik.settings.classes import task_class
from redundancy_ik.tasks.cartesian import CartesianTask


def path_message(
    task: str,
    type_name: str,
    targets: Iterable[Any],
    times: ArrayLike | None,
    frame: str,
    axis: Callable[[], Any],
    here: Callable[[], pin.SE3],
) -> tuple[str, Any]:
    """As ``goal_message``, which checks each target. ``here`` asks the task for its pose."""
    if not isinstance(targets, Iterable) or isinstance(targets, str | Mapping):
        raise RedundancyIKError(f"targets must be a list of targets, not {brief(targets)}")
    targets, goals = list(targets), []
    check_count(len(targets), "path")
    if times is not None:
        times = checked(times, (len(targets),), "times, one for each target,").tolist()
        check_times(times)
    for index, target in enumerate(targets):
        try:
            goals.append(goal_message(task, type_name, target, frame, axis))
        except RedundancyIKError as error:
            raise RedundancyIKError(f"target {index}: {error}") from None
    kind = task_class(type_name)
    if not issubclass(kind, CartesianTask):
        return "trajectory", _joint_trajectory(task, [message for _, message in goals], times)

    rotation, poses = np.eye(3), []
    if kind.uses_rotation and goals[0][0] == "point":
        if frame:
            raise RedundancyIKError(f"'{task}' has an orientation: with a frame, give whole poses")
        rotation = here().rotation
    for topic, goal in goals:
        if topic == "point":
            poses.append(pin.SE3(rotation, vector_from(goal.point, "the point")))
        else:
            poses.append(pose_from(goal.pose.position, goal.pose.orientation))
            rotation = poses[-1].rotation
    if times is None:
        topic, message = "path", Path(poses=[PoseStamped(pose=pose_message(p)) for p in poses])
    else:
        topic, message = "trajectory", trajectory_message(dict(zip(times, poses, strict=True)))
    message.header.frame_id = frame
    return topic, message


def _joint_trajectory(task: str, goals: list[Any], times: Any) -> Any:
    if times is None:
        raise RedundancyIKError(f"'{task}' is a posture, whose path needs times")
    message = JointTrajectory(joint_names=goals[0].name)
    for index, (time, goal) in enumerate(zip(times, goals, strict=True)):
        given = dict(zip(goal.name, goal.position, strict=True))
        if given.keys() != set(message.joint_names):
            raise RedundancyIKError(f"target {index} names other joints than the first")
        point = JointTrajectoryPoint(time_from_start=Duration(seconds=time).to_msg())
        point.positions = [given[name] for name in message.joint_names]
        message.points.append(point)
    return message
