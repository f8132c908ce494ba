"""Doubts joint states that the robot cannot have got to."""

import math

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.model.robot import Robot

SLACK = 0.05  # rad: a smaller change is always believed

_SPARE = 1.5  # times the speed limit
_LEAST_SPEED = 1.0  # rad/s, for joints that have no limit or a lower one: a hand can do that
_MEMORY = 0.5  # s, over which readings are counted
_WARNED = 5.0  # s


class Credibility:
    """A reading that is further from the last than the speed limits explain is not believed at
    once. It may be a driver's zeros before it has read the robot, or a second publisher's. It is
    believed once it is in the majority of recent readings, or once enough time has passed to get
    there.

    Attributes:
        speeds: the limits in force. The description's count where they are higher.
        delay: by how much a reading may be older than its arrival suggests, in s.
    """

    def __init__(self, robot: Robot, scale: Array) -> None:
        self._names, self._scale = robot.joint_names, scale
        self._continuous = np.flatnonzero(robot.continuous)
        self._least = np.maximum(robot.max_velocity, _LEAST_SPEED * scale)
        self._least[: robot.base.size] = np.inf  # odometry has a check of its own
        self.speeds, self.delay = self._least, 0.0
        self._votes, self._voted = 0.0, -math.inf
        self._doubted, self._words = -math.inf, ""

    def confirm(self, now: float) -> None:
        """A reading has agreed with the last."""
        self._votes, self._voted = self._votes * math.exp((self._voted - now) / _MEMORY) + 1.0, now

    def believes(self, now: float, q: Array, last: Array, ages: NDArray[np.float64]) -> bool:
        """Judges new positions of all joints. ``ages`` are those of the last, in s."""
        change = np.abs(nearest_turn(q, last, self._continuous) - last)
        speeds = _SPARE * np.maximum(self.speeds, self._least)
        excess = change - SLACK * self._scale - speeds * (ages + self.delay + 1e-9)
        self.confirm(now)
        if excess.max() <= 0.0:
            return True
        if self._votes <= 2.0:  # no more is for the old position than for this one
            self._votes = 1.0
            return True
        self._votes -= 2.0
        self._doubted, joint = now, int(excess.argmax())
        self._words = f"joint '{self._names[joint]}' jumped by {change[joint]:.2g}"
        return False

    def warning(self, now: float) -> str:
        if not self._words or now - self._doubted > _WARNED:
            return ""
        return (
            f"a joint state was not believed: {self._words}, which its speed limit cannot explain. "
            "Is there a second publisher?"
        )
