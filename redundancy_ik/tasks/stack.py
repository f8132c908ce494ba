"""Lays tasks out as the levels of a ``Problem``."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.problem import Problem, Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import WHOLE, Task, Update

MAX_LEVEL_ROWS = 4096

_Level = list[tuple[Task, slice]]


@dataclass(frozen=True, eq=False)
class Entry:
    """The place of a task or of a part of it. Tasks that feed z have the level after the last."""

    task: Task
    part: slice  # of the task's rows
    level: int
    rows: Rows
    span: slice  # of those rows in ``Problem.stacked``
    angular: Array  # 1 on the rows in radians, 0 on those in metres
    one_sided: Array  # 1 on the rows that are inequalities
    update: Update

    @property
    def error(self) -> Array:
        """A one-sided row with room to spare has none."""
        return self._counted(self.rows.error)

    @property
    def asked(self) -> Array:
        """The rows' reference. A one-sided row with room to spare asks for nothing."""
        return self._counted(self.rows.reference)

    def _counted(self, values: Array) -> Array:
        return values - self.one_sided * np.minimum(values, 0.0)


class Stack:
    """The enabled tasks, bound to arrays.

    Args:
        has_priorities: whether a task may take several levels.
        only: leaves the other tasks out. These keep their ranks.
        axes: the base's, to have the rows in those. See ``FixedBase.fill_axes``.

    Attributes:
        problem: the arrays.
        entries: the tasks, highest priority first.
        updates: the calls that refill the levels and z from ``kinematics``.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        tasks: Sequence[Task],
        balance_units: bool,
        locked: Array,
        has_priorities: bool = False,
        only: Collection[Task] | None = None,
        axes: Array | None = None,
    ) -> None:
        robot, n = kinematics.robot, len(kinematics.q)
        self.kinematics, self.tasks = kinematics, tasks
        groups = _by_priority(tasks)
        ending: list[Task] = []
        while groups and all(task.can_end_stack for task in groups[-1]):
            ending[:0] = groups.pop()
        if only is not None:
            groups = [kept for group in groups if (kept := [t for t in group if t in only])]
            ending = [task for task in ending if task in only]
        levels: list[tuple[list[Task], _Level]] = []  # each with its whole group
        for group in groups:
            parts = [(task, *part) for task in group for part in task.parts(robot, has_priorities)]
            for rank in sorted({rank for *_, rank in parts}):
                levels.append((group, [(task, rows) for task, rows, own in parts if own == rank]))
        sizes = [sum(part.stop - part.start for _, part in members) for _, members in levels]
        if max(sizes, default=0) > MAX_LEVEL_ROWS:
            raise RedundancyIKError(f"a level has more rows than the limit of {MAX_LEVEL_ROWS}")
        self.problem = problem = Problem(sizes, n)
        problem.joint_names, problem.q = robot.joint_names, kinematics.q
        problem.has_z = bool(ending)
        problem.tied = [i for i in range(len(levels) - 1) if levels[i][0] is levels[i + 1][0]]
        self.entries: list[Entry] = []
        for index, (group, members) in enumerate(levels):
            self._bind_level(index, group, members, balance_units)
        self.updates: list[Update] = [entry.update for entry in self.entries]
        self._bind_ending(ending)

        def leave_out_locked(_dt: float) -> None:
            problem.stacked.jacobian[:, locked_columns] = problem.z[locked_columns] = 0.0

        if len(locked_columns := np.flatnonzero(locked)):
            self.updates.append(leave_out_locked)
        if axes is not None and len(axes):
            self.updates.append(kernel.Axes(axes, problem.stacked.jacobian, problem.z).turn)

    def evaluate(self, dt: float) -> None:
        for update in self.updates:
            update(dt)

    def _bind_level(
        self, index: int, group: list[Task], members: _Level, balance_units: bool
    ) -> None:
        problem, robot = self.problem, self.kinematics.robot
        reaches = {task: task.reach(robot) for task in group if not all(task.angular_rows(robot))}
        # Under `auto`, a radian weighs as much as the arc it sweeps at the robot's reach, so
        # that a 20 cm arm and a 3 m arm behave alike.
        radian = max(reaches.values(), default=1.0) if balance_units else 1.0
        start = problem.spans[index].start
        for task, part in members:
            turns = np.array(task.angular_rows(robot)[part], dtype=float)
            span = slice(start, start := start + len(turns))
            rows, one_sided = Rows(*problem.stacked[:5]).part(span), problem.one_sided[span]
            rows.weights[:] = task.settings["weight"] * np.where(turns, radian, 1.0)
            one_sided[:] = task.one_sided_rows(robot)[part]
            reach = np.where(turns, 1.0, reaches.get(task, 1.0))
            problem.stacked.scales[span] = rows.weights * reach
            update = task.bind(self.kinematics, rows, part)
            self.entries.append(Entry(task, part, index, rows, span, turns, one_sided, update))

    def _bind_ending(self, ending: list[Task]) -> None:
        z, level = self.problem.z, len(self.problem.levels)
        parts = z[None] if len(ending) == 1 else np.zeros((len(ending), len(z)))
        for task, reference in zip(ending, parts, strict=True):
            rows = Rows.zeros(len(z), len(z))._replace(reference=reference)
            rows.weights[:] = task.settings["weight"]
            self.updates.append(update := task.bind_null_space(self.kinematics, rows))
            angular, one_sided = np.ones_like(z), np.zeros_like(z)
            self.entries.append(
                Entry(task, WHOLE, level, rows, slice(0), angular, one_sided, update)
            )

        def add_parts(_dt: float) -> None:
            parts.sum(axis=0, out=z)

        if len(ending) > 1:
            self.updates.append(add_parts)


def _by_priority(tasks: Sequence[Task]) -> list[list[Task]]:
    priority = {
        task: place if task.settings["priority"] < 0 else task.settings["priority"]
        for place, task in enumerate(tasks)
        if task.settings["enabled"]
    }
    ordered = sorted(priority, key=priority.__getitem__)
    return [list(group) for _, group in groupby(ordered, priority.__getitem__)]
