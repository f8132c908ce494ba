"""Whether the tasks' targets are still the same, and how long they have been."""

import math

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.planning.targets import Targets

Signature = tuple[list[bool], Array]

_REST = 0.25  # s


class GoalWatch:
    """It tells targets by their errors at one fixed posture, which works for any kind of task.

    Attributes:
        rested: s since they last changed.
        is_lone: whether they had rested before that, and so are a goal and not a moving target.
    """

    def __init__(self) -> None:
        self.rested, self.is_lone = math.inf, True
        self._q: Array | None = None
        self._signature: Signature = [], np.zeros(0)

    @property
    def has_rested(self) -> bool:
        return self.rested >= _REST

    @property
    def is_at_rest(self) -> bool:
        return self.is_lone or self.has_rested

    def differs(self, targets: Targets, tolerance: float) -> bool:
        if self._q is None:
            return True
        (goals, errors), (earlier_goals, earlier) = _signature(targets, self._q), self._signature
        if goals != earlier_goals or errors.shape != earlier.shape:
            return True
        return bool(np.abs(errors - earlier).max(initial=0.0) > tolerance)

    def note(self, targets: Targets, q: Array) -> None:
        """Takes the present ones for new."""
        is_first, self._q = not any(self._signature[0]), q.copy()
        self._signature = _signature(targets, q)
        self.is_lone, self.rested = is_first or self.has_rested, 0.0

    def forget(self) -> None:
        self._q, self.rested = None, math.inf


def _signature(targets: Targets, q: Array) -> Signature:
    targets.evaluate(q)
    stack = targets.stack
    errors = np.concatenate([np.zeros(0), *(entry.rows.error for entry in stack.entries)])
    return [task.has_goal for task in stack.tasks if task.settings["enabled"]], errors
