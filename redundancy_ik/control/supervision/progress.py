"""Whether a task is at its target, on its way, or stuck."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.stack import Entry, Stack
from redundancy_ik.tasks.base import Task

REVIEW_PERIOD = 0.25  # s

_LEAST_SHARE = 0.02  # of the velocity it asks for, that a task on its way gets


def error_sizes(entry: Entry) -> tuple[float, float]:
    """The norms of the error's rows in metres and in radians."""
    squares = entry.rows.error**2
    turning = float(squares @ entry.angular)
    return float(squares @ (1.0 - entry.angular)) ** 0.5, turning**0.5


def is_same(error: Array, earlier: Array, share: float) -> bool:
    change = error - earlier
    return bool(change.dot(change) <= share**2 * earlier.dot(earlier))


class Progress:
    """Judges the tasks that have a target. One that was starved at two reviews in a row, and still
    is with much the same error, is stuck."""

    def __init__(self, stack: Stack, tolerances: tuple[float, float]) -> None:
        self._problem: Problem = stack.problem
        self._tolerances = tolerances
        self.entries = [entry for entry in stack.entries if entry.task.has_target]
        self._in_z = [e.task for e in self.entries if e.level == len(stack.problem.levels)]
        self._starved: dict[Task, Array] = {}
        self._stuck: dict[Task, Array] = {}

    def starved(self, share: float = _LEAST_SHARE) -> list[Entry]:
        """The tasks that are off their target and get less than this share, highest first."""
        return [entry for entry in self.entries if self._is_starved(entry, share)]

    def judge(self, starved: list[Entry]) -> None:
        """Call once a ``REVIEW_PERIOD``."""
        earlier, self._starved = self._starved, {e.task: e.rows.error.copy() for e in starved}
        self._stuck = {
            task: error
            for task, error in self._starved.items()
            if task in earlier and is_same(error, earlier[task], 0.25)
        }

    @property
    def watches_z(self) -> bool:
        """Whether a task in the null space has a goal to be judged by."""
        return any(task.has_goal for task in self._in_z)

    def state(self, entry: Entry) -> str:
        if self._is_there(entry):
            moving = not np.array_equal(entry.rows.reference, entry.rows.feedback)
            return "tracking" if moving else "reached"
        earlier = self._stuck.get(entry.task)
        stuck = earlier is not None and is_same(entry.rows.error, earlier, 0.25)
        return "blocked" if stuck and self._is_starved(entry) else "tracking"

    def _is_there(self, entry: Entry) -> bool:
        position, rotation = error_sizes(entry)
        return position <= self._tolerances[0] and rotation <= self._tolerances[1]

    def _is_starved(self, entry: Entry, share: float = _LEAST_SHARE) -> bool:
        rows, velocity = entry.rows, self._problem.velocity
        helps = rows.reference @ rows.jacobian
        if helps @ velocity >= share * (rows.reference @ rows.reference):
            return False
        flat_out = (helps * velocity > 0.0) & (abs(velocity) > 0.99 * self._problem.max_velocity)
        return not flat_out.any() and not self._is_there(entry)
