"""Brings any solver's answer into the bounds."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Pace, Problem
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.hierarchy import bind_hierarchy


class Scaler:
    """Scales a velocity to the speed limits and its change to the acceleration and jerk limits,
    which keeps their directions. Then it takes the nearest point that position limits and
    collisions allow.

    Scaling for those as well would let one joint at its limit freeze the whole robot.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        bare = Problem([], len(problem.z))
        bare.share_bounds(problem)
        bare.joint_scales, self._wanted = problem.joint_scales, bare.z
        self._nearest = bind_hierarchy(bare, Damping())

    def fit(self, velocity: Array, row_count: int) -> int:
        """Writes ``problem.answer``, and returns a ``kernel.Outcome``."""
        self._wanted[:] = paced(self._problem, velocity)
        return self._nearest(row_count)


def paced(problem: Problem, velocity: Array) -> Array:
    """Scaled to the speed limits, and its change to the acceleration and jerk limits."""
    if not np.isfinite(velocity).all():
        return velocity
    movable = problem.max_velocity > 0.0
    velocity = _within(velocity * movable, np.where(movable, problem.max_velocity, 1.0))
    coast, swerve = problem.pace[Pace.COAST], problem.pace[Pace.SWERVE]
    change = _within(velocity - problem.velocity, problem.pace[Pace.CHANGE])
    return problem.velocity + coast + _within(change - coast, swerve)


def _within(vector: Array, limit: Array) -> Array:
    return vector / max(1.0, (np.abs(vector) / limit).max())
