"""A solver of your own."""

from typing import Any

import numpy as np

from redundancy_ik import Parameter, RedundancyIKError, Solver


class WeightedSolver(Solver):
    """Spares the costly joints: q̇ = C⁻¹Jᵀ (J C⁻¹Jᵀ + λ²I)⁻¹ ẋ, with all levels as one."""

    name = "weighted"
    parameters = (Parameter("costs", [], "C: one number above 0 a joint. Default: all 1."),)

    def prepare(self, problem: Any) -> None:
        joints = len(problem.joint_names)
        self.costs = np.array(self.settings["costs"] or [1.0] * joints)
        if len(self.costs) != joints or self.costs.min() <= 0.0:
            raise RedundancyIKError(f"weighted.costs: expected {joints} numbers above 0")

    def solve(self, problem: Any) -> np.ndarray:
        jacobian, wanted = problem.stacked.jacobian, problem.stacked.reference
        spread = (jacobian / self.costs).T
        damping = self.damping.lambda_**2 * np.eye(len(wanted))
        return spread @ np.linalg.solve(jacobian @ spread + damping, wanted)
