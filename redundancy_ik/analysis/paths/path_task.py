"""A task with one target for each time, as a function of the joint positions."""

import copy
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike, NDArray

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.problem import Rows
from redundancy_ik.control.controller import Controller
from redundancy_ik.references.poses import pose_change
from redundancy_ik.references.trajectory import MAX_POINTS
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

Indices = NDArray[np.intp]

TOLERANCE = 1e-4
"""The largest error of a target that counts as met. It leaves room for rounded input."""

_SHORTEST_GAP = 1e-6  # s
_LONGEST_STEP = 0.6  # rad: how far Newton's method trusts a Jacobian


class TaskPath:
    """Works on copies of the controller's task and kinematics.

    Errors have no unit: a row in metres is divided by the task's reach, so that it weighs like
    the angle that would cause it.

    Attributes:
        times: in s, one a sample.
        lengths: how far the target has come at each sample, in the errors' measure.
        kinematics: stands wherever the last call left it.
        rest: where the controller last saw the joints.
    """

    def __init__(
        self, controller: Controller, task: str | Task, times: ArrayLike, targets: Iterable[Any]
    ) -> None:
        original, robot = _own_task(controller, task), controller.robot
        self.times = _checked_times(times)
        self.rest = controller.kinematics.q.copy()
        self.kinematics = kinematics = controller.kinematics.twin()
        kinematics.limits = controller.limits

        self._task = task = copy.deepcopy(original)
        task.drop_goal()
        task.activate(kinematics)
        self._angular = np.array(task.angular_rows(robot))
        self._reach = task.reach(robot)
        self._rows = Rows.zeros(len(self._angular), len(self.rest))
        self._rows.weights[:] = np.where(self._angular, 1.0, 1.0 / self._reach)
        self._targets = self._checked_targets(targets)
        self._aim = task.set_target_pose if isinstance(task, CartesianTask) else task.set_target
        self._update = task.bind(kinematics, self._rows)
        self.lengths = np.cumsum([0.0, *(self._distance(*two) for two in pairwise(self._targets))])

    def evaluate(self, samples: int | Indices, q: Array) -> tuple[Array, Array]:
        """The error and the Jacobian at each row of ``q``: for one sample, or for one a row."""
        rows, move, update = self._rows, self.kinematics.update, self._update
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
        errors = self.evaluate(samples, q)[0] / self._rows.weights
        return np.sqrt(errors**2 @ np.column_stack([~self._angular, self._angular]))

    def project(
        self,
        sample: int,
        seeds: Array,
        lower: Array,
        upper: Array,
        iterations: int,
        tolerance: float = TOLERANCE,
    ) -> tuple[Array, NDArray[np.bool_]]:
        """Leads each seed to the sample's target by damped least squares, within its bounds.

        Returns the joint positions, and which of them meet the target.
        """
        q = np.clip(seeds, lower, upper)
        lower, upper = np.broadcast_to(lower, q.shape), np.broadcast_to(upper, q.shape)
        is_met, busy = np.zeros(len(q), dtype=bool), np.arange(len(q))
        for left in range(iterations, -1, -1):
            errors, jacobians = self.evaluate(sample, q[busy])
            is_met[busy] = met = np.abs(errors).max(axis=1) <= tolerance
            busy, errors, jacobians = busy[~met], errors[~met], jacobians[~met]
            if not (left and len(busy)):
                break
            here, low, high = q[busy], lower[busy], upper[busy]
            steps = _least_steps(jacobians, errors)
            held = np.where(steps < 0.0, here <= low, here >= high)
            again = held.any(axis=1)
            steps[again] = _least_steps(jacobians[again] * ~held[again, None], errors[again])
            steps /= np.maximum(1.0, np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP)
            q[busy] = np.clip(here + steps, low, high)
        return q, is_met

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


def _own_task(controller: Controller, task: str | Task) -> Task:
    """The controller's task of that name, or that object. It must take a target."""
    if not isinstance(controller, Controller):
        raise RedundancyIKError(f"expected a Controller, got {brief(controller)}")
    if not isinstance(task, str | Task):
        raise RedundancyIKError(f"expected a task or its name, got {brief(task)}")
    found = controller.tasks[task if isinstance(task, str) else task.name]
    if isinstance(task, Task) and task is not found:
        raise RedundancyIKError(f"the task '{task.name}' belongs to another controller")
    if not found.has_target:
        raise RedundancyIKError(f"task '{found.name}' takes no target, so it has no path")
    return found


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


def _least_steps(jacobians: Array, errors: Array) -> Array:
    """The damping falls with the error, so that nearly singular targets are met too."""
    damping = 1e-10 + 0.02 * np.sum(errors**2, axis=1)
    transposed = jacobians.transpose(0, 2, 1)
    square = jacobians @ transposed + damping[:, None, None] * np.eye(errors.shape[1])
    return (transposed @ np.linalg.solve(square, errors[..., None]))[..., 0]
