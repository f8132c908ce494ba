"""The default solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver


class TaskPriority(Solver):
    """Strict priorities with every bound inside the solve. For each level in turn:

        minimise    |Jᵢ q̇ − ẋᵢ|² + damping
        subject to  Jⱼ q̇ as level j left it, for every j < i,
                    lower ≤ q̇ ≤ upper,  rows q̇ ≥ row_lower

    and last, |q̇ − z|. With no bound in the way this is ``nakamura``. It runs in the kernel.
    """

    name = "task_priority"
    unweighted = ""
    ranks = "levels"

    def bind(self, problem: Problem, isa: str | None = None) -> Callable[[int], int]:
        options: dict[str, Any] = {"curvature": problem.curved} if problem.curved else {}
        if np.isfinite(problem.max_acceleration).all():
            options["pace"] = problem.pace
        return kernel.Hierarchy(
            jacobian=problem.stacked.jacobian,
            reference=problem.stacked.reference,
            sizes=[len(level.reference) for level in problem.levels],
            scales=problem.stacked.scales,
            z=problem.z,
            lower=problem.lower,
            upper=problem.upper,
            rows=problem.rows,
            row_lower=problem.row_lower,
            out=problem.velocity,
            damping=self.damping.for_kernel(),
            max_sweeps=self.max_sweeps,
            isa=isa,
            **options,
        ).solve
