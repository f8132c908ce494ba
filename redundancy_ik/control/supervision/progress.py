"""Whether a task is at its target, on its way, or stuck."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.stack import Entry, Stack
from redundancy_ik.tasks.status import is_there

REVIEW_PERIOD = 0.25  # s

_STARVED = 0.02  # of the velocity it asks for: a task on its way gets more
_HAMPERED = 0.5  # and one that gets less than this may be in a singularity
_SAME = 0.25  # of its error, by which that may change between reviews of a task that is stuck
_FIRST = 0.005  # s until the first review: the first steps have the most to do
_STUCK, _FLAGS = 1, 2  # of the kernel's memory of a task
_IS_SUSPENDED, _IS_ATTENDED = 1, 2  # of its state

Memory = Mapping[tuple[Task, bytes], Array]


def is_same(error: Array, earlier: Array, share: float) -> bool:
    change = error - earlier
    return bool(change.dot(change) <= share**2 * earlier.dot(earlier))


class Progress:
    """Judges the tasks that have a target or a bound. One that was starved at two reviews in a row,
    and still is with much the same error, is stuck. A task at full speed is not starved.

    Args:
        reviewed: if given, this one only reads that one's memory, for the same tasks elsewhere.

    Attributes:
        advance: the call after each step, with dt. It reviews the tasks when that is due, and says
            whether any is hampered or has just been.
        came_from: the joint positions at the last review that found none hampered; or NaN.
        has_stuck_task: above the null space, as of the last review.
    """

    def __init__(
        self,
        stack: Stack,
        safety: SafetyFilter,
        tolerances: tuple[float, float],
        reviewed: "Progress | None" = None,
    ) -> None:
        self.tolerances, self.has_stuck_task = tolerances, False
        self.entries = [entry for entry in stack.entries if entry.task.is_judged]
        self.memory: Memory = (
            reviewed.memory
            if reviewed
            else {_key(e): np.zeros(_FLAGS + len(e.angular)) for e in self.entries}
        )
        self._kernels = {
            e: kernel.Progress(
                (e.rows.jacobian, e.rows.error, e.rows.reference, e.angular, e.one_sided),
                (safety.motion.velocity, safety.motion.acceleration),
                (safety.bounds.max_velocity, safety.bounds.max_acceleration),
                tolerances,
                _STARVED,
                _SAME,
                self.memory[_key(e)],
            )
            for e in self.entries
        }
        self._ranked = [e for e in self.entries if e.level < len(stack.problem.levels)]
        self._stuck = [self.memory[_key(entry)] for entry in self._ranked]
        self._hampered, self._state = np.zeros(len(self._ranked)), np.array([_FIRST, 0.0, 0.0, 1.0])
        self.came_from = np.full(len(stack.problem.q), np.nan)
        self.advance = kernel.Reviews(
            list(self._kernels.values()),
            self._hampered,
            REVIEW_PERIOD,
            _HAMPERED,
            self._state,
            stack.problem.q,
            self.came_from,
        ).advance

    def restore(self, memory: Memory) -> None:
        """A task that was stuck under other parameters still is, while its error stays."""
        for key in memory.keys() & self.memory.keys():
            self.memory[key][:] = memory[key]
        self.hampered()

    def hampered(self) -> list[Entry]:
        """Those above the null space that the last review found so. Updates ``has_stuck_task``."""
        self.has_stuck_task = True in [memory.item(_STUCK) > 0.0 for memory in self._stuck]
        return list(compress(self._ranked, self._hampered.tolist()))

    def suspend(self, is_suspended: bool) -> None:
        """There are no reviews while the tasks are not being followed."""
        self._state[_IS_SUSPENDED] = is_suspended

    def attend(self, is_attended: bool) -> None:
        """Nor while it is attended, but then ``advance`` is always true."""
        self._state[_IS_ATTENDED] = is_attended

    def forget(self) -> None:
        """Gives every task a fresh start."""
        self.has_stuck_task, self._hampered[:] = False, 0.0
        for memory in self.memory.values():
            memory[:_FLAGS] = 0.0

    def state(self, entry: Entry) -> str:
        if is_there(entry, self.tolerances):
            moving = not np.array_equal(entry.rows.reference, entry.rows.feedback)
            return "tracking" if moving else "reached"
        return "blocked" if self._kernels[entry].is_blocked() else "tracking"


def _key(entry: Entry) -> tuple[Task, bytes]:
    return entry.task, entry.angular.tobytes()
