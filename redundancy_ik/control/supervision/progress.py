"""Whether a task is at its target, on its way, or stuck."""

from collections.abc import Mapping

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
_STUCK, _FLAGS = 1, 2  # of the kernel's memory of a task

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
        self._reviews = [
            (e, self._kernels[e].review, self.memory[_key(e)], e.level < len(stack.problem.levels))
            for e in self.entries
        ]

    def restore(self, memory: Memory) -> None:
        """A task that was stuck under other parameters still is, while its error stays."""
        for key in memory.keys() & self.memory.keys():
            self.memory[key][:] = memory[key]
        self.has_stuck_task = any(kept[_STUCK] for *_, kept, counts in self._reviews if counts)

    def review(self) -> list[Entry]:
        """Call once a ``REVIEW_PERIOD``. Returns those above the null space that are hampered."""
        hampered, self.has_stuck_task = [], False
        for entry, review, memory, counts in self._reviews:
            if review() < _HAMPERED and counts:
                hampered.append(entry)
                self.has_stuck_task |= memory.item(_STUCK) > 0.0
        return hampered

    def forget(self) -> None:
        """Gives every task a fresh start."""
        self.has_stuck_task = False
        for memory in self.memory.values():
            memory[:_FLAGS] = 0.0

    def state(self, entry: Entry) -> str:
        if is_there(entry, self.tolerances):
            moving = not np.array_equal(entry.rows.reference, entry.rows.feedback)
            return "tracking" if moving else "reached"
        return "blocked" if self._kernels[entry].is_blocked() else "tracking"


def _key(entry: Entry) -> tuple[Task, bytes]:
    return entry.task, entry.angular.tobytes()
