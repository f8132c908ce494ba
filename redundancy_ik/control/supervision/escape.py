"""The way out of an exact singularity.

With the arm straight and the goal straight back along it, no joint velocity helps to first order,
and every least-squares law gives zero. Second order tells this saddle from the true edge of the
workspace: there is a motion in the null space along which the task curves towards its goal.

Curvature inside the solve cannot do this: it scales a gradient, and here there is none.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.supervision.progress import REVIEW_PERIOD, is_same
from redundancy_ik.control.supervision.saddle import NEGLIGIBLE, best_bend
from redundancy_ik.tasks.stack import Entry

_LONGEST = 0.15  # rad


class Escape(NamedTuple):
    """A joint velocity to add for a moment, and the level that it is for."""

    velocity: Array
    level: int


class EscapeSearch:
    """Looks for a way out once for each error that a task is stuck with."""

    def __init__(
        self, problem: Problem, min_position: Array, max_position: Array, came_from: Array
    ) -> None:
        self._problem = problem
        self._range = min_position, max_position
        self._tried: dict[Entry, Array] = {}
        self._turn = -1
        self._came_from = came_from

    def note_free(self) -> None:
        """No task is hampered, so the next one that is, is a new case."""
        self._tried = {}

    def choose(self, hampered: list[Entry]) -> Entry | None:
        """The next of these tasks to look into."""
        tried = self._tried
        untried = [e for e in hampered if not (e in tried and is_same(e.error, tried[e], 0.02))]
        if not untried:
            return None
        self._turn += 1
        return untried[self._turn % len(untried)]

    def find(
        self, entry: Entry, stops: Array, fixed: Array
    ) -> Generator[None, None, Escape | None]:
        """The task's way out, if it has one. See ``best_bend`` for the rest."""
        problem = self._problem
        rows = problem.spans[entry.level]
        error = entry.error
        bend = yield from best_bend(problem, rows, stops, fixed)
        if bend is None:
            return None  # something else is in the way
        self._tried[entry] = error
        curvature, direction = bend
        yield
        if curvature <= NEGLIGIBLE or not is_same(entry.error, error, 0.25):
            return None
        # At most half as far as the curvature alone would take to reach the goal.
        scale = problem.stacked.scales[rows].max()
        distance = np.linalg.norm(entry.rows.weights * entry.error) / scale
        speed = min(_LONGEST, np.sqrt(0.5 * distance / curvature)) / REVIEW_PERIOD
        return Escape(speed * self._side(direction) * direction, entry.level)

    def _side(self, direction: Array) -> float:
        """Back the way the arm came, so that the elbow does not flip; else where there is room."""
        q = self._problem.q
        back = float(direction @ (self._came_from - q))  # NaN if it has not moved yet
        room = np.minimum(self._range[1] - q, 10.0) - np.minimum(q - self._range[0], 10.0)
        return float(np.copysign(1.0, back if abs(back) > 1e-2 else room @ direction))


def escaping(
    solve: Callable[[int], int], problem: Problem, velocity: Array, index: int
) -> Callable[[int], int]:
    """``solve`` for what to add to ``velocity``, so that the sum keeps bounds and higher levels."""

    def solve_shifted(row_count: int) -> int:
        rows, above = slice(row_count), slice(problem.spans[index].start)
        shifts = [(array, velocity) for array in (problem.lower, problem.upper, problem.velocity)]
        shifts += [
            (b[rows], problem.rows[rows] @ velocity) for b in (problem.row_lower, problem.row_floor)
        ]
        shifts.append(
            (problem.stacked.reference[above], problem.stacked.jacobian[above] @ velocity)
        )
        kept = [array.copy() for array, _ in shifts]
        for array, shift in shifts:
            array -= shift
        try:
            outcome = solve(row_count)
        finally:
            for (array, _), values in zip(shifts, kept, strict=True):
                array[:] = values
        (problem.answer + velocity).clip(problem.lower, problem.upper, out=problem.answer)
        return outcome

    return solve_shifted
