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
    """Reads one goal's fate from successive statuses of its task.

    Attributes:
        latest: the task's state, cause and errors in the last status that was of this goal.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._moved, self._least = 0.0, math.inf
        self.latest = GoalResult("tracking", "", math.nan, math.nan, 0.0)

    def review(self, time: float, task: Mapping[str, str] | None) -> GoalResult | None:
        """The result, once there is one. ``time`` is in s since the wait began, and ``task`` has
        the task's values in the status, or is None if the goal is no longer the task's."""
        if task is None:
            return self._end("replaced", "the goal was dropped, or another was sent", time)
        state, cause = task["state"], task["cause"]
        errors = [
            float(task.get(key, getattr(self.latest, key)))
            for key in ("position_error", "rotation_error")
        ]
        self.latest = GoalResult(state, cause, errors[0], errors[1], time)
        if state in ("reached", "stalled"):
            return self.latest
        size = math.hypot(*errors)
        if state != "blocked" or size < (1.0 - _PROGRESS) * self._least:
            self._moved, self._least = time, size
        elif time - self._moved > _BLOCKED_FOR:
            return self.latest
        if time > self._timeout:
            return self._end("timed_out", ": ".join(filter(None, (state, cause))), time)
        return None

    def _end(self, state: str, cause: str, time: float) -> GoalResult:
        last = self.latest
        return GoalResult(state, cause, last.position_error, last.rotation_error, time)
