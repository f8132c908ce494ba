"""Chiaverini's task priority, as Baerlocher and Boulic extend it to any number of levels."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose


class Chiaverini(Solver):
    """q̇ = Σ Pᵢ₋₁ Jᵢ⁺λ ẋᵢ + Pₜz.

    Each level is solved alone and then projected. Nothing inverts JᵢPᵢ₋₁, so there are no
    algorithmic singularities, and lower levels track badly.
    """

    name = "chiaverini"
    unweighted = ""
    ranks = "levels"

    def solve(self, problem: Problem) -> Array:
        velocity = np.zeros_like(problem.z)
        projector = np.eye(len(velocity))
        for level in problem.levels:
            svd = decompose(level.jacobian)
            velocity += projector @ self.damping.solve(svd, level.reference, level.scales, velocity)
            projector -= decompose(level.jacobian @ projector, level.jacobian).projector()
        return self.damping.add_self_motion(velocity, projector @ problem.z)
