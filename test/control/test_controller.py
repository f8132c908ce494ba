"""The controller's interface: configuration, changes, targets and refusals."""

import gc
import weakref
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from robots import OURS, config, controller, pose_error, ready, robot, run, shifted, stack

from redundancy_ik import (
    Controller,
    Damping,
    JointCentering,
    PoseTask,
    RedundancyIKError,
    Solver,
    Task,
    load_parameters,
)

ELBOW = {"type": "position", "frame": "link4"}


def tool(q):
    return robot("arm7").frame_pose(q, "tool0")


def moving(**changes):
    """A controller in mid-motion, and where it is."""
    arm = controller("arm7", **changes)
    arm.tasks["tool"].set_target(tool(ready("arm7") + 0.4))
    return arm, run(arm, ready("arm7"), 0.2).q[-1]


@pytest.mark.parametrize("name", [*OURS, "panda", "ur5"])
def test_every_ready_configuration_holds_its_start(name):
    arm = Controller.from_parameters(robot(name), config(name))
    run(arm, ready(name), 2.0)
    assert arm.status.state == "reached"


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "stored").glob("*.yaml")), ids=lambda p: p.stem
)
def test_files_stored_with_a_release_open_whole(path):
    given = load_parameters(path)
    opened = Controller.from_parameters(robot("arm7"), given).parameters
    assert {key: opened[key] for key in given} == given


WRONG = {
    "Did you mean 'solver'": {"solvr": "dls"},
    "Did you mean 'nakamura'": {"solver": "nakamora"},
    "Did you mean 'damping.method'": {"damping": {"metod": "none"}},
    "Did you mean 'filtered'": {"damping.method": "filter"},
    "Did you mean 'task.tool.gain'": {"task.tool.gian": 1.0},
    "Did you mean 'choi.epsilon'": {"choi.epsilom": 1.0},
    "task.tool.frame: .* Did you mean 'tool0'": {"task.tool.frame": "tool_0"},
    "task.tool.type: .* Did you mean 'pose'": {"task.tool.type": "poes"},
    "Did you mean 'rest'": {"tasks": ["tool", "rst"]},
    "Did you mean 'j1'": {"joint_limits": {"J1": {"max_velocity": 1.0}}},
    "Did you mean 'joint_limits.j1.max_velocity'": {"joint_limits.j1.max_vel": 1.0},
    "min_position 1 is above": {"joint_limits.j1": {"min_position": 1, "max_position": 0}},
    "task.tool.gain: expected at least 0": {"task.tool.gain": -1},
    "finite": {"task.tool.gain": float("nan")},
    "decimal point": {"task.tool.gain": "0,5"},
    "expected a number, got True": {"limits.margin": True},
    "whole number": {"svd.max_sweeps": 1.5},
    "true or false": {"task.tool.enabled": "no"},
    "in quotes": {"task.tool.axes": "xq"},
    "no axes left": {"task.tool": {"axes": "", "rotation_axes": ""}},
    "listed twice": {"tasks": ["tool", "tool"]},
    "expected a list": {"tasks": "tool"},
    "no tasks": {"tasks": []},
    "task.new.type is missing": {"tasks": ["new"], "task.new.frame": "link4"},
    "task.new.frame is missing": {"tasks": ["new"], "task.new.type": "pose"},
    "letters, digits": {"task": {"my arm": ELBOW}},
    "limit of 256": {"task": {f"t{i}": ELBOW for i in range(300)}},
    "root_frame cannot change": {"root_frame": "link2"},
    "command_type cannot change": {"command_type": "position"},
    "are not the robot's": {"joints": ["j2", "j1"]},
    "cannot read 'none.srdf'": {"collision": {"enabled": True, "srdf": "none.srdf"}},
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_refused_change_names_its_cause_and_alters_nothing(cause):
    (arm, q), (twin, _) = moving(), moving()
    good = {
        "task.rest.gain": 3.0,
        "limits.default_acceleration": 1.0,
        "joint_limits.j2.max_position": 1.0,
    }
    with pytest.raises(RedundancyIKError, match=cause):
        arm.update(good | WRONG[cause])
    assert arm.parameters == twin.parameters
    assert np.array_equal(run(arm, q, 0.1).q, run(twin, q, 0.1).q)
    arm.update({})
    assert arm.tasks["rest"].settings == twin.tasks["rest"].settings


@pytest.mark.parametrize(
    ("key", "written", "read"),
    [
        ("gain", 5, 5.0),
        ("gain", np.float32(2), 2.0),
        ("type", "Pose", "pose"),
        ("axes", True, "y"),
        ("axes", ["x", True], "xy"),
        ("axes", "Z, X", "xz"),
        ("frame", "/link4", "link4"),
    ],
)
def test_lenient_spellings(key, written, read):
    value = controller("arm7", task={"tool": {key: written}}).parameters[f"task.tool.{key}"]
    assert (value, type(value)) == (read, type(read))


def test_moveit_joint_limits():
    limits = {
        "j1": {
            "has_velocity_limits": True,
            "max_velocity": 0.5,
            "has_acceleration_limits": False,
            "max_acceleration": 1,
        },
        "j2": {
            "max_acceleration": 8,
            "min_position": -1,
            "max_velocity": 0,
            "has_jerk_limits": True,
            "max_jerk": 9,
        },
    }
    arm = controller("arm7", joint_limits=limits)
    assert arm.limits.max_jerk[:2].tolist() == [np.inf, 9.0]
    assert arm.limits.max_velocity[:2].tolist() == [0.5, arm.robot.max_velocity[1]]
    assert arm.limits.max_acceleration[:2].tolist() == [15.0, 8.0]
    assert arm.limits.min_position[1] == -1.0


def test_targets_and_velocity_survive_changes():
    arm, q = moving()
    task, goal = arm.tasks["tool"], arm.tasks["tool"].target
    last = arm.step(q, 0.002)
    for change in (
        {"solver": "dls"},
        {"solver": None, "tasks": ["tool", "elbow", "rest"], "task.elbow": ELBOW},
        {"task.tool": {"gain": 8, "axes": "xy"}},
        {"task.tool.enabled": False},
        {"task.tool": {"enabled": True, "axes": None}, "task.elbow.type": "posture"},
        {"tasks": ["tool"], "task.elbow": None},
    ):
        arm.update(change)
        velocity = arm.step(q, 0.002)
        assert np.abs(velocity - last).max() <= 15.0 * 0.002 + 1e-12
        assert np.abs(velocity).max() > 0.1
        last = velocity
    assert arm.tasks["tool"] is task
    assert not any(key.startswith("task.elbow") for key in arm.parameters)
    assert max(pose_error(tool(run(arm, q, 4.0).q[-1]), goal)) < 1e-3


def test_a_goal_for_one_frame_is_not_applied_to_another():
    arm, q = moving()
    arm.update({"task.tool.frame": "link4"})
    arm.step(q, 0.002)
    np.testing.assert_allclose(arm.tasks["tool"].target, arm.robot.frame_pose(q, "link4"))


def test_a_task_with_no_goal_holds_where_it_became_active():
    arm, q = moving(tasks=["tool", "elbow"], task={"elbow": ELBOW | {"enabled": False}})
    arm.update({"task.elbow.enabled": True})
    q = run(arm, q + 0.01, 0.1).q[0]
    np.testing.assert_allclose(
        arm.tasks["elbow"].target, arm.robot.frame_pose(q, "link4").translation
    )


def test_hold_drops_the_goal():
    arm, q = moving()
    arm.hold()
    assert max(pose_error(tool(run(arm, q, 3.0).q[-1]), tool(q))) < 1e-3


def test_brake_keeps_the_tools_direction_and_the_acceleration_limit():
    arm, q = moving()
    velocities = np.array([arm.step(q, 0.002)])
    for _ in range(100):
        at = q + 0.002 * velocities.sum(axis=0)
        velocities = np.vstack([velocities, arm.brake(0.002, at)])
    assert np.abs(np.diff(velocities, axis=0)).max() == pytest.approx(0.03)
    points = np.array([tool(at).translation for at in q + 0.002 * np.cumsum(velocities, axis=0)])
    direction = (arm.robot.frame_jacobian(q, "tool0") @ velocities[0])[:3]
    aside = np.cross(points - tool(q).translation, direction / np.linalg.norm(direction))
    assert np.abs(aside).max() < 5e-5
    assert not velocities[-1].any()


def test_the_status_follows_a_new_target_at_once():
    arm = controller("arm7")
    assert arm.status.state == "tracking"
    arm.step(ready("arm7"), 0.002)
    assert arm.status.state == "reached"
    arm.tasks["tool"].set_target(shifted(tool(ready("arm7")), 0.1, 0, 0))
    status = arm.status
    assert (status.state, status.tasks["tool"].position_error) == ("tracking", pytest.approx(0.1))
    expected = np.linalg.svd(arm.robot.frame_jacobian(ready("arm7"), "tool0"))[1][-1]
    assert status.tasks["tool"].smallest_singular_value == pytest.approx(expected)


def test_a_step_returns_an_array_of_its_own():
    arm, q = moving()
    first = arm.step(q, 0.002)
    kept = first.copy()
    arm.step(list(q + 0.1), 1)[:] = 0.0
    assert np.array_equal(first, kept)


@pytest.mark.parametrize(
    ("q", "dt", "cause"),
    [
        (np.zeros(6), 0.01, r"j1, j2.*shape \(7,\)"),
        (np.r_[np.zeros(6), np.nan], 0.01, "finite"),
        ("upright", 0.01, "numbers"),
        (np.zeros(7, complex), 0.01, "numbers"),
        (np.zeros(7), 0.0, "dt"),
        (np.zeros(7), np.inf, "dt"),
        (np.zeros(7), None, "dt"),
    ],
)
def test_a_wrong_step_is_refused(q, dt, cause):
    (arm, here), (twin, _) = moving(), moving()
    with pytest.raises(RedundancyIKError, match=cause):
        arm.step(q, dt)
    assert np.array_equal(arm.step(here, 0.002), twin.step(here, 0.002))


@pytest.mark.parametrize(
    ("kind", "target", "velocity", "cause"),
    [
        ("pose", np.zeros(3), None, "SE3"),
        ("pose", pin.SE3(2 * np.eye(3), np.zeros(3)), None, "rotation"),
        ("pose", np.diag([1.0, 1, -1, 1]), None, "rotation"),
        ("pose", pin.SE3(np.eye(3), np.array([np.inf, 0, 0])), None, "finite"),
        ("pose", np.eye(4), np.zeros(3), "velocity"),
        ("position", np.array([0, np.nan, 0]), None, "finite"),
        ("position", np.zeros(3), [np.nan] * 3, "velocity"),
        ("orientation", np.zeros((3, 3)), None, "rotation"),
        ("axis", np.zeros(3), None, "zero"),
        ("posture", {"j1": 0.0, "jj2": 0.0}, None, "Did you mean 'j2'"),
        ("posture", np.zeros(7), np.zeros(2), "velocity"),
    ],
)
def test_a_wrong_target_leaves_the_earlier_one(kind, target, velocity, cause):
    where = {} if kind == "posture" else {"frame": "tool0"}
    arm = Controller.from_parameters(robot("arm7"), stack(it={"type": kind} | where))
    arm.step(ready("arm7"), 0.002)
    before = np.array(arm.tasks["it"].target)
    with pytest.raises(RedundancyIKError, match=cause):
        arm.tasks["it"].set_target(target, velocity)
    assert np.array_equal(arm.tasks["it"].target, before)


def test_a_wrong_task_name_lists_the_right_ones():
    with pytest.raises(RedundancyIKError, match="Did you mean 'tool'"):
        controller("arm7").tasks["tol"]


def test_a_partial_posture_moves_its_joints_alone():
    arm = Controller.from_parameters(robot("arm7"), stack(rest={"type": "posture", "gain": 5}))
    arm.tasks["rest"].set_target({"j3": 0.5})
    expected = np.where(np.arange(7) == 2, 0.5, ready("arm7"))
    np.testing.assert_allclose(run(arm, ready("arm7"), 3.0).q[-1], expected, atol=1e-5)


def test_uncommanded_joints_count():
    whole = robot("arm7")
    wrist = type(whole)(whole.description, whole.joint_names[1:])
    arm = Controller.from_parameters(wrist, {"frame": "tool0"})
    arm.step(ready("arm7")[1:], 0.002)
    arm.set_uncommanded({"j1": 0.1})
    end = run(arm, ready("arm7")[1:], 5.0).q[-1]
    assert max(pose_error(tool(np.r_[0.1, end]), tool(np.r_[0.0, ready("arm7")[1:]]))) < 1e-3


def test_typed_objects_build_the_same_controller():
    task = PoseTask("tool", frame="tool0", gain=3.0, position_first=True)
    typed = Controller(
        robot("arm7"), [task, JointCentering("rest")], damping=Damping("constant", 0.1)
    )
    named = Controller.from_parameters(
        robot("arm7"),
        {"frame": "tool0", "task.tool.gain": 3, "damping": {"method": "constant", "lambda": 0.1}},
    )
    task.set_target(tool(np.ones(7)))
    named.tasks["tool"].set_target(tool(np.ones(7)))
    assert np.array_equal(run(typed, ready("arm7"), 0.5).q, run(named, ready("arm7"), 0.5).q)


class Poisoned(Task):
    def evaluate(self, kinematics):
        return np.full((1, 7), np.nan), np.zeros(1)


class Wild(Solver):
    answer = None

    def solve(self, problem):
        return np.full(7, self.answer)


@pytest.mark.parametrize("solver", ["task_priority", "nakamura"])
def test_a_task_that_gives_nan_brakes_the_robot(solver):
    arm = Controller(robot("arm7"), [Poisoned("bad")], parameters={"solver": solver})
    arm.reset(np.ones(7))
    velocity = run(arm, ready("arm7"), 1.0).velocity
    assert (velocity[0, 0], velocity[-1, 0]) == (pytest.approx(0.97), 0.0)
    assert arm.status.state == "blocked"


@pytest.mark.parametrize("answer", [np.nan, np.inf, 1e308, -50.0])
def test_no_solver_can_break_a_limit(answer):
    solver = Wild()
    solver.answer = answer
    arm = Controller(robot("arm7"), [PoseTask("tool", frame="tool0")], solver)
    path = run(arm, ready("arm7"), 5.0).q
    assert np.all((path > arm.limits.min_position) & (path < arm.limits.max_position))


def test_a_change_frees_the_old_pipeline_without_a_collection():
    arm, _ = moving(collision={"enabled": True})
    gc.disable()
    try:
        old = weakref.ref(arm._pipeline.problem)
        arm.update({})
        assert old() is None
    finally:
        gc.enable()
