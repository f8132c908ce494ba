"""The weighted task priority of Choi, Chung, Oh, Oh and Suh."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose


class Choi(Solver):
    """From the last level up: q̇ᵢ = Jᵢw⁺ ẋᵢ + (I − Jᵢw⁺Jᵢ) q̇ᵢ₊₁, with q̇ₜ₊₁ = z.

    Jw⁺ = W⁻¹Jᵀ(JW⁻¹Jᵀ)⁻¹ and W = Σ JᵢᵀJᵢ + εI; the last level has the plain J⁺. It is computed as
    Jw⁺ = (Jw⁺J) J⁺, so that damping means what it does in other solvers, and with J's right
    singular vectors in place of its rows, so that a level may lose rank.
    """

    name = "choi"
    unweighted = "it has a weight matrix of its own"
    ranks = "levels"
    parameters = (
        Parameter(
            "epsilon",
            0.2,
            "ε in the weight matrix. Smaller serves lower tasks better, with faster joints near "
            "algorithmic singularities.",
            minimum=1e-9,
        ),
    )

    def solve(self, problem: Problem) -> Array:
        stacked = problem.stacked.jacobian
        weight = stacked.T @ stacked + self.settings["epsilon"] * np.eye(len(problem.z))
        velocity = self.damping.add_self_motion(0.0 * problem.z, problem.z)
        for level in reversed(problem.levels):
            svd = decompose(level.jacobian)
            directions = svd.vt.T
            if level is not problem.levels[-1]:
                directions = np.linalg.solve(weight, directions)
            projector = directions @ np.linalg.solve(svd.vt @ directions, svd.vt)  # Jw⁺J
            own = self.damping.solve(svd, level.reference, level.scales)
            whole = velocity + projector @ (own - velocity)
            velocity = self.damping.add_self_motion(own, whole - own)
        return velocity
