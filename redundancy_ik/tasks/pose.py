"""The pose task."""

from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array, checked_direction
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import WHOLE, Task, Update
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.pointing import CONE, across, pointing_rows, pointing_size, triad

_FREE_AXIS = Parameter("free_axis", [], "An axis of the frame, as x, y and z, about which the roll "
                       "is free.")  # fmt: skip


class PoseTask(FrameTask):
    """A frame's position and rotation: up to six rows.

    The target is a ``pinocchio.SE3`` or a 4x4 matrix in ``base``. The feed-forward is the
    velocity of the frame's origin, then its angular velocity, in the axes of ``base``. With
    ``free_axis``, the rows of the rotation are those of an ``AxisTask``.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "pose"
    parameters = (
        *FrameTask.parameters,
        Parameter("position_first", False, "Orientation gives way where that serves the position, "
                  "in solvers that have priorities. It is true for the task `tool` that `frame` "
                  "defines."),
        _FREE_AXIS,
        CONE,
    )  # fmt: skip
    assumed_curvature = 1.0
    set_target = FrameTask.set_target_pose

    @property
    def free_axis(self) -> list[float]:
        """Internal. Empty if it has none."""
        return self.own_setting(_FREE_AXIS)

    def part_of(self, pose: pin.SE3) -> pin.SE3:
        return pose

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        prefix = f"task.{self.name}."
        if self.free_axis:
            checked_direction(self.free_axis, f"{prefix}free_axis")
            if self.settings["rotation_axes"] != "xyz":
                raise RedundancyIKError(f"{prefix}rotation_axes: with free_axis, it takes no mask")
        elif self.cone:
            raise RedundancyIKError(f"{prefix}cone needs free_axis, the axis that it is about")

    def angular_rows(self, robot: Robot) -> list[bool]:
        if not self.free_axis:
            return super().angular_rows(robot)
        return [False] * self._linear + [True] * pointing_size(self.cone)

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        if not self.free_axis:
            return super().evaluate(kinematics)
        pose, linear = self.current_pose(kinematics), self.axes()[: self._linear]
        jacobian = kinematics.jacobian(self.frame, self.base, self.offset.translation)
        axes, turn = self._pointing(pose)
        shift = (self._pose[:3, 3] - pose.translation)[linear]
        return np.vstack([jacobian[linear], axes @ jacobian[3:]]), np.concatenate([shift, turn])

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        velocity = super().feed_forward(kinematics)
        if velocity is None or not self.free_axis:
            return velocity
        axes = self._pointing(self.current_pose(kinematics))[0]
        return np.concatenate([velocity[: self._linear], axes @ self._twist[3:]])

    def twist_rows(self, kinematics: Kinematics) -> Array:
        rows = super().twist_rows(kinematics)
        if not self.free_axis:
            return rows
        axes = self._pointing(self.current_pose(kinematics))[0] * (not self.cone)
        return np.vstack([rows[: self._linear], np.hstack([0.0 * axes, axes])])

    def counted(self, change: Array, pose: pin.SE3) -> Array:
        change = super().counted(change, pose)
        if self.free_axis:
            change[1] = across(change[1], pose.rotation @ triad(*self.free_axis)[:, 2])
        return change

    def parts(self, robot: Robot, has_priorities: bool) -> list[tuple[slice, int]]:
        linear, rows = self._linear, len(self.angular_rows(robot))
        is_ranked = has_priorities and self.settings["position_first"]
        if (is_ranked or self.free_axis) and 0 < linear < rows:
            return [(slice(0, linear), 0), (slice(linear, rows), int(is_ranked))]
        return super().parts(robot, has_priorities)

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        if self.free_axis and part != slice(0, self._linear):
            return Task.bind(self, kinematics, rows, part)
        return super().bind(kinematics, rows, part)

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        """What was free may have drifted, and is not to be led back."""
        is_freed = earlier.get("free_axis") != self.settings.get("free_axis")
        return super().remeasures(earlier) or is_freed

    @property
    def _linear(self) -> int:
        return len(self.settings["axes"])

    def _pointing(self, pose: pin.SE3) -> tuple[Array, Array]:
        own = triad(*self.free_axis)
        return pointing_rows(pose.rotation @ own, self._pose[:3, :3] @ own[:, 2], self.cone)
