"""Moves a target along a timed curve."""

from collections.abc import Callable
from typing import Any, Protocol

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics


class Curve(Protocol):
    duration: float

    def at(self, time: float) -> tuple[Any, Any]:
        """The target, and its velocity or None."""


class Path:
    """Its time passes only while the controller steps.

    Args:
        aim: the task's call that takes what the curve gives.
        time: how far along it is.
        origin: when its time is 0 on the loop's clock, if its first step is to go by that.
    """

    sample: Array | None = None

    def __init__(
        self, curve: Curve, aim: Callable[..., None], time: float, origin: float | None
    ) -> None:
        self.curve, self._aim, self.time, self._origin = curve, aim, time, origin
        aim(*curve.at(time))

    def advance(self, kinematics: Kinematics, velocity: Array, now: float, dt: float) -> bool:
        self.time = self.time + dt if self._origin is None else now - self._origin
        self._origin = None
        self._aim(*self.curve.at(self.time))
        return self.time < self.curve.duration
