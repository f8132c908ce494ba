"""How closely the tool follows a handle. The page sends its place 20 times a second."""

import numpy as np
import pytest
from loop_rig import LoopRig
from motions import ARMS, tool
from robots import config, ready, shifted

from redundancy_ik.viewer.pointer import Pointer


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("period", [0.035, 0.05])
def test_the_tool_keeps_close_to_a_drag_and_ends_where_that_did(name, period):
    arm, pointer, start = LoopRig(name, config(name)), Pointer(), tool(name, ready(name))
    arm.run(0.05)
    began, lags = arm.now, []
    while (way := 0.15 * (arm.now - began)) < 0.12:
        pointer.move(arm.now, handle := shifted(start, 0.0, way, 0.0))
        arm.send_pose("tool", pointer.goal(arm.now))
        lags.append((handle.translation - tool(name, arm.plant.q).translation)[1] / 0.15)
        arm.run(period)
    assert 0.0 < min(lags[-5:]) <= max(lags[-5:]) < 0.04
    arm.run_until(lambda: not pointer.is_moving(arm.now))
    arm.send_pose("tool", pointer.goal(arm.now))
    past = [(tool(name, q).translation - handle.translation)[1] for q in arm.run(0.5)]
    assert max(past) < 0.008
    assert abs(past[-1]) < 2e-4


def test_a_handle_that_is_let_go_or_whose_task_predicts_is_not_led():
    pointer, start = Pointer(), tool("arm7", ready("arm7"))
    pointer.move(0.0, start)
    pointer.move(0.001, far := shifted(start, 0.3, 0.0, 0.0))
    assert np.linalg.norm(pointer.goal(0.001).translation - far.translation) == pytest.approx(0.035)
    pointer.let_go()
    assert pointer.goal(0.001) == far
    pointer.prediction = 0.8
    for time, pose in ((0.05, far), (0.1, start)):
        pointer.move(time, pose)
    assert pointer.goal(0.1) == start
