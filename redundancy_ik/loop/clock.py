"""Makes a time that never runs backwards out of one that may jump or stand still."""

import math

import numpy as np

from redundancy_ik.base.arrays import Array

_MOVED = 0.01  # rad or m
_HICCUP = 1.0  # s for which a busy simulator may stand still


class Clock:
    """After a jump back, it carries on as if no time had passed.

    Attributes:
        offset: what is added to the caller's time.
        has_failed: whether the caller's clock stands still while the robot does not.
    """

    def __init__(self) -> None:
        self.offset, self._latest = 0.0, -math.inf
        self.has_failed = False
        self._standing = self._moving = math.inf  # since what wall times
        self._where = np.zeros(0)

    def read(self, time: float) -> tuple[float, bool]:
        """The steady time, and whether the caller's has just jumped back."""
        jumped = time < self._latest
        if jumped:
            self.offset += self._latest - time
        if time > self._latest:
            self._standing, self._moving, self.has_failed = math.inf, math.inf, False
        self._latest = time
        return time + self.offset, jumped

    def watch(self, wall_time: float, q: Array, patience: float, must_stop: bool) -> None:
        """While the time stands still. A paused simulator needs the same command when it goes on;
        but if the robot moves for ``patience`` seconds meanwhile, the clock has failed. Motion in
        the first half of those does not count: it may be the states of the clock's last tick."""
        if self._standing == math.inf:
            self._standing, self._where = wall_time, q.copy()
        elif self._moving == math.inf and (q != self._where).any():
            self._moving = wall_time
        if 0.0 <= wall_time - self._moving < 0.5 * patience:
            self._where = q.copy()
        elif wall_time - self._moving > patience:
            self.has_failed |= bool(np.abs(q - self._where).max() > _MOVED)
        self.has_failed |= must_stop and wall_time - self._standing > _HICCUP
