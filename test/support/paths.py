"""An arm that follows paths, and how far it was from them."""

import numpy as np
from loop_rig import LoopRig
from motions import tip, tool
from robots import ready

from benchmarks.speed.yardsticks import distances, places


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
