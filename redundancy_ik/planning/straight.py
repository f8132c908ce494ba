"""Whether the tasks would get to their targets by themselves."""

from collections.abc import Generator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.planning.targets import Targets
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.hierarchy import bind_hierarchy

_STRIDE = 0.12  # rad: the most that a joint moves at a time
_NEAR = 0.005  # rad, as the angle that would cause the error
_GAINED = 0.3  # of what a stride asks for. With less, a limit or a singularity is in the way
_MOST_STRIDES = 400


def is_straight_way_clear(targets: Targets, start: Array) -> Generator[None, None, bool]:
    """Lets all errors shrink in proportion, by priority and within the position limits, as the
    steps would. It is not clear if that meets a margin, or comes to a stop."""
    space, problem = targets.space, targets.stack.problem
    stacked, bounds = problem.stacked, Problem([], len(start))
    problem.share_bounds(bounds)
    solve, q = bind_hierarchy(problem, Damping()), start
    deepest = space.depth(start, 0.0, False)
    space.set_ends(start[None])
    for _ in range(_MOST_STRIDES):
        space.work += 4
        targets.evaluate(q)
        wanted = stacked.weights * stacked.error
        missed = wanted - problem.one_sided * np.minimum(wanted, 0.0)
        if (size := np.linalg.norm(missed / stacked.scales)) < _NEAR:
            return True
        asked = missed * min(1.0, _STRIDE / size)
        stacked.reference[:], problem.z[:] = wanted - missed + asked, 0.0
        np.subtract(space.inner[0], q, out=bounds.lower)
        np.subtract(space.inner[1], q, out=bounds.upper)
        solve(0)
        if stacked.jacobian @ bounds.answer @ asked < _GAINED * asked @ asked:
            return False
        ahead = q + bounds.answer / max(1.0, np.abs(bounds.answer).max() / (2.0 * _STRIDE))
        if space.constraints and space.depth(ahead, 0.0, False) > deepest:
            return False
        if (yield from space.sweep(q, ahead, 0.0)) < 1.0:
            return False
        q = ahead
    return False
