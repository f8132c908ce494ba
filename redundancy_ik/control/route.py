"""Drives a planned curve in joint space, on a clock of the kind that all paths have."""

from collections.abc import Collection
from typing import Any

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array, nearest_turn
from redundancy_ik.base.problem import Rows
from redundancy_ik.control.path_clock import clock_limits
from redundancy_ik.control.safety_filter import SafetyFilter
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.curve import Curve, PathState
from redundancy_ik.references.path import ClockState
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

_GAIN = 10.0  # 1/s, at most
_TOLERANCE = 0.01  # rad: as far as this off the curve, the clock does not wait
_ARRIVED = 0.002  # rad
_PATIENCE = 1.0  # s in which it has to come that much further


class Route:
    """The ``kept`` tasks stay above that motion, and the ``moved`` ones keep to their speed caps.
    Where a contact or a constraint restricts it, it slows down and stays on the curve.

    Attributes:
        task: the one that it was planned for.
        is_over: whether the robot has arrived, or cannot go on.
    """

    def __init__(
        self,
        curve: Curve,
        corners: Array,
        task: Task,
        kept: Collection[Task],
        moved: Collection[Task],
    ) -> None:
        self.kept, self.corners, self._curve, self.is_over = kept, corners, curve, False
        self.task = task
        self._capped = [task for task in moved if isinstance(task, CartesianTask)]
        self._path, self._timeline = np.zeros(len(PathState)), np.zeros(len(ClockState))
        self._path[PathState.IS_KEPT] = self._timeline[ClockState.STARTS] = 1.0
        self._direction, self._passed, self._waited = curve.at(0.0)[1].ravel(), corners[0], 0.0
        self._bound: _Bound | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bound": None}

    def rest(self) -> list[Array]:
        """Points of what is left of it."""
        now, times = self._path.item(PathState.TIME), self._curve.table[:, 0]
        times = np.unique([now, *times, *(0.5 * (times[1:] + times[:-1]))])
        return [self._curve.at(time)[0] for time in times[times >= now]]

    def velocity(
        self, kinematics: Kinematics, safety: SafetyFilter, dt: float, override: float
    ) -> Array:
        """For a step, after the filter's updates."""
        if self._bound is None or self._bound.safety is not safety:
            self._bound = _Bound(self._curve, self._path, self._timeline, safety)
        bound, q, limits = self._bound, kinematics.q, safety.limits
        bound.lead[0], rows = safety.lead(), bound.rows
        wanted = min(override, self._highest_rate(kinematics, safety))
        bound.clock.step(dt, wanted, bound.preview)
        rows.error[:] = bound.target - nearest_turn(
            q, bound.target, np.flatnonzero(kinematics.robot.continuous)
        )
        delay = np.e * limits.reaction_time + 2.0 * max(safety.motion.times[0], dt)
        rows.feedback[:] = min(_GAIN, 1.0 / delay) * rows.error
        rows.reference[:] = bound.velocity + rows.feedback
        if (rate := self._timeline.item(ClockState.RATE)) > 0.0:
            self._direction = bound.velocity / rate
        bound.gauge.update(dt)
        self._waited += dt * override
        if np.abs(bound.target - self._passed).max() > _ARRIVED:
            self._passed, self._waited = bound.target.copy(), 0.0
        has_ended = self._path.item(PathState.TIME) + 1e-6 >= self._curve.end
        is_there = has_ended and np.abs(rows.error).max() < _ARRIVED
        self.is_over = bool(is_there) or self._waited > _PATIENCE
        return rows.reference

    def _highest_rate(self, kinematics: Kinematics, safety: SafetyFilter) -> float:
        """Of the clock, for the rows of the bounds and for the speed caps."""
        bounds, direction = safety.bounds, self._direction
        count, lowest = bounds.row_count, 1.0
        if count:
            closing, allowed = -bounds.rows[:count] @ direction, -bounds.row_lower[:count]
            is_closing = (closing > 1e-9) & (allowed > 0.0)
            lowest = (allowed[is_closing] / closing[is_closing]).min(initial=np.inf)
        for task in self._capped:
            speeds = np.linalg.norm(task.current_twist(kinematics, direction).reshape(2, 3), axis=1)
            loads = (speeds / task.caps())[[task.uses_position, task.uses_rotation]]
            lowest = min(lowest, 1.0 / max(*loads, 1e-9))
        return float(lowest)


class _Bound:
    """The kernel's objects."""

    def __init__(self, curve: Curve, path: Array, timeline: Array, safety: SafetyFilter) -> None:
        command, n = safety.motion.velocity, len(safety.motion.velocity)
        self.safety, self.rows, self.lead = safety, Rows.zeros(n, n), np.zeros(1)
        self.target, self.velocity, self._travel, self._stops = np.zeros((4, n))
        self.rows.jacobian[:] = np.eye(n)
        parts = (
            [curve.bind(self.target, self.velocity, path)],
            clock_limits(safety.limits.rates, True),
        )
        self.clock = kernel.PathClock(*parts, command, self._travel, self.velocity, timeline)
        sizes = np.full(n, 1.0 / _TOLERANCE), np.ones(n)
        self.gauge = kernel.Gauge(self.rows, *sizes, command, self.lead, np.zeros(1), path)

    def preview(self, _is_first: bool) -> float:
        return self.safety.highest_rate(self._travel, self.velocity, self._stops)
