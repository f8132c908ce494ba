"""Two hands hold one object. Nothing that slows the robot down shifts their grip."""

import numpy as np
import pinocchio as pin
import pytest
from bench import Bench, top_speed
from bodies import TWO_HANDED, hands
from robots import stack

from redundancy_ik import Controller

pytestmark = pytest.mark.parametrize("name", TWO_HANDED)
both_types = pytest.mark.parametrize("command_type", ["velocity", "position"])


def carrying(name, parameters, gain=5.0, dt=0.008, lag=0.0):
    body, left, right, start = hands(name)
    tasks = stack(
        grip={"type": "pose", "frame": right, "base": left, "gain": gain},
        carry={"type": "pose", "frame": left},
        rest={"type": "posture", "gain": 0.5},
    )
    made = Controller.from_parameters(body, tasks | parameters)
    here = body.frame_pose(start, left)
    turned = pin.exp3(np.array([0.4, 0.0, 0.35])) @ here.rotation
    made.tasks["carry"].set_target(pin.SE3(turned, here.translation + np.array([-0.05, -0.1, 0.2])))
    return Bench(made, start, dt, lag)


def under_way(name, command_type):
    parameters = {"limits.default_acceleration": 4.0}
    timing = {"command_type": command_type, "rate": 125.0, "state_timeout": 1.0}
    bench = carrying(name, parameters | timing, gain=20.0)
    assert top_speed(bench.run(0.35)[-2:], bench.dt) > 0.4
    assert slip(name, bench.path) < 1e-3
    return bench


def slip(name, path):
    body, left, right, _ = hands(name)
    grips = np.array([body.frame_pose(q, right, left).translation for q in path[::2]])
    return np.linalg.norm(grips - grips[0], axis=1).max()


@both_types
def test_through_a_pause(name, command_type):
    bench = under_way(name, command_type)
    bench.loop.enable(False)
    assert top_speed(bench.run(1.0)[-5:], bench.dt) < 1e-6
    assert bench.status().state == "paused"
    bench.loop.enable(True)
    assert top_speed(bench.run(0.3), bench.dt) > 0.05
    assert slip(name, bench.path) < 1e-3


@both_types
def test_while_joint_states_are_late(name, command_type):
    bench = under_way(name, command_type)
    assert top_speed(bench.run(0.7, heard=False)[-5:], bench.dt) < 1e-6
    bench.run(0.3)
    assert slip(name, bench.path) < 1e-3


@both_types
def test_while_it_slows_down_for_new_limits(name, command_type):
    bench = under_way(name, command_type)
    joints = bench.controller.robot.joint_names
    bench.controller.update({"joint_limits": {joint: {"max_velocity": 0.1} for joint in joints}})
    assert top_speed(bench.run(1.0)[-5:], bench.dt) <= 0.1 + 1e-6
    assert slip(name, bench.path) < 1e-3


def test_under_velocity_commands_that_act_late(name):
    bench = carrying(name, {"command_type": "velocity"}, dt=0.004, lag=0.032)
    assert top_speed(bench.run(1.2), bench.dt) > 0.4
    assert slip(name, bench.path) < 1e-3
