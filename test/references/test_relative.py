"""A target that moves as a device does."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from loop_rig import LoopRig
from motions import ARMS, away, framed, tip, tool
from robots import config, pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller, PoseTask, RedundancyIKError

DT = 0.01
every_arm = pytest.mark.parametrize("name", ARMS)
DEVICE = pin.SE3(pin.exp3(np.array([1.0, -2.0, 0.5])), np.array([3.0, -7.0, 1.5]))
STILL, ALONG_Y = np.zeros(3), np.array([0.0, 0.1, 0.0])


def moved(pose, shift, turn=STILL):
    return pin.SE3(pin.exp3(turn) @ pose.rotation, pose.translation + shift)


def stroke(device, shift, turn=STILL, count=21):
    return [moved(device, share * shift, share * turn) for share in np.linspace(0.0, 1.0, count)]


def lead(arm, q, poses, rest=1.0, period=0.04):
    for pose in poses:
        next(iter(arm.tasks.values())).follow_relative(pose)
        q = run(arm, q, period, DT).q[-1]
    return run(arm, q, rest, DT).q[-1]


@every_arm
@pytest.mark.parametrize(("scale", "period"), [(1.0, 0.04), (0.25, 0.02), (1.5, 0.1)])
def test_each_stroke_goes_on_from_where_the_last_left_the_tool(name, scale, period):
    random, q = np.random.default_rng(ARMS.index(name)), ready(name)
    arm, wanted = framed(name, {"task.tool.scale": scale}), tool(name, q)
    for _ in range(2):  # between them, the device is put somewhere else
        device = moved(DEVICE, away(random, 1.0), away(random, 2.0))
        shift, turn = away(random, 0.05), away(random, 0.25)
        q = lead(arm, q, stroke(device, shift, turn), period=period)
        wanted = moved(wanted, scale * shift, turn)
        assert max(pose_error(tool(name, q), wanted)) < 5e-4
        assert arm.status.state == "reached"


@pytest.mark.parametrize("kind", ["position", "orientation", "axis", "com"])
def test_a_task_takes_its_own_part(kind):
    where = {} if kind == "com" else {"frame": "tool0"}
    arm = Controller.from_parameters(robot("arm7"), stack(it={"type": kind} | where))
    task, shift, turn = arm.tasks["it"], np.array([0.0, 0.02, 0.0]), np.array([0.3, 0.0, 0.2])
    arm.kinematics.update(ready("arm7"))
    wanted = task.part_of(moved(task.current_pose(arm.kinematics), shift, turn))
    lead(arm, ready("arm7"), stroke(DEVICE, shift, turn), rest=2.0)
    np.testing.assert_allclose(task.measure(arm.kinematics), wanted, atol=5e-4)


@every_arm
def test_a_blocked_robot_stores_up_no_motion(name):
    start = tool(name, ready(name))
    wall = {"type": "box", "frame": tip(name), "min": [-5, -5, -5]}
    wall["max"] = [5.0, start.translation[1] + 0.05, 5.0]
    arm = framed(name, {"constraints": ["wall"], "constraint.wall": wall})
    q = lead(arm, ready(name), stroke(DEVICE, 10.0 * ALONG_Y, count=60), rest=2.0)
    stopped = tool(name, q)
    assert arm.status.state == "blocked"

    back = lead(copy.deepcopy(arm), q, stroke(DEVICE, -0.3 * ALONG_Y))
    assert pose_error(tool(name, back), moved(stopped, -0.3 * ALONG_Y))[0] < 1e-3
    arm.update({"constraint.wall.max": [5.0, 5.0, 5.0]})
    assert pose_error(tool(name, run(arm, q, 1.5, DT).q[-1]), stopped)[0] < 0.032


def test_a_tracker_that_jumps_moves_the_tool_only_by_the_leash():
    poses = [DEVICE] * 3 + [moved(DEVICE, 20.0 * ALONG_Y)] * 20
    q = lead(framed("arm7"), ready("arm7"), poses)
    assert tool("arm7", q).translation[1] == pytest.approx(0.155, abs=1e-3)


@pytest.mark.parametrize("interruption", ["pause", "hold"])
def test_motion_during_a_pause_is_not_made_up_and_a_hold_anchors_anew(interruption):
    arm = LoopRig("arm7", config("arm7"))
    arm.run(0.05)
    for step, pose in enumerate(stroke(DEVICE, 3.0 * ALONG_Y, count=61)):  # at 0.1 m/s
        arm.send_relative("tool", pose)
        if interruption == "pause":
            arm.enable(not 20 <= step < 40)
        elif 20 <= step < 40:
            arm.hold()
        arm.run(0.05)
    arm.run(1.0)
    ys = [tool("arm7", q).translation[1] for q in arm.path[::10]]
    assert 0.18 < ys[-1] <= 0.2
    assert np.abs(np.diff(ys)).max() < 0.11 * 0.05


def test_axes_that_move_with_the_robot_do_not_move_it():
    arm = LoopRig("arm7", config("arm7"))
    task, start = arm.controller.tasks["tool"], tool("arm7", ready("arm7"))
    arm.run(0.05)
    turn = np.array([0.0, 0.0, 0.4])
    for pose in stroke(DEVICE, STILL, turn) + [moved(DEVICE, STILL, turn)] * 30:
        axes = tool("arm7", arm.plant.q).rotation
        arm.loop.goals.aim_relative(arm.now, task, pose, "tool0", axes)
        arm.run(0.04)
    arm.loop.goals.aim_relative(arm.now, task, pin.SE3.Identity(), "another frame")
    wanted = start * pin.SE3(pin.exp3(turn), STILL)
    assert max(pose_error(tool("arm7", arm.run(0.5)[-1]), wanted)) < 1e-3


def test_before_the_first_step_nothing_is_taken_for_a_goal():
    start = tool("arm7", ready("arm7"))
    for ending in (Controller.reset, Controller.hold, copy.deepcopy):
        arm = framed("arm7")
        for pose in stroke(DEVICE, ALONG_Y, count=2):
            arm.tasks["tool"].follow_relative(pose)
        q = run(ending(arm) or arm, ready("arm7"), 0.3, DT).q[-1]
        assert max(pose_error(tool("arm7", q), start)) < 1e-3


def test_other_goals_replace_it_and_a_wrong_pose_does_not():
    arm, start = framed("arm7"), tool("arm7", ready("arm7"))
    task, poses = arm.tasks["tool"], stroke(DEVICE, ALONG_Y)
    q = lead(arm, ready("arm7"), poses[:10], rest=DT)
    with pytest.raises(RedundancyIKError, match=r"the device's pose for 'tool'.*finite"):
        task.follow_relative(np.full((4, 4), np.nan))
    q = lead(arm, q, [pose.homogeneous for pose in poses[10:]], rest=0.2)
    assert tool("arm7", q).translation[1] == pytest.approx(0.1, abs=1e-3)
    task.follow(goal := shifted(start, 0.0, 0.05, 0.0))
    assert pose_error(tool("arm7", run(arm, q, 1.0, DT).q[-1]), goal)[0] < 1e-3
    with pytest.raises(RedundancyIKError, match="needs a controller"):
        PoseTask("tool", frame="tool0").follow_relative(DEVICE)
    with pytest.raises(RedundancyIKError, match="scale"):
        arm.update({"task.tool.scale": 0.0})
