"""Paths for the tests, and how far a robot was from them."""

import numpy as np
import pinocchio as pin
from loop_rig import LoopRig
from motions import tip, tool
from robots import ready, shifted


def circle(start, radius=0.1, speed=0.25, ramp=0.5, count=150):
    """Poses and times of one level lap, from rest to rest."""
    length = 2.0 * np.pi * radius
    times = np.linspace(0.0, length / speed + ramp, count)
    speeding, slowing = np.minimum(times, ramp), np.maximum(times - length / speed, 0.0)
    way = speed * (times - speeding + (speeding**2 - slowing**2) / (2.0 * ramp))
    angles = way / radius
    shifts = radius * np.c_[np.cos(angles) - 1.0, np.sin(angles), 0.0 * angles]
    return [shifted(start, *shift) for shift in shifts], times


def distances(points, corners):
    """Of each point from the lines through these corners."""
    starts, lines = np.array(corners[:-1]), np.diff(corners, axis=0)
    offsets = np.array(points)[:, None] - starts
    along = ((offsets * lines).sum(axis=2) / ((lines * lines).sum(axis=1) + 1e-300)).clip(0.0, 1.0)
    return np.linalg.norm(offsets - along[..., None] * lines, axis=2).min(axis=1)


def places(poses):
    return np.array([pin.SE3(pose).translation for pose in poses])


class Driven(LoopRig):
    """An arm with the stack that `frame` gives, at its ready pose."""

    def __init__(self, name, parameters=None, q=None):
        self.name, q = name, ready(name) if q is None else q
        given = {"frame": tip(name), "sim.initial_positions": list(q), "sim.rate": 125.0}
        super().__init__(name, given | (parameters or {}))
        self.task, self.start = self.controller.tasks["tool"], tool(name, q)
        self.run(0.02)

    def finish(self, seconds=60.0):
        """Runs until the path has ended. Returns how long that took."""
        began = self.plant.time
        self.run_until(lambda: self.task.reference is None, seconds)
        return self.plant.time - began

    def points(self, first=0):
        return np.array([tool(self.name, q).translation for q in self.path[first::2]])

    def off(self, poses, first=0):
        return distances(self.points(first), places(poses)).max()

    def whole_status(self):
        return self.loop.status(self.now)
