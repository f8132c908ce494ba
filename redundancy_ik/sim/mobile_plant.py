"""A robot on a base that moves as it is told, on wheels or floating."""

import math
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.fixed_base import FixedBase
from redundancy_ik.sim.joined_plant import JoinedPlant
from redundancy_ik.sim.plant import Plant

_PIECE = 0.02  # s, over which the base's velocity counts as steady


class MobilePlant:
    """Has what a ``Plant`` has. The base's entries of ``q`` are its pose, and those of ``velocity``
    and of a command are in its own axes. Its odometry is exact.

    Args:
        arm: takes the rest of each command.
        delays: ``lag`` and ``servo_time``, for the base.
    """

    def __init__(
        self, pose: Array, arm: Plant | JoinedPlant, base: FixedBase, **delays: Any
    ) -> None:
        self.arm, self._wheels = arm, Plant(np.zeros(base.size), **delays)
        self._pose, self._base, self._axes = pose.copy(), base, np.ones(base.size)
        self._axes[1] = getattr(base, "slips", True)

    @property
    def q(self) -> Array:
        return np.concatenate([self._pose, self.arm.q])

    @property
    def velocity(self) -> Array:
        return np.concatenate([self._wheels.velocity, self.arm.velocity])

    @property
    def time(self) -> float:
        return self.arm.time

    @property
    def frozen(self) -> bool:
        return self.arm.frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        self.arm.frozen = self._wheels.frozen = frozen

    def measure(self) -> Array:
        """A turn is within half a turn, as a quaternion gives it."""
        pose = self._base.coordinates(self._base.placement(self._pose))
        return np.concatenate([pose, self.arm.measure()])

    def command(self, values: Array, duration: float = 0.0, start: Array | None = None) -> None:
        arm = slice(self._base.size, None)
        self.drive(values[: arm.start])
        self.arm.command(values[arm], duration, None if start is None else start[arm])

    def drive(self, twist: Array) -> None:
        self._wheels.command(twist * self._axes)

    def advance(self, dt: float) -> None:
        count = math.ceil(dt / _PIECE)
        for _ in range(count):
            before = self._wheels.q
            self._wheels.advance(dt / count)
            self._pose = self._base.integrate(self._pose, self._wheels.q - before)
        self.arm.advance(dt)
