"""Small changes of a pose."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.tasks.pointing import triad


def pose_change(to: pin.SE3, start: pin.SE3) -> Array:
    """2 x 3: the shift, and the turn as a rotation vector, both in the base's axes."""
    return np.array([to.translation - start.translation, pin.log3(to.rotation @ start.rotation.T)])


def changed_pose(pose: pin.SE3, change: Array) -> pin.SE3:
    return pin.SE3(pin.exp3(change[1]) @ pose.rotation, pose.translation + change[0])


def rolled_like(pose: pin.SE3, other: pin.SE3, axis: list[float]) -> pin.SE3:
    """``pose``, rolled about this axis of its own until it is the least turn from ``other``."""
    own = triad(*axis)[:, 2]
    turn = pin.Quaternion.FromTwoVectors(other.rotation @ own, pose.rotation @ own)
    return pin.SE3((turn * pin.Quaternion(other.rotation)).normalized(), pose.translation)
