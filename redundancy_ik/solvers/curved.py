"""Gives the NumPy solvers the rows of curvature, which the kernel's reads in place."""

import copy

import numpy as np

from redundancy_ik.base.problem import Level, Problem


def with_curvature(problem: Problem) -> Problem:
    """The problem, or a view of it with those rows after the tasks' in each level that has any.
    Where the levels count as one, they come after the last."""
    curved = problem.curved
    if curved is None or not curved.levels.any():
        return problem
    view, start = copy.copy(problem), 0
    view.levels = list(problem.levels)
    first = len(problem.levels) - len(curved.capacities)
    for index, capacity in enumerate(curved.capacities, first):
        level, count = problem.levels[index], int(curved.levels[index - first, 0])
        rows, none = slice(start, start + count), np.zeros(count)
        wanted = curved.reference[rows]
        extra = curved.rows[rows], none, wanted, wanted, none + 1.0, none + level.scales[0]
        view.levels[index] = Level(*map(np.concatenate, zip(level, extra, strict=True)))
        start += capacity
    view.stacked = Level(*map(np.concatenate, zip(*view.levels, strict=True)))
    return view
