"""Whether the tasks would get to their targets by themselves."""

import math
from collections.abc import Generator
from itertools import pairwise

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.planning.targets import Targets
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.hierarchy import bind_hierarchy

_STRIDE = 0.25  # rad: the most that a joint moves at a time
_NEAR = 0.005  # rad, as the angle that would cause the error
_GAINED = 0.3  # of what a stride asks for. With less, a limit or a singularity is in the way
# The steps stray from this way, and crawl through a narrow place. So it has to keep some m beyond
# the margins for each stride of its length, up to this much.
_SLACK, _MOST_SLACK = 0.005, 0.06
_MOST_STRIDES = 200


class StraightWay:
    """Lets all errors shrink in proportion, by priority and within the position limits, as the
    steps would."""

    def __init__(self, targets: Targets) -> None:
        self._targets, self._bounds = targets, Problem([], len(targets.q))
        targets.stack.problem.share_bounds(self._bounds)
        self._solve = bind_hierarchy(targets.stack.problem, Damping())

    def is_clear(self, start: Array) -> Generator[None, None, bool]:
        """It is not if it meets a margin, or comes to a stop."""
        space, way = self._targets.space, [start]
        deepest = space.depth(start, 0.0, False)
        space.set_ends(start[None])
        while (q := self._after(way[-1])) is not way[-1]:
            if q is None or len(way) > _MOST_STRIDES or not space.probe(q, q, 0.0):
                return False
            if space.constraints and space.depth(q, 0.0, False) > deepest:
                return False
            way.append(q)
            yield
        space.set_ends(np.array([start, way[-1]]))
        slack = min(_SLACK * len(way), _MOST_SLACK)
        for q, end in pairwise(way):
            if (yield from space.sweep(q, end, slack)) < 1.0:
                return False
        return True

    def _after(self, q: Array) -> Array | None:
        """The posture a stride on; ``q`` itself, at the targets; or None at a stop."""
        space, problem, bounds = self._targets.space, self._targets.stack.problem, self._bounds
        stacked = problem.stacked
        space.work += 3
        self._targets.evaluate(q)
        wanted = stacked.weights * stacked.error
        missed = wanted - problem.one_sided * np.minimum(wanted, 0.0)
        if (size := math.hypot(*(missed / stacked.scales).tolist())) < _NEAR:
            return q
        asked = missed * min(1.0, _STRIDE / size)
        stacked.reference[:], problem.z[:] = wanted - missed + asked, 0.0
        bounds.lower[:], bounds.upper[:] = space.inner - q
        self._solve(0)
        if stacked.jacobian @ bounds.answer @ asked < _GAINED * asked @ asked:
            return None
        return q + bounds.answer / max(1.0, np.abs(bounds.answer).max() / _STRIDE)
