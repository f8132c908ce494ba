"""Chiaverini's task priority, in the backward recursion that Choi and others give."""

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose


class ChiaveriniSuccessive(Solver):
    """From the last level up: q̇ᵢ = Jᵢ⁺λ ẋᵢ + (I − Jᵢ⁺Jᵢ) q̇ᵢ₊₁, with q̇ₜ₊₁ = z.

    Projectors do not commute, so only the first level is shielded from all that is below it.
    """

    name = "chiaverini_successive"
    unweighted = ""
    ranks = "levels"

    def solve(self, problem: Problem) -> Array:
        velocity = self.damping.add_self_motion(0.0 * problem.z, problem.z)
        for level in reversed(problem.levels):
            svd = decompose(level.jacobian)
            own = self.damping.solve(svd, level.reference, level.scales)
            velocity = self.damping.add_self_motion(own, velocity - svd.projector() @ velocity)
        return velocity
