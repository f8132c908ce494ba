"""A constraint in `tasks` is the same bound, at that task's priority."""

import numpy as np
import pytest
from motions import ARMS, tip, tool
from robots import ready, robot, run, stack

from redundancy_ik import Constraint, Controller, PositionTask, RedundancyIKError

DT, MARGIN = 0.02, 0.005
SOLVERS = [
    *("acceleration", "chiaverini", "chiaverini_successive", "choi", "dls", "extended_jacobian"),
    *("inverse_function", "nakamura", "pseudoinverse", "transpose"),
]
every_arm = pytest.mark.parametrize("name", ARMS)
both_kinds = pytest.mark.parametrize("kind", ["box", "own"])


class Floor(Constraint):
    def __init__(self, name, frame, height):
        super().__init__(name)
        self.frame, self.height = frame, height

    def evaluate(self, kinematics):
        above = kinematics.pose(self.frame).translation[2:] - self.height
        return kinematics.jacobian(self.frame)[2:3], above


def box(name, low):
    return {"type": "box", "frame": tip(name), "min": [-2.0, -2.0, low], "max": [2.0, 2.0, 2.0]}


def height(name, q):
    return tool(name, q).translation[2]


def with_floor(name, kind, order, floor, goal):
    """Both heights are from the tool's at the start. The goal is also 0.1 m to the side."""
    start = tool(name, ready(name)).translation
    if kind == "box":
        tasks = {"floor": box(name, start[2] + floor), "tool": {"type": "position"}}
        tasks["tool"]["frame"] = tip(name)
        arm = Controller.from_parameters(robot(name), stack(**{key: tasks[key] for key in order}))
    else:
        tasks = {
            "floor": Floor("floor", tip(name), start[2] + floor),
            "tool": PositionTask("tool", frame=tip(name)),
        }
        arm = Controller(robot(name), tasks=[tasks[key] for key in order])
    arm.tasks["tool"].set_target(point := start + np.array([0.0, 0.1, goal]))
    return arm, start[2] + floor, point


def states(arm):
    return {name: task.state for name, task in arm.status.tasks.items()}


@every_arm
@both_kinds
def test_above_a_goal_it_is_kept(name, kind):
    arm, floor, goal = with_floor(name, kind, ["floor", "tool"], -0.1, -0.2)
    path = run(arm, ready(name), 4.0, DT).q
    assert min(height(name, q) for q in path[::2]) >= floor
    assert height(name, path[-1]) < floor + MARGIN + 2e-3
    assert tool(name, path[-1]).translation[:2] == pytest.approx(goal[:2], abs=2e-3)
    assert states(arm) == {"floor": "reached", "tool": "blocked"}
    assert "floor" in arm.status.cause
    assert floor <= height(name, arm.solve(ready(name)).q) < floor + MARGIN + 2e-3


@every_arm
@both_kinds
def test_below_a_goal_it_gives_way(name, kind):
    arm, _, goal = with_floor(name, kind, ["tool", "floor"], -0.1, -0.2)
    q = run(arm, ready(name), 4.0, DT).q[-1]
    assert tool(name, q).translation == pytest.approx(goal, abs=1e-3)
    assert states(arm) == {"floor": "blocked", "tool": "reached"}


@every_arm
@both_kinds
def test_from_outside_it_tracks_until_it_is_inside(name, kind):
    arm, floor, _ = with_floor(name, kind, ["floor", "tool"], 0.1, 0.0)
    q = run(arm, ready(name), 0.1, DT).q[-1]
    assert states(arm)["floor"] == "tracking"
    assert floor <= height(name, run(arm, q, 3.0, DT).q[-1]) < floor + 0.02
    assert states(arm)["floor"] == "reached"


@every_arm
@both_kinds
def test_far_inside_it_costs_no_freedom(name, kind):
    bound, free = (with_floor(name, kind, o, -1.5, -0.1)[0] for o in (["floor", "tool"], ["tool"]))
    expected = run(free, ready(name), 1.0, DT).q
    assert run(bound, ready(name), 1.0, DT).q == pytest.approx(expected, abs=1e-3)
    assert states(bound)["floor"] == "reached"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["box", "cone"])
def test_other_solvers_refuse_inequalities_by_name(solver, kind):
    cone = {"type": "axis", "frame": "tool0", "cone": 0.2}
    tasks = stack(
        first=box("arm7", 0.0) if kind == "box" else cone,
        tool={"type": "position", "frame": "tool0"},
        rest={"type": "joint_centering"},
    )
    arm = Controller.from_parameters(robot("arm7"), tasks)
    with pytest.raises(RedundancyIKError, match=solver):
        arm.update({"solver": solver})
    assert arm.parameters["solver"] == "task_priority"
    with pytest.raises(RedundancyIKError, match=solver):
        Controller.from_parameters(robot("arm7"), tasks | {"solver": solver})
