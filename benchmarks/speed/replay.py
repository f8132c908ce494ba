"""Finds which bounds were active in each timed step, by running the same steps again untimed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.speed.contenders.base import DT, Workload
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.turns import WARM_UP, Steps
from redundancy_ik import RedundancyIKError
from redundancy_ik.kernel import Outcome

_ON_BOUND = 1e-8  # rad/s

Flags = NDArray[np.bool_]


class Active(NamedTuple):
    """One flag for each step."""

    bound: Flags  # the free solution broke some bound, so the constrained solve ran
    speed: Flags  # a joint is at that kind of bound
    acceleration: Flags
    position: Flags  # at the limit, or braking for it
    contact: Flags  # the command lies on a collision row


def active_bounds(workload: Workload, steps: Steps) -> Active:
    contender, flags = Contender(workload), []
    controller, limits = contender.controller, contender.controller.limits
    problem, last = controller._pipeline.problem, np.zeros(len(contender.q))
    for index in range(WARM_UP + len(steps.times)):
        velocity = contender.step(contender.targets[index % len(contender.targets)])
        contender.move(velocity)
        speed = limits.max_velocity - np.abs(velocity) < _ON_BOUND
        acceleration = limits.max_acceleration * DT - np.abs(velocity - last) < _ON_BOUND
        either = np.minimum(velocity - problem.lower, problem.upper - velocity) < _ON_BOUND
        slack = (problem.rows @ velocity - problem.row_lower)[: problem.row_count]
        kinds = speed, acceleration, either & ~speed & ~acceleration, slack < _ON_BOUND
        flags.append((controller._outcome != Outcome.FREE, *(kind.any() for kind in kinds)))
        last = velocity
    if not np.allclose(contender.q, steps.positions[-1], rtol=0.0, atol=1e-9):
        raise RedundancyIKError("a replay left the timed steps' path: was the source edited?")
    return Active(*np.array(flags[WARM_UP:]).T)
