"""The Jacobian transpose (Sciavicco and Siciliano; Slotine and Yoerger)."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Pace, Problem
from redundancy_ik.solvers.base import Solver


class Transpose(Solver):
    """q̇ = α Jᵀ K e, with all levels stacked by weight. It uses neither feed-forward nor z.

    The error's fastest mode decays at the rate α K σ₁². α is 1 unless that would outrun the step
    or ``response_time``: α = min(1, 1 / (T K σ₁²)), with T the longer of the two.
    """

    name = "transpose"
    trails = True
    unweighted = "it uses no pseudoinverse"
    parameters = (
        Parameter(
            "response_time",
            0.04,
            "No part of the error is made to decay faster than this, in s. Keep it above the "
            "robot's lag.",
            minimum=0.0,
        ),
    )

    def prepare(self, problem: Problem) -> None:
        if not problem.levels:
            raise RedundancyIKError(
                "solver 'transpose' has no null space, so it cannot run a stack of only postures "
                "and objectives"
            )

    def solve(self, problem: Problem) -> Array:
        task = problem.stacked
        error = task.weights * task.error
        gain = np.max(task.feedback[error != 0.0] / error[error != 0.0], initial=0.0)
        rate = gain * np.linalg.norm(task.jacobian, 2) ** 2
        time = max(problem.dt, self.settings["response_time"])
        if np.isfinite(problem.pace[Pace.SWERVE]).any():  # a jerk limit makes the robot lag
            lag = (problem.pace[Pace.CHANGE] / problem.max_acceleration).max()
            time = max(time, 4.0 * lag)
        return task.jacobian.T @ task.feedback / max(1.0, time * rate)
