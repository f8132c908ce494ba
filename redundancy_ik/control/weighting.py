"""Runs a solver on weighted joint velocities, for ``joint_cost`` and for a mobile base.

With q̇ = S u and S = W^(−1/2), the plain pseudoinverse of J S gives the weighted one,
W⁻¹Jᵀ(JW⁻¹Jᵀ)⁻¹. So each solver's law stays as it is. A base's u is in its own axes too.
"""

from collections.abc import Callable

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Curved, Model, Pace, Problem
from redundancy_ik.model.mobile_base import YAW, to_base_axes, to_odometry_axes
from redundancy_ik.solvers.base import Solver


def scales_of(costs: Array) -> Array:
    """S. The median joint gets 1, so that damping acts on most joints as it does without costs."""
    return np.sqrt(np.median(costs) / costs)


class Weighted:
    """``scales`` is S, and may change between steps.

    With a base, the problem's ``velocity`` and ``rows`` are in the odometry frame's axes, like its
    tasks. Its other bounds are in the base's own.
    """

    def __init__(self, problem: Problem, scales: Array, is_mobile: bool) -> None:
        self._outer, self._scales, self._is_mobile = problem, scales, is_mobile
        sizes, n = [len(level.error) for level in problem.levels], len(scales)
        self._inner, self._probe = Problem(sizes, n, len(problem.rows)), Problem(sizes, n)
        inner = self._inner
        inner.joint_names, inner.q, inner.has_z = problem.joint_names, problem.q, problem.has_z
        inner.row_lower = problem.row_lower
        if curved := problem.curved:
            inner.curved = Curved(curved[0], np.zeros_like(curved.rows), *curved[2:])
        if hasattr(problem, "model"):
            inner.model = Model(self._at, self._mass_matrix, self._bias_torque)
        self._fill(0)

    def bind(self, solver: Solver) -> Callable[[int], int]:
        """As ``Solver.bind``."""
        outer, inner, solve = self._outer, self._inner, solver.bind(self._inner)

        def solve_weighted(row_count: int) -> int:
            self._fill(row_count)
            outcome = solve(row_count)
            np.clip(self._scales * inner.velocity, outer.lower, outer.upper, out=outer.velocity)
            self._turned_back(outer.velocity)
            return outcome

        return solve_weighted

    def _fill(self, row_count: int) -> None:
        outer, inner, scales = self._outer, self._inner, self._scales
        self._fill_tasks(outer, inner)
        inner.dt, inner.row_count = outer.dt, row_count
        inner.velocity[:] = self._turned(outer.velocity) / scales
        inner.rows[:row_count] = self._turned(outer.rows[:row_count]) * scales
        for name in ("lower", "upper", "max_velocity", "max_acceleration", "pace"):
            np.divide(getattr(outer, name), scales, out=getattr(inner, name))
        inner.pace[Pace.STOP] = outer.pace[Pace.STOP]
        if inner.curved and outer.curved:
            inner.curved.rows[:] = self._columns(outer.curved.rows)

    def _fill_tasks(self, outer: Problem, inner: Problem) -> None:
        inner.stacked.jacobian[:] = self._columns(outer.stacked.jacobian)
        for ours, theirs in zip(inner.stacked[1:], outer.stacked[1:], strict=True):
            ours[:] = theirs
        inner.z[:] = self._turned(outer.z) / self._scales

    def _columns(self, rows: Array) -> Array:
        """Exactly zero for a joint with no speed, such as the one in which a base would slip."""
        return self._turned(rows) * (self._scales * (self._outer.max_velocity > 0.0))

    def _turned(self, array: Array) -> Array:
        return to_base_axes(array.copy(), self._outer.q[YAW]) if self._is_mobile else array

    def _turned_back(self, array: Array) -> Array:
        return to_odometry_axes(array, self._outer.q[YAW]) if self._is_mobile else array

    def _at(self, q: Array) -> Problem:
        here = self._outer.q
        there = here + self._turned_back(self._scales * (q - here))
        self._fill_tasks(self._outer.model.at(there), self._probe)
        return self._probe

    def _mass_matrix(self) -> Array:
        return self._turned(self._outer.model.mass_matrix()) * self._scales

    def _bias_torque(self, velocity: Array) -> Array:
        return self._outer.model.bias_torque(self._turned_back(self._scales * velocity))
