"""What a whole path keeps beside its own task: constraints, and other tasks' cones."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.constraints.clearance import ignored_turns
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.constraint import ConstraintTask


class Ranges:
    """The one-sided rows of these constraints, and of copies of these tasks if they are enabled.

    A row's error, in m or rad, is positive where it is broken.

    Args:
        have_started: whether the tasks that have no goal hold a target already. If not, they hold
            what they have at ``start``.

    Attributes:
        names: for each row, what it belongs to, in words.
        angular: which rows are in radians.
        periodic: the joints whose whole turns change no row.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        constraints: Sequence[Constraint],
        tasks: Sequence[Task],
        have_started: bool,
        start: ArrayLike | None,
    ) -> None:
        robot, self._kinematics = kinematics.robot, kinematics
        kept: list[Task] = [ConstraintTask(constraint) for constraint in constraints]
        for task in kept:
            task.prepare(robot)
        for task in tasks:
            if task.settings["enabled"] and any(task.one_sided_rows(robot)):
                kept.append(task if task.is_constraint else copy.deepcopy(task))
                if not (have_started or task.has_goal or task.is_constraint):
                    _hold(kept[-1], kinematics, start)
        self._tasks = kept
        self._used = np.flatnonzero([row for task in kept for row in task.one_sided_rows(robot)])
        angular = [row for task in kept for row in task.angular_rows(robot)]
        self.angular = np.array(angular, dtype=bool)[self._used]
        self.names: list[str] = []
        for task in kept:
            what = "the margin of the constraint" if task.is_constraint else "the cone of"
            self.names += [f"{what} '{task.name}'"] * sum(task.one_sided_rows(robot))
        bounds = [task.constraint for task in kept if isinstance(task, ConstraintTask)]
        self.periodic = ignored_turns(kinematics, bounds)

    def evaluate(self, q: Array) -> tuple[Array, Array]:
        """The errors and the Jacobian at each row of ``q``."""
        errors, jacobians = (
            np.empty((len(q), len(self.names))),
            np.empty((len(q), len(self.names), q.shape[1])),
        )
        for i in range(len(q) if self.names else 0):
            self._kinematics.update(q[i])
            rows, values = zip(*(t.evaluate(self._kinematics) for t in self._tasks), strict=True)
            errors[i] = np.concatenate(values)[self._used]
            jacobians[i] = np.concatenate(rows)[self._used]
        return np.nan_to_num(errors, nan=1.0), np.nan_to_num(jacobians)


def _hold(task: Task, kinematics: Kinematics, start: ArrayLike | None) -> None:
    if start is None:
        raise RedundancyIKError(
            f"the cone of '{task.name}' has no target yet: set one, give a start, or disable it"
        )
    kinematics.update(checked(start, kinematics.q.shape, "start"))
    task.activate(kinematics)
