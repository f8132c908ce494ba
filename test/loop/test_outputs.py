"""One solve for several controllers: what each gets, and how each stops."""

from itertools import combinations

import numpy as np
import pytest
from loop_rig import LoopRig
from outputs import gripping, joints_of, lift, slip
from robots import robot
from two_arms import READY

from redundancy_ik import Controller, ControlLoop, RedundancyIKError

MIXED = list(combinations(["velocity", "position", "trajectory"], 2))


@pytest.mark.parametrize("types", [("velocity", "velocity"), *MIXED], ids="-".join)
def test_a_grip_holds_through_a_pause(types):
    rig = LoopRig("arm_pair", gripping(*types) | {"sim.lag": 0.02, "sim.split": 2})
    lift(rig)
    rig.enable(False)
    assert np.ptp(rig.run(0.6)[-5:], axis=0).max() < 1e-6
    rig.enable(True)
    rig.run(0.3)
    assert slip(rig) < 1e-3


@pytest.mark.parametrize("kind", ["velocity", "position", "trajectory"])
def test_outputs_of_one_type_move_the_robot_as_a_plain_command_type_does(kind):
    given = gripping(kind, kind) | {"sim.servo_time": -1.0}
    rigs = [
        LoopRig("arm_pair", given | plain) for plain in ({}, {"outputs": [], "command_type": kind})
    ]
    for rig in rigs:
        lift(rig)
    assert rigs[0].plant.q == pytest.approx(rigs[1].plant.q, abs=1e-6)


@pytest.mark.parametrize("types", MIXED, ids="-".join)
def test_one_controller_that_does_not_follow_stops_all(types):
    rig = LoopRig("arm_pair", gripping(*types) | {"stall_timeout": 0.2})
    lift(rig)
    _, right = rig.driver.controllers.values()
    right.frozen = True
    rig.run_until(lambda: rig.status().state == "stalled")
    assert "right_" in rig.status().cause
    assert "left_" not in rig.status().cause
    first = len(rig.commands)
    rig.run(1.3)
    if types[0] == "velocity":
        assert not any(rig.loop.split(c)["left"].values.any() for c in rig.commands[first:])
    last = [parts["right"] for c in rig.commands if "right" in (parts := rig.loop.split(c))][-1]
    assert last.values == pytest.approx(right.q, abs=0.01)  # so it does not jump when released
    assert np.ptp(rig.run(0.1), axis=0).max() < 1e-6


def test_each_gets_its_own_stop_when_the_states_of_one_end():
    body, given = robot("arm_pair"), gripping("velocity", "trajectory")
    loop = ControlLoop(controller := Controller.from_parameters(body, given))
    controller.tasks["tool"].set_target(body.frame_pose(READY + 0.2, "left_hand"))
    assert loop.tick(0.0) is None  # the positions are not known yet
    loop.receive(0.1, READY)
    sent = []
    for now in np.arange(0.1, 0.5, 0.01):
        loop.receive(now, READY[:7], body.joint_names[:7])
        if (command := loop.tick(now)) is not None:
            sent.append(loop.split(command))
    assert loop.status(now).state == "stale"
    assert sent[1]["left"].values.any()
    assert (sent[1]["left"].duration, sent[1]["right"].duration > 0.0) == (0.0, True)
    hold = [parts["right"] for parts in sent if "right" in parts][-1]
    assert np.array_equal(hold.start, hold.values)
    assert hold.values == pytest.approx(READY[7:][::-1], abs=0.1)
    assert list(sent[-1]) == ["left"]
    assert not sent[-1]["left"].values.any()


def test_sag_is_made_up_for_beside_an_output_of_velocities():
    rig = LoopRig("arm_pair", gripping("velocity", "position") | {"sim.sag": [0.02] * 14})
    rig.run(0.6)
    grip = rig.robot.frame_pose(rig.plant.q, "right_hand", "left_hand")
    lift(rig)
    rig.run_until(lambda: rig.run(0.1) is not None and rig.status().state == "reached")
    assert rig.robot.frame_pose(rig.plant.q, "right_hand", "left_hand").isApprox(grip, 2e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs": ["left"]}, "outputs: none has right_1_joint"),
        ({"outputs": ["left", "right", "left"]}, "'left' is listed twice"),
        ({"outputs": ["left", "rihgt"]}, "unknown output 'rihgt'.*'right'"),
        (
            {"output.right": {"joints": ["left_1_joint"]}},
            "right.joints: 'left_1_joint' is in 'left'",
        ),
        ({"output.left": {"joints": joints_of("left") * 2}}, "'left_7_joint' is listed twice"),
        ({"output.left": {"joints": ["elbow"]}}, "left.joints: unknown commanded joint 'elbow'"),
        ({"output.left": {"command_type": "position"}}, "output.left.joints is missing"),
        ({"output.left": {"command_type": "effort"}}, "output.left.command_type: .*effort"),
        ({"output.left": {"type": "position"}}, "unknown parameter 'output.left.type'"),
        ({"output.my arm": {"joints": []}}, "output name 'my arm' must be letters"),
    ],
)
def test_wrong_outputs_are_refused(changes, words):
    with pytest.raises(RedundancyIKError, match=words):
        Controller.from_parameters(robot("arm_pair"), gripping("velocity", "position") | changes)


@pytest.mark.parametrize(
    "change",
    [{"outputs": []}, {"output.left.command_type": "velocity"}, {"output.left.command_type": None}],
)
def test_outputs_are_fixed_once_started(change):
    controller = Controller.from_parameters(robot("arm_pair"), gripping("position", "position"))
    before = controller.parameters
    with pytest.raises(RedundancyIKError, match="cannot change once started"):
        controller.update(change)
    assert controller.parameters == before
