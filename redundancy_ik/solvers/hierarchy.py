"""Binds the kernel's hierarchy to a problem."""

from collections.abc import Callable
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.damping import Damping


def bind_hierarchy(problem: Problem, damping: Damping, **options: Any) -> Callable[[int], int]:
    """A call that takes the row count, writes ``problem.answer``, and returns an ``Outcome``."""
    if problem.curved:
        options["curvature"] = problem.curved
    if problem.joint_scales is not None:
        options["joint_scales"] = problem.joint_scales
    return kernel.Hierarchy(
        jacobian=problem.stacked.jacobian,
        reference=problem.stacked.reference,
        sizes=[len(level.reference) for level in problem.levels],
        scales=problem.stacked.scales,
        one_sided=np.flatnonzero(problem.one_sided).tolist(),
        z=problem.z,
        lower=problem.lower,
        upper=problem.upper,
        rows=problem.rows,
        row_lower=problem.row_lower,
        row_floor=problem.row_floor,
        out=problem.answer,
        damping=damping.for_kernel(),
        **options,
    ).solve
