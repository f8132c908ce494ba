"""Timed poses, interpolated smoothly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.arrays import Array
from redundancy_ik.errors import RedundancyIKError

MAX_POINTS = 20_000


class Waypoint(NamedTuple):
    time: float
    pose: pin.SE3
    twist: Array | None = None  # None: to be estimated


def check_times(times: Sequence[float]) -> None:
    if not times:
        raise RedundancyIKError("the trajectory is empty")
    if len(times) > MAX_POINTS:
        raise RedundancyIKError(f"{len(times)} points are over the limit of {MAX_POINTS}")
    if times[0] < 0.0:
        raise RedundancyIKError("the trajectory's first time is negative")
    if len(late := np.flatnonzero(np.diff(times) <= 0.0)):
        i = late[0] + 1
        raise RedundancyIKError(
            f"the trajectory's times must rise, but point {i} is at {times[i]:g} s "
            f"after {times[i - 1]:g} s"
        )


class Trajectory:
    """Cubic Hermite curves in position and in each segment's rotation vector, so the twist is
    continuous. Where a waypoint has no twist, it is zero at the ends, and elsewhere follows the
    neighbours, limited so that a slow segment is not overshot."""

    def __init__(self, waypoints: Sequence[Waypoint]) -> None:
        self._points = waypoints
        self._times = np.array([point.time for point in waypoints])
        self._segment = -1
        self._coefficients = np.zeros((3, 6))
        self.duration = waypoints[-1].time

    def at(self, time: float) -> tuple[pin.SE3, Array | None]:
        """The pose and twist. Outside the waypoints' times, the nearest pose and no twist."""
        i = int(self._times.searchsorted(time, "right")) - 1
        if not 0 <= i < len(self._points) - 1:
            return self._points[max(i, 0)].pose, None
        if i != self._segment:
            self._segment, self._coefficients = i, self._fit(i)
        start, t = self._points[i].pose, time - self._points[i].time
        offset, twist = np.array([[t, t * t, t**3], [1.0, 2 * t, 3 * t * t]]) @ self._coefficients
        twist[3:] = twist[3:] @ pin.Jexp3(offset[3:])
        return pin.SE3(pin.exp3(offset[3:]) @ start.rotation, start.translation + offset[:3]), twist

    def _slope(self, i: int) -> tuple[Array, float]:
        """A segment's mean twist, and its duration."""
        a, b = self._points[i : i + 2]
        turn = pin.log3(b.pose.rotation @ a.pose.rotation.T)
        duration = b.time - a.time
        return np.concatenate([b.pose.translation - a.pose.translation, turn]) / duration, duration

    def _twist(self, i: int) -> Array:
        if (given := self._points[i].twist) is not None:
            return given.copy()
        if i in (0, len(self._points) - 1):
            return np.zeros(6)
        (before, first), (after, second) = self._slope(i - 1), self._slope(i)
        twist = (second * before + first * after) / (first + second)
        for part in (slice(0, 3), slice(3, 6)):
            most = 2.0 * min(np.linalg.norm(before[part]), np.linalg.norm(after[part]))
            if (speed := np.linalg.norm(twist[part])) > most:
                twist[part] *= most / speed
        return twist

    def _fit(self, i: int) -> Array:
        slope, h = self._slope(i)
        start, end = self._twist(i), self._twist(i + 1)
        end[3:] = np.linalg.solve(pin.Jexp3(h * slope[3:]).T, end[3:])
        return np.array(
            [start, (3 * slope - 2 * start - end) / h, (start + end - 2 * slope) / h**2]
        )
