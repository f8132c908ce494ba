"""Seeded random problems for the solvers, degenerate ones included."""

import numpy as np

from redundancy_ik import Damping
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.task_priority import TaskPriority


def random_problem(random, degenerate=False, joints=None, rows=0):
    n = joints or int(random.integers(2, 14))
    problem = Problem(random.integers(1, 7, random.integers(1, 6)).tolist(), n, rows)
    jacobian = problem.stacked.jacobian
    jacobian[:] = random.normal(0.0, 0.5, jacobian.shape)
    problem.stacked.reference[:] = random.normal(0.0, 0.5, len(jacobian))
    problem.z[:] = random.normal(0.0, 1.0, n)
    for _ in range(random.integers(1, 5) if degenerate else 0):
        row, other = random.integers(len(jacobian), size=2)
        fault = random.integers(5)
        if fault == 0:
            jacobian[row] = 0.0
        elif fault == 1:
            jacobian[row] = random.normal() * jacobian[other]
        elif fault == 2:
            jacobian[:, random.integers(n)] = 0.0
        elif fault == 3:
            jacobian[row] = np.eye(n)[random.integers(n)]
        else:
            jacobian[:, random.integers(n)] = jacobian[:, random.integers(n)]
    return problem


def add_bounds(problem, random, degenerate=False):
    """A box, which need not hold zero, and rows that some point of it meets."""
    n, count = len(problem.z), len(problem.rows)
    inside = random.normal(0.0, 0.3, n) * random.integers(2)
    width = random.choice([0.03, 0.3, 1.5])
    problem.lower[:] = inside - width * random.random(n)
    problem.upper[:] = inside + width * random.random(n)
    problem.rows[:] = random.normal(size=(count, n))
    slack = width * random.random(count)
    if degenerate:
        pinned = random.random(n) < 0.15
        problem.lower[pinned] = problem.upper[pinned] = inside[pinned]
        slack *= random.random(count) < 0.7
        if count > 2:
            problem.rows[1], slack[1] = problem.rows[0], slack[0]
            problem.rows[2] = np.eye(n)[0]
    problem.row_lower[:] = problem.rows @ inside - slack
    problem.row_count = count
    return problem


def top_levels(problem, count):
    """A copy with the first levels only, and no z."""
    sizes = [len(level.reference) for level in problem.levels[:count]]
    copy = Problem(sizes, len(problem.z), len(problem.rows))
    for ours, theirs in zip(copy.stacked, problem.stacked, strict=True):
        ours[:] = theirs[: sum(sizes)]
    for name in ("lower", "upper", "rows", "row_lower"):
        getattr(copy, name)[:] = getattr(problem, name)
    copy.row_count = problem.row_count
    return copy


def compiled(problem, method="auto", isa=None, max_sweeps=0):
    """A call that runs the default solver, and returns its outcome and velocity."""
    solver = TaskPriority()
    solver.damping, solver.max_sweeps = Damping(method), max_sweeps
    solve = solver.bind(problem, isa)
    return lambda: (solve(problem.row_count), problem.answer.copy())
