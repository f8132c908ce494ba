"""A frame's axis points at a point; and a pose whose roll is free."""

import numpy as np
import pinocchio as pin
import pytest
from bench import angle
from motions import ARMS, tip, tool
from robots import ready, robot, run, shifted, stack

import redundancy_ik
from redundancy_ik import Controller

pytestmark = pytest.mark.parametrize("name", ARMS)
SPOT = np.array([0.7, 0.2, -0.1])


def miss(name, q, spot, axis=(0.0, 0.0, 1.0)):
    pose = tool(name, q)
    return angle(pose.rotation @ axis, spot - pose.translation)


@pytest.mark.parametrize("axis", [[0.0, 0.0, 1.0], [1.0, 0.0, 2.0]])
def test_the_axis_points_at_the_target(name, axis):
    arm = Controller(robot(name), [redundancy_ik.LookAtTask("eye", frame=tip(name), axis=axis)])
    assert np.abs(run(arm, ready(name), 0.1, 0.02).velocity).max() < 1e-9  # it has no goal yet
    arm.tasks["eye"].set_target(SPOT)
    assert arm.tasks["eye"].target == pytest.approx(SPOT)
    assert miss(name, arm.solve(ready(name)).q, SPOT, axis) < 1.1e-3
    assert miss(name, run(arm, ready(name), 2.5, 0.02).q[-1], SPOT, axis) < 1e-3
    assert arm.status.state == "reached"


def looking(name):
    frame = {"frame": tip(name)}
    tasks = stack(eye=frame | {"type": "look_at"}, tool=frame | {"type": "position"})
    return Controller.from_parameters(robot(name), tasks)


def test_it_keeps_looking_while_a_lower_task_moves_the_frame(name):
    arm, start = looking(name), tool(name, ready(name))
    spot, goal = start.act(np.array([0.0, 0.0, 0.4])), shifted(start, 0.05, 0.2, 0.0).translation
    arm.tasks["eye"].set_target(spot)
    arm.tasks["tool"].set_target(goal)
    path = run(arm, ready(name), 2.0, 0.01).q
    assert max(miss(name, q, spot) for q in path[::4]) < 0.01
    assert tool(name, path[-1]).translation == pytest.approx(goal, abs=1e-3)


def test_it_follows_a_stream_of_points(name):
    arm, start = looking(name), tool(name, ready(name))

    def spot(time):
        return start.act(np.array([0.1 * time, 0.0, 0.5]))

    path = run(arm, ready(name), 1.5, 0.02, each=lambda t: arm.tasks["eye"].follow(spot(t))).q
    assert miss(name, path[-1], spot(1.5)) < 0.03


def test_a_target_at_the_frame_itself_does_no_harm(name):
    arm = looking(name)
    arm.tasks["eye"].set_target(tool(name, ready(name)).translation)
    assert np.isfinite(run(arm, ready(name), 0.2, 0.02).velocity).all()


@pytest.mark.parametrize("axis", [[0.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
def test_a_pose_leaves_the_roll_about_its_free_axis(name, axis):
    pose = {"type": "pose", "frame": tip(name), "free_axis": axis}
    unit, ends = np.array(axis) / np.linalg.norm(axis), []
    goal = shifted(tool(name, ready(name)), 0.05, 0.1, -0.05)
    goal.rotation = goal.rotation @ pin.exp3(np.array([0.3, 0.0, 0.0]))
    for roll in (0.0, 2.0):
        arm = Controller.from_parameters(robot(name), stack(tool=pose))
        arm.tasks["tool"].set_target(goal * pin.SE3(pin.exp3(roll * unit), np.zeros(3)))
        ends.append(run(arm, ready(name), 2.5, 0.02).q[-1])
        assert arm.status.state == "reached"
    assert ends[0] == pytest.approx(ends[1], abs=1e-3)
    assert tool(name, ends[1]).translation == pytest.approx(goal.translation, abs=1e-3)
    assert angle(tool(name, ends[1]).rotation @ unit, goal.rotation @ unit) < 1e-3
