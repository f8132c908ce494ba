"""Whitney's resolved rate, with Liégeois's gradient projection, on the augmented task."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose


class Pseudoinverse(Solver):
    """q̇ = J⁺ẋ + (I − J⁺J) z, undamped, with all levels stacked by weight.

    At the edge of the workspace J⁺ẋ is unbounded and changes sign, which would shake the arm for
    as long as the goal is out of reach. So once a singularity takes it past the speed limits, where
    it cannot be followed anyway, the controller's damping stands in until the two agree again.
    ``damping.method: none`` gives the bare law everywhere.
    """

    name = "pseudoinverse"
    unweighted = ""
    ranks = "together"

    def prepare(self, problem: Problem) -> None:
        self._speed = np.where(problem.max_velocity > 0.0, problem.max_velocity, np.inf)

    def solve(self, problem: Problem) -> Array:
        task = problem.stacked
        svd = decompose(task.jacobian)
        velocity = svd.vt.T @ (svd.u.T @ task.reference / svd.sigma)

        load = (np.abs(velocity) / self._speed).max()
        is_damped = load > (0.01 if self.report else 1.0)
        if is_damped:
            damped = self.damping.solve(svd, task.reference, task.scales)
            is_damped = np.linalg.norm(velocity) > 1.1 * np.linalg.norm(damped)
            velocity = damped if is_damped else velocity
        self.report = "singularity: the pseudoinverse is too fast, and is damped" * bool(is_damped)
        return velocity + problem.z - svd.projector() @ problem.z
