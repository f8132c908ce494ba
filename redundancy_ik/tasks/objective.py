"""What the objectives share."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import Task, Update


class Objective(Task):
    """A measure h(q) to raise. Subclass it and write ``gradient``.

    At the end of the stack it adds gain * ∇h to the null-space vector z (Liégeois). Above another
    task it is the one row ∇hᵀ q̇ = gain * |∇h|², which leaves the other directions to that task.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    parameters = (replace(Task.parameters[0], default=1.0), *Task.parameters[1:])
    can_end_stack = True
    assumed_curvature = 0.0  # it asks for less as it nears its best, so it never strains

    def gradient(self, kinematics: Kinematics) -> Array:
        """∇h.

        Args:
            kinematics: the robot at the joint positions in question.

        Returns:
            One number a joint.
        """
        raise NotImplementedError

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        raise RedundancyIKError(f"task '{self.name}' is an objective and takes no target")

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [True]

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        gradient = self.gradient(kinematics)
        return gradient[None], np.array([gradient @ gradient])

    def bind_null_space(self, kinematics: Kinematics, rows: Rows) -> Update:
        gain = self.settings["gain"] * rows.weights

        def update(_dt: float) -> None:
            rows.error[:] = self.gradient(kinematics)
            rows.feedback[:] = rows.reference[:] = gain * rows.error

        return update
