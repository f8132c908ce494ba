"""Runs in which a tool with `max_force` presses on a springy surface, and is pushed by hand."""

import contextlib

import numpy as np
import pinocchio as pin
import robots

from campaign import draw
from campaign.draw import pick, spread
from campaign.run import Run
from redundancy_ik import RedundancyIKError
from redundancy_ik.references.trajectory import Waypoint

_SPEED = 0.04  # m/s, of goals


class ContactRun(Run):
    """Every run comes to rest, and then the force is no more than the limit."""

    kind = "contact"
    robots = ("panda", "ur5", "arm7")
    rates = 50.0, 500.0
    durations = 2.0, 2.0

    def arrange(self, given):
        random, name = self.random, self.name
        q = robots.ready(name) + random.normal(0.0, 0.15, len(self.sag))
        q, self.must_rest = draw.inside(self.robot, q, self.sag), True
        self.touch = self.robot.frame_pose(q - self.sag, draw.tip(name))
        self.touch.translation[2] -= random.uniform(0.002, 0.02)
        period = max(1.0 / given["sim.rate"], min(1.0 / (given["rate"] or np.inf), 0.06))
        self.limit, admittance = spread(random, 5.0, 30.0), spread(random, 5e-4, 4e-3)
        # As docs/contact.md asks: the loop through the force is slower than its delay.
        self.stiffness = random.uniform(0.1, 0.3) / admittance
        self.stiffness /= given["limits.reaction_time"] + 2.0 * period
        given["task.tool"] |= {"max_force": self.limit, "admittance": admittance}
        given["task.tool"] |= {
            "max_linear_speed": _SPEED,
            "position_first": pick(random, True, False),
        }
        given |= {"tasks": ["tool", "rest"], "collision.enabled": False, "sim.wrench": "tool"}
        given["reconfigure.enabled"] = self.seed % 3 == 0
        given["sim.surface"] = {
            "point": self.touch.translation.tolist(),
            "radius": pick(random, 0.0, 0.3, -0.3),
            "stiffness": self.stiffness,
            "friction": pick(random, 0.0, 0.3),
        }
        if given["command_type"] != "velocity" and random.random() < 0.5:
            given["sim.stiffness"] = spread(random, 500.0, 20_000.0, len(q)).tolist()
        return q, {}

    def events(self):
        return [*super().events(), self.push, self.lose_wrench, self.glitch]

    def any_pose(self, task):
        way = self.random.uniform([-0.04, -0.04, -0.03], [0.04, 0.04, 0.0])
        way[2] -= 2.0 * self.limit / self.stiffness
        return pin.SE3(self.touch.rotation, self.touch.translation + way)

    def jog(self, task):
        twist = np.r_[self.random.uniform(-0.5, 0.5, 2), -0.5, 0.0, 0.0, 0.0] * _SPEED
        self.loop.goals.jog(self.rig.now, task, twist, None)

    def trajectory(self, task):
        here, there = task.current_pose(self.loop.locate(self.rig.now)), self.any_pose(task)
        time = 1.5 * np.linalg.norm(there.translation - here.translation) / _SPEED
        self.loop.goals.follow(self.rig.now, task, [Waypoint(0.0, here), Waypoint(time, there)])

    def push(self):
        surface, way = self.rig.driver.surface, self.random.normal([0.0, 0.0, 1.5])
        surface.push[:] = 2.0 * self.limit * way / np.linalg.norm(way)
        self.after(self.random.uniform(0.1, 0.8), lambda: surface.push.fill(0.0))

    def lose_wrench(self):
        self.rig.is_sensing = False
        self.after(self.random.uniform(0.0, 0.5), lambda: setattr(self.rig, "is_sensing", True))

    def glitch(self):
        """One joint state of zeros."""
        with contextlib.suppress(RedundancyIKError):
            self.loop.receive(self.rig.now, 0.0 * self.rig.plant.q)

    def settle(self):
        self.restore_limits()
        super().settle()
        config, forces = self.controller.settings, []
        for _ in range(20):
            self.advance(0.1)
            forces.append(np.linalg.norm(self.rig.driver.wrench()[:3]))
        play = 5.0 * config["sim.noise"] + config["sim.resolution"] + config["sim.stiction"]
        force = np.mean(forces[10:])
        assert force < 1.15 * self.limit + self.stiffness * play, f"it rests at {force:.3g} N"
