"""Robots that follow their commands as real ones do: late, softly, and with coarse sensors."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.model.robot import Robot

_RESTICKING = 0.1  # of the stiction: a joint that is this near its goal sticks again


def default_start(robot: Robot) -> Array:
    """Zero, moved well inside the limits of the joints whose range does not have it so."""
    room = np.minimum(0.1 * (robot.max_position - robot.min_position), 0.3)
    return np.clip(0.0, robot.min_position + room, robot.max_position - room)


class Plant:
    """Integrates joint velocities. It has no limits of its own, so it shows any violation.

    Args:
        lag: the delay before a command acts, in s.
        noise: the standard deviation of a measurement.
        servo_time: the time constant with which the velocity follows its command, in s.
        resolution: the encoders' step.

    Attributes:
        q, velocity: the true state.
        frozen: while true, the robot stands still and commands are lost.
        speed_scaling: the share of a commanded velocity that the robot makes, as under a teach
            pendant's slider. For a timed point, the rate at which its time passes.
        wrapped: which joints are measured within ±π, whatever their turn.
    """

    def __init__(
        self,
        q: ArrayLike,
        lag: float = 0.0,
        noise: float = 0.0,
        seed: int = 0,
        servo_time: float = 0.0,
        resolution: float = 0.0,
    ) -> None:
        self.q = checked(q, np.shape(q), "the start")
        self.velocity = np.zeros_like(self.q)
        self.time = 0.0
        self.frozen = False
        self.speed_scaling = 1.0
        self.wrapped = np.zeros(self.q.shape, dtype=bool)
        self._lag, self._noise = lag, noise
        self.servo_time, self._resolution = servo_time, resolution
        self._random = np.random.default_rng(seed)
        self._pending: deque[tuple[float, Array, float, Array | None]] = deque()
        self._command: Array | None = None

    def measure(self) -> Array:
        noise = self._random.normal(0.0, self._noise, self.q.shape) if self._noise else 0.0
        q = self.q + noise
        if self._resolution:
            q = self._resolution * np.round(q / self._resolution)
        return q - math.tau * np.round(q / math.tau) * self.wrapped if self.wrapped.any() else q

    def command(self, values: Array, duration: float = 0.0, start: Array | None = None) -> None:
        """Takes effect after the lag, and holds until the next command does.

        Args:
            values: velocities or positions, by the kind of plant.
            duration: for a trajectory's point, the time in which to get there, in s.
            start: the trajectory's point at time 0, if it has one.
        """
        self._pending.append((self.time + self._lag, values, duration, start))

    def advance(self, dt: float) -> None:
        end = self.time + dt
        if self.frozen:
            self._pending.clear()
            self._command, self.velocity = None, np.zeros_like(self.q)
        while self._pending and self._pending[0][0] < end:
            time, values, duration, start = self._pending.popleft()
            self._run_until(time)
            if duration:
                self._begin_segment(start)
            self._apply(values, duration)
        self._run_until(end)

    def _begin_segment(self, start: Array | None) -> None:
        """Only a plant that takes positions has a setpoint to put there."""

    def _apply(self, values: Array, duration: float) -> None:
        self._command = values

    def _run_until(self, time: float) -> None:
        if time > self.time:
            if self._command is not None:
                self._move(self._command, time - self.time)
            self.time = time

    def _move(self, command: Array, span: float) -> None:
        command = command * self.speed_scaling
        if self.servo_time:
            change = (command - self.velocity) * -math.expm1(-span / self.servo_time)
            self.q = self.q + command * span - self.servo_time * change
            self.velocity = self.velocity + change
        else:
            self.q, self.velocity = self.q + command * span, command


class PositionPlant(Plant):
    """Takes positions, and follows them as a first-order servo. Given a duration, its setpoint
    goes there in a straight line, as that of a JointTrajectoryController with its defaults does:
    from the trajectory's point at time 0, or without one, from the measured position.

    Args:
        sag: how far each joint rests below its setpoint.
        stiction: a joint at rest stays until it is this far from where it would rest.

    Attributes:
        deflection: by how much a contact moves the joints from where they would rest.
    """

    def __init__(
        self,
        q: ArrayLike,
        lag: float = 0.0,
        noise: float = 0.0,
        seed: int = 0,
        servo_time: float = 0.01,
        resolution: float = 0.0,
        sag: Array | float = 0.0,
        stiction: float = 0.0,
    ) -> None:
        super().__init__(q, lag, noise, seed, servo_time, resolution)
        self._sag, self._stiction = sag, stiction
        self.deflection: Callable[[Array], Array] | None = None
        self._sliding = np.zeros(len(self.q), dtype=bool)
        self._setpoint, self._time_left = self.q, 0.0

    def _begin_segment(self, start: Array | None) -> None:
        self._setpoint = self.q if start is None else start

    def _apply(self, values: Array, duration: float) -> None:
        self._command, self._time_left = values, duration

    def _move(self, command: Array, span: float) -> None:
        passed, ramp_time = span * self.speed_scaling, 0.0
        if self._time_left > passed:
            command = self._setpoint + (command - self._setpoint) * (passed / self._time_left)
            ramp_time = span
        elif self._time_left > 0.0:
            ramp_time = self._time_left / self.speed_scaling
        ramp = command - self._setpoint
        self._setpoint, self._time_left = command, self._time_left - passed
        rest = command - self._sag
        change = error = (rest + self.deflection(rest) if self.deflection else rest) - self.q
        if tau := self.servo_time:
            change = error * -math.expm1(-span / tau)
            if ramp_time:  # the servo gets less far than after a step to the same setpoint
                left = tau / ramp_time * -math.expm1(-ramp_time / tau)
                change -= ramp * (left * math.exp((ramp_time - span) / tau) - math.exp(-span / tau))
        if self._stiction:
            least = np.where(self._sliding, _RESTICKING * self._stiction, self._stiction)
            self._sliding = np.abs(error) > least
            change = change * self._sliding
        self.q, self.velocity = self.q + change, change / span
