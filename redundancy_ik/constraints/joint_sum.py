"""A bound on a weighted sum of joints."""

from dataclasses import replace

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot

_ENABLED, _MARGIN = Constraint.parameters


class JointSum(Constraint):
    """Keeps min ≤ Σ factor × position ≤ max. With min = max, that couples the joints."""

    type = "joint_sum"
    parameters = (
        _ENABLED,
        replace(_MARGIN, default=0.0, positive=False, minimum=0.0,
                doc="The distance that is kept from `min` and `max`."),
        Parameter("joints", [], "The joints in the sum.", "names"),
        Parameter("factors", [], "One for each of `joints`. Default: all 1."),
        Parameter("min", [], "The least sum, as a list of one number. Default: none."),
        Parameter("max", [], "The greatest."),
    )  # fmt: skip
    is_linear = True

    def prepare(self, robot: Robot) -> None:
        settings, prefix = self.settings, self.prefix
        joints, low, high = settings["joints"], settings["min"], settings["max"]
        factors = settings["factors"] or [1.0] * len(joints)
        for joint in joints:
            if joint not in robot.joint_names:
                error = unknown("commanded joint", joint, robot.joint_names)
                raise RedundancyIKError(f"{prefix}joints: {error}")
            if joints.count(joint) > 1:
                raise RedundancyIKError(f"{prefix}joints: '{joint}' is listed twice")
        if len(factors) != len(joints) or not any(factors):
            raise RedundancyIKError(
                f"{prefix}joints and factors need the same length, and a factor that is not 0"
            )
        if max(len(low), len(high)) != 1:
            raise RedundancyIKError(f"{prefix}min or max, or both, need one number each, as [0.5]")
        if low and high and high[0] - low[0] < 2.0 * settings["margin"]:
            raise RedundancyIKError(f"{prefix}max must be at least two margins above min")
        row = np.zeros(len(robot.joint_names))
        row[[robot.joint_names.index(joint) for joint in joints]] = factors
        self._signs = np.array([1.0] * len(low) + [-1.0] * len(high))
        self._rows, self._ends = np.outer(self._signs, row), self._signs * np.array(low + high)
        self.size = len(self._signs)

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        return self._rows, self._rows @ kinematics.q - self._ends

    def describe(self, index: int) -> str:
        return f"the joint sum '{self.name}' is at its {'min' if self._signs[index] > 0 else 'max'}"

    def describe_breach(self, index: int) -> str:
        side = "below its min" if self._signs[index] > 0 else "above its max"
        return f"the joint sum '{self.name}' is {side}"
