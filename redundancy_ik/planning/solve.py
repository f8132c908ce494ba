"""Joint positions for the whole stack's present targets."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import Named
from redundancy_ik.planning.postures import postures, seeds, unwound
from redundancy_ik.planning.space import JointSpace
from redundancy_ik.planning.targets import Targets, finished
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry, Stack
from redundancy_ik.tasks.status import TaskStatus, is_there, task_statuses

_COMPROMISES = 12  # starts, for targets that cannot all be met
_SAME = 0.01  # errors that differ by less than this share are equal, so the nearer answer wins


class Solution:
    """What ``Controller.solve`` found.

    Args:
        q, reached, is_clear: see below. Only ``solve`` makes these.
        read: works out ``tasks``.

    Attributes:
        q: joint positions in ``robot.joint_names`` order, in rad or m, within the limits.
        reached: whether the targets are met within ``tolerance.*``, and ``q`` is clear.
        is_clear: whether ``q`` keeps the collision margins. It does, unless no posture was found
            that does.
    """

    def __init__(
        self, q: Array, reached: bool, is_clear: bool, read: Callable[[], dict[str, TaskStatus]]
    ) -> None:
        self.q, self.reached, self.is_clear, self._read = q, reached, is_clear, read

    @cached_property
    def tasks(self) -> Mapping[str, TaskStatus]:
        """The tasks that were solved for, by name, with its errors at ``q``."""
        return Named("task", self._read())

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"tasks": self.tasks, "_read": None}

    def __repr__(self) -> str:
        return f"Solution(q={self.q!r}, reached={self.reached})"


class PoseSolver:
    """Keeps a search ready for the tasks that have goals now."""

    def __init__(self, space: JointSpace, stack: Stack, tolerances: tuple[float, float]) -> None:
        self._space, self._stack, self._tolerances = space, stack, tolerances
        self._goals: list[bool] = []

    def solve(self, start: ArrayLike, starting: Collection[Task]) -> Solution:
        """``starting`` are the tasks that have yet to take a target from where the robot is."""
        space, tasks = self._space, self._stack.tasks
        q = space.start_at(start)
        if (goals := [task.has_goal for task in tasks]) != self._goals:
            self._goals, self._active = goals, active_tasks(self._stack)
            self._search = _Search(space, tasks, self._active, self._tolerances)
        unset = [t for t in starting if t.has_target and t.is_unset and t in self._active]
        if not unset:
            return self._search.solve(q)
        twins = {task: copy.deepcopy(task) for task in unset}
        for twin in twins.values():
            twin.activate(space.kinematics)
        tasks, active = ([twins.get(t, t) for t in some] for some in (tasks, self._active))
        return _Search(space, tasks, active, self._tolerances).solve(q)


def active_tasks(stack: Stack) -> list[Task]:
    """The tasks that have a goal, and those on or above their levels that hold a target. And
    the constraints among them, at any priority."""
    entries = [entry for entry in stack.entries if entry.task.has_target]
    bottom = len(stack.problem.levels) - 1
    last = min(bottom, max((e.level for e in entries if e.task.has_goal), default=bottom))
    held = [entry.task for entry in entries if entry.task.has_goal or entry.level <= last]
    return held + [entry.task for entry in stack.entries if entry.task.is_constraint]


class _Search:
    """Tries to meet all targets at once, where priorities do not matter. Failing that, it meets as
    many levels from the top as it can, and takes the best of several compromises for the rest."""

    def __init__(
        self,
        space: JointSpace,
        tasks: Sequence[Task],
        active: Collection[Task],
        tolerances: tuple[float, float],
    ) -> None:
        self._space, self._tolerances = space, tolerances
        self._targets = Targets(space, tasks, active, min(tolerances))
        self._entries, ending = self._targets.stack.entries, len(self._targets.stack.problem.levels)
        self._required = [entry for entry in self._entries if entry.level < ending]
        self._has_wishes = len(self._required) < len(self._entries)

    def solve(self, start: Array) -> Solution:
        targets = self._targets
        if not self._required:  # postures alone: a collision on the way to them is no obstacle
            targets.evaluate(start)
            start = start + sum(entry.rows.error for entry in self._entries)
        targets.choose(self._required)
        for q in postures(targets, start, self._space.outer):
            if q is not None:
                return self._solution(self._finished(q))
        return self._solution(*self._best_compromise(start), may_miss=True)

    def _finished(self, q: Array) -> Array:
        """Towards a posture goal at the end of the stack, and out of the joints' margins."""
        targets, inner = self._targets, self._space.inner
        targets.q[:] = q
        if self._has_wishes:
            targets.compromise(inner)
        elif (q.clip(inner[0], inner[1], out=targets.q) == q).all():
            return q
        return targets.q.copy() if finished(targets.settle(inner)) else q

    def _best_compromise(self, start: Array) -> tuple[Array, bool]:
        """And whether it is clear."""
        targets, inner = self._targets, self._space.inner
        levels = sorted({entry.level for entry in self._required})
        met: list[Entry] = []
        starts: list[Array] = []
        for level in levels[:-1]:
            targets.choose(higher := [entry for entry in self._required if entry.level <= level])
            found = (q for q in postures(targets, start, inner) if q is not None)
            if not (more := list(islice(found, _COMPROMISES))):
                break
            met, starts = higher, more
        if not starts:
            targets.choose(self._required)
            starts = list(islice(seeds(targets, start.clip(*inner)), _COMPROMISES))
        targets.choose(met)
        best: tuple[list[float], Array] | None = None
        for q in starts:
            targets.q[:] = q
            targets.compromise(inner)
            if finished(targets.settle(inner)):
                q = unwound(targets, start, inner)
            misses = self._misses(q, levels)
            if best is None or _is_better(misses, best[0], 0.1 * min(self._tolerances)):
                best = misses, q
        assert best is not None
        return best[1], best[0][0] == 0.0

    def _misses(self, q: Array, levels: list[int]) -> list[float]:
        """By priority: the depth of a collision, then each level's weighted error."""
        depth = self._space.depth(q)
        self._targets.evaluate(q)
        sizes = dict.fromkeys(levels, 0.0)
        for entry in self._required:
            sizes[entry.level] += float(np.sum((entry.rows.weights * entry.error) ** 2))
        return [depth, *np.sqrt(list(sizes.values()))]

    def _solution(self, q: Array, is_clear: bool = True, may_miss: bool = False) -> Solution:
        self._targets.evaluate(q)
        tolerances = self._tolerances
        doubtful = (self._required or self._entries) if may_miss or not self._required else ()
        reached = is_clear and all(is_there(entry, tolerances) for entry in doubtful)
        copies = [(e, e.rows.error.copy(), e.rows.jacobian.copy()) for e in self._entries]

        def read() -> dict[str, TaskStatus]:
            states = {}
            for entry, error, jacobian in copies:
                then = replace(entry, rows=entry.rows._replace(error=error, jacobian=jacobian))
                states[then] = "reached" if is_there(then, tolerances) else "blocked", ""
            return task_statuses(states)

        return Solution(q, reached, is_clear, read)


def _is_better(ours: list[float], theirs: list[float], negligible: float) -> bool:
    for one, other in zip(ours, theirs, strict=True):
        if abs(one - other) > negligible + _SAME * min(one, other):
            return one < other
    return False
