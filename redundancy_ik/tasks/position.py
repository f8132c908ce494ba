"""The position task."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik import kernel
from redundancy_ik.base.arrays import LARGEST, Array, checked
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.frame import FrameTask

_IDENTITY = np.eye(4)


class PointTask(CartesianTask):
    """A task whose target is a point in ``base``, with a linear velocity as feed-forward."""

    uses_rotation = False

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._point = np.zeros(3)
        self._point_slot = kernel.Slot(self._point, LARGEST)

    def part_of(self, pose: pin.SE3) -> Array:
        return np.array(pose.translation)

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        if velocity is None and not self._moving and self._point_slot.store(target):
            self._pose[:3, 3], self.has_goal, self.reference = self._point, True, None
            return
        self._set_part(self.pose_for(target), velocity, slice(0, 3))

    def pose_for(self, target: Any) -> Array:
        pose = _IDENTITY.copy()
        is_plain = self._point_slot.store(target)
        pose[:3, 3] = (
            self._point if is_plain else checked(target, (3,), f"the target of '{self.name}'")
        )
        return pose


class PositionTask(PointTask, FrameTask):
    """The position of a frame's origin: up to three rows. The target is a 3-vector.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "position"
