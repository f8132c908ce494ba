"""The axis task."""

from functools import lru_cache
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked_direction
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.cartesian import CartesianTask


class AxisTask(CartesianTask):
    """An axis of the frame points along a direction, and roll is free: two rows.

    The target is a 3-vector in ``base``, and the feed-forward an angular velocity. The rows are
    the angular velocity about two axes of the frame that are normal to the pointing one.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "axis"
    parameters = (
        *CartesianTask.parameters,
        Parameter("axis", [0.0, 0.0, 1.0], "The pointing axis, in `frame`."),
    )
    uses_position = False
    assumed_curvature = 1.0

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._aimed = self.settings["axis"]  # the axis that the stored pose points

    @property
    def target_pose(self) -> pin.SE3:
        """A pose that points the present ``axis`` in the target's direction."""
        rotation = self._pose[:3, :3] @ _triad(*self._aimed) @ self._triad().T
        return pin.SE3(rotation, self._pose[:3, 3])

    def set_target_pose(self, target: Any, velocity: ArrayLike | None = None) -> None:
        super().set_target_pose(target, velocity)
        self._aimed = self.settings["axis"]

    def part_of(self, pose: pin.SE3) -> Array:
        return pose.rotation @ self._triad()[:, 2]

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        self._set_part(self.pose_for(target), velocity, slice(3, 6))

    def pose_for(self, target: Any) -> Array:
        """By the least turn from the last target, so that a stream of directions has no roll."""
        direction = checked_direction(target, f"the target of '{self.name}'")
        last = self.goal_pose
        turn = pin.Quaternion.FromTwoVectors(self.part_of(last), direction).normalized()
        pose = np.eye(4)
        pose[:3, :3] = turn.matrix() @ last.rotation
        return pose

    def counted(self, change: Array, pose: pin.SE3) -> Array:
        axis = self.part_of(pose)
        return np.array([np.zeros(3), change[1] - (change[1] @ axis) * axis])

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        checked_direction(self.settings["axis"], f"task.{self.name}.axis")
        if self.settings["rotation_axes"] != "xyz":
            raise RedundancyIKError(f"task.{self.name}.rotation_axes: an axis task takes no mask")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True, True]

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        triad = self.current_pose(kinematics).rotation @ self._triad()
        x, y, z = triad.T @ self._pose[:3, :3] @ _triad(*self._aimed)[:, 2]
        sine = np.hypot(x, y)
        turn = np.array([-y, x]) / sine if sine > 1e-12 else np.array([1.0, 0.0])
        jacobian = triad[:, :2].T @ kinematics.jacobian(self.frame, self.base)[3:]
        return jacobian, np.arctan2(sine, z) * turn

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        if not self._moving:
            return None
        return self._twist[3:] @ self.current_pose(kinematics).rotation @ self._triad()[:, :2]

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        return super().remeasures(earlier) or earlier["axis"] != self.settings["axis"]

    def _triad(self) -> Array:
        return _triad(*self.settings["axis"])


@lru_cache(maxsize=64)
def _triad(*axis: float) -> Array:
    """A rotation whose last column is along ``axis``."""
    z = checked_direction(axis, "an axis")
    y = np.cross(z, np.eye(3)[np.argmin(np.abs(z))])
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, z), y, z])
