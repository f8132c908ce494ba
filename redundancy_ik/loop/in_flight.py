"""How far velocity commands have yet to move a robot that acts on them late."""

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.loop.joint_states import Joints


class InFlight:
    """The travel that was commanded and has not been measured yet. A step that is solved where that
    leads has no delay in its loop (Smith).

    The reaction time is only an upper bound, and to allow for too much delay is as bad as for too
    little. So the delay is fitted, by least squares over the last few radians of motion:

        measured velocity (t) = s × commanded velocity (t − delay)

    s is fitted too, so that a robot whose speed is scaled down is not taken for a late one.

    Args:
        commanded: the integral of the commands, which the caller keeps up.

    Attributes:
        delay: in s.
        offset: what to add to ``commanded``, for the position that the commands lead to. Where
            states come in bunches, the first of each is old. The last of the bunch before counts
            then.
    """

    def __init__(self, commanded: Array) -> None:
        self._commanded, self._longest, self.delay = commanded, -1.0, 0.0
        self.offset, self._measured, self._is_fresh = np.zeros((3, len(commanded)))
        self._changed = np.full(len(commanded), -np.inf)

    def advance(self, now: float, longest: float) -> None:
        """Call whenever ``commanded`` has moved on."""
        if longest != self._longest:
            arrays = self._commanded, self._measured, self._is_fresh, self.offset
            self._fit, self._longest = kernel.Delay(*arrays, longest), longest
        self._fit.advance(now)

    def is_repeat(self, now: float, q: Array, joints: Joints) -> bool:
        """Whether these readings are the last ones again, so soon after they changed that the
        driver may just not have read the robot since."""
        if q[joints].tobytes() != self._measured[joints].tobytes():
            self._changed[joints] = now
            return False
        return bool(now - self._changed[joints][0] < self._longest)

    def measure(self, q: Array, joints: Joints) -> None:
        """Takes new readings of these joints, at the time of the last ``advance``."""
        self._measured[joints], self._is_fresh[:] = q[joints], 0.0
        self._is_fresh[joints] = 1.0
        self.delay = self._fit.measure()
