"""Lays tasks out as the levels of a ``Problem``."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.problem import Problem, Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import Task, Update

MAX_LEVEL_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Entry:
    """The place of a task or of a part of it. Tasks that feed z have the level after the last."""

    task: Task
    level: int
    rows: Rows
    span: slice  # of those rows in ``Problem.stacked``
    angular: Array  # 1 on the rows in radians, 0 on those in metres
    update: Update


class Stack:
    """The enabled tasks, bound to arrays. With ``in_parts``, a task may take several levels.
    With ``only``, the other tasks are left out, and these keep their ranks.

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
        in_parts: bool = False,
        only: Collection[Task] | None = None,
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
        angular = {task: task.angular_rows(robot) for group in groups for task in group}
        levels: list[tuple[list[Task], list[tuple[Task, slice]]]] = []  # a group, and its parts
        for group in groups:
            cuts = {
                t: t.priority_parts(robot) if in_parts else [slice(0, len(angular[t]))]
                for t in group
            }
            for rank in range(max(map(len, cuts.values()))):
                levels.append((group, [(t, cut[rank]) for t, cut in cuts.items() if cut[rank:]]))
        sizes = [sum(part.stop - part.start for _, part in members) for _, members in levels]
        if max(sizes, default=0) > MAX_LEVEL_ROWS:
            raise RedundancyIKError(f"a level has more rows than the limit of {MAX_LEVEL_ROWS}")
        self.problem = problem = Problem(sizes, n)
        problem.joint_names, problem.q = robot.joint_names, kinematics.q
        problem.has_z = bool(ending)
        self.entries: list[Entry] = []

        start = 0
        for index, (group, members) in enumerate(levels):
            reaches = {task: task.reach(robot) for task in group if not all(angular[task])}
            # Under `auto`, a radian weighs as much as the arc it sweeps at the robot's reach, so
            # that a 20 cm arm and a 3 m arm behave alike.
            radian = max(reaches.values(), default=1.0) if balance_units else 1.0
            for task, part in members:
                turns = np.array(angular[task][part])
                span = slice(start, start := start + len(turns))
                rows = Rows(*problem.stacked[:5]).part(span)
                rows.weights[:] = task.settings["weight"] * np.where(turns, radian, 1.0)
                reach = np.where(turns, 1.0, reaches.get(task, 1.0))
                problem.stacked.scales[span] = rows.weights * reach
                update = task.bind_part(kinematics, rows, part)
                self.entries.append(Entry(task, index, rows, span, turns.astype(float), update))

        parts = problem.z[None] if len(ending) == 1 else np.zeros((len(ending), n))
        for task, reference in zip(ending, parts, strict=True):
            rows = Rows.zeros(n, n)._replace(reference=reference)
            rows.weights[:] = task.settings["weight"]
            update = task.bind_null_space(kinematics, rows)
            self.entries.append(Entry(task, len(levels), rows, slice(0), np.ones(n), update))
        self.updates: list[Update] = [entry.update for entry in self.entries]

        def add_parts(_dt: float) -> None:
            parts.sum(axis=0, out=problem.z)

        def leave_out_locked(_dt: float) -> None:
            problem.stacked.jacobian[:, locked_columns] = problem.z[locked_columns] = 0.0

        if len(ending) > 1:
            self.updates.append(add_parts)
        if len(locked_columns := np.flatnonzero(locked)):
            self.updates.append(leave_out_locked)

    def evaluate(self, dt: float) -> None:
        for update in self.updates:
            update(dt)


def _by_priority(tasks: Sequence[Task]) -> list[list[Task]]:
    priority = {
        task: place if task.settings["priority"] < 0 else task.settings["priority"]
        for place, task in enumerate(tasks)
        if task.settings["enabled"]
    }
    ordered = sorted(priority, key=priority.__getitem__)
    return [list(group) for _, group in groupby(ordered, priority.__getitem__)]
