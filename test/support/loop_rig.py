"""A simulated robot under the bare loop, with what a test wants to do to it and see of it."""

from types import SimpleNamespace

import numpy as np
from robots import robot

from redundancy_ik import Controller, ControlLoop
from redundancy_ik.references.trajectory import JointPoints, Waypoint
from redundancy_ik.sim.rig import Rig


class LoopRig(Rig):
    """Records the true path, and each command with its time."""

    def __init__(self, name, parameters, seed=0):
        self.robot = robot(name, parameters.get("mobile_base.type"))
        self.controller = Controller.from_parameters(self.robot, parameters)
        super().__init__(ControlLoop(self.controller), seed)
        self.times, self.commands, self.path = [], [], [self.plant.q]
        self.on_command = lambda c: (self.times.append(self.plant.time), self.commands.append(c))

    def run(self, seconds):
        """Returns the path of just this stretch."""
        first, count = len(self.path) - 1, max(1, round(seconds / 0.005))
        for _ in range(count):
            super().run(seconds / count)
            self.path.append(self.plant.q)
        return np.array(self.path[first:])

    def run_until(self, condition, seconds=10.0):
        end = self.plant.time + seconds
        while not condition():
            assert self.plant.time < end, self.status()
            self.run(0.005)

    def values(self, since=0.0):
        return np.array(
            [c.values for t, c in zip(self.times, self.commands, strict=True) if t >= since]
        )

    def send_joints(self, task, positions):
        self.loop.goals.aim_joints(self.now, self.controller.tasks[task], positions)

    def send_pose(self, task, pose):
        self.loop.goals.aim(self.now, self.controller.tasks[task], pose)

    def send_twist(self, task, twist, link):
        self.loop.goals.jog(self.now, self.controller.tasks[task], np.array(twist), link)

    def send_trajectory(self, task, poses):
        points = [Waypoint(time, pose) for time, pose in poses.items()]
        self.loop.goals.follow(self.now, self.controller.tasks[task], points)

    def send_joint_trajectory(self, task, names, times, positions):
        positions = np.array(positions, dtype=float)
        points = JointPoints(names, np.array(times, dtype=float), positions, np.nan * positions)
        self.loop.goals.follow_joints(self.now, self.controller.tasks[task], points)

    def add_box(self, box, center):
        self.controller.obstacles.set("box", box, center)

    def enable(self, enabled):
        self.loop.enable(enabled)

    def hold(self):
        self.loop.hold()

    def update(self, changes):
        self.controller.update(changes)

    def status(self):
        status = self.loop.status(self.now)
        return SimpleNamespace(state=status.state, cause=status.cause, warning=status.warning)

    def close(self):
        pass
