"""The tasks whose rows are entries of a frame's twist."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import WHOLE, Update
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.touch import ADMITTANCE, MAX_FORCE, MAX_TORQUE, Touch

_TWIST = np.eye(6)


class FrameTask(CartesianTask):
    """A frame's position and rotation, filled in by the kernel unless a subclass has its own
    ``evaluate`` or ``feed_forward``.

    The position error is p* − p. The rotation error is the rotation vector of R* Rᵀ; with a
    mask, the twist about the free axis, or all but the twist about the one kept axis, is left out.
    """

    parameters = (*CartesianTask.parameters, MAX_FORCE, MAX_TORQUE, ADMITTANCE)

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self.touch = Touch()  # internal

    def set_wrench(self, wrench: ArrayLike) -> None:
        """Takes a reading of a force and torque sensor, for ``max_force`` and ``max_torque``.

        Args:
            wrench: the force of the world on the tool in N, then its torque about the tool's
                centre point in N m. They are along the axes of ``base``, and without the tool's
                weight. A ``pinocchio.Force`` will do.
        """
        values = checked(getattr(wrench, "vector", wrench), (6,), f"the wrench of '{self.name}'")
        self.touch.wrench, self.touch.heard = values.reshape(2, 3), None

    def set_wrench_at(self, kinematics: Kinematics, link: str, wrench: Array) -> None:
        """Internal. The same along the axes of a link. If that is fixed to the tool, as a sensor
        is, the torque is about its origin. Otherwise it is about the tool, as drivers give it that
        report in the robot's base."""
        pose, links = kinematics.pose(link, self.base), kinematics.robot.tree.links
        force, torque = wrench.reshape(2, 3) @ pose.rotation.T
        if links[link].joint == links[self.frame].joint:
            lever = pose.translation - self.current_pose(kinematics).translation
            torque = torque + pin.skew(lever) @ force
        self.set_wrench(np.concatenate([force, torque]))

    @property
    def load_limits(self) -> tuple[float, float]:
        """Internal. On the force and the torque; 0 for none."""
        return self.own_setting(MAX_FORCE), self.own_setting(MAX_TORQUE)

    @property
    def admittance(self) -> float:
        """Internal."""
        return self.own_setting(ADMITTANCE)

    def counted_wrench(self, kinematics: Kinematics) -> Array:
        """Internal. The part of it that the task can yield to."""
        axes = self.twist_rows(kinematics)
        return (axes @ self.touch.wrench.ravel() @ axes).reshape(2, 3)

    def twist_rows(self, kinematics: Kinematics) -> Array:
        """Internal. The matrix that takes the frame's twist to the rows' velocity."""
        return _TWIST[self.axes()]

    def prepare(self, robot: Robot) -> None:
        super().prepare(robot)
        is_angular, (force, torque) = self.angular_rows(robot), self.load_limits
        if force and all(is_angular):
            raise RedundancyIKError(f"task.{self.name}.max_force: this task holds no position")
        if torque and (self.cone or not any(is_angular)):
            raise RedundancyIKError(f"task.{self.name}.max_torque: this task holds no orientation")

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        rows = Rows.zeros(len(self.axes()), len(kinematics.q))
        self._in_kernel(kinematics, rows, WHOLE, (np.inf, np.inf)).update(1.0)
        return rows.jacobian, rows.error

    def feed_forward(self, kinematics: Kinematics) -> Array | None:
        return self._twist[self.axes()] if self._moving else None

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        if self.overrides("evaluate", "feed_forward"):
            return super().bind(kinematics, rows, part)
        return self._in_kernel(kinematics, rows, part, self.braking(kinematics)).update

    def _in_kernel(
        self, kinematics: Kinematics, rows: Rows, part: slice, braking: tuple[float, float]
    ) -> kernel.FrameRows:
        return kernel.FrameRows(
            chain=kinematics.chain(self.frame, self.base, self.offset),
            target=self._pose,
            velocity=self._twist,
            is_streamed=self._is_streamed,
            axes=self.axes()[part],
            gain=self.settings["gain"],
            caps=self.caps(),
            braking=braking,
            rows=rows,
        )
