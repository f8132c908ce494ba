"""Runs with cones and bounds among the tasks, which come and go while the robot moves."""

import contextlib

import numpy as np
from robots import random_q

from campaign import draw
from campaign.draw import pick, spread
from campaign.run import Run
from redundancy_ik import RedundancyIKError


class StackRun(Run):
    """A bound in `tasks` may give way to a higher task, so only one in `constraints` is judged."""

    kind = "stack"
    robots = ("panda", "ur5", "arm7", "snake", "kinova", "so101")

    def arrange(self, given):
        random, name = self.random, self.name
        q, scene = super().arrange(given)
        hand = self.robot.frame_pose(q, draw.tip(name)).translation
        centre = hand + pick(random, 0.0, 0.0, random.normal(0.0, 0.2, 3))  # it may start outside
        low, high = centre + random.uniform(0.1, 0.3, (2, 3)) * [[-1.0], [1.0]]
        aim = {"frame": draw.tip(name), "gain": spread(random, 2.0, 12.0)}
        given["task.tool"] |= pick(
            random,
            {"position_first": True},
            {"free_axis": self.direction(), "cone": self.cone()},
            {"free_axis": self.direction(), "cone": self.cone(), "position_first": True},
        )
        for label, kind in (("upright", "axis"), ("watch", "look_at")):
            given[f"task.{label}"] = aim | {"type": kind, "axis": self.direction()}
            given[f"task.{label}"]["cone"] = self.cone()
        given["task.fence"] = draw.box(name, low, high)
        given["task.sum"] = self.joint_sum(q, pick(random, 0.0, 1.0))
        if random.random() < 0.4:
            given["constraints"] = [*given.get("constraints", []), "cable"]
            given["constraint.cable"] = self.joint_sum(q, 1.0) | {"margin": 0.04}
        given["tasks"], given["solver"] = self.stack(), "task_priority"
        return q, scene

    def direction(self):
        slanted = self.random.normal(size=3)
        return pick(self.random, [0.0, 0.0, 1.0], (slanted / np.linalg.norm(slanted)).tolist())

    def cone(self):
        return pick(self.random, 0.0, *spread(self.random, 0.02, 1.2, 2))

    def joint_sum(self, q, width):
        """Of two or three joints, round its value at q. With no width, it couples them."""
        random = self.random
        joints = random.choice(len(q), pick(random, 2, 3), replace=False)
        factors = random.uniform(0.3, 1.0, len(joints)) * random.choice([-1.0, 1.0], len(joints))
        low, high = factors @ q[joints] + width * random.uniform(0.2, 0.6, 2) * (-1.0, 1.0)
        names = [self.robot.joint_names[joint] for joint in joints]
        bound = {"joints": names, "factors": factors.tolist(), "min": [low], "max": [high]}
        return {"type": "joint_sum"} | bound

    def stack(self):
        others = self.random.permutation(["upright", "watch", "fence", "sum"])
        names = ["tool", *others[: self.random.integers(3)]]
        last = pick(self.random, [], ["rest"], ["bend"])
        return self.random.permutation(names).tolist() + last

    def events(self):
        return super().events() + [self.restack] * 4 + [self.change_cone]

    def goal(self):
        super().goal()
        self.point()

    def point(self):
        tasks = self.controller.tasks
        if "upright" in tasks:
            tasks["upright"].set_target(self.direction())
        if "watch" in tasks:
            there = self.robot.frame_pose(random_q(self.robot, self.random), draw.tip(self.name))
            tasks["watch"].set_target(there.translation * pick(self.random, 1.0, 3.0))

    def restack(self):
        """A task that is new either holds, or gets a goal at once."""
        stack = self.stack()
        self.log(stack)
        self.controller.update({"tasks": stack, "solver": "task_priority"})
        if self.random.random() < 0.5:
            self.point()

    def change_cone(self):
        changes = {f"task.{pick(self.random, 'upright', 'watch')}.cone": self.cone()}
        self.log(changes)
        with contextlib.suppress(RedundancyIKError):  # only one solver takes cones
            self.controller.update(changes)
