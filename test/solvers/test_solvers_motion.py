"""The papers' solvers in a closed loop, on real robots."""

import numpy as np
import pytest
from robots import assert_inside, controller, pose_error, ready, robot, run

from redundancy_ik import Controller, PositionTask, RedundancyIKError, Robot, Sphere
from redundancy_ik.solvers.inverse_function import InverseFunction

NAMES = [
    "chiaverini",
    "chiaverini_successive",
    "choi",
    "pseudoinverse",
    "transpose",
    "extended_jacobian",
    "inverse_function",
    "acceleration",
]
LEAST_TORQUE = {"solver": "acceleration", "acceleration": {"least_torque": True}}
every_solver = pytest.mark.parametrize(
    "choice", [*({"solver": name} for name in NAMES), LEAST_TORQUE], ids=[*NAMES, "least_torque"]
)
TURN = np.array([0.4, 0.3, -0.3, 0.35, 0.3, -0.3, 0.5])


def arrives(made, q, goal):
    frame = made.tasks["tool"].frame

    def is_there(q):
        return max(pose_error(made.robot.frame_pose(q, frame), goal)) < 1e-3

    seconds = 120.0 if made.parameters["solver"] == "transpose" else 8.0
    return is_there(run(made, q, seconds, dt=0.02, until=is_there).q[-1])


@every_solver
@pytest.mark.parametrize("name", ["arm7", "panda"])
def test_takes_over_in_motion_and_arrives(name, choice):
    made = controller(name)
    goal = made.robot.frame_pose(ready(name) + TURN, made.tasks["tool"].frame)
    made.tasks["tool"].set_target(goal)
    before = run(made, ready(name), 0.2)
    made.update(choice)
    after = run(made, before.q[-1], 0.1)
    assert np.abs(after.velocity[0] - before.velocity[-1]).max() <= 15.0 * 0.002 + 1e-9
    assert np.all(after.velocity @ before.velocity[-1] > 0.0)
    assert arrives(made, after.q[-1], goal)


@every_solver
@pytest.mark.parametrize("name", ["arm7", "panda"])
def test_is_calm_at_a_goal_out_of_reach_with_lag_and_noise(name, choice):
    made = controller(name, **choice)
    goal = made.robot.frame_pose(ready(name), made.tasks["tool"].frame)
    goal.translation = np.array([1.2, -0.5, 1.2])
    made.tasks["tool"].set_target(goal)
    result = run(made, ready(name), 10.0, dt=0.01, lag=0.03, noise=1e-4)
    assert_inside(made, result.q)
    assert np.abs(result.velocity[-100:]).max() < 0.1


@every_solver
def test_copes_with_dependent_and_empty_rows(choice):
    """Six rows of rank three, a repeated task, and an avoidance task with nothing to avoid."""
    tasks = {
        "tool": {"type": "pose", "axes": "xyz"},
        "again": {"type": "position", "frame": "tool0"},
        "avoid": {"type": "obstacle_avoidance"},
    }
    made = controller("planar3", tasks=["avoid", "tool", "again"], task=tasks, **choice)
    made.obstacles.set("far", Sphere(0.1), [5.0, 0.0, 0.0])
    goal = made.robot.frame_pose(ready("planar3") + 0.2, "tool0")
    made.tasks["tool"].set_target(goal)
    made.tasks["again"].set_target(goal.translation)
    assert arrives(made, ready("planar3"), goal)


@every_solver
def test_leaves_a_locked_joint_alone(choice):
    made = controller("arm7", **choice)
    with pytest.warns(match="locked"):
        made.update({"joint_limits.j3": {"min_position": 0.0, "max_position": 0.0}})
    goal = made.robot.frame_pose(ready("arm7") + TURN * (np.arange(7) != 2), "tool0")
    made.tasks["tool"].set_target(goal)
    assert arrives(made, ready("arm7"), goal)


@every_solver
def test_runs_or_refuses_a_stack_with_no_levels(choice):
    made = controller("arm7", tasks=["rest"], task={"rest": {"type": "posture", "gain": 3.0}})
    if choice["solver"] in ("transpose", "inverse_function"):
        with pytest.raises(RedundancyIKError, match="only postures and objectives"):
            made.update(choice)
        assert made.parameters["solver"] == "task_priority"
        return
    made.update(choice)
    made.tasks["rest"].set_target(ready("arm7") + TURN)
    q = run(made, ready("arm7"), 5.0, dt=0.02).q[-1]
    assert q == pytest.approx(ready("arm7") + TURN, abs=1e-3)


@every_solver
def test_starts_from_an_exact_singularity(choice):
    made = controller("arm7", **choice)
    goal = made.robot.frame_pose(np.zeros(7), "tool0")
    goal.translation[2] -= 0.2
    made.tasks["tool"].set_target(goal)
    assert arrives(made, np.zeros(7), goal)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"solver": "extended_jacobian", "tasks": ["tool"]}, "1 spare joint.*joint_centering"),
        ({"inverse_function.joints": ["j33"]}, "Did you mean 'j3'"),
        ({"inverse_function.joints": ["j3", "j3"]}, "list each once"),
        ({"inverse_function.anchor": [0.0]}, "expected 7 positions"),
        ({"inverse_function.slopes": [1.0]}, "expected 6 numbers"),
        ({"choi.epsilon": 0.0}, "choi.epsilon: expected at least"),
    ],
)
def test_refusals_give_the_reason(changes, reason):
    made = controller("arm7", solver="inverse_function")
    before = made.parameters
    with pytest.raises(RedundancyIKError, match=reason):
        made.update(changes)
    assert made.parameters == before


def test_least_torque_needs_masses():
    bare = Robot.from_urdf(
        '<robot name="r"><link name="a"/><link name="b"/><joint name="j" type="continuous">'
        '<parent link="a"/><child link="b"/><limit velocity="1" effort="1"/></joint></robot>'
    )
    with pytest.raises(RedundancyIKError, match="needs <inertial>"):
        Controller.from_parameters(bare, {"frame": "b", **LEAST_TORQUE})


def test_least_torque_lowers_the_torque():
    def torque(**choice):
        made = controller("arm7", tasks=["tool"], **choice)
        made.tasks["tool"].set_target(made.robot.frame_pose(ready("arm7") + TURN, "tool0"))
        result, model, torques = run(made, ready("arm7"), 1.5, dt=0.005), made.kinematics, []
        changes = np.diff(result.velocity, axis=0, prepend=0.0) / 0.005
        for q, velocity, change in zip(result.q, result.velocity, changes, strict=False):
            model.update(q)
            coriolis = model.bias_torque(velocity) - model.bias_torque(np.zeros(7))
            torques.append(model.mass_matrix() @ change + coriolis)
        return np.linalg.norm(torques)

    assert torque(**LEAST_TORQUE) < 0.95 * torque(solver="acceleration")


def test_transpose_is_stable_at_any_gain():
    made = controller("planar3", solver="transpose", transpose={"response_time": 0.0})
    made.update({"task.tool.gain": 1e4, "task.heading.gain": 1e4})
    made.update({"limits.default_acceleration": 1e6})
    goal = made.robot.frame_pose(ready("planar3") + 0.1, "tool0")
    for name in ("tool", "heading"):
        made.tasks[name].set_target_pose(goal)
    result = run(made, ready("planar3"), 10.0, dt=0.01)
    assert max(pose_error(made.robot.frame_pose(result.q[-1], "tool0"), goal)) < 1e-4
    assert np.abs(result.velocity[-1]).max() < 1e-3


def test_pseudoinverse_says_when_it_is_damped_and_is_bare_under_none():
    def far(method):
        made = controller("arm7", solver="pseudoinverse", damping={"method": method})
        goal = made.robot.frame_pose(ready("arm7"), "tool0")
        goal.translation[0] += 1.0
        made.tasks["tool"].set_target(goal)
        result = run(made, ready("arm7"), 5.0, dt=0.01)
        return made, result.q[-1], np.abs(result.velocity[-50:]).max()

    assert far("none")[2] > 0.5
    made, q, _ = far("auto")
    assert "damped" in made.status.report
    goal = made.robot.frame_pose(ready("arm7"), "tool0")
    made.tasks["tool"].set_target(goal)
    assert arrives(made, q, goal)
    assert made.status.report == ""


def test_extended_jacobian_reports_an_objective_with_no_optimum():
    """The planar arm's joints have no limits, so joint centring is flat."""
    rest = {"rest": {"type": "joint_centering"}}
    made = controller("planar3", solver="extended_jacobian", tasks=["tool", "rest"], task=rest)
    made.tasks["tool"].set_target([0.1, 0.6, 0.0])
    run(made, ready("planar3"), 2.0, dt=0.01)
    assert made.status.state == "reached"
    assert "algorithmic singularity" in made.status.report


def inverse_function(**settings):
    changes = {"solver": "inverse_function", "inverse_function": settings, "tasks": ["tool"]}
    return controller("planar3", **changes)


def test_inverse_function_reports_leaving_its_workspace():
    made = inverse_function(joints=["j3"])
    made.tasks["tool"].set_target([0.0, 0.9, 0.0])  # in reach only with j3 straighter
    q = run(made, ready("planar3"), 4.0, dt=0.01).q[-1]
    assert q[2] == pytest.approx(ready("planar3")[2])
    assert made.status.state == "blocked"
    assert "outside the invertible workspace" in made.status.report
    made.tasks["tool"].set_target([0.1, 0.6, 0.0])
    run(made, q, 3.0, dt=0.01)
    assert (made.status.state, made.status.report) == ("reached", "")


def test_held_joints_follow_their_function_of_the_target():
    anchor = ready("planar3")
    offset = np.array([0.0, 0.9, 0.0]) - robot("planar3").frame_pose(anchor, "tool0").translation

    class Cubic(InverseFunction):
        def held_positions(self, anchor, offset):
            return anchor - 16.0 * offset[1] ** 3

    linear = inverse_function(joints=["j3"], slopes=[0.0, -2.5], anchor=anchor)
    tool = PositionTask("tool", frame="tool0", axes="xy")
    cubic = Controller(robot("planar3"), [tool], Cubic(joints=["j3"], anchor=anchor))
    for made, change in ((linear, -2.5 * offset[1]), (cubic, -16.0 * offset[1] ** 3)):
        made.tasks["tool"].set_target([0.0, 0.9, 0.0])
        q = run(made, anchor + 0.2, 4.0, dt=0.01).q[-1]
        assert made.status.state == "reached"
        assert q[2] == pytest.approx(anchor[2] + change, abs=1e-6)


def test_a_held_joint_whose_reading_wraps_stays_put():
    made = inverse_function(joints=["j3"])
    made.step([0.5, 1.0, np.pi - 1e-6], 0.01)
    assert np.abs(made.step([0.5, 1.0, -np.pi + 1e-6], 0.01)).max() < 1e-4
