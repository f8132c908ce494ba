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
        progress: how far along its path the task has come, from 0 to 1. It is NaN for a goal that
            is no path, as are the next two.
        scale: the path's speed when last heard of, as a share of what was asked for.
        deviation: the furthest that the frame has been from the path, in m.
    """

    state: str
    cause: str
    position_error: float
    rotation_error: float
    duration: float
    progress: float = math.nan
    scale: float = math.nan
    deviation: float = math.nan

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
    keys = "position_error", "rotation_error", "progress", "scale", "deviation"
    figures = {key: float(task[key]) if key in task else math.nan for key in keys}
    state = "replaced" if task["state"] == "dropped" else task["state"]
    return GoalResult(state, task["cause"], duration=duration, **figures)
