"""``max_position_error``: notices a task that has lost its target."""

import math
from collections.abc import Iterable

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import MAX_POSITION_ERROR, CartesianTask


class ErrorWatch:
    """A task is watched from when it is within its bound. That begins anew when its target jumps,
    as to a new goal.

    Attributes:
        bounds: of the enabled tasks that have one.
        cause: which task has exceeded it, until ``forget``.
    """

    def __init__(self) -> None:
        self.bounds: dict[CartesianTask, float] = {}
        self.cause = ""
        self._last: dict[
            CartesianTask, tuple[Array, bool]
        ] = {}  # its target, and whether it is watched

    def follow(self, tasks: Iterable[Task]) -> None:
        self.bounds = {
            task: bound
            for task in tasks
            if isinstance(task, CartesianTask)
            and task.settings["enabled"]
            and (bound := task.own_setting(MAX_POSITION_ERROR))
        }
        self._last = {task: last for task, last in self._last.items() if task in self.bounds}

    def check(self, kinematics: Kinematics, dt: float, delay: float) -> None:
        """``dt`` is the time since the targets were set. To trail a target that moves by ``delay``
        is no error."""
        for task, bound in self.bounds.items():
            target, here = task.target_pose, task.current_pose(kinematics)
            way, speed = (
                task.counted(np.array([shift, np.zeros(3)]), here)[0]
                for shift in (target.translation - here.translation, task.target_velocity)
            )
            early = min(max(-(way @ speed) / (speed @ speed + 1e-300), -delay), dt)
            error, step = math.hypot(*way + early * speed), 2.0 * dt * math.hypot(*speed)
            point = np.array(target.translation)
            before, is_watched = self._last.get(task, (point, False))
            is_watched &= math.dist(point, before) <= 0.5 * bound + step
            if is_watched and error > bound:
                self.cause = (
                    f"task '{task.name}' is {1e3 * error:.3g} mm from its target, "
                    "which is over its max_position_error"
                )
            self._last[task] = point, is_watched or error <= bound

    def forget(self) -> None:
        self.cause, self._last = "", {}
