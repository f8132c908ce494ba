"""Measures of one configuration."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.dexterity import twist_rows
from redundancy_ik.tasks.dynamic_manipulability import check_masses, inverse_mass
from redundancy_ik.tasks.task_compatibility import AIM, DIRECTION, log_compatibility, unit_direction

_AXES = Parameter("axes", "xyz", "", "axes")


class Dexterity:
    """How well ``frame`` can move in ``base`` at ``q``, along these axes, in metres and radians.

    Args:
        robot: the robot.
        q: the joint positions in rad or m, in ``robot.joint_names`` order.
        frame: the link whose origin is measured.
        base: the link that the motion is relative to. By default, ``root_frame``.
        axes: the axes of ``base`` along which motion counts, such as ``"xy"``.
        rotation_axes: those about which rotation counts, or ``""`` for none.

    Attributes:
        jacobian: J, one row an axis and one column a joint.
        singular_values: one a row, largest first. Those beyond the number of joints are 0.
    """

    def __init__(
        self,
        robot: Robot,
        q: ArrayLike,
        frame: str,
        base: str | None = None,
        axes: str = "xyz",
        rotation_axes: str = "xyz",
    ) -> None:
        self._rows = twist_rows(
            _AXES.check(axes, "axes"), _AXES.check(rotation_axes, "rotation_axes")
        )
        if not self._rows:
            raise RedundancyIKError("axes and rotation_axes are both empty: nothing to measure")
        self._kinematics = Kinematics(robot)
        self._kinematics.update(q)
        self.jacobian = self._kinematics.jacobian(frame, base)[self._rows]
        self.singular_values = np.linalg.svd(_widened(self.jacobian), compute_uv=False)

    @property
    def manipulability(self) -> float:
        """√det(JJᵀ), after Yoshikawa."""
        return float(self.singular_values.prod())

    @property
    def dynamic_manipulability(self) -> float:
        """√det(J M⁻¹ M⁻ᵀ Jᵀ), after Yoshikawa."""
        check_masses(self._kinematics, self.jacobian)
        response = self.jacobian @ inverse_mass(self._kinematics)
        return float(np.linalg.svd(_widened(response), compute_uv=False).prod())

    @property
    def smallest_singular_value(self) -> float:
        """σₘ: the frame's speed in its weakest direction, for joint speeds of norm 1."""
        return float(self.singular_values[-1])

    @property
    def condition_number(self) -> float:
        """σ₁/σₘ: 1 at best, and infinite at a singularity."""
        return 1.0 / self.isotropy if self.isotropy else np.inf

    @property
    def isotropy(self) -> float:
        """σₘ/σ₁: 1 at best, and 0 at a singularity."""
        return self.smallest_singular_value / max(float(self.singular_values[0]), 1e-300)

    def task_compatibility(self, direction: Sequence[float] | Array, aim: str = "speed") -> float:
        """Chiu's transmission ratio along a direction: how well the posture suits a job.

        Args:
            direction: a line (3 numbers) or a twist (6), in ``base``. Its length does not matter.
            aim: ``"speed"``, ``"force"``, ``"speed_accuracy"`` or ``"force_accuracy"``.

        Returns:
            The ratio of the frame's speed or force to the joints', or for an accuracy its inverse.
            Larger is better.
        """
        unit = unit_direction(DIRECTION.check(direction, "direction"), self._rows, "direction")
        level, _ = log_compatibility(_widened(self.jacobian), unit, AIM.check(aim, "aim"))
        return float(np.exp(level))


def joint_range_availability(robot: Robot, q: ArrayLike) -> float:
    """1 − the mean of ((q − middle) / half range)² over the joints that have a range.

    Args:
        robot: has the ranges, which are those of its description.
        q: the joint positions in rad or m, in ``robot.joint_names`` order.

    Returns:
        1 with all of those joints centred, and 0 with all at a limit.
    """
    q = checked(q, robot.min_position.shape, "q")
    ranged = np.isfinite(span := robot.max_position - robot.min_position) & (span > 0.0)
    offsets = 2.0 * (q - robot.min_position)[ranged] / span[ranged] - 1.0
    return 1.0 - float(offsets @ offsets) / max(1, len(offsets))


def _widened(matrix: Array) -> Array:
    """With columns of zeros, if it needs them to have one singular value a row."""
    rows, columns = matrix.shape
    return np.pad(matrix, ((0, 0), (0, max(0, rows - columns))))
