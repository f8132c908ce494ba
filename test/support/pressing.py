"""An arm above a springy surface, for the tests of contact."""

import numpy as np
from loop_rig import LoopRig
from motions import tip, tool
from robots import ready, shifted

GAP = 0.01  # m from the tool down to the surface


class Pressing(LoopRig):
    """`forces` has the true force's size for each entry of `path` but the first."""

    def __init__(self, name, parameters, seed=0):
        self.name, self.forces = name, []
        self.touch = shifted(tool(name, ready(name)), 0.0, 0.0, -GAP)
        given = {"frame": tip(name), "sim.initial_positions": ready(name).tolist()}
        given |= {"sim.wrench": "tool", "sim.surface.point": self.touch.translation.tolist()}
        super().__init__(name, given | parameters, seed)
        self.task, self.surface = self.controller.tasks["tool"], self.driver.surface
        self.run(0.02)

    def run(self, seconds):
        """Returns the forces of this stretch."""
        count = max(1, round(seconds / 0.02))
        for _ in range(count):
            super().run(seconds / count)
            self.forces.append(np.linalg.norm(self.driver.wrench()[:3]))
        return np.array(self.forces[-count:])

    def aim(self, *offset):
        """At a point so far from the surface's."""
        self.task.set_target(shifted(self.touch, *offset))

    def go(self, start, end, seconds):
        """Between two such points, at a steady speed."""
        shares = np.linspace(0.0, 1.0, 21)
        ways = np.outer(1.0 - shares, start) + np.outer(shares, end)
        poses = [shifted(self.touch, *way) for way in ways]
        self.send_trajectory("tool", dict(zip(seconds * shares, poses, strict=True)))
        return self.run(seconds)

    @property
    def place(self):
        """Of the tool, from the surface's point."""
        return tool(self.name, self.plant.q).translation - self.touch.translation
