"""The orientation task."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked_rotation
from redundancy_ik.tasks.frame import FrameTask


class OrientationTask(FrameTask):
    """A frame's rotation: up to three rows. The target is a 3x3 rotation matrix.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "orientation"
    uses_position = False

    def part_of(self, pose: pin.SE3) -> Array:
        return np.array(pose.rotation)

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        self._set_part(self.pose_for(target), velocity, slice(3, 6))

    def pose_for(self, target: Any) -> Array:
        pose = np.eye(4)
        pose[:3, :3] = checked_rotation(target, f"the target of '{self.name}'")
        return pose
