"""Makes a time that never runs backwards out of one that may jump or stand still."""

import math

import numpy as np

from redundancy_ik.base.arrays import Array

_MOVED = 0.01  # rad or m


class Clock:
    """After a jump back, it carries on as if no time had passed.

    Attributes:
        offset: what is added to the caller's time.
        has_failed: whether the caller's clock stands still while the robot does not.
    """

    def __init__(self) -> None:
        self.offset, self._latest = 0.0, -math.inf
        self.has_failed = False
        self._standstill: tuple[float, Array] | None = None  # since what wall time, and at what q

    def read(self, time: float) -> tuple[float, bool]:
        """The steady time, and whether the caller's has just jumped back."""
        jumped = time < self._latest
        if jumped:
            self.offset += self._latest - time
        if time > self._latest:
            self._standstill, self.has_failed = None, False
        self._latest = time
        return time + self.offset, jumped

    def watch(self, wall_time: float, q: Array, patience: float, must_stop: bool) -> None:
        """While the time stands still. A paused simulator needs the same command when it goes on;
        but if the robot moves for ``patience`` seconds meanwhile, the clock has failed."""
        since, where = self._standstill = self._standstill or (wall_time, q.copy())
        if wall_time - since > patience:
            self.has_failed |= must_stop or bool(np.abs(q - where).max() > _MOVED)
