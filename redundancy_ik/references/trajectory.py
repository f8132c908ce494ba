"""Timed poses or joint positions, interpolated smoothly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.references.aims import Aim, check_count
from redundancy_ik.references.curve import Column, Curve, Knot, Space, changes_between, pieces

_FADING = 0.4  # s
_AT_ONCE = 1e-3  # s: a first point that is no later needs no way to it
_CHUNK_GAP = 0.25  # s: a trajectory whose first point is no later goes on from the running one


class Waypoint(NamedTuple):
    time: float
    pose: pin.SE3
    twist: Array | None = None  # None: to be estimated


class JointPoints(NamedTuple):
    """One row a time and one column a name. Velocities that are NaN are to be estimated."""

    names: Sequence[str]
    times: Array
    positions: Array
    velocities: Array


def check_times(times: Sequence[float]) -> None:
    check_count(len(times), "trajectory")
    if times[0] < 0.0:
        raise RedundancyIKError("the trajectory's first time is negative")
    if len(late := np.flatnonzero(np.diff(times) <= 0.0)):
        i = late[0] + 1
        raise RedundancyIKError(
            f"the trajectory's times must rise, but point {i} is at {times[i]:g} s "
            f"after {times[i - 1]:g} s"
        )


class Trajectory(Curve):
    """Cubic Hermite curves, so the rate is continuous. Where a rate is NaN, it is zero at the ends,
    and elsewhere follows the neighbours, limited so that a slow piece is not overshot."""

    def __init__(self, space: Space, times: Array, points: Array, rates: Array) -> None:
        rates = rates.reshape(len(times), *space.shape)
        table, estimated = _fitted(space, times, points, rates)
        table[-1, Column.KNOT] = Knot.CORNER * estimated[-1].any()
        super().__init__(space, table)
        self._opening = times[:2], points[:2], np.concatenate([rates[:1], estimated[1:2]])

    @classmethod
    def of_poses(cls, space: Space, waypoints: Sequence[Waypoint]) -> "Trajectory":
        rates = [np.full(6, np.nan) if twist is None else twist for *_, twist in waypoints]
        points = np.reshape([point.pose.homogeneous for point in waypoints], (-1, 16))
        return cls(space, np.array([point.time for point in waypoints]), points, np.array(rates))

    def set_off(
        self, aim: Aim, time: float, here: Array, running: tuple[Array, Array] | None
    ) -> None:
        """If its first point is still to come, it gets a way there from ``here``, or from the
        ``running`` path's point and rate. It takes over from those with no step in the rate."""
        space, (times, points, rates) = self.space, self._opening
        rates = rates.copy()
        slope = space.change(points[-1], points[0]) / max(np.ptp(times), 1e-300)
        going = np.where(np.isnan(rates[0]), slope, rates[0])
        if (early := times[0] - time) > _AT_ONCE:
            start = max(time, min(0.0, times[0] - _AT_ONCE))
            point, rate = running if running and start == time else (here, 0.0 * slope)
            if running and start == time and len(times) > 1 and early < _CHUNK_GAP:
                point, rate = space.changed(points[0], -early * going), going
            point = space.changed(points[0], space.change(point, points[0]))  # on the same turn
            times, points, rates = np.r_[start, times], np.r_[[point], points], np.r_[[rate], rates]
        elif running:
            rates[0] = going
        self.begin_with(_fitted(space, times, points, rates)[0][:-1], len(self._opening[0]) - 1)
        if running:
            self._join(aim, time, *running)

    def _join(self, aim: Aim, time: float, point: Array, rate: Array) -> None:
        """The difference fades no faster than the task's speeds and accelerations allow."""
        there, moving = self.at(time)
        change, rate = self.space.change(point, there), rate - moving
        far, fast = np.linalg.norm([change, rate], axis=2)
        gentle = np.sqrt(6.0 * far / aim.accelerations) + 4.0 * fast / aim.accelerations
        span = max(_FADING, *(1.5 * far / aim.speeds), *gentle)
        self.fade[:] = time, span, *change.ravel(), *rate.ravel()


def _fitted(space: Space, times: Array, points: Array, given: Array) -> tuple[Array, Array]:
    """The table, and the rates at its points."""
    changes, h = changes_between(space, points), np.diff(times).reshape(-1, 1, 1)
    rates = np.zeros_like(given)
    rates[1:-1] = _inner_rates(changes / h, h)
    np.copyto(rates, given, where=~np.isnan(given))
    return pieces(space, times, points, changes, rates[:-1], rates[1:]), rates


def _inner_rates(slopes: Array, h: Array) -> Array:
    """From the pieces' mean rates and durations."""
    rates = (h[1:] * slopes[:-1] + h[:-1] * slopes[1:]) / (h[:-1] + h[1:])
    speeds = np.linalg.norm(slopes, axis=2, keepdims=True)
    most = 2.0 * np.minimum(speeds[:-1], speeds[1:])
    return rates * np.minimum(1.0, most / (np.linalg.norm(rates, axis=2, keepdims=True) + 1e-300))
