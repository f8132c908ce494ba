"""Timed joint positions, interpolated smoothly."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.references.trajectory import cubic_powers, inner_rates


class JointPoints(NamedTuple):
    """One row a time and one column a name. Velocities that are NaN are to be estimated."""

    names: Sequence[str]
    times: Array
    positions: Array
    velocities: Array

    def after(self, time: float, positions: Array, velocities: Array) -> "JointPoints":
        """With one more point in front."""
        return JointPoints(
            self.names,
            np.r_[time, self.times],
            np.vstack([positions, self.positions]),
            np.vstack([velocities, self.velocities]),
        )


class JointTrajectory:
    """A cubic Hermite curve for each joint. Missing velocities are found as for poses, in
    ``Trajectory``. The joints that ``wraps`` marks go the short way from point to point."""

    def __init__(self, points: JointPoints, wraps: Array) -> None:
        self._names, self._times = points.names, points.times.tolist()
        self._positions = np.where(wraps, np.unwrap(points.positions, axis=0), points.positions)
        self.duration: float = self._times[-1]
        h = np.diff(points.times).reshape(-1, 1, 1)
        slopes = np.diff(self._positions, axis=0)[..., None] / h
        rates = np.zeros((*points.positions.shape, 1))
        rates[1:-1] = inner_rates(slopes, h)
        np.copyto(rates[..., 0], points.velocities, where=~np.isnan(points.velocities))
        self._coefficients = cubic_powers(rates[:-1], rates[1:], slopes, h)[..., 0]

    def at(self, time: float) -> tuple[Any, Any]:
        """Positions and velocities by name. Outside the times, the nearest point and None."""
        i = bisect_right(self._times, time) - 1
        if not 0 <= i < len(self._coefficients):
            return self._named(self._positions[max(i, 0)]), None
        t = time - self._times[i]
        move, rate = np.dot(((t, t * t, t**3), (1.0, 2 * t, 3 * t * t)), self._coefficients[i])
        return self._named(self._positions[i] + move), self._named(rate)

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._names, values.tolist(), strict=True))
