"""Makes a time that never runs backwards out of one that may jump or stand still."""

import math

import numpy as np

from redundancy_ik.base.arrays import Array

_JITTER = 0.01  # s by which ticks may be out of order
_MOVED = 0.01  # rad or m
_HICCUP = 1.0  # s for which a busy simulator may stand still


class Clock:
    """Only a tick can show that the caller's clock has jumped back, and then it carries on as if no
    time had passed. Any other time that is before the latest is just old, and counts as the latest.

    Attributes:
        offset: what is added to the caller's time.
        has_failed: whether the caller's clock stands still while the robot does not.
    """

    def __init__(self) -> None:
        self.offset, self._latest, self._ticked = 0.0, -math.inf, -math.inf
        self.has_failed = False
        self._standing = self._moving = math.inf  # since what wall times
        self._where = np.zeros(0)

    def steady(self, time: float) -> float:
        """The steady time. It changes nothing."""
        return max(time, self._latest) + self.offset

    def hear(self, time: float) -> float:
        """The same, for an event."""
        if time > self._latest:
            self._standing, self._moving, self.has_failed = math.inf, math.inf, False
            self._latest = time
        return self._latest + self.offset

    def tick(self, time: float) -> bool:
        """Call before ``hear``. Returns whether the caller's clock has jumped back."""
        has_jumped = time < self._ticked - _JITTER
        if has_jumped:
            self.offset += self._latest - time
            self._latest = self._ticked = time
        self._ticked = max(time, self._ticked)
        return has_jumped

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
