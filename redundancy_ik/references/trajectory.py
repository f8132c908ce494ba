"""Timed poses, interpolated smoothly."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.references.poses import changed_pose, pose_change

MAX_POINTS = 20_000

_FADING = 0.4  # s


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
    neighbours, limited so that a slow segment is not overshot. With ``is_under_way``, the first
    follows the first segment."""

    def __init__(self, waypoints: Sequence[Waypoint], is_under_way: bool = False) -> None:
        self._times = [point.time for point in waypoints]
        self._poses = [point.pose for point in waypoints]
        self.duration = self._times[-1]
        moves = [pose_change(b, a).ravel() for a, b in pairwise(self._poses)]
        h = np.diff(self._times).reshape(-1, 1, 1)
        slopes = np.reshape(moves, (-1, 2, 3)) / h
        twists = np.zeros((len(waypoints), 2, 3))
        twists[1:-1] = inner_rates(slopes, h)
        if is_under_way and moves:
            twists[0] = slopes[0]
        for twist, point in zip(twists, waypoints, strict=True):
            if point.twist is not None:
                twist[:] = point.twist.reshape(2, 3)
        start, end = twists[:-1], twists[1:].copy()
        for twist, move in zip(end, moves, strict=True):  # as the rate of the rotation vector
            twist[1] = twist[1] @ pin.Jlog3(pin.exp3(np.array(move[3:])))
        self._coefficients = cubic_powers(start, end, slopes, h).reshape(-1, 3, 6)

    def at(self, time: float) -> tuple[pin.SE3, Array | None]:
        """The pose and twist. Outside the waypoints' times, the nearest pose and no twist."""
        i = bisect_right(self._times, time) - 1
        if not 0 <= i < len(self._coefficients):
            return self._poses[max(i, 0)], None
        start, t = self._poses[i], time - self._times[i]
        both = np.dot(((t, t * t, t**3), (1.0, 2 * t, 3 * t * t)), self._coefficients[i])
        shift, turn, twist = both[0, :3], both[0, 3:], both[1]
        twist[3:] = twist[3:].dot(pin.Jexp3(turn))
        return pin.SE3(pin.exp3(turn).dot(start.rotation), start.translation + shift), twist


class Joined:
    """A trajectory that takes over from a moving target, with no step in position or velocity.

    The difference between the two at the ``time`` of the change fades along a cubic, no faster than
    the linear and angular ``speeds`` and ``accelerations`` allow.
    """

    def __init__(
        self,
        new: Trajectory,
        time: float,
        pose: pin.SE3,
        twist: Array,
        speeds: Sequence[float],
        accelerations: Sequence[float],
    ) -> None:
        self._new, self._start = new, time
        there, moving = new.at(time)
        self._offset = pose_change(pose, there)
        self._rate = (twist if moving is None else twist - moving).reshape(2, 3)
        far, fast = np.linalg.norm([self._offset, self._rate], axis=2)
        gentle = np.sqrt(6.0 * far / accelerations) + 4.0 * fast / accelerations
        self._span = float(max(_FADING, *(1.5 * far / speeds), *gentle))
        self.duration = max(new.duration, time + self._span)

    def at(self, time: float) -> tuple[pin.SE3, Array | None]:
        pose, twist = self._new.at(time)
        t = max(time - self._start, 0.0)
        if (s := t / self._span) >= 1.0:
            return pose, twist
        offset = (1.0 - s) ** 2 * ((1.0 + 2.0 * s) * self._offset + t * self._rate)
        rate = (1.0 - s) * ((1.0 - 3.0 * s) * self._rate - 6.0 * s / self._span * self._offset)
        return changed_pose(pose, offset), rate.ravel() + (0.0 if twist is None else twist)


def extended_back(first: Waypoint, second: Waypoint, time: float) -> Waypoint:
    """Where a trajectory would have been at an earlier time, at its starting velocity."""
    twist = pose_change(second.pose, first.pose) / (second.time - first.time)
    twist = twist if first.twist is None else first.twist.reshape(2, 3)
    return Waypoint(time, changed_pose(first.pose, twist * (time - first.time)), twist.ravel())


def cubic_powers(start: Array, end: Array, slopes: Array, h: Array) -> Array:
    """Each segment's coefficients of t, t² and t³, from its rates at both ends and its mean."""
    powers = start, (3 * slopes - 2 * start - end) / h, (start + end - 2 * slopes) / h**2
    return np.stack(powers, axis=1)


def inner_rates(slopes: Array, h: Array) -> Array:
    """The twists at the inner waypoints, from the segments' mean twists and durations."""
    twists = (h[1:] * slopes[:-1] + h[:-1] * slopes[1:]) / (h[:-1] + h[1:])
    speeds = np.linalg.norm(slopes, axis=2, keepdims=True)
    most = 2.0 * np.minimum(speeds[:-1], speeds[1:])
    return twists * np.minimum(1.0, most / (np.linalg.norm(twists, axis=2, keepdims=True) + 1e-300))
