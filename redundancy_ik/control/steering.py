"""The hierarchy, for a motion that the tasks' targets do not ask for."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.hierarchy import bind_hierarchy


class Steering:
    """Keeps some of a problem's rows, by priority and inside the bounds, and below them comes as
    near to a joint velocity as it can. Braking, routes and the paths' clock use it under every
    solver.

    Args:
        kept: 1 for each row of ``tasks.stacked`` that counts. It may be changed in place.
        scales: as ``Problem.joint_scales``.
    """

    def __init__(
        self, tasks: Problem, bounds: Problem, kept: Array, scales: Array | None = None
    ) -> None:
        self._tasks, self._bounds, self._kept = tasks, bounds, kept
        self._own = own = Problem([len(level.error) for level in tasks.levels], len(tasks.z))
        own.share_bounds(bounds)
        own.joint_scales = scales
        own.stacked.scales[:], own.one_sided[:] = tasks.stacked.scales, kept * tasks.one_sided
        self._solve = bind_hierarchy(own, Damping())

    def solve(self, reference: Array, velocity: Array) -> int:
        """Writes ``bounds.answer``, and returns a ``kernel.Outcome``."""
        own = self._own
        np.multiply(self._kept[:, None], self._tasks.stacked.jacobian, out=own.stacked.jacobian)
        own.stacked.reference[:], own.z[:] = self._kept * reference, velocity
        return self._solve(self._bounds.row_count)

    def shortfall(self, rows: int | None = None) -> float:
        """The most by which the answer misses a row, or one of the first so many."""
        own = self._own
        missed = own.stacked.reference - own.stacked.jacobian @ own.answer
        return float(np.maximum(missed, (own.one_sided - 1.0) * missed)[:rows].max(initial=0.0))
