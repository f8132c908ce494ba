"""Any direction within a task's `cone` will do."""

import numpy as np
import pinocchio as pin
import pytest
from bench import angle, to_rest
from motions import ARMS, tip, tool
from robots import ready, robot, run, stack

from redundancy_ik import Controller

CONE, DT = np.radians(15.0), 0.0125
PLAY = np.radians(0.5)  # for the curvature within a step
KINDS = ["axis", "look_at", "pose"]
# Of the tool. With it pointing down, a point at this x and z = 0.45 is just out of reach.
FAR = {"panda": 0.76, "ur5": 0.81, "arm7": 0.85}

every_arm = pytest.mark.parametrize("name", ARMS)
every_kind = pytest.mark.parametrize("kind", KINDS)


class Cup:
    """A cone about the way that the tool points at the start, above the tool's position."""

    def __init__(self, name, kind, cone=CONE, **settings):
        self.name, self.kind, self.start = name, kind, tool(name, ready(name))
        self.down = self.start.rotation[:, 2]
        self.spot = self.start.translation + 20.0 * self.down
        upright = {"type": kind, "frame": tip(name), "cone": cone}
        place = {"type": "position", "frame": tip(name), **settings}
        if kind == "pose":  # it holds the height too, so the position task has the other axes
            upright |= {"free_axis": [0.0, 0.0, 1.0], "axes": "z", **settings}
            place |= {"axes": "xy"}
        self.arm = Controller.from_parameters(robot(name), stack(cup=upright, tool=place))
        self.send(self.start.translation)

    def send(self, point):
        pose = pin.SE3(self.start.rotation, np.array(point))
        target = {"axis": self.down, "look_at": self.spot, "pose": pose}[self.kind]
        self.arm.tasks["cup"].set_target(target)
        self.arm.tasks["tool"].set_target(point)

    def tilt(self, q):
        pose = tool(self.name, q)
        wanted = self.spot - pose.translation if self.kind == "look_at" else self.down
        return angle(pose.rotation[:, 2], wanted)

    def distance(self, q, point):
        return np.linalg.norm(tool(self.name, q).translation - point)


@every_arm
@every_kind
def test_a_slack_cone_costs_no_freedom(name, kind):
    cup = Cup(name, kind, cone=1.0)
    goal = cup.start.translation + np.array([0.1, 0.1, 0.05])
    cup.send(goal)
    free = Controller.from_parameters(
        robot(name), stack(tool={"type": "position", "frame": tip(name)})
    )
    free.tasks["tool"].set_target(goal)
    end, expected = (run(arm, ready(name), 2.0, 0.02).q[-1] for arm in (cup.arm, free))
    assert cup.tilt(expected) > 0.05
    assert end == pytest.approx(expected, abs=0.02)
    assert cup.arm.status.tasks["cup"].state == "reached"


@every_arm
@every_kind
def test_the_robot_comes_to_rest_against_a_cone(name, kind):
    cup, goal = Cup(name, kind), np.array([1.3, 0.1, 0.45])
    cup.send(goal)
    path = to_rest(cup.arm, ready(name), 20.0, 0.02, speed=0.01)
    assert max(map(cup.tilt, path[::3])) < CONE + PLAY
    assert cup.tilt(path[-1]) > CONE - PLAY
    assert cup.arm.status.tasks["tool"].state == "blocked"


@every_arm
@every_kind
def test_a_cone_is_kept_in_fast_moves(name, kind):
    cup, q, tilts = Cup(name, kind, gain=20.0, max_linear_speed=1.5), ready(name), []
    for goal in ([0.65, -0.25, 0.5], [0.35, 0.3, 0.15], [0.6, 0.2, 0.55]):
        cup.send(goal)
        path = run(cup.arm, q, 3.0, 0.008, until=lambda q, at=goal: cup.distance(q, at) < 1e-3).q
        q = path[-1]
        assert cup.distance(q, goal) < 1e-3
        tilts += map(cup.tilt, path[::3])
    assert 0.8 * CONE < max(tilts) < CONE + PLAY


@every_arm
@every_kind
def test_a_tool_outside_the_cone_turns_only_to_its_edge(name, kind):
    cup, q = Cup(name, kind), ready(name)
    q[-2] -= 0.6
    cup.send(tool(name, q).translation)
    end = run(cup.arm, q, 2.5, 0.02).q[-1]
    assert 0.5 * CONE < cup.tilt(end) < CONE + PLAY
    assert cup.arm.status.state == "reached"


@every_arm
@every_kind
def test_solve_uses_the_cone_and_keeps_it(name, kind):
    cup = Cup(name, kind)
    for x, is_reached in ((FAR[name], True), (1.3, False)):
        cup.send(goal := np.array([x, 0.0, 0.45]))
        solution = cup.arm.solve(ready(name))
        assert solution.reached == is_reached == (cup.distance(solution.q, goal) <= 1e-3)
        assert 0.01 < cup.tilt(solution.q) < CONE + 2e-3
