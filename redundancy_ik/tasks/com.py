"""The centre-of-mass task."""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.position import PointTask


class ComTask(PointTask):
    """The whole robot's centre of mass: up to three rows. The target is a 3-vector.

    It takes no ``frame``. For balance, use ``axes: "xy"``.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "com"
    uses_frame = False
    assumed_curvature = 1.0

    def current_pose(self, kinematics: Kinematics) -> pin.SE3:
        """Where the centre of mass is.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            A pose at the centre of mass, in ``base``.
        """
        return pin.SE3(np.eye(3), kinematics.center_of_mass(self.base)[0])

    def current_twist(self, kinematics: Kinematics, velocity: Array) -> Array:
        return np.r_[kinematics.center_of_mass(self.base)[1] @ velocity, 0.0, 0.0, 0.0]

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        robot.center_of_mass(np.zeros(len(robot.joint_names)))  # refuses a robot with no masses

    def reach(self, robot: Robot) -> float:
        return 0.25 * robot.reach()  # a joint carries only a part of the mass, at a part of the arm

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        center, jacobian = kinematics.center_of_mass(self.base)
        axes = self.axes()
        return jacobian[axes], (self._pose[:3, 3] - center)[axes]

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return self._twist[self.axes()] if self._moving else None
