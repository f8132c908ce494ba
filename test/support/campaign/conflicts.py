"""Runs with a keep-in box that the hand cannot get into."""

import numpy as np

from campaign import draw
from campaign.draw import pick
from campaign.run import Run


class ConflictRun(Run):
    """The box lies behind a table, or beside another box that the hand starts in. Being led into
    it is no reason to touch the one, or to leave the other."""

    kind = "conflict"
    robots = ("panda", "ur5", "arm7")
    durations = 1.4, 1.6  # a point is led in at 0.1 m/s

    def arrange(self, given):
        random, name = self.random, self.name
        q, hand, scene = draw.over_a_table(random, name, self.sag)
        low, high = hand + random.uniform(0.1, 0.4, (2, 3)) * [[-1.0], [1.0]]
        given["collision.enabled"], boxes, axis = random.random() < 0.5, {}, 2
        if not given["collision.enabled"]:
            scene, axis = {}, random.integers(3)
            low[axis] = hand[axis] - random.uniform(0.03, 0.06)
            boxes["cell"] = draw.box(name, low, high)
        for i in range(pick(random, 1, 2, 3)):  # several pull harder, if all bounds are equals
            shift = np.eye(3)[axis] * (high[axis] - hand[axis] + random.uniform(0.15, 0.4))
            boxes[f"beyond_{i}"] = draw.box(name, low - shift, high - shift)
        given |= draw.constraints(**boxes)
        return q, scene
