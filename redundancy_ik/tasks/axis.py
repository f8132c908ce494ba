"""The axis task."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked_direction
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.pointing import AXIS, CONE, across, pointing_rows, pointing_size, triad


class AxisTask(CartesianTask):
    """An axis of the frame points along a direction, and roll is free: two rows.

    The target is a 3-vector in ``base``, and the feed-forward an angular velocity. The rows are
    the angular velocity about two axes of the frame that are normal to the pointing one. With
    ``cone``, they are inequalities, which take no freedom while the axis is inside it.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "axis"
    parameters = (*CartesianTask.parameters, AXIS, CONE)
    uses_position = False
    assumed_curvature = 1.0

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._aimed = self.settings["axis"]  # the axis that the stored pose points

    @property
    def target_pose(self) -> pin.SE3:
        """A pose that points the present ``axis`` in the target's direction."""
        rotation = self._pose[:3, :3] @ triad(*self._aimed) @ self._triad().T
        return pin.SE3(rotation, self._pose[:3, 3])

    def set_target_pose(self, target: Any, velocity: ArrayLike | None = None) -> None:
        super().set_target_pose(target, velocity)
        self._aimed = self.settings["axis"]

    def part_of(self, pose: pin.SE3) -> Array:
        return pose.rotation @ self._triad()[:, 2]

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        self._set_part(self.pose_for(target), velocity, slice(3, 6))

    def pose_for(self, target: Any) -> Array:
        return self.next_pose(target, None)

    def next_pose(self, target: Any, before: Array | None) -> Array:
        """By the least turn from the last target, so that a row of directions has no roll."""
        direction = checked_direction(target, f"the target of '{self.name}'")
        last = self.goal_pose if before is None else pin.SE3(before)
        turn = pin.Quaternion.FromTwoVectors(self.part_of(last), direction).normalized()
        pose = np.eye(4)
        pose[:3, :3] = turn.matrix() @ last.rotation
        return pose

    def counted(self, change: Array, pose: pin.SE3) -> Array:
        return np.array([np.zeros(3), across(change[1], self.part_of(pose))])

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        checked_direction(self.settings["axis"], f"task.{self.name}.axis")
        if self.settings["rotation_axes"] != "xyz":
            raise RedundancyIKError(f"task.{self.name}.rotation_axes: an axis task takes no mask")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True] * pointing_size(self.cone)

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        axes, error = self._rows(kinematics)
        return axes @ kinematics.jacobian(self.frame, self.base)[3:], error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return self._rows(kinematics)[0] @ self._twist[3:] if self._moving else None

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        return super().remeasures(earlier) or earlier["axis"] != self.settings["axis"]

    def _rows(self, kinematics: Kinematics) -> tuple[Array, Array]:
        frame = self.current_pose(kinematics).rotation @ self._triad()
        return pointing_rows(frame, self._pose[:3, :3] @ triad(*self._aimed)[:, 2], self.cone)

    def _triad(self) -> Array:
        return triad(*self.settings["axis"])
