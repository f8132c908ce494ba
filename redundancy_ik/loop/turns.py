"""Counts the turns of joints whose driver reports every angle within ±π."""

import math

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.robot import Robot

_HALF_TURN = math.pi + 1e-3  # with room for a driver's rounding
# No joint goes the long way round between two states that are this near across ±π, in rad and s.
_SEAM, _GAP = 1.0, 1.0
_FAR_OUTSIDE = 0.5  # rad: no joint is really this far past its limit


class Turns:
    """A position command that is a turn off would swing the joint round. So a reading is taken as
    it is, until the joint has shown that it wraps in one of two ways:

    - it jumps from one side of ±π to the other, faster than it could go the long way round;
    - it reads far outside its limits, while the same angle a turn away is inside them.

    From then on, the joint is on the turn nearest to its last position. A reading beyond ±π shows
    that it does not wrap after all.
    """

    def __init__(self, robot: Robot) -> None:
        types = [robot.description.joints[name].type for name in robot.joint_names]
        self._rotates = np.array([kind != "prismatic" for kind in types])
        self._lower, self._upper = robot.min_position, robot.max_position
        self._wraps = np.zeros(len(types), dtype=bool)

    def unwrap(
        self, joints: NDArray[np.intp] | slice, readings: Array, last: Array, age: Array
    ) -> Array:
        """The positions of these joints, from their readings.

        Args:
            last: their positions before.
            age: of those, in s. Infinite for a joint's first reading.
        """
        may_wrap = self._rotates[joints] & (np.abs(readings) <= _HALF_TURN)
        nearest = readings + math.tau * np.round((last - readings) / math.tau)
        crossed = (nearest != readings) & (np.abs(nearest - last) < _SEAM) & (age < _GAP)
        wraps = may_wrap & (self._wraps[joints] | (crossed & (np.abs(last) <= _HALF_TURN)))
        q = np.where(wraps, nearest, readings)

        lower, upper = self._lower[joints], self._upper[joints]
        excess = q - q.clip(lower, upper)
        other = q - math.tau * np.sign(excess)
        is_other = may_wrap & (np.abs(excess) > _FAR_OUTSIDE) & (lower <= other) & (other <= upper)
        is_other &= (age >= _GAP) | (np.abs(q - last) > _SEAM)  # not if it was seen to go there
        self._wraps[joints] = wraps | is_other
        return np.where(is_other, other, q)
