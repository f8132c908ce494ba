"""The messages that the benchmarks send."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import Transform, Vector3
from rclpy.duration import Duration
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from redundancy_ik.ros.conversions import pose_message


def trajectory_message(poses: Sequence[pin.SE3], seconds: float) -> Any:
    """Evenly spaced in time, with a lead-in from where the frame is."""
    message = MultiDOFJointTrajectory()
    for time, pose in zip(np.linspace(0.0, seconds, len(poses) + 1)[1:], poses, strict=True):
        x, y, z = pose.translation.tolist()
        transform = Transform(
            translation=Vector3(x=x, y=y, z=z), rotation=pose_message(pose).orientation
        )
        message.points.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[transform], time_from_start=Duration(seconds=time).to_msg()
            )
        )
    return message
