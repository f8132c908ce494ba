"""A robot that does what it is told, late and with noisy sensors if asked."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.model.robot import Robot


def default_start(robot: Robot) -> Array:
    """Zero, moved well inside the limits of the joints whose range does not have it so."""
    room = np.minimum(0.1 * (robot.max_position - robot.min_position), 0.3)
    return np.clip(0.0, robot.min_position + room, robot.max_position - room)


class Plant:
    """Integrates joint velocities. It has no limits of its own, so it shows any violation.

    Attributes:
        q, velocity: the true state.
    """

    def __init__(self, q: ArrayLike, lag: float = 0.0, noise: float = 0.0, seed: int = 0) -> None:
        self.q = checked(q, np.shape(q), "the start")
        self.velocity = np.zeros_like(self.q)
        self.time = 0.0
        self._lag, self._noise = lag, noise
        self._random = np.random.default_rng(seed)
        self._pending: deque[tuple[float, Array]] = deque()

    def measure(self) -> Array:
        noise = self._random.normal(0.0, self._noise, self.q.shape) if self._noise else 0.0
        return self.q + noise

    def command(self, velocity: Array) -> None:
        """Takes effect after the lag, and holds until the next command does."""
        self._pending.append((self.time + self._lag, velocity))

    def advance(self, dt: float) -> None:
        end = self.time + dt
        while self._pending and self._pending[0][0] < end:
            start, command = self._pending.popleft()
            self._run_until(start)
            self._apply(command)
        self._run_until(end)

    def _apply(self, command: Array) -> None:
        self.velocity = command

    def _run_until(self, time: float) -> None:
        if time > self.time:
            self.q = self.q + self.velocity * (time - self.time)
            self.time = time


class PositionPlant(Plant):
    """Takes positions for commands, and follows them as a first-order servo."""

    time_constant = 0.01
    _target: Array | None = None

    def _apply(self, command: Array) -> None:
        self._target = command

    def _run_until(self, time: float) -> None:
        if time > self.time and self._target is not None:
            span = time - self.time
            self.velocity = (self._target - self.q) * -np.expm1(-span / self.time_constant) / span
        super()._run_until(time)
