"""Task priority after Nakamura, Hanafusa and Yoshikawa, for any number of levels."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.recursion import by_priority


class Nakamura(Solver):
    """q̇ᵢ = q̇ᵢ₋₁ + (JᵢPᵢ₋₁)⁺λ (ẋᵢ − Jᵢq̇ᵢ₋₁), then + Pₜz.

    Siciliano and Slotine's recursion, with Baerlocher and Boulic's incremental projector
    Pᵢ = Pᵢ₋₁ − (JᵢPᵢ₋₁)⁺(JᵢPᵢ₋₁). One SVD a level gives both.
    """

    name = "nakamura"
    unweighted = ""
    ranks = "levels"

    def solve(self, problem: Problem) -> Array:
        n = len(problem.z)
        velocity, projector = by_priority(problem.levels, self.damping, np.zeros(n), np.eye(n))
        return self.damping.add_self_motion(velocity, projector @ problem.z)
