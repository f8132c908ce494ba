"""A human hand's path, the samples that a tracker sends of it, and how well a run followed it."""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from benchmarks.speed.contenders.base import DT, Array

RATE, NOISE = 30.0, 3e-4  # Hz, and m along each axis
SETTLED = 2.0  # s: a run is judged from here on
_LAGS = np.arange(-0.05, 0.4, 0.0005)


class Quality(NamedTuple):
    """In ms, mm, rad/s² and rad/s³."""

    lag: float
    error: float
    acceleration: float
    jerk: float


class Hand:
    """Sines of shift and turn, eased in from ``start`` over the first second."""

    def __init__(self, start: pin.SE3) -> None:
        self._start = start

    def points(self, times: Array) -> Array:
        waves = np.sin(np.outer(times, (2.1, 2.6, 3.3)) + np.array([0.0, 0.0, 1.0]))
        shifts = 0.9 * (np.array([0.08, 0.0, -0.1]) + (0.08, 0.16, 0.08) * waves)
        return self._start.translation + _ease(times)[:, None] * shifts

    def pose(self, time: float) -> pin.SE3:
        times = np.array([time])
        turn = _ease(times) * (0.3, 0.3, 0.4) * np.sin(time * np.array([1.7, 2.3, 1.3]))
        return pin.SE3(pin.exp3(turn) @ self._start.rotation, self.points(times)[0])

    def twist(self, time: float) -> Array:
        now, soon = self.pose(time), self.pose(time + 1e-6)
        turn = pin.log3(soon.rotation @ now.rotation.T)
        return np.r_[soon.translation - now.translation, turn] / 1e-6

    def samples(self, steps: int, rate: float = RATE) -> dict[int, pin.SE3]:
        """Noisy poses, by the step in which each comes."""
        random, samples = np.random.default_rng(0), {}
        for step in np.arange(0.0, steps - 0.5, 1.0 / (rate * DT)).round().astype(int).tolist():
            samples[step] = pose = self.pose(step * DT)
            pose.translation += random.normal(0.0, NOISE, 3)
        return samples

    def quality(self, positions: Array, points: Array) -> Quality:
        """Of the joint positions and the tool's points after each step."""
        first = round(SETTLED / DT)
        times = DT * (1 + np.arange(first, len(points)))

        def error(lag: float) -> float:
            return _rms(np.linalg.norm(points[first:] - self.points(times - lag), axis=1))

        acceleration = np.diff(positions[first:], 2, axis=0) / DT**2
        jerk = np.abs(np.diff(acceleration, axis=0)).max() / DT
        return Quality(1e3 * min(_LAGS, key=error), 1e3 * error(0.0), _rms(acceleration), jerk)


def _ease(times: Array) -> Array:
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(times, 1.0))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
