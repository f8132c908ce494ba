"""A constraint at a task's priority."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import TASK, Parameter
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import Task

_SPEED = 0.5  # m/s or rad/s: the fastest that it leads the robot back
_BRAKING = 0.2  # the share of the weakest joint's acceleration that it counts on


def task_parameters(kind: type[Task] | type[Constraint]) -> tuple[Parameter, ...]:
    """Those of a task of this type, which may be a constraint's."""
    if issubclass(kind, Task):
        return kind.parameters
    own = {row.name for row in kind.parameters}
    return (*(row for row in TASK if row.name not in own), *kind.parameters)


class ConstraintTask(Task):
    """One one-sided row for each of the constraint's distances: ḋ ≥ −gain (d − margin), and no
    faster than the joints can brake. Higher tasks overrule it. While it is slack, it takes nothing
    from lower ones. It works on a shallow copy of the constraint."""

    is_constraint = True

    def __init__(self, constraint: Constraint) -> None:
        super().__init__(constraint.name)
        self.constraint = copy.copy(constraint)
        self.constraint.prefix = f"task.{self.name}."
        self.settings |= constraint.settings
        # These are a class's in any other task.
        vars(self).update(
            type=type(constraint).type,
            parameters=task_parameters(type(constraint)),
            assumed_curvature=0.0 if constraint.is_linear else 1.0,
        )

    @property
    def kind(self) -> type:
        return type(self.constraint)

    @property
    def avoids_obstacles(self) -> bool:
        return not self.kind.__module__.startswith("redundancy_ik.")

    def prepare(self, robot: Robot) -> None:
        constraint = self.constraint
        constraint.settings = {row.name: self.settings[row.name] for row in constraint.parameters}
        constraint.prepare(robot)
        self.size = constraint.size

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        raise RedundancyIKError(f"task '{self.name}' is a bound, and takes no target")

    def evaluate(self, kinematics: Kinematics) -> tuple[Array, Array]:
        jacobian, distances = self.constraint.checked_distances(kinematics)
        return jacobian, self.settings["margin"] - distances

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [self.constraint.is_linear] * self.size

    def one_sided_rows(self, robot: Robot) -> list[bool]:
        return [True] * self.size

    def feedback_law(self, kinematics: Kinematics) -> Callable[[Array, float], Array]:
        lever = 1.0 if self.constraint.is_linear else self.reach(kinematics.robot)
        arm = kinematics.limits.sure_acceleration[kinematics.robot.base.size :]
        braking = _BRAKING * lever * float(arm.min(initial=math.inf))
        return lambda error, gain: one_sided_feedback(error, gain, _SPEED, braking)

    def continues_as(self, settings: dict[str, Any]) -> bool:
        return True


def one_sided_feedback(error: Array, gain: float, speed: float, braking: float) -> Array:
    """The least rate of each row. It is negative where there is room, and then says how fast that
    may be used up."""
    size = np.abs(error) + 1e-300
    return np.minimum(error * np.minimum(gain, np.sqrt(2.0 * braking / size)), speed)
