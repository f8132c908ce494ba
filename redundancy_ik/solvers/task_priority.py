"""The default solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.hierarchy import bind_hierarchy


class TaskPriority(Solver):
    """Strict priorities with every bound inside the solve. For each level in turn:

        minimise    |wᵢ|² + damping
        subject to  Jᵢ q̇ + wᵢ = ẋᵢ, or ≥ ẋᵢ for the rows of a range,
                    each higher level's rows with the w that it was left with,
                    the joints' limits, and the ranks of safety

    and last, |q̇ − z|. With no bound in the way this is ``nakamura``. It runs in the kernel.
    """

    name = "task_priority"
    unweighted = ""
    ranks = "levels"
    takes_inequalities = True

    def bind(self, problem: Problem, isa: str | None = None) -> Callable[[int], int]:
        options: dict[str, Any] = {"max_sweeps": self.max_sweeps, "isa": isa}
        if np.isfinite(problem.max_acceleration).all():
            options |= {"pace": (problem.velocity, problem.pace), "tied": problem.tied}
        return bind_hierarchy(problem, self.damping, **options)
