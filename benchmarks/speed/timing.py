"""How well paths are kept, and how long they take beside the least possible time."""

from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.speed import robots, yardsticks
from benchmarks.speed.contenders.ours import load
from benchmarks.speed.report import Report, number
from redundancy_ik import Controller, ControlLoop
from redundancy_ik.sim.rig import Rig

_DT = 0.004
_SLOW, _LATE = {"default_velocity_scaling_factor": 0.1}, {"sim.lag": 0.03}
_RUSHED = {"speed": 3.0, "ramp": 0.05}
# The settings, the circle, and what its time is held against.
_CASES: dict[str, tuple[dict[str, Any], dict[str, Any], str]] = {
    "within the limits": ({}, {}, "own"),
    "within the limits, 30 ms of lag": (_LATE, {}, "own"),
    "a tenth of the joints' speed": (_SLOW, {}, "toppra"),
    "a tenth of the joints' speed, 30 ms of lag": (_SLOW | _LATE, {}, "toppra"),
    "at 3 m/s": ({}, _RUSHED, "toppra"),
    "at 3 m/s, 30 ms of lag": (_LATE, _RUSHED, "toppra"),
    "the robot's own slider at 50%": ({"sim.speed_scaling": 0.5}, {}, ""),
}


class _Panda(Rig):
    def __init__(self, settings: dict[str, Any]) -> None:
        self.robot = load(robots.bare(robots.PANDA, robots.PANDA_JOINTS), *robots.PANDA_JOINTS)
        given = {"frame": robots.PANDA_TOOL, "sim.rate": 1.0 / _DT, "limits.default_jerk": 5000.0}
        given["sim.initial_positions"] = list(robots.PANDA_READY)
        self.controller = Controller.from_parameters(self.robot, given | settings)
        super().__init__(ControlLoop(self.controller))
        self.task, self.path = self.controller.tasks["tool"], [self.plant.q]
        self.run(5.0 * _DT)

    def tool(self, q: Any) -> pin.SE3:
        return self.robot.frame_pose(q, robots.PANDA_TOOL)

    def follow(self, targets: Any, times: Any = None) -> float:
        """Returns the time until it is `reached`."""
        began = self.plant.time
        self.task.follow_path(targets, times)
        while self.task.reference or self.loop.status(self.now).state != "reached":
            self.run(_DT)
            self.path.append(self.plant.q)
            if self.plant.time > began + 60.0:
                raise RuntimeError(f"the path has not ended: {self.loop.status(self.now)}")
        return self.plant.time - began


def run(report: Report) -> None:
    report.text(
        "# Paths",
        "A simulated Panda under velocity commands at 250 Hz drives a circle of 0.1 m radius, "
        "timed at 0.25 m/s unless the row says otherwise. A time lasts until the state is "
        "`reached`. toppra is given the joint path that was driven, and the same speed and "
        "acceleration limits.",
    )
    rows = []
    for name, (settings, shape, yardstick) in _CASES.items():
        arm = _Panda(settings)
        poses, times = yardsticks.circle(arm.tool(arm.plant.q), **shape)
        took, path = arm.follow(poses, times), np.array(arm.path)
        points = yardsticks.places(list(map(arm.tool, path)))
        off = 1e3 * yardsticks.distances(points, yardsticks.places(poses)).max()
        over = took / yardsticks.least_time_along(path, arm.controller.limits)
        against = f"{number(over)}×" if yardstick == "toppra" else ""
        rows.append((name, took, f"{took / times[-1]:.3f}×", against, off))
        report.at_most(f"{name}: off the path", off, 2.0, " mm")
        if yardstick == "own":
            report.at_most(f"{name}: over its own time", took / times[-1], 1.01)
        elif yardstick:
            report.at_most(f"{name}: over toppra", over, 1.25)
    report.table(("case", "time (s)", "over its own", "over toppra", "off the path (mm)"), rows)

    arm = _Panda({"task.tool.max_linear_speed": 2.0})
    rotation, legs = arm.tool(arm.plant.q).rotation, []
    for place in yardsticks.PICK_AND_PLACE:
        start, took = arm.plant.q, arm.follow([pin.SE3(rotation, np.array(place))])
        legs.append(
            (took, yardsticks.least_time_between(start, arm.plant.q, arm.controller.limits))
        )
    took, least = np.sum(legs[1:], axis=0)
    report.text(
        f"Six straight legs of a pick and place take {number(took)} s with a cap of 2 m/s. Between "
        f"the same joint positions, on any path, Ruckig needs {number(least)} s."
    )
    report.at_most("a pick and place, over Ruckig", took / least, 1.5)
