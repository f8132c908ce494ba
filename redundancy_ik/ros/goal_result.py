"""How a goal ended, and the judging of that from the node's status."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

# A task that creeps out of a singularity reads as blocked for a while.
_BLOCKED_FOR = 1.0  # s
_PROGRESS = 0.002  # of the error


@dataclass(frozen=True)
class GoalResult:
    """How a goal ended. It is true only if the goal was reached, so ``if not result:`` works.

    Attributes:
        state: ``"reached"``, ``"blocked"``, ``"stalled"``, ``"replaced"`` or ``"timed_out"``. In a
            report of progress, it is the task's state in the node's status.
        cause: why the goal was not reached, in words. It is empty if it was.
        position_error: the task's distance from the goal, in m, when last heard of.
        rotation_error: the same in rad. A posture's error counts as rotation. Both errors are NaN
            if the goal was replaced before any was heard of.
        duration: how long the wait took, in s of wall time.
    """

    state: str
    cause: str
    position_error: float
    rotation_error: float
    duration: float

    @property
    def reached(self) -> bool:
        """Whether the task came within the node's ``tolerance.*`` of the goal."""
        return self.state == "reached"

    def __bool__(self) -> bool:
        return self.reached


class GoalMonitor:
    """Tells from successive statuses of a task when its goal is over."""

    def __init__(self) -> None:
        self._moved, self._least = 0.0, math.inf

    def is_over(self, time: float, task: Mapping[str, str]) -> bool:
        """Whether the task's state is the goal's result. ``task`` has its values in the status."""
        state, size = task["state"], float(task.get("error", math.inf))
        if state != "blocked" or size < (1.0 - _PROGRESS) * self._least:
            self._moved, self._least = time, size
        return state in ("reached", "stalled") or time - self._moved > _BLOCKED_FOR


def result_from(task: Mapping[str, str], duration: float) -> GoalResult:
    """From a task's values in the status, or those of a result."""
    errors = (float(task.get(key, math.nan)) for key in ("position_error", "rotation_error"))
    state = "replaced" if task["state"] == "dropped" else task["state"]
    return GoalResult(state, task["cause"], next(errors), next(errors), duration)
