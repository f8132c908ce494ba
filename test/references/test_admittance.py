"""A tool with `max_force` stops on a surface, slides along it, and is led by hand."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from motions import ARMS, framed, tip, tool
from pressing import GAP, Pressing
from robots import pose_error, ready, robot, run, shifted, stack

from redundancy_ik import Controller, RedundancyIKError
from redundancy_ik.settings.classes import solver_types

LIMIT = {"task.tool.max_force": 10.0, "sim.lag": 0.01, "sim.rate": 125.0}
SLOW = LIMIT | {"task.tool.max_linear_speed": 0.02}
DEEP = (0.0, 0.0, -0.03)
CASES = list(zip(ARMS, ["velocity", "position", "trajectory"], strict=True))
each_arm_and_type = pytest.mark.parametrize(("name", "command_type"), CASES)


@each_arm_and_type
@pytest.mark.parametrize("stiffness", [2e3, 1.5e4])
@pytest.mark.parametrize("how", ["goal", "trajectory"])
def test_a_guarded_move(name, command_type, stiffness, how):
    given = {"command_type": command_type, "sim.surface.stiffness": stiffness}
    arm = Pressing(name, given | (SLOW if how == "goal" else LIMIT))
    if how == "goal":
        arm.aim(*DEEP)
    else:
        arm.go((0.0, 0.0, GAP), DEEP, 2.0)
    np.testing.assert_allclose(arm.run(3.0)[-25:], 10.0, rtol=0.02)
    assert max(arm.forces) < 20.0
    assert np.abs(arm.place[:2]).max() < 1e-4
    assert (arm.status().state, "max_force" in arm.status().cause) == ("blocked", True)
    arm.aim(0.0, 0.0, 0.05)
    assert arm.status().state == "tracking"
    arm.run(4.0)
    assert arm.status().state == "reached"


@pytest.mark.parametrize("solver", sorted(set(solver_types()) - {"extended_jacobian"}))
def test_every_solver_yields(solver):
    arm = Pressing("arm7", SLOW | {"solver": solver, "sim.surface.stiffness": 1000.0})
    arm.aim(*DEEP)
    assert arm.run(20.0 if solver == "transpose" else 4.0)[-1] == pytest.approx(10.0, rel=0.15)


@each_arm_and_type
@pytest.mark.parametrize(("radius", "friction"), [(0.2, 0.0), (-0.2, 0.0), (0.2, 0.4), (0.0, 0.8)])
def test_it_slides_along_a_surface_and_keeps_its_path(name, command_type, radius, friction):
    surface = {"sim.surface.radius": radius, "sim.surface.friction": friction}
    arm = Pressing(name, LIMIT | surface | {"command_type": command_type})
    arm.go((0.0, 0.0, GAP), DEEP, 2.0)
    arm.run(0.5)
    forces = arm.go(DEEP, (0.0, 0.06, -0.03), 3.0)
    assert np.abs(forces - 10.0).max() < 3.0
    arm.run(1.5)
    np.testing.assert_allclose(arm.place[:2], (0.0, 0.06), atol=1e-3)
    assert abs(arm.place[2] + 0.002) > 0.005 or not radius


def test_a_jog_presses_and_slides():
    arm = Pressing("arm7", LIMIT | {"sim.surface.radius": 0.3})
    for _ in range(80):
        arm.send_twist("tool", [0.0, 0.015, -0.015, 0.0, 0.0, 0.0], None)
        arm.run(0.06)
    assert np.abs(np.array(arm.forces[-120:]) - 10.0).max() < 3.0
    assert arm.place[1] > 0.06


@each_arm_and_type
@pytest.mark.parametrize("way", [(0.0, 0.0, 1.0), (0.6, -0.8, 0.0)])
def test_a_push_leads_it_and_it_stays_where_it_is_let_go(name, command_type, way):
    arm = Pressing(name, LIMIT | {"command_type": command_type})
    arm.aim(0.0, 0.0, GAP)
    arm.surface.push[:] = 8.0 * np.array(way)
    arm.run(0.5)
    start = arm.place
    np.testing.assert_allclose(start, (0.0, 0.0, GAP), atol=1e-4)
    arm.surface.push[:] = 20.0 * np.array(way)
    arm.run(2.0)
    arm.surface.push[:] = 0.0
    left = arm.place
    np.testing.assert_allclose(left - start, 2.0 * 0.002 * 10.0 * np.array(way), atol=2e-3)
    arm.run(3.0)
    np.testing.assert_allclose(arm.place, left, atol=1e-3)
    assert (arm.status().state, arm.task.has_goal) == ("reached", False)


def test_a_pause_and_a_change_of_parameters_keep_the_force():
    arm = Pressing("panda", SLOW | {"command_type": "position", "sim.stiffness": [2000.0] * 7})
    arm.aim(*DEEP)
    arm.run(3.0)
    for changes in ({"solver": "dls"}, {"solver": None}, {"limits.default_acceleration": 5.0}):
        arm.enable(False)
        arm.run(1.0)
        arm.update(changes)
        arm.enable(True)
        arm.run(1.0)
    np.testing.assert_allclose(arm.forces[150:], 10.0, rtol=0.1)


def test_a_corner_holds_it_at_rest():
    arm, q = (
        framed("arm7", {"task.tool": {"max_force": 10.0, "max_linear_speed": 0.03}}),
        ready("arm7"),
    )
    start, task, forces = tool("arm7", q), arm.tasks["tool"], []
    task.set_target(shifted(start, 0.06, 0.0, -0.04))

    def feel(_time):
        x, _, z = arm.robot.frame_pose(arm.kinematics.q, "tool0").translation - start.translation
        forces.append(5e3 * np.array([min(0.0, 0.03 - x), 0.0, max(0.0, -0.01 - z)]) * bool(forces))
        task.set_wrench([*forces[-1], 0.0, 0.0, 0.0])

    path = run(arm, q, 8.0, 0.008, each=feel).q
    assert np.linalg.norm(forces, axis=1).max() < 20.0
    assert np.linalg.norm(forces[-1]) == pytest.approx(10.0, rel=0.05)
    assert pose_error(tool("arm7", path[-1]), tool("arm7", path[-100]))[0] < 1e-4


@pytest.mark.parametrize("free_axis", [[], [0.0, 0.0, 1.0]])
def test_a_torque_turns_it(free_axis):
    arm = framed("panda", {"task.tool": {"max_torque": 1.0, "free_axis": free_axis}})
    start, task = tool("panda", ready("panda")), arm.tasks["tool"]
    task.set_target(start)

    def twist(time):
        task.set_wrench(pin.Force(np.array([50.0, 0.0, 0.0, 0.0, 2.0 * (time < 1.0), 0.0])))

    end = tool("panda", run(arm, ready("panda"), 3.0, 0.008, each=twist).q[-1])
    turned = pin.exp3(np.array([0.0, 0.2, 0.0])) @ start.rotation
    np.testing.assert_allclose(end.rotation[:, 2], turned[:, 2], atol=0.01)
    assert pose_error(end, start)[0] < 1e-3


def test_limits_and_higher_tasks_outrank_a_push():
    start = tool("arm7", ready("arm7"))
    lid = {
        "type": "box",
        "frame": "tool0",
        "min": [-9.0] * 3,
        "max": [9.0, 9.0, start.translation[2] + 0.02],
    }
    arm = Pressing("arm7", LIMIT | {"constraints": ["lid"], "constraint.lid": lid})
    arm.aim(0.0, 0.0, GAP)
    arm.surface.push[:] = 0.0, 0.0, 40.0
    arm.run(3.0)
    assert 0.01 < arm.place[2] - GAP <= 0.02


@each_arm_and_type
def test_a_wrench_that_stops_coming_stops_the_robot(name, command_type):
    arm = Pressing(name, SLOW | {"command_type": command_type})
    arm.aim(0.1, 0.0, 0.05)
    arm.run(0.5)
    arm.is_sensing = False
    arm.run(0.3)
    place = arm.place
    arm.run(1.0)
    np.testing.assert_allclose(arm.place, place, atol=1e-5)
    assert (arm.status().state, arm.status().cause) == ("stale", "no wrench for tool")
    arm.is_sensing = True
    arm.run(1.0)
    assert arm.place[0] > place[0] + 0.01


def test_without_a_loop_it_brakes_for_want_of_a_wrench():
    arm, q = framed("ur5", {"task.tool.max_force": 10.0}), ready("ur5")
    arm.tasks["tool"].set_target(shifted(tool("ur5", q), 0.0, 0.3, 0.0))
    assert not arm.step(q, 0.01).any()
    assert (arm.status.state, arm.status.cause) == ("blocked", "no wrench for tool")
    arm.tasks["tool"].set_wrench(np.zeros(6))
    velocity = run(copy.deepcopy(arm), q, 0.6, 0.01).velocity
    assert (velocity[15].any(), velocity[-1].any()) == (True, False)


def test_a_sensor_s_torque_is_taken_about_the_tool():
    arm = framed("arm7", {"task.tool.offset": [0.0, 0.0, 0.1]})
    arm.kinematics.update(q := ready("arm7") + 0.3)
    reading, task = np.array([1.0, 2.0, 3.0, 0.4, 0.5, 0.6]), arm.tasks["tool"]
    task.set_wrench_at(arm.kinematics, "tool0", reading)
    there = task.offset.actInv(pin.Force(reading)).vector.reshape(2, 3)
    np.testing.assert_allclose(task.touch.wrench, there @ tool("arm7", q).rotation.T)
    task.set_wrench_at(arm.kinematics, arm.robot.root_frame, reading)
    np.testing.assert_allclose(task.touch.wrench.ravel(), reading)


def test_bad_input_is_refused():
    task = framed("arm7").tasks["tool"]
    for wrench in ([1.0] * 3, [np.nan] * 6, "push"):
        with pytest.raises(RedundancyIKError, match="the wrench of 'tool'"):
            task.set_wrench(wrench)
    for kind, key in (("position", "max_torque"), ("orientation", "max_force")):
        with pytest.raises(RedundancyIKError, match=f"{key}: this task holds no"):
            Controller.from_parameters(
                robot("arm7"), stack(tool={"type": kind, "frame": tip("arm7"), key: 1.0})
            )
