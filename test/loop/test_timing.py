"""The limits hold through uneven timing, pauses, dropouts and parameter changes."""

import numpy as np
import pytest
from campaign.meshes import Meshes
from loop_rig import LoopRig
from robots import config, ready, robot, shifted, stack

from redundancy_ik import Box, Controller, ControlLoop, RedundancyIKError

HAND = "panda_hand_tcp"
PANDA = robot("panda")
BEND = stack(bend={"type": "posture", "gain": 5.0})
UNEQUAL = {
    f"joint_limits.{name}.max_acceleration": value
    for name, value in zip(PANDA.joint_names, [3.75, 1.875, 2.5, 3.125, 3.75, 5, 5], strict=True)
}


def panda_at(**joints):
    start = ready("panda")
    for name, value in joints.items():
        start[int(name[1:]) - 1] = value
    return BEND | {"sim.initial_positions": start.tolist(), "sim.rate": 100.0}


def assert_inside(arm):
    assert (np.array(arm.path) <= arm.robot.max_position).all()
    assert (np.array(arm.path) >= arm.robot.min_position).all()


def assert_smooth(arm, acceleration):
    """Over two commands, as the node may answer a tick of the clock before the state beside it."""
    times, values = np.array(arm.times), arm.values()
    allowed = acceleration * (times[2:] - times[:-2])[:, None]
    assert (np.abs(values[2:] - values[1:-1]) <= allowed + 1e-4).all()


def test_states_in_two_messages_are_as_good_as_whole_ones(rig):
    given = panda_at(j1=-2.5) | {"sim.rate": 50.0}
    paths = []
    for arm in (rig("panda", given | {"sim.split": 2}), LoopRig("panda", given)):
        arm.run(0.1)
        arm.send_joints("bend", {"panda_joint1": 2.87})
        paths.append(arm.run(3.6)[:, 0])
        assert_inside(arm)
        assert_smooth(arm, 15.0)
    assert paths[0][-1] == pytest.approx(2.87, abs=0.01)
    assert np.abs(paths[0] - paths[1]).max() < 0.05


@pytest.mark.parametrize("bunch", [4, 10])
def test_positions_move_at_full_speed_when_states_come_in_bunches(rig, bunch):
    given = {"command_type": "position", "sim": {"rate": 500.0, "bunch": bunch}}
    arm = rig("ur5", BEND | given)
    arm.run(0.04)
    arm.send_joints("bend", {"shoulder_pan_joint": 5.0})
    arm.run(0.3)
    path = arm.run(0.4)[:, 0]
    assert (path[-1] - path[0]) / 0.4 == pytest.approx(arm.robot.max_velocity[0], rel=0.03)


def test_a_joint_nears_its_limit_so_slowly_that_all_can_brake_in_proportion(rig):
    arm = rig("panda", panda_at(j2=-1.6, j7=1.0) | UNEQUAL)
    arm.run(0.05)
    arm.send_joints("bend", {"panda_joint2": 9.0, "panda_joint7": 9.0})
    arm.run_until(lambda: arm.plant.q[6] > 2.55)
    speed = arm.plant.velocity
    in_proportion = 0.5 * speed[6] * speed[1] / 1.875
    assert speed[1] > 1.0
    assert arm.plant.q[6] + in_proportion < PANDA.max_position[6]
    arm.enable(False)
    arm.run(1.5)
    assert not arm.plant.velocity.any()
    assert_inside(arm)
    assert_smooth(arm, np.array(list(UNEQUAL.values())))


def test_brake_alone_keeps_the_limits():
    arm = Controller.from_parameters(PANDA, BEND | UNEQUAL)
    arm.tasks["bend"].set_target({"panda_joint2": 9.0, "panda_joint7": 9.0})
    q = np.array([0.0, -1.0, 0.0, -2.3, 0.0, 1.5, 2.55])
    arm.step(q, 0.002)
    arm.reset([0.0, 1.5, 0.0, 0.0, 0.0, 0.0, 1.5])  # in proportion, the last would go 0.6 rad
    while (velocity := arm.brake(0.002)).any():
        q = q + 0.002 * velocity
    assert 0.01 < PANDA.max_position[6] - q[6] < 0.3


@pytest.mark.parametrize("distance", [0.6, 0.3, 0.16])
def test_a_dropout_at_speed_near_a_limit(rig, distance):
    arm = rig("panda", panda_at(j1=1.5) | {"sim.lag": 0.03})
    arm.run(0.05)
    arm.send_joints("bend", {"panda_joint1": 9.0})
    arm.run_until(lambda: arm.plant.q[0] > PANDA.max_position[0] - distance)
    assert arm.plant.velocity[0] > 0.7
    arm.driver.silent = True
    arm.run(0.18)
    arm.driver.silent = False
    assert arm.run(1.3)[-1, 0] == pytest.approx(PANDA.max_position[0] - 0.02, abs=3e-3)
    assert_inside(arm)
    assert_smooth(arm, 15.0)


@pytest.mark.parametrize("fault", ["dropout", "pause"])
def test_a_fault_at_speed_near_a_table(rig, fault):
    given = {"collision.enabled": True, "task.tool.max_linear_speed": 1.0, "sim.lag": 0.03}
    arm = rig("panda", config("panda") | given | {"sim.rate": 100.0})
    table = Box(0.5, 2.0, 0.1), [0.5, 0.0, 0.05]
    arm.add_box(*table)
    arm.run(0.05)
    arm.send_pose("tool", shifted(PANDA.frame_pose(arm.plant.q, HAND), 0.1, 0.0, -0.8))
    arm.run_until(lambda: PANDA.frame_pose(arm.plant.q, HAND).translation[2] < 0.2)
    assert PANDA.frame_jacobian(arm.plant.q, HAND)[2] @ arm.plant.velocity < -0.3
    arm.driver.silent = fault == "dropout"
    arm.enable(fault != "pause")
    arm.run(0.18)
    arm.driver.silent = False
    arm.run(0.5)
    near_table = Meshes("panda", {"table": (Box(0.5, 2.0, 0.1), [0.5, 0.0, 0.065])})
    assert not any(map(near_table.touching, arm.path))


def test_zeros_come_by_the_state_timeout_however_slowly_the_robot_brakes(rig):
    arm = rig("panda", panda_at(j1=-2.5) | {"limits.default_acceleration": 2.0})
    arm.run(0.05)
    arm.send_joints("bend", {"panda_joint1": 2.0})
    arm.run(1.0)
    arm.driver.silent = True
    arm.run(0.17)
    assert arm.plant.velocity[0] > 1.0
    arm.run(0.04)
    assert not arm.plant.velocity.any()
    assert arm.status().state == "stale"


def test_a_lower_acceleration_limit_waits_until_it_can_be_kept(rig):
    arm = rig("panda", panda_at(j1=1.0))
    arm.run(0.05)
    arm.send_joints("bend", {"panda_joint1": 9.0})
    arm.run_until(lambda: arm.plant.q[0] > 2.2)
    arm.update({"limits.default_acceleration": 1.0})
    arm.run(0.02)
    assert "slowing down" in arm.status().cause
    arm.run(0.2)
    changed = len(arm.commands)
    arm.run(2.5)
    assert_inside(arm)
    assert arm.plant.q[0] > 2.85
    del arm.times[:changed], arm.commands[:changed]
    assert_smooth(arm, 1.0)


def test_a_limit_that_can_be_kept_takes_effect_at_once():
    arm = LoopRig("panda", panda_at(j1=-2.5))
    arm.send_joints("bend", {"panda_joint1": 9.0})
    arm.run(0.06)
    assert arm.commands[-1].values[0] > 0.5
    arm.update({"limits.default_acceleration": 1.0})
    assert (arm.controller.limits.max_acceleration == 1.0).all()


def test_collisions_are_switched_on_at_speed_in_front_of_a_table():
    # At 15 rad/s² it can just stop in these 5 cm. At Franka's limits, no command could.
    given = {key: v for key, v in config("panda").items() if not key.startswith("joint_limits")}
    arm = LoopRig("panda", given)
    table = Box(0.5, 2.0, 0.1), [0.5, 0.0, 0.05]
    arm.add_box(*table)
    arm.send_pose("tool", shifted(PANDA.frame_pose(arm.plant.q, HAND), 0.1, 0.0, -0.8))
    arm.run_until(lambda: PANDA.frame_pose(arm.plant.q, HAND).translation[2] < 0.15)
    arm.update({"collision.enabled": True})
    assert not any(map(Meshes("panda", {"table": table}).touching, arm.run(1.0)))
    assert_smooth(arm, 15.0)


@pytest.mark.parametrize("command_type", ["velocity", "position"])
def test_a_rate_of_4_hz_works(rig, command_type):
    arm = rig("panda", panda_at() | {"rate": 4.0, "command_type": command_type, "sim.rate": 50.0})
    arm.run(0.05)
    arm.send_joints("bend", {"panda_joint1": 1.0})
    assert arm.run(2.0)[-1, 0] == pytest.approx(1.0, abs=2e-3)


def test_late_positions_are_warned_of(rig):
    arm = rig("ur5", BEND | {"command_type": "position", "sim.rate": 100.0})
    arm.run(0.05)
    arm.send_joints("bend", {"shoulder_pan_joint": 1.0})
    arm.run(1.2)
    assert arm.status().warning == ""
    for _ in range(22):  # the loop's process gets the processor for half of the time
        arm.busy_until = arm.plant.time + 0.05
        arm.run(0.1)
    assert arm.status().warning.startswith("late commands")


def test_the_loop_refuses_wrong_input():
    loop = ControlLoop(Controller.from_parameters(PANDA, BEND))
    with pytest.raises(RedundancyIKError, match="panda_joint7"):
        loop.receive(0.0, [0.0] * 6)
    with pytest.raises(RedundancyIKError, match="must be numbers"):
        loop.receive(0.0, ["a"] * 7)
    with pytest.raises(RedundancyIKError, match="finite"):
        loop.tick(np.nan)
    with pytest.raises(RedundancyIKError, match="expected a Controller"):
        ControlLoop(PANDA)
    assert loop.status(0.0).state == "stale"


@pytest.mark.parametrize("goes_on", [False, True])
@pytest.mark.parametrize("state_is_late", [False, True])
def test_a_simulator_may_stand_still_but_not_its_clock_alone(goes_on, state_is_late):
    loop = ControlLoop(Controller.from_parameters(PANDA, BEND))
    loop.controller.tasks["bend"].set_target({"panda_joint1": 2.5})
    q = ready("panda")
    for now in 0.01 * np.arange(40):
        loop.receive(now, q)
        command = loop.tick(now, now)
        q = q + 0.01 * command.velocity
    assert command.velocity[0] > 2.0
    now += 0.01
    loop.tick(now, now)  # the clock's last tick comes before its state
    for wall_time in now + 0.3 * state_is_late + 0.01 * np.arange(30):
        loop.receive(now, q)
        command = loop.tick(now, wall_time)
        q = q + 0.01 * command.velocity * goes_on
    assert command.velocity.any() != goes_on
