"""How far a task is from its target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.tasks.stack import Entry


@dataclass(frozen=True)
class PathStatus:
    """A task's path.

    Attributes:
        progress: from 0 to 1.
        scale: how fast its time passes now. At 1 it keeps its times, or its speed caps.
        deviation: the furthest that the task has been off it, in m; in rad if it holds no position.
    """

    progress: float
    scale: float
    deviation: float


@dataclass(frozen=True)
class TaskStatus:
    """One task.

    Attributes:
        state: ``"tracking"``, ``"reached"`` or ``"blocked"``; ``"active"`` for a task that takes
            no target; ``"reconfiguring"`` as for ``Status``.
        cause: what blocks it.
        position_error, rotation_error: norms of the error's rows in metres and in radians.
            Postures, and the gradients of objectives, count as rotation.
        error: the norm of all rows.
        path: ``progress``, ``scale`` and ``deviation`` of the path that it follows or has just
            finished; or None.
    """

    state: str
    cause: str
    position_error: float
    rotation_error: float
    _jacobian: Array = field(repr=False, compare=False)
    path: PathStatus | None = None

    @property
    def error(self) -> float:
        """The norm of all rows of the error."""
        return float(np.hypot(self.position_error, self.rotation_error))

    @cached_property
    def smallest_singular_value(self) -> float:
        """Of the task's own unweighted Jacobian, without rows that are empty."""
        rows = self._jacobian[self._jacobian.any(axis=1)]
        usable = len(rows) > 0 and np.isfinite(rows).all()
        return float(np.linalg.svd(rows, compute_uv=False)[-1]) if usable else 0.0


def error_sizes(entry: Entry) -> tuple[float, float]:
    """The norms of the error's rows in metres and in radians."""
    squares = entry.error**2
    turning = float(squares.dot(entry.angular))
    return float(squares.dot(1.0 - entry.angular)) ** 0.5, turning**0.5


def is_there(entry: Entry, tolerances: tuple[float, float]) -> bool:
    position, rotation = error_sizes(entry)
    return position <= tolerances[0] and rotation <= tolerances[1]


def task_statuses(states: Mapping[Entry, tuple[str, str]]) -> dict[str, TaskStatus]:
    """By name, from each entry's state and cause."""
    parts: dict[str, list[TaskStatus]] = {}
    for entry, state in states.items():
        jacobian = entry.rows.jacobian / entry.rows.weights[:, None]
        part = TaskStatus(*state, *error_sizes(entry), jacobian)
        parts.setdefault(entry.task.name, []).append(part)
    return {name: _whole(some) for name, some in parts.items()}


def badness(status: TaskStatus) -> int:
    return ("active", "reached", "tracking", "blocked").index(status.state)


def _whole(parts: list[TaskStatus]) -> TaskStatus:
    """A task that takes several levels is blocked once none of them is still on its way."""
    if len(parts) == 1:
        return parts[0]
    moving = [part for part in parts if part.state == "tracking"]
    return replace(
        moving[0] if moving else max(parts, key=badness),
        position_error=math.hypot(*(part.position_error for part in parts)),
        rotation_error=math.hypot(*(part.rotation_error for part in parts)),
        _jacobian=np.vstack([part._jacobian for part in parts]),
    )
