"""Runs in which an obstacle flies at a hand that is just above a table, or above a box's floor."""

import numpy as np
import pinocchio as pin

from campaign import draw
from campaign.draw import pick
from campaign.run import Run
from redundancy_ik import Cylinder, Sphere

_APPROACH = 0.45  # m from its start to the hand


class IntruderRun(Run):
    """The judge does not know the intruder: that may hit the robot. Nothing else may."""

    kind = "intruder"
    robots = ("panda", "ur5", "arm7")
    durations = 1.0, 1.2

    def arrange(self, given):
        random = self.random
        q, hand, scene = draw.over_a_table(random, self.name, self.sag)
        given |= {"collision.enabled": True, "tasks": pick(random, ["tool", "rest"], ["bend"])}
        if random.random() < 0.4:
            low, high = hand + random.uniform(0.05, 0.3, (2, 3)) * [[-1.0], [1.0]]
            low[2] = hand[2] - random.uniform(0.03, 0.08)
            given |= draw.constraints(cell=draw.box(self.name, low, high))
            scene["table"][1][2] -= 1.0
        self.intruders = 0
        return q, scene

    def begin(self):
        """The robot is to stay where it is."""
        q, tasks = self.rig.plant.q, self.controller.tasks
        if "tool" in tasks:
            tasks["tool"].set_target(self.robot.frame_pose(q, draw.tip(self.name)))
        else:
            tasks["bend"].set_target(q)
        self.after(0.1, self.intrude)

    def events(self):
        return super().events() + [self.intrude] * 2

    def intrude(self):
        """It comes from above, and flies on to 0.1 m past the hand, where it vanishes."""
        random, obstacles, plant = self.random, self.controller.obstacles, self.rig.plant
        self.intruders += 1
        label, began = f"intruder {self.intruders}", plant.time
        shape = pick(random, Sphere(random.uniform(0.05, 0.15)), Cylinder(0.05, 0.4))
        rotation = pin.rpy.rpyToMatrix(0.5 * np.pi, 0.0, random.uniform(0.0, np.pi))
        heading = np.r_[random.normal(0.0, 0.4, 2), -1.0]
        heading /= np.linalg.norm(heading)
        speed, period = random.uniform(0.5, 1.5), 1.0 / random.uniform(20.0, 40.0)
        velocity = pick(random, None, speed * heading)  # None is estimated
        hand = self.robot.frame_pose(plant.q, draw.tip(self.name)).translation
        aim = hand + random.normal(0.0, 0.04, 3)

        def flies():
            past = speed * (plant.time - began) - _APPROACH
            if past > 0.1 or plant.time >= self.end:
                obstacles.remove(label)
            else:
                obstacles.set(label, shape, pin.SE3(rotation, aim + past * heading), velocity)
                self.after(period, flies)

        if began < self.end:
            flies()
