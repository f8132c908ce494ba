"""Servos that touch something, with no force sensor; and readings that cannot be true."""

import numpy as np
import pinocchio as pin
import pytest
from loop_rig import LoopRig
from motions import ARMS, tip, tool
from pressing import Pressing
from robots import URDFS, examples, pose_error, ready, robot, shifted, stack

from redundancy_ik import Controller, ControlLoop, RedundancyIKError, Robot

every_arm = pytest.mark.parametrize("name", ARMS)
both_types = pytest.mark.parametrize("command_type", ["position", "trajectory"])
FINGER, HAND = "panda_finger_joint1", "panda_hand_tcp"


def springy(name, joints, surface, **more):
    stiffness = [joints] * len(ready(name))
    given = {"sim.stiffness": stiffness, "sim.surface.stiffness": surface, "sim.rate": 100.0}
    return Pressing(name, {"command_type": "position"} | given | more)


def plain_force(arm, depth, joints, surface):
    lever = arm.robot.frame_jacobian(arm.plant.q, tip(arm.name))[2]
    return depth / (1.0 / surface + lever @ lever / joints)


@every_arm
@both_types
@pytest.mark.parametrize(
    ("joints", "surface", "depth"), [(600.0, 2e4, 0.006), (600.0, 5e3, 0.02), (5e3, 1e6, 0.0012)]
)
def test_a_contact_is_not_taken_for_sag(name, command_type, joints, surface, depth):
    arm = springy(name, joints, surface, command_type=command_type)
    arm.aim(0.0, 0.0, -depth)
    arm.run(6.0)
    plain = plain_force(arm, depth, joints, surface)
    assert arm.forces[-1] == pytest.approx(plain, rel=0.1)
    assert max(arm.forces) < 1.9 * plain
    assert arm.status().state in ("blocked", "stalled")


@pytest.mark.parametrize("depth", [0.003, 0.02])
def test_pauses_do_not_wind_a_contact_up(depth):
    arm = springy("panda", 600.0, 2e4)
    arm.aim(0.0, 0.0, -depth)
    for seconds in (1.0, 0.5, 1.5, 2.0, 0.2):
        arm.run(seconds)
        arm.enable(False)
        arm.run(1.0)
        arm.enable(True)
    plain = plain_force(arm, depth, 600.0, 2e4)
    assert arm.run(4.0)[-1] == pytest.approx(plain, rel=0.3)
    assert max(arm.forces) < 2.0 * plain


def test_velocities_that_press_on_something_are_blocked():
    arm = Pressing("arm7", {"sim.rate": 100.0})
    move = arm.plant._move

    def down_to_the_table(command, span):
        move(command, span)
        lever = arm.robot.frame_jacobian(arm.plant.q, "tool0")[2]
        arm.plant.q = arm.plant.q - lever * min(0.0, arm.place[2]) / (lever @ lever)

    arm.plant._move = down_to_the_table
    arm.aim(0.0, 0.0, -0.0012)
    arm.run(3.5)
    assert (arm.status().state, "pressing on something" in arm.status().cause) == ("blocked", True)
    arm.aim(0.0, 0.0, 0.02)
    assert arm.status().state == "tracking"


def test_without_compensation_a_command_is_never_corrected():
    sag = {"sim.sag": [0.0, 0.02, 0.0, 0.03, 0.0, 0.0, 0.0], "sim.surface.point": []}
    arm = Pressing("arm7", sag | {"command_type": "position", "sag_compensation": False})
    arm.run(1.0)
    arm.aim(0.1, 0.0, 0.1)
    arm.run(5.0)
    assert max(pose_error(tool("arm7", arm.commands[-1].values), arm.task.target)) < 1e-4
    assert (arm.status().state, "from where it was sent" in arm.status().cause) == ("blocked", True)
    arm.update({"sag_compensation": True})
    arm.run(3.0)
    assert arm.status().state == "reached"


class Gripper:
    """A Panda whose finger stops at a part."""

    def __init__(self, part, parameters):
        tasks = stack(
            tool={"type": "pose", "frame": HAND},
            grip={"type": "posture", "joints": [FINGER], "gain": 5.0},
        )
        self.robot, self.part, self.time = Robot.from_urdf(URDFS["panda"]), part, 0.0
        controller = Controller.from_parameters(self.robot, tasks | parameters)
        self.loop, self.tasks = ControlLoop(controller), controller.tasks
        self.q = self.sent = np.r_[ready("panda"), 0.038]
        self.is_velocity = parameters["command_type"] == "velocity"

    def run(self, seconds):
        for _ in range(round(100 * seconds)):
            self.time += 0.01
            self.loop.receive(self.time, self.q)
            if command := self.loop.tick(self.time):
                self.sent = self.q + 0.01 * command.values if self.is_velocity else command.start
            self.q = np.r_[self.sent[:7], max(self.sent[7], self.part)]
        return self.loop.status(self.time)


@pytest.mark.parametrize("command_type", ["position", "trajectory", "velocity"])
@pytest.mark.parametrize("part", [0.01, 0.03])
@pytest.mark.parametrize("allowed", [{"stall_timeout": 0.0}, {"gripper_joints": [FINGER]}])
def test_a_gripper_that_closes_on_a_part_holds_nothing_else_up(command_type, part, allowed):
    arm = Gripper(part, allowed | {"command_type": command_type})
    start = arm.robot.frame_pose(arm.q, HAND)
    arm.tasks["grip"].set_target({FINGER: 0.0})
    arm.run(2.0)
    arm.tasks["tool"].set_target(up := shifted(start, 0.0, 0.0, 0.1))
    status = arm.run(4.0)
    assert max(pose_error(arm.robot.frame_pose(arm.q, HAND), up)) < 1e-3
    assert (status.tasks["tool"].state, status.tasks["grip"].state) == ("reached", "blocked")
    assert FINGER in status.tasks["grip"].cause
    if command_type != "velocity":
        arm.loop.enable(False)
        arm.run(2.0)
        assert 0.005 < part - arm.sent[7] < 0.03  # it keeps its grip
        arm.loop.enable(True)
    arm.tasks["grip"].set_target({FINGER: 0.035})
    assert arm.run(2.0).state == "reached"
    assert arm.q[7] == pytest.approx(0.035, abs=1e-3)


def test_the_arm_still_stalls_beside_a_gripper():
    with pytest.raises(RedundancyIKError, match="gripper_joints: unknown"):
        Gripper(0.0, {"command_type": "position", "gripper_joints": ["thumb"]})
    arm = LoopRig("arm7", {"frame": "tool0", "gripper_joints": ["j7"]})
    arm.send_pose("tool", tool("arm7", ready("arm7")))
    arm.plant.frozen = True
    arm.run(1.0)
    assert arm.status().state == "stalled"


@every_arm
def test_an_arm_that_is_held_up_waits_on_its_way_and_can_go_back(name):
    arm = springy(name, 100.0, 1e5, stall_timeout=0.0)
    arm.aim(0.0, 0.0, -0.3)
    arm.run(4.0)
    sent = tool(name, arm.commands[-1].values).translation - arm.touch.translation
    assert -0.2 < sent[2] < -0.03
    assert np.abs(sent[:2]).max() < 5e-3
    assert arm.status().state == "blocked"
    arm.aim(0.0, 0.0, 0.05)
    arm.run(3.0)
    assert arm.status().state == "reached"


@pytest.mark.parametrize("stiffness", [50.0, 80.0])
def test_soft_servos_lift_a_humanoid_s_arm(stiffness):
    urdf = examples() / "g1_description/urdf/g1_29dof_with_hand_rev_1_0.urdf"
    parts = "shoulder_pitch shoulder_roll shoulder_yaw elbow wrist_roll wrist_pitch wrist_yaw"
    names, wrist = [f"left_{part}_joint" for part in parts.split()], "left_wrist_yaw_link"
    body, model = Robot.from_urdf(urdf, names), pin.buildModelFromUrdf(str(urdf))
    data, places = model.createData(), [model.getJointId(name) - 1 for name in names]

    def sag(q):
        whole = np.zeros(model.nq)
        whole[places] = q
        return pin.computeGeneralizedGravity(model, data, whole)[places] / stiffness

    down, up = np.array([[0.0, 0.2, 0.0, 1.3, 0.0, 0.0, 0.0], [-1.3, 0.4, 0.0, 0.9, 0.0, 0.0, 0.0]])
    controller = Controller.from_parameters(body, {"frame": wrist, "command_type": "position"})
    loop, q, speeds = ControlLoop(controller), down - sag(down), []
    for time in np.arange(0.0, 5.0, 0.01):
        goal = body.frame_pose(down + min(time / 2.0, 1.0) * (up - down), wrist)
        controller.tasks["tool"].follow(goal)
        loop.receive(time, q)
        command = loop.tick(time)
        q, speeds = q + (command.values - sag(q) - q) / 3.0, [*speeds, abs(command.velocity).max()]
    assert sag(up).max() > 0.1 or sag(up).min() < -0.1
    assert pose_error(body.frame_pose(q, wrist), goal)[0] < 0.02
    assert min(speeds[30:190]) > 0.3  # it never had to wait
    assert loop.status(time).state != "stalled"


@every_arm
@pytest.mark.parametrize("state", ["waiting", "paused", "tracking"])
@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("command_type", ["position", "velocity"])
def test_a_joint_state_of_zeros_moves_nothing(name, state, count, command_type):
    start = {"sim.initial_positions": ready(name).tolist(), "sim.rate": 125.0}
    arm = LoopRig(
        name, start | {"frame": tip(name), "command_type": command_type, "tasks": ["tool"]}
    )
    if state != "waiting":
        arm.send_pose("tool", tool(name, ready(name)))
    arm.run(0.5)
    arm.enable(state != "paused")
    assert not arm.status().warning
    for _ in range(count):
        arm.loop.receive(arm.now, np.zeros(len(ready(name))))
        if command := arm.loop.tick(arm.now):
            arm.plant.command(command.values)
        arm.run(0.1)
    assert np.ptp(arm.path, axis=0).max() < 1e-9
    assert "not believed" in arm.status().warning
    arm.run(5.0)
    assert not arm.status().warning


@pytest.mark.parametrize("first_was_wrong", [False, True])
def test_a_reading_that_stays_is_believed(first_was_wrong):
    given = {"frame": "tool0", "command_type": "position"}
    loop, there = ControlLoop(Controller.from_parameters(robot("arm7"), given)), ready("arm7")
    count = 1 if first_was_wrong else 100
    for step in range(count + (3 if first_was_wrong else 50)):
        loop.receive(0.01 * step, there * (step >= count))
        command = loop.tick(0.01 * step)
    np.testing.assert_allclose(command.values, there)
