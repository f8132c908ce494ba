"""Runs in which the robot knows the table under its hand only from a depth camera."""

import numpy as np
from outlines import block
from skin import skin

from campaign import draw
from campaign.run import Run
from redundancy_ik.model.geometry.surface import scatter


class CameraRun(Run):
    """Each cloud shows the table from all sides, and the robot where it was when the last one came.
    The judge knows the real table."""

    kind = "camera"
    robots = ("panda",)

    def arrange(self, given):
        q, _, scene = draw.over_a_table(self.random, self.name, self.sag)
        given["collision.enabled"] = True
        given["collision.voxel_size"] = self.random.uniform(0.01, 0.03)
        box, at = scene["table"]
        half = 0.5 * np.array([box.x, box.y, box.z])
        self.table = scatter(block(at - half, at + half), 0.007, 1, 100_000)[0]
        return q, scene

    def begin(self):
        self.controller.obstacles.remove("table")
        self.period, self.seen = self.random.uniform(0.05, 0.2), self.rig.plant.q.copy()
        self.looks = int(self.random.uniform(0.3, 1.5) * self.seconds / self.period)  # then silence
        self.look()
        super().begin()

    def look(self):
        points = np.vstack([self.table, skin(self.name, self.seen)])
        points += self.random.uniform(-0.003, 0.003, points.shape)
        points[self.random.random(len(points)) < 0.1] = np.nan
        self.controller.set_points(points, q=self.seen)
        self.seen, self.looks = self.rig.plant.q.copy(), self.looks - 1
        if self.looks > 0:
            self.after(self.period, self.look)
