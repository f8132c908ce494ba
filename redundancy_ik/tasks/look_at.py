"""The look-at task."""

import math
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array, checked_direction
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.pointing import AXIS, CONE, pointing_rows, pointing_size, triad
from redundancy_ik.tasks.position import PointTask

_HELD = 1.0  # m ahead: the point that it looks at while it has no goal
_NEAREST = 0.01  # m: a nearer point has no direction to speak of


class LookAtTask(PointTask):
    """An axis of the frame points at a point: two rows. The frame may move and roll.

    The target is a 3-vector in ``base``, and the feed-forward that point's velocity. The error is
    the angle between the axis and the line of sight. With no goal, it looks at the point that is
    1 m ahead when it starts.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "look_at"
    parameters = (*PointTask.parameters, AXIS, CONE)
    places_frame = False
    assumed_curvature = 1.0

    def current_pose(self, kinematics: Kinematics) -> pin.SE3:
        """Where it looks.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            The frame's rotation, at the point on its axis that is as far away as the goal.
        """
        eye = super().current_pose(kinematics)
        return pin.SE3(eye.rotation, eye.act(self._gaze(eye)))

    def current_twist(self, kinematics: Kinematics, velocity: Array) -> Array:
        point = self.offset.act(self._gaze(super().current_pose(kinematics)))
        return kinematics.jacobian(self.frame, self.base, point) @ velocity

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        checked_direction(self.settings["axis"], f"task.{self.name}.axis")
        for mask in ("axes", "rotation_axes"):
            if self.settings[mask] != "xyz":
                raise RedundancyIKError(f"task.{self.name}.{mask}: a look_at task takes no mask")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True] * pointing_size(self.cone)

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        axes, error, swing = self._rows(kinematics)
        jacobian = kinematics.jacobian(self.frame, self.base, self.offset.translation)
        return axes @ (jacobian[3:] + swing @ jacobian[:3]), error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        if not self._moving:
            return None
        axes, _, swing = self._rows(kinematics)
        return axes @ swing @ self._twist[:3]

    def remeasures(self, earlier: dict[str, Any]) -> bool:
        return super().remeasures(earlier) or earlier["axis"] != self.settings["axis"]

    def _rows(self, kinematics: Kinematics) -> tuple[Array, Array, Array]:
        """Also the matrix that takes the point's velocity to the turning of the line of sight."""
        eye = super().current_pose(kinematics)
        frame = eye.rotation @ triad(*self.settings["axis"])
        sight = self._pose[:3, 3] - eye.translation
        distance = math.sqrt(sight @ sight)
        direction = sight / distance if distance > 1e-9 else frame[:, 2]
        swing = pin.skew(direction) / max(distance, _NEAREST)
        return *pointing_rows(frame, direction, self.cone), swing

    def _gaze(self, eye: pin.SE3) -> Array:
        distance = np.linalg.norm(self._pose[:3, 3] - eye.translation) if self.has_goal else _HELD
        return distance * triad(*self.settings["axis"])[:, 2]
