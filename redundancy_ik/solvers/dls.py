"""Damped least squares (Wampler; Nakamura and Hanafusa) on the augmented task."""

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose


class DampedLeastSquares(Solver):
    """q̇ = J⁺λ ẋ + (I − J⁺J) z, with all levels stacked by weight. There are no priorities."""

    name = "dls"
    unweighted = ""
    ranks = "together"

    def solve(self, problem: Problem) -> Array:
        task = problem.stacked
        svd = decompose(task.jacobian)
        velocity = self.damping.solve(svd, task.reference, task.scales)
        return self.damping.add_self_motion(velocity, problem.z - svd.projector() @ problem.z)
