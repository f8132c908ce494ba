"""Bounds on a weighted sum of joints, as a constraint and as a task."""

import numpy as np
import pytest
from motions import ARMS, tip, tool
from robots import ready, robot, run, shifted, stack

from redundancy_ik import Controller, RedundancyIKError

DT, FACTORS = 0.02, [1.0, -0.5]
JOINTS = {"type": "posture", "gain": 5.0}
every_arm = pytest.mark.parametrize("name", ARMS)
both_ways = pytest.mark.parametrize("role", ["constraint", "task"])


def total(name, q):
    """Of the second and third joints, from where it is at the start."""
    return (q - ready(name))[..., 1:3] @ FACTORS


def bound(name, low, high):
    start = float(ready(name)[1:3] @ FACTORS)
    joints = list(robot(name).joint_names[1:3])
    ends = {"min": [start + low], "max": [start + high]}
    return {"type": "joint_sum", "joints": joints, "factors": FACTORS, **ends}


def above(name, role, entry, task):
    constraint = {"constraints": ["sum"], "constraint": {"sum": entry}}
    parameters = stack(sum=entry, goal=task) if role == "task" else stack(goal=task) | constraint
    return Controller.from_parameters(robot(name), parameters)


def apart(name, amount):
    q = ready(name)
    q[1:3] += amount * np.array([1.0, -1.0])
    return q


@every_arm
@both_ways
def test_the_sum_stays_between_its_bounds(name, role):
    arm, q = above(name, role, bound(name, -0.1, 0.2), JOINTS), ready(name)
    for amount, end in ((0.4, 0.2), (-0.4, -0.1)):
        arm.tasks["goal"].set_target(apart(name, amount))
        path = run(arm, q, 3.0, DT).q
        assert -0.1 - 1e-4 <= total(name, path).min() <= total(name, path).max() <= 0.2 + 1e-4
        q = path[-1]
        assert total(name, q) == pytest.approx(end, abs=0.01)
        assert arm.status.state == "blocked"
        assert "sum" in arm.status.cause


@every_arm
@both_ways
def test_equal_bounds_couple_the_joints(name, role):
    arm = above(name, role, bound(name, 0.0, 0.0), {"type": "position", "frame": tip(name)})
    goal = shifted(tool(name, ready(name)), 0.03, 0.08, -0.04).translation
    arm.tasks["goal"].set_target(goal)
    path, solution = run(arm, ready(name), 3.0, DT).q, arm.solve(ready(name))
    assert np.abs(total(name, path)).max() < 1e-3
    assert np.ptp(path[:, 1]) > 0.005
    assert tool(name, path[-1]).translation == pytest.approx(goal, abs=1e-3)
    assert arm.status.state == "reached"
    assert solution.reached and abs(total(name, solution.q)) < 1.1e-3


@every_arm
@both_ways
def test_coupled_joints_that_start_apart_come_together(name, role):
    arm = above(name, role, bound(name, 0.0, 0.0), JOINTS)
    assert abs(total(name, run(arm, apart(name, 0.1), 3.0, DT).q[-1])) < 1e-3


@every_arm
def test_below_a_goal_it_gives_way(name):
    arm = Controller.from_parameters(robot(name), stack(goal=JOINTS, sum=bound(name, -0.1, 0.2)))
    arm.tasks["goal"].set_target(apart(name, 0.4))
    assert run(arm, ready(name), 4.0, DT).q[-1] == pytest.approx(apart(name, 0.4), abs=1e-3)
    assert arm.status.tasks["sum"].state == "blocked"


@both_ways
@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"factors": [1.0]}, "factors"),
        ({"joints": ["j2", "j9"]}, "j9"),
        ({"min": [9.0]}, "min|max"),
    ],
)
def test_a_faulty_entry_is_refused(role, fault, named):
    above("arm7", role, bound("arm7", -0.1, 0.2), JOINTS)
    with pytest.raises(RedundancyIKError, match=named):
        above("arm7", role, bound("arm7", -0.1, 0.2) | fault, JOINTS)
