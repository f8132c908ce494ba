"""Whether a task is at its target, on its way, or stuck."""

from itertools import product

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.tasks.stack import Entry, Stack
from redundancy_ik.tasks.status import is_there

REVIEW_PERIOD = 0.25  # s

LEAST_SHARE = 0.02  # of the velocity it asks for, that a task on its way gets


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
        self._starved: dict[Entry, Array] = {}
        self._stuck: dict[Entry, Array] = {}

    def take_over(self, other: "Progress") -> None:
        """A task that was stuck before a parameter change still is, while its error stays."""
        for ours, theirs in ((self._starved, other._starved), (self._stuck, other._stuck)):
            for (old, error), entry in product(theirs.items(), self.entries):
                if old.task is entry.task and np.array_equal(old.angular, entry.angular):
                    ours[entry] = error

    def judge(self, starved: list[Entry]) -> None:
        """Call once a ``REVIEW_PERIOD``."""
        earlier, self._starved = self._starved, {e: e.rows.error.copy() for e in starved}
        self._stuck = {
            entry: error
            for entry, error in self._starved.items()
            if entry in earlier and is_same(error, earlier[entry], 0.25)
        }

    @property
    def has_stuck_task(self) -> bool:
        """As of the last review."""
        return bool(self._stuck)

    def state(self, entry: Entry) -> str:
        if is_there(entry, self._tolerances):
            moving = not np.array_equal(entry.rows.reference, entry.rows.feedback)
            return "tracking" if moving else "reached"
        earlier = self._stuck.get(entry)
        stuck = earlier is not None and is_same(entry.rows.error, earlier, 0.25)
        return "blocked" if stuck and self.share(entry) < LEAST_SHARE else "tracking"

    def share(self, entry: Entry) -> float:
        """How much of what it asks for the task gets: all, at its target or at full speed."""
        rows, problem = entry.rows, self._problem
        helps, asked = rows.reference.dot(rows.jacobian), rows.reference.dot(rows.reference)
        gets = helps.dot(problem.velocity)
        if gets >= 0.5 * asked or is_there(entry, self._tolerances):
            return 1.0
        is_flat_out = (np.sign(helps) * problem.velocity - 0.99 * problem.max_velocity).max() > 0.0
        return 1.0 if is_flat_out else float(gets / asked)
