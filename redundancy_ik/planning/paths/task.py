"""A task with one target for each time, as a function of the joint positions."""

import copy
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike, NDArray

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.problem import Rows
from redundancy_ik.planning.paths.projection import Mask, project, unmet
from redundancy_ik.planning.paths.ranges import Ranges
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.references.aims import MAX_POINTS
from redundancy_ik.references.poses import pose_change
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

Indices = NDArray[np.intp]

TOLERANCE = 1e-4
"""The largest error of a target that counts as met. It leaves room for rounded input."""

_SHORTEST_GAP = 1e-6  # s


class TaskPath:
    """Works on a copy of the task, from where ``space`` stands.

    Errors have no unit: a row in metres is divided by the task's reach, so that it weighs like
    the angle that would cause it.

    Attributes:
        times: in s, one a sample.
        lengths: how far the target has come at each sample, in the errors' measure.
        one_sided: which of the task's rows are, as those of a cone.
        ranges: what else the path keeps.
        space: has the limits and the collisions. It stands wherever the last call left it.
        rest: where the controller last saw the joints.
    """

    def __init__(
        self,
        space: JointSpace,
        task: Task,
        times: ArrayLike,
        targets: Iterable[Any],
        ranges: Ranges,
    ) -> None:
        kinematics, robot = space.kinematics, space.kinematics.robot
        self.space, self.ranges, self.times = space, ranges, _checked_times(times)
        self.rest = kinematics.q.copy()

        self._task = task = copy.deepcopy(task)
        task.drop_goal()
        task.activate(kinematics)
        self._angular = np.array(task.angular_rows(robot))
        self.one_sided = np.array(task.one_sided_rows(robot), dtype=bool)
        self._reach = task.reach(robot)
        self._rows = Rows.zeros(len(self._angular), len(self.rest))
        self._rows.weights[:] = np.where(self._angular, 1.0, 1.0 / self._reach)
        self._targets = self._checked_targets(targets)
        self._aim = task.set_target_pose if isinstance(task, CartesianTask) else task.set_target
        self._update = task.bind(kinematics, self._rows)
        self.lengths = np.cumsum([0.0, *(self._distance(*two) for two in pairwise(self._targets))])

    def evaluate(self, samples: int | Indices, q: Array) -> tuple[Array, Array]:
        """The error and the Jacobian at each row of ``q``: for one sample, or for one a row."""
        rows, move, update = self._rows, self.space.kinematics.update, self._update
        error, jacobian = rows.error, rows.jacobian
        errors, jacobians = np.empty((len(q), len(error))), np.empty((len(q), *jacobian.shape))
        aimed = -1
        for i, sample in enumerate(np.broadcast_to(samples, len(q)).tolist()):
            if sample != aimed:
                self._aim(self._targets[aimed := sample])
            move(q[i])
            update(1.0)
            errors[i], jacobians[i] = error, jacobian
        return errors * rows.weights, jacobians

    def misses(self, samples: int | Indices, q: Array) -> Array:
        """For each row of ``q``, how far the task is from its target: in m, and in rad."""
        errors = unmet(self.evaluate(samples, q)[0], self.one_sided) / self._rows.weights
        return np.sqrt(errors**2 @ np.column_stack([~self._angular, self._angular]))

    def project(
        self,
        sample: int,
        seeds: Array,
        lower: Array,
        upper: Array,
        iterations: int,
        tolerance: float = TOLERANCE,
        keeps: Collection[str] | None = None,
    ) -> tuple[Array, Mask]:
        """Leads each seed to the sample's target and into the ranges, within its bounds. ``keeps``
        names the only ranges that count.

        Returns the joint positions, and which of them got there.
        """
        rows = [i for i, name in enumerate(self.ranges.names) if keeps is None or name in keeps]

        def evaluate(q: Array) -> tuple[Array, Array]:
            own = self.evaluate(sample, q)
            if not rows:
                return own
            errors, jacobians = self.ranges.evaluate(q)
            return np.hstack([own[0], errors[:, rows]]), np.hstack([own[1], jacobians[:, rows]])

        one_sided = np.r_[self.one_sided, np.ones(len(rows), dtype=bool)]
        return project(evaluate, one_sided, seeds, (lower, upper), iterations, tolerance)

    @property
    def gap(self) -> float:
        """How far the last target is from the first, in the errors' measure."""
        return self._distance(self._targets[0], self._targets[-1])

    def _distance(self, a: Array, b: Array) -> float:
        task = self._task
        if not isinstance(task, CartesianTask):
            change = np.ravel(b - a)
            weights = self._rows.weights if change.shape == self._rows.weights.shape else 1.0
            return float(np.linalg.norm(change * weights))
        shift, turn = task.counted(pose_change(pin.SE3(b), pin.SE3(a)), pin.SE3(a))
        return float(np.sqrt(shift @ shift / self._reach**2 + turn @ turn))

    def _checked_targets(self, targets: Iterable[Any]) -> list[Array]:
        task, stored = self._task, []
        try:
            given = list(targets)
        except TypeError:
            raise RedundancyIKError(f"targets must be a list, not {brief(targets)}") from None
        if len(given) != len(self.times):
            raise RedundancyIKError(f"there are {len(given)} targets for {len(self.times)} times")
        for index, target in enumerate(given):
            try:
                task.set_target(target)
            except RedundancyIKError as error:
                raise RedundancyIKError(f"targets[{index}]: {error}") from None
            whole = task.target_pose.homogeneous if isinstance(task, CartesianTask) else task.target
            stored.append(np.array(whole, order="C"))
        return stored


def _checked_times(times: Any) -> Array:
    try:
        count = len(times)
    except TypeError:
        raise RedundancyIKError(f"times must be a list of seconds, not {brief(times)}") from None
    if not 2 <= count <= MAX_POINTS:
        raise RedundancyIKError(f"a path needs from 2 to {MAX_POINTS} samples, not {count}")
    values = checked(times, (count,), "times")
    if len(late := np.flatnonzero(np.diff(values) < _SHORTEST_GAP)):
        i = late[0] + 1
        raise RedundancyIKError(
            f"times must rise, by {_SHORTEST_GAP:g} s or more, but sample {i} is at "
            f"{values[i]:g} s after {values[i - 1]:g} s"
        )
    return values
