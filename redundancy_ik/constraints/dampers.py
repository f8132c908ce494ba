"""Binds a source of distances to the kernel's velocity dampers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.model.kinematics import Kinematics

MOST_ROWS = 256  # of one constraint in one step. Any more are merged, and slow the robot down
ROWS_A_DISTANCE = 10  # one for the present, eight on the braking trajectory, and one that brakes


class Measured(NamedTuple):
    """A source reads ``travel``, and fills the others for the robot after it, in its own axes."""

    travel: Array
    jacobian: Array
    distances: Array


class Slot(NamedTuple):
    """A constraint's place in the safety filter."""

    bounds: Problem
    motion: Motion
    span: Array  # where its rows start, which it reads; and where they end, which it writes

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array, Array, Array]:
        """Those that the kernel writes."""
        to = self.bounds
        return to.rows, to.row_lower, to.row_floor, self.span, to.lower, to.upper


def bind_dampers(
    measure: Callable[[], None],
    measured: Measured,
    margin: float,
    kinematics: Kinematics,
    slot: Slot,
    sources: Array,
) -> kernel.Dampers:
    """``sources`` gets the index of each row's distance."""
    limits = kinematics.limits
    return kernel.Dampers(
        measure=measure,
        measured=measured,
        margin=margin,
        motion=slot.motion,
        limits=(kinematics.q, limits.min_position, limits.max_position),
        out=slot.arrays,
        sources=sources,
        reaction_time=limits.reaction_time,
    )


def source_of(
    distances: Callable[[Kinematics], tuple[Array, Array]], present: Kinematics, measured: Measured
) -> Callable[[], None]:
    """The source for a function of the kinematics."""
    ahead, base = present.twin(), present.robot.base

    def measure() -> None:
        there = present
        if np.count_nonzero(measured.travel):
            there = ahead.move_like(present, base.integrate(present.q, measured.travel))
        measured.jacobian[:], measured.distances[:] = distances(there)
        if base.steered:
            base.to_own_axes(measured.jacobian, 0.5 * (present.q + there.q))

    return measure
