"""Runs in which two arms carry one object: the grip is the top task, and `tool` is below it."""

import numpy as np
import pinocchio as pin
from two_arms import LEFT, READY, RIGHT

from campaign import draw
from campaign.draw import pick, spread
from campaign.run import Run
from campaign.slip import SlipJudge

_FLAWS = "noise", "resolution", "sag", "stiction"  # each widens what the judge must allow


class GripRun(Run):
    """The robot is never frozen, and its solver stays: neither would keep a grip."""

    kind = "grip"
    robots = tuple(draw.PAIRS)
    rates = 80.0, 500.0
    durations = 1.0, 1.0
    kept = ("grip",)  # the tasks that must not slip

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.slip_judges = {
            task: SlipJudge(self.rig, self.judge, self.sag, task) for task in self.kept
        }
        self.home = self.robot.frame_pose(self.rig.plant.q, draw.tip(self.name))

    def spare(self, given):
        """Mostly takes out the jerk limits and the plant's flaws, and fixes the solver."""
        random = self.random
        self.has_jerk_limits = random.random() < 0.2
        dropped = ("jerk", *pick(random, (), _FLAWS, _FLAWS))
        for key in [key for key in given if key.endswith(dropped)]:
            del given[key]
        self.sag *= "sim.sag" in given
        given |= self.jerk_limit() | {"solver": "task_priority"}

    def arrange(self, given):
        random = self.random
        self.spare(given)
        gain = random.uniform(10.0, 20.0)
        given["task.grip"] = {"type": "pose", "frame": RIGHT, "base": LEFT, "gain": gain}
        given["task.tool"] = {"type": "pose", "frame": LEFT, "gain": given["task.tool"]["gain"]}
        given["tasks"] = ["grip", "tool", *pick(random, [], ["rest"], ["bend"])]
        ready = np.r_[np.zeros(len(self.sag) - len(READY)), READY]
        return ready + random.normal(0.0, 0.15, len(ready)), {}

    def jerk_limit(self):
        jerk = spread(self.random, 300.0, 10_000.0)
        return {"limits.default_jerk": jerk * self.has_jerk_limits}

    def begin(self):
        for task, judge in self.slip_judges.items():
            self.controller.tasks[task].set_target(judge.grip)
        self.pose(self.controller.tasks["tool"])
        interruption = pick(self.random, self.pause, self.dropout, self.change_limits)
        self.after(self.random.uniform(0.15, 0.4), interruption)  # at full speed

    def events(self):
        return [
            self.goal,
            self.hold_up,
            self.override,
            *[self.pause, self.dropout, self.change_limits] * 2,
        ]

    def advance(self, seconds):
        super().advance(seconds)
        for judge in self.slip_judges.values():
            judge.judge()

    def any_pose(self, task):
        """Some of these are out of one arm's reach."""
        turn, shift = self.random.uniform(-1.0, 1.0, (2, 3)) * [[0.6], [0.3]]
        return pin.SE3(pin.exp3(turn) @ self.home.rotation, self.home.translation + shift)

    def change(self, limits):
        others = {key: value for key, value in limits.items() if not key.endswith("jerk")}
        super().change(others if others == limits else others | self.jerk_limit())
