"""A mobile base that slows down more gently than its arm, and that others drive too."""

import numpy as np
import pytest
from loop_rig import LoopRig
from robots import config, shifted

KINDS = pytest.mark.parametrize("kind", ["differential", "omnidirectional"])


def rover(kind, **more):
    arm = LoopRig("rover7", config("rover7") | {"mobile_base.type": kind, "sim.rate": 50.0} | more)
    arm.run(0.1)
    return arm


def tool(arm):
    return arm.robot.frame_pose(arm.plant.q, "tool0")


@KINDS
@pytest.mark.parametrize("ending", ["silence", "zeros"])
def test_a_jog_slows_as_the_base_can(kind, ending):
    arm = rover(kind, **{f"joint_limits.base_{axis}.max_velocity": 0.8 for axis in "xy"})
    for step in range(160):
        if step == 100:
            assert arm.plant.velocity[0] == pytest.approx(0.45, abs=0.03)
            first = len(arm.path)
        if step < 100 or ending == "zeros":
            arm.send_twist("tool", [min(0.45, 0.01 * step) * (step < 100), 0, 0, 0, 0, 0], None)
        arm.run(0.05)
    path = np.array(arm.path[first:])
    assert np.abs(np.diff(path[:, 3:], axis=0)).max() < 0.005 * 0.6
    assert np.ptp(path[:250, 3:], axis=0).max() < 0.35
    place = tool(arm).translation
    arm.run(1.0)
    np.testing.assert_allclose(tool(arm).translation, place, atol=1e-3)


@KINDS
@pytest.mark.parametrize("command_type", ["velocity", "position"])
def test_no_drive_back_after_navigation_has_moved_the_base(kind, command_type):
    arm = rover(kind, command_type=command_type)
    arm.send_pose("tool", shifted(tool(arm), 0.0, 0.1, 0.0))
    arm.run(1.5)
    arm.enable(False)
    arm.run(1.0)
    for _ in range(250):
        arm.plant._pose[0] += 0.01
        arm.run(0.02)
    arm.enable(True)
    parked = tool(arm).translation
    arm.run(2.0)
    np.testing.assert_allclose(tool(arm).translation, parked, atol=2e-3)
    assert arm.plant.q[0] == pytest.approx(2.5, abs=0.01)
    assert not arm.controller.tasks["tool"].has_goal


def test_a_pause_alone_keeps_the_goal():
    arm = rover("differential", **{"sim.lag": 0.04})
    arm.send_pose("tool", goal := shifted(tool(arm), 2.0, 0.0, 0.0))
    arm.run_until(lambda: arm.plant.velocity[0] > 0.4)
    arm.enable(False)
    arm.run(3.0)
    arm.enable(True)
    arm.run(10.0)
    np.testing.assert_allclose(tool(arm).translation, goal.translation, atol=1e-3)
