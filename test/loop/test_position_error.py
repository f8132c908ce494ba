"""`max_position_error` stops the robot, and names the task."""

import numpy as np
import pytest
from bodies import TWO_HANDED, hands
from motions import framed, tool
from paths import Driven
from robots import pose_error, ready, run, shifted, stack

from benchmarks.speed.yardsticks import circle
from redundancy_ik import Controller, ControlLoop
from redundancy_ik.sim.rig import Rig


@pytest.mark.parametrize("name", TWO_HANDED)
@pytest.mark.parametrize("command_type", ["velocity", "position"])
def test_one_of_two_arms_stops_while_they_carry(name, command_type):
    body, left, right, q = hands(name)
    tasks = stack(
        grip={
            "type": "pose",
            "frame": right,
            "base": left,
            "gain": 20.0,
            "max_position_error": 0.005,
        },
        carry={"type": "pose", "frame": left, "max_linear_speed": 0.25},
    )
    given = {"command_type": command_type, "sim.initial_positions": list(q), "sim.rate": 125.0}
    arms = Controller.from_parameters(body, tasks | given)
    rig, grip = Rig(ControlLoop(arms)), body.frame_pose(q, right, left)
    arms.tasks["carry"].set_target(shifted(body.frame_pose(q, left), -0.05, -0.1, 0.2))
    rig.run(0.3)
    assert rig.loop.status(rig.now).state == "tracking"
    stuck, move, there = body.frame_jacobian(q, left).any(axis=0) == 0, rig.plant._move, rig.plant.q
    rig.plant._move = lambda *given: (move(*given), np.copyto(rig.plant.q, there, where=stuck))
    slips = []
    for _ in range(100):
        rig.run(0.01)
        slips.append(pose_error(body.frame_pose(rig.plant.q, right, left), grip)[0])
    assert 0.005 < max(slips) < 0.02
    status = rig.loop.status(rig.now)
    assert (status.state, "task 'grip'" in status.cause) == ("stalled", True)


@pytest.mark.parametrize("command_type", ["velocity", "position"])
def test_new_goals_and_plain_lag_do_not_trip_it(command_type):
    given = {"task.tool.max_position_error": 0.003, "sim.lag": 0.03, "command_type": command_type}
    arm = Driven("panda", given)
    for way in (0.1, 0.0):
        arm.task.set_target(shifted(arm.start, 0.0, way, 0.0))
        arm.run(2.0)
        assert arm.status().state == "reached"
    arm.task.follow_path(*circle(arm.start))
    arm.finish(3.1)
    arm.plant.q = arm.plant.q + 0.02
    arm.plant.frozen = True
    arm.run(0.1)
    assert arm.status().state == "stalled"
    arm.plant.frozen = False
    arm.enable(True)
    arm.run(4.0)
    assert arm.status().state == "reached"


def test_without_a_loop_it_brakes_until_a_hold():
    arm, q = framed("ur5", {"task.tool.max_position_error": 0.003}), ready("ur5")
    arm.tasks["tool"].set_target(tool("ur5", q))
    run(arm, q, 0.1)
    assert not run(arm, q + 0.05, 0.3).velocity[-1].any()
    assert (arm.status.state, "task 'tool'" in arm.status.cause) == ("blocked", True)
    arm.hold()
    arm.tasks["tool"].set_target(tool("ur5", q))
    run(arm, q + 0.05, 2.0)
    assert arm.status.state == "reached"
