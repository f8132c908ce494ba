"""Shows a NumPy solver its problem in weighted joint velocities. The kernel scales for itself.

With q̇ = S u and S = W^(−1/2), the plain pseudoinverse of J S gives the weighted one,
W⁻¹Jᵀ(JW⁻¹Jᵀ)⁻¹. So each solver's law stays as it is.
"""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Curved, Model, Problem

_SCALED = ("velocity", "lower", "upper", "max_velocity", "max_acceleration", "pace")


def scales_of(costs: Array) -> Array:
    """S. The median joint gets 1, so that damping acts on most joints as it does without costs."""
    return np.sqrt(np.median(costs) / costs)


class Weighted:
    """``scales`` is S, and may change between steps."""

    def __init__(self, problem: Problem, scales: Array) -> None:
        self._outer, self._scales = problem, scales
        sizes, n = [len(level.error) for level in problem.levels], len(scales)
        self._inner, self._probe = Problem(sizes, n, len(problem.rows)), Problem(sizes, n)
        inner = self._inner
        inner.joint_names, inner.q, inner.has_z = problem.joint_names, problem.q, problem.has_z
        inner.row_lower = problem.row_lower
        if curved := problem.curved:
            inner.curved = Curved(curved[0], np.zeros_like(curved.rows), *curved[2:])
        inner.model = Model(self._at, self._mass_matrix, self._bias_torque)

    def problem(self) -> Problem:
        """Refilled. It is the same object each time."""
        outer, inner, scales = self._outer, self._inner, self._scales
        self._fill_tasks(outer, inner)
        inner.dt, inner.row_count = outer.dt, outer.row_count
        inner.rows[: outer.row_count] = outer.rows[: outer.row_count] * scales
        for name in _SCALED:
            np.divide(getattr(outer, name), scales, out=getattr(inner, name))
        if inner.curved and outer.curved:
            inner.curved.rows[:] = outer.curved.rows * scales
        return inner

    def _fill_tasks(self, outer: Problem, inner: Problem) -> None:
        inner.stacked.jacobian[:] = outer.stacked.jacobian * self._scales
        for ours, theirs in zip(inner.stacked[1:], outer.stacked[1:], strict=True):
            ours[:] = theirs
        inner.z[:] = outer.z / self._scales

    def _at(self, q: Array) -> Problem:
        here = self._outer.q
        self._fill_tasks(self._outer.model.at(here + self._scales * (q - here)), self._probe)
        return self._probe

    def _mass_matrix(self) -> Array:
        return self._outer.model.mass_matrix() * self._scales

    def _bias_torque(self, velocity: Array) -> Array:
        return self._outer.model.bias_torque(self._scales * velocity)
