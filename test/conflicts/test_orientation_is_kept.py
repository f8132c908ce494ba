"""What the tool's orientation may be traded for, and what not."""

import numpy as np
import pinocchio as pin
import pytest
from bench import tilts
from bodies import small_arm
from motions import ARMS, framed, tip, tool
from robots import pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller

every_arm = pytest.mark.parametrize("name", ARMS)
PLACES = [(0.48, -0.3, 0.33), (0.48, -0.3, 0.05), (0.48, -0.3, 0.33), (0.5, 0.4, 0.4)]


@every_arm
@pytest.mark.parametrize("acceleration", [5.0, 15.0])
def test_fast_moves_slow_down_and_do_not_tip_the_tool(name, acceleration):
    fast = {"task.tool": {"gain": 20.0, "max_linear_speed": 1.2}}
    arm = framed(name, fast | {"limits.default_acceleration": acceleration})
    q, rotation = ready(name), tool(name, ready(name)).rotation
    for place in [*PLACES, PLACES[0]]:
        goal = pin.SE3(rotation, np.array(place))
        arm.tasks["tool"].set_target(goal)

        def is_there(q, goal=goal):
            return pose_error(tool(name, q), goal)[0] < 1e-3

        path = run(arm, q, 4.0, 0.01, until=is_there).q
        q = path[-1]
        assert is_there(q)
        assert np.degrees(tilts(arm.robot, tip(name), path, rotation[:, 2]).max()) < 2.0


@every_arm
def test_a_roll_past_the_last_joints_limit_does_not_tip_the_tool(name):
    body, q, start = robot(name), ready(name), tool(name, ready(name))
    tasks = stack(
        tool={"type": "pose", "frame": tip(name), "free_axis": [0.0, 0.0, 1.0]},
        roll={"type": "orientation", "frame": tip(name)},
    )
    limit = {f"joint_limits.{body.joint_names[-1]}.max_position": q[-1] + 0.5}
    arm = Controller.from_parameters(body, tasks | limit)

    def roll(time):
        rotation = start.rotation @ pin.exp3(np.array([0.0, 0.0, min(time, 1.5)]))
        arm.tasks["tool"].follow(pin.SE3(rotation, start.translation))
        arm.tasks["roll"].follow(rotation)

    path = run(arm, q, 2.5, 0.016, each=roll).q
    assert np.degrees(tilts(body, tip(name), path, start.rotation[:, 2]).max()) < 5.0
    assert pose_error(tool(name, path[-1]), start)[1] > 0.45
    assert pose_error(tool(name, path[-1]), start)[0] < 2e-3


def assert_holds_the_position(body, frame, q, goal, changes=None):
    parameters = stack(tool={"type": "pose", "frame": frame, "position_first": True})
    arm = Controller.from_parameters(body, parameters | (changes or {}))
    arm.tasks["tool"].set_target(goal)
    path = run(arm, q, 5.0, 0.0125).q
    errors = [pose_error(body.frame_pose(q, frame), goal)[0] for q in path[::4]]
    assert errors[-1] < 1e-3
    assert max(errors) < errors[0] + 0.005
    return path[-1]


def turned(pose, *turn):
    return pin.SE3(pin.exp3(np.array(turn)) @ pose.rotation, pose.translation)


@pytest.mark.parametrize("name", ["so101", "five", "ur5"])
def test_position_first_on_five_joints(name):
    """The orientation is out of the plane that the arm can point in."""
    if name == "ur5":
        body, frame, q = robot(name), tip(name), ready(name)
        locked = {"min_position": q[4], "max_position": q[4]}
        changes = {"joint_limits.wrist_2_joint": locked}
    else:
        (body, frame, *_), changes = small_arm(name), None
        q = np.array([0.0, 0.3, 0.9, 0.6, 0.0] if name == "five" else [0.0, -0.3, 0.4, 0.8, 0.0])
    goal = turned(shifted(body.frame_pose(q, frame), -0.02, 0.03, 0.01), 0.5, 0.0, 0.0)
    end = assert_holds_the_position(body, frame, q, goal, changes)
    assert pose_error(body.frame_pose(end, frame), goal)[1] > 0.02


@pytest.mark.parametrize("name", ["ur5", "ur3", "six"])
def test_position_first_at_a_wrist_singularity(name):
    body, frame = (robot(name), tip(name)) if name == "ur5" else small_arm(name)[:2]
    q = np.array([0, 0.4, 1.2, 0, 0, 0] if name == "six" else [0, -1.3, 1.5, -1.0, 0, 0], float)
    for turn in 0.3 * np.eye(3):
        assert_holds_the_position(body, frame, q, turned(body.frame_pose(q, frame), *turn))


@every_arm
def test_position_first_with_the_wrist_at_its_limits(name):
    body, q = robot(name), ready(name)
    narrow = {
        joint: {"min_position": at - 0.1, "max_position": at + 0.1}
        for joint, at in zip(body.joint_names[-3:], q[-3:], strict=True)
    }
    goal = turned(shifted(tool(name, q), 0.05, 0.05, -0.05), 0.0, 0.9, 0.0)
    end = assert_holds_the_position(body, tip(name), q, goal, {"joint_limits": narrow})
    assert np.abs(end - q)[-3:].max() > 0.08
    assert pose_error(tool(name, end), goal)[1] > 0.1
