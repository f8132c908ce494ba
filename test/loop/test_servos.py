"""Robots that sag, stick, are moved by something else, or do not follow at all."""

import numpy as np
import pytest
from loop_rig import LoopRig
from robots import config, pose_error, ready, robot, shifted, stack

COUNT = 2.0 * np.pi / 4096
BEND = stack(bend={"type": "posture", "gain": 5.0})
ARM = config("arm7") | {"sim.rate": 50.0}
POSITIONS = ARM | {"command_type": "position"}
SO101 = {
    "command_type": "position",
    "frame": "gripper_frame_link",
    "task.tool.type": "position",
    "sim": {"rate": 30.0, "resolution": COUNT, "initial_positions": [0, -0.3, 0.5, 0.5, 0, 0.5]},
}


def tool(q):
    return robot("arm7").frame_pose(q, "tool0")


def sagging(amount):
    return {"sim.sag": [0.0, 0.0, 0.0, amount, 0.0, 0.0, 0.0], "sim.lag": 0.02}


def set_off(arm):
    """Towards a goal that takes two seconds."""
    arm.run(0.1)
    goal = tool(ready("arm7") + np.array([1.8, 0.2, 0, -0.2, 0, 0, 1.8]))
    arm.send_pose("tool", goal)
    arm.run(0.4)
    return goal


@pytest.mark.parametrize(("sag", "speed"), [(0.05, 2.0), (0.005, 0.2)])
def test_a_sagging_arm_holds_and_reaches(rig, sag, speed):
    arm = rig("arm7", POSITIONS | sagging(sag) | {"joint_limits.j4.max_velocity": speed})
    rest = arm.run(0.3)[-1]
    assert np.abs(arm.run(2.0) - rest).max() < 1e-6
    assert ready("arm7")[3] - rest[3] == pytest.approx(sag)
    arm.send_pose("tool", goal := shifted(tool(rest), 0.05, 0.0, 0.05))
    assert max(pose_error(tool(arm.run(3.0)[-1]), goal)) < 1e-3
    assert arm.status().state == "reached"
    arm.enable(False)
    assert np.ptp(arm.run(1.0)[40:], axis=0).max() < 1e-6


@pytest.mark.parametrize("command_type", ["position", "trajectory"])
@pytest.mark.parametrize("sag", [0.02, 0.09, -0.05])
def test_sag_that_is_not_yet_known_is_made_up_for(command_type, sag):
    arm = LoopRig("arm7", ARM | sagging(sag) | {"command_type": command_type})
    arm.send_pose("tool", goal := shifted(tool(ready("arm7")), 0.1, 0.1, 0.0))
    assert max(pose_error(tool(arm.run(6.0)[-1]), goal)) < 1e-3


@pytest.mark.parametrize("load", [0.02, 0.05, 0.15])
@pytest.mark.parametrize("servo_time", [0.01, 0.1])
def test_a_load_that_is_picked_up_during_a_pause_does_not_ratchet(load, servo_time):
    arm = LoopRig("arm7", POSITIONS | {"sim.servo_time": servo_time})
    start = arm.run(3.0)[-1]
    arm.plant._sag = load * np.eye(7)[3]
    path = arm.run(10.0)
    assert start[3] - path[:, 3].min() < 2.01 * load
    assert np.ptp(path[-1000:], axis=0).max() < 1e-9


def test_no_jump_after_a_joint_was_moved_by_hand(rig):
    arm = rig("so101", SO101)
    arm.run(0.1)
    arm.send_pose("tool", shifted(arm.robot.frame_pose(arm.plant.q, SO101["frame"]), 0, 0.05, 0))
    arm.run(1.0)
    arm.enable(False)
    arm.run(0.3)
    arm.plant.frozen = True  # its torque is off
    for share in np.diff(0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, 31))):
        arm.plant.q = arm.plant.q + 0.5 * share * np.eye(6)[1]
        arm.run(1.0 / 30.0)
    left = arm.plant.q
    arm.update({"tasks": ["tool"]})
    arm.hold()
    arm.enable(True)
    arm.run(0.04)
    arm.plant.frozen = False
    assert np.abs(arm.run(1.0) - left).max() < 2.0 * COUNT


@pytest.mark.parametrize(
    ("rig", "seed"), [("loop", 0), ("loop", 1), ("loop", 2), ("node", 0)], indirect=["rig"]
)
def test_a_servo_with_stiction_comes_to_rest(rig, seed):
    arm = rig("so101", SO101 | {"sim.stiction": 5 * COUNT, "tasks": ["tool"]})
    arm.run(0.1)
    offset = np.random.default_rng(seed).uniform(-0.05, 0.05, 3)
    arm.send_pose(
        "tool", goal := shifted(arm.robot.frame_pose(arm.plant.q, SO101["frame"]), *offset)
    )
    arm.run(5.0)
    assert np.ptp(arm.run(3.0), axis=0).max() == 0.0
    assert pose_error(arm.robot.frame_pose(arm.plant.q, SO101["frame"]), goal)[0] < 4e-3
    status = arm.status()
    assert status.state == "reached" or "from where it was sent" in status.cause


@pytest.mark.parametrize("command_type", ["velocity", "position", "trajectory"])
@pytest.mark.parametrize("servo_time", [0.05, 0.3])
def test_a_slow_servo_is_not_taken_for_a_stalled_one(command_type, servo_time):
    arm = LoopRig("arm7", ARM | {"command_type": command_type, "sim.servo_time": servo_time})
    goal = set_off(arm)
    assert max(pose_error(tool(arm.run(14.0)[-1]), goal)) < 1e-3


@pytest.mark.parametrize("fault", ["frozen", "dead"])
def test_velocities_end_in_zeros_until_enabled(rig, fault):
    arm = rig("arm7", ARM)
    goal = set_off(arm)
    faulty = arm.plant if fault == "frozen" else arm.driver
    setattr(faulty, fault, True)
    arm.run(0.45)
    assert arm.status().state == "tracking"
    arm.run(0.2)
    assert (arm.status().state, arm.commands[-1].values.any()) == ("stalled", False)
    setattr(faulty, fault, False)
    assert np.ptp(arm.run(0.5), axis=0).max() == 0.0
    arm.enable(True)
    assert max(pose_error(tool(arm.run(3.5)[-1]), goal)) < 1e-3


def test_a_dead_source_of_states_does_not_carry_a_joint_past_its_limit():
    arm = LoopRig("arm7", BEND | {"sim.lag": 0.03})
    arm.send_joints("bend", {"j1": 9.0})
    arm.run_until(lambda: arm.plant.q[0] > arm.robot.max_position[0] - 0.5)
    arm.driver.dead = True
    assert arm.run(1.0)[:, 0].max() < arm.robot.max_position[0]
    assert arm.status().state == "stalled"


def test_stall_detection_can_be_switched_off():
    arm = LoopRig("arm7", ARM | {"stall_timeout": 0.0})
    set_off(arm)
    arm.plant.frozen = True
    arm.run(5.0)
    assert (arm.status().state, np.abs(arm.commands[-1].values).max() > 0.5) == ("blocked", True)


def test_a_trajectory_waits_while_stalled(rig):
    arm, start = rig("arm7", ARM), tool(ready("arm7"))
    arm.run(0.1)
    arm.send_trajectory("tool", {0.0: start, 3.0: shifted(start, 0.0, 0.4, 0.0)})
    arm.run(0.5)
    arm.plant.frozen = True
    arm.run(4.0)
    arm.plant.frozen = False
    arm.enable(True)
    assert 0.1 < tool(arm.run(0.5)[-1]).translation[1] < 0.28
    assert tool(arm.run(2.5)[-1]).translation[1] == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize("command_type", ["velocity", "position"])
@pytest.mark.parametrize("noise", [0.0, 1e-3])
@pytest.mark.parametrize("drift", [0.0, -0.5], ids=["stuck", "running away"])
def test_a_single_joint_that_does_not_follow_is_named(command_type, noise, drift):
    arm = LoopRig("arm7", BEND | {"command_type": command_type, "sim.noise": noise})
    arm.send_joints("bend", dict.fromkeys(arm.robot.joint_names, 1.5))
    move = arm.plant._move

    def without_j3(command, span):
        before = arm.plant.q[2]
        move(command, span)
        arm.plant.q[2] = before + drift * span

    arm.plant._move = without_j3
    arm.run(1.0)
    status = arm.status()
    assert (status.state, status.cause) == ("stalled", "joint 'j3' does not follow its commands")


@pytest.mark.parametrize("command_type", ["position", "trajectory"])
@pytest.mark.parametrize("moved", ["not", "meanwhile", "until the return"])
def test_no_jump_when_the_robots_controller_comes_back(rig, command_type, moved):
    arm = rig("arm7", ARM | {"command_type": command_type})
    set_off(arm)
    arm.plant.frozen = True
    for step in range(60):
        if moved == "until the return" or (moved == "meanwhile" and 25 < step < 40):
            arm.plant.q = arm.plant.q + 0.01
        arm.run(0.05)
    assert arm.status().state == "stalled"
    arm.plant.frozen = False
    assert np.ptp(arm.run(0.5), axis=0).max() < 0.021
    arm.enable(True)
    path = arm.run(0.3)
    assert 0.0 < np.abs(path[4:] - path[:-4]).max() <= 0.02 * 2.0


def test_positions_go_back_to_a_stalled_robot_within_the_limits():
    arm = LoopRig("arm7", POSITIONS)
    set_off(arm)
    arm.plant.frozen = True
    arm.run(2.0)
    assert np.abs(arm.values() - arm.plant.q)[-1].max() < 1e-9
    assert 0.1 < np.abs(arm.values(0.5) - arm.plant.q).max() < 0.2
    assert np.abs(np.diff(arm.values(), 2, axis=0)).max() <= 15.0 * 0.02**2 + 1e-9


def test_trajectory_commands_fall_silent_at_rest(rig):
    arm = rig("arm7", ARM | {"command_type": "trajectory"})
    arm.run(0.3)
    assert arm.commands == []
    set_off(arm)
    arm.enable(False)
    arm.run(0.3)
    count = len(arm.commands)
    arm.plant.command(elsewhere := arm.plant.q + 0.1, 0.5)  # another client's
    arm.run(1.0)
    assert len(arm.commands) == count > 20
    np.testing.assert_allclose(arm.plant.q, elsewhere)
    arm.enable(True)
    assert np.abs(arm.run(0.04) - elsewhere).max() < 0.03
