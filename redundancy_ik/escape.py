"""The way out of an exact singularity.

With the arm straight and the goal straight back along it, no joint velocity helps to first order,
and every least-squares law gives zero. Second order tells this saddle from the true edge of the
workspace: there is a motion in the null space along which the task curves towards its goal.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.arrays import Array
from redundancy_ik.problem import Problem
from redundancy_ik.progress import is_same
from redundancy_ik.stack import Entry
from redundancy_ik.tasks.base import Task

SPEED = 0.3  # rad/s

_NEGLIGIBLE = 0.01  # of a level's scale: a singular value, slope or curvature
_STEP = 1e-4


def way_out(problem: Problem, index: int, held: NDArray[np.bool_]) -> Array | None:
    """A unit joint motion that frees level ``index``, and moves neither it, the levels above nor
    the ``held`` joints to first order. None where there is no such motion."""
    level = problem.levels[index]
    count = sum(len(higher.reference) for higher in problem.levels[: index + 1])
    jacobian = problem.stacked.jacobian[:count]
    rows = np.vstack([jacobian / problem.stacked.scales[:count, None], np.eye(len(held))[held]])
    _, sigma, vt = np.linalg.svd(rows)
    null = vt[np.count_nonzero(sigma > _NEGLIGIBLE) :]
    if len(null) == 0:
        return None

    # The pull on each row: the level's own, and the reactions of the levels above.
    above = count - len(level.reference)
    fixed = np.vstack([jacobian[:above], rows[count:]])
    slope = level.reference @ level.jacobian
    reactions = np.linalg.lstsq(fixed.T, -slope, rcond=1e-6)[0]
    negligible = _NEGLIGIBLE * np.linalg.norm(level.scales * level.reference)
    if np.linalg.norm(slope + reactions @ fixed) > negligible:
        return None  # something else is in the way
    pull = np.concatenate([reactions[:above], level.reference])

    def bend(direction: Array) -> Array:
        moved = problem.model.at(problem.q + _STEP * direction).stacked.jacobian[:count]
        return null @ (pull @ (moved - jacobian)) / _STEP

    curvature = np.array([bend(direction) for direction in null])
    if not np.isfinite(curvature).all():
        return None
    values, vectors = np.linalg.eigh(0.5 * (curvature + curvature.T))
    return vectors[:, -1] @ null if values[-1] > negligible else None


class Escape:
    """Looks for a way out once at each place where a task is stuck."""

    def __init__(self, problem: Problem, min_position: Array, max_position: Array) -> None:
        self._problem = problem
        self._range = min_position, max_position
        self._tried: dict[Task, tuple[Array, Array]] = {}

    def nudge(self, stuck: list[Entry], held: NDArray[np.bool_]) -> tuple[Array, int] | None:
        """A joint velocity to add for a moment, and the level that it is for."""
        q = self._problem.q
        self._tried = {e.task: self._tried[e.task] for e in stuck if e.task in self._tried}
        for entry in stuck:
            place, error = self._tried.get(entry.task, (np.inf, entry.rows.error))
            tried = abs(q - place).max() < 0.2 and is_same(entry.rows.error, error, 0.05)
            if tried or entry.level == len(self._problem.levels):
                continue
            self._tried[entry.task] = q.copy(), entry.rows.error.copy()
            direction = way_out(self._problem, entry.level, held)
            if direction is not None:
                room = np.minimum(self._range[1] - q, 10.0) - np.minimum(q - self._range[0], 10.0)
                return np.copysign(SPEED, room @ direction) * direction, entry.level
        return None


def nudged(
    solve: Callable[[int], int], problem: Problem, nudge: Array, index: int
) -> Callable[[int], int]:
    """``solve`` for what to add to ``nudge``, so that the sum keeps bounds and higher levels."""

    def shift(sign: float, row_count: int) -> None:
        for array in (problem.lower, problem.upper, problem.velocity):
            array += sign * nudge
        problem.row_lower[:row_count] += sign * (problem.rows[:row_count] @ nudge)
        for level in problem.levels[:index]:
            level.reference[:] += sign * (level.jacobian @ nudge)

    def solve_nudged(row_count: int) -> int:
        shift(-1.0, row_count)
        try:
            return solve(row_count)
        finally:
            shift(1.0, row_count)

    return solve_nudged
