"""The measures, repeatability and reachable space, against answers known in closed form."""

import numpy as np
import pytest
from robots import controller, ready, robot

from redundancy_ik import RedundancyIKError, Sphere
from redundancy_ik.analysis import (
    Dexterity,
    freedom_by_level,
    joint_range_availability,
    lie_bracket_residual,
    reachable_boundary,
    run_laps,
)
from redundancy_ik.model.kinematics import Kinematics

Q = ready("planar3")
WITH_POSTURE = {"tasks": ["tool", "rest"], "task": {"rest": {"type": "posture"}}}


def test_measures_equal_their_definitions():
    arm, q = robot("arm7"), ready("arm7") + 0.3
    kinematics = Kinematics(arm)
    kinematics.update(q)
    jacobian = arm.frame_jacobian(q, "tool0")[[0, 1, 2, 5]]
    square, response = jacobian @ jacobian.T, jacobian @ np.linalg.inv(kinematics.mass_matrix())
    measures, u = Dexterity(arm, q, "tool0", rotation_axes="z"), np.array([0.6, 0.0, 0.8, 0.0])
    speed, force = (u @ np.linalg.solve(square, u)) ** -0.5, (u @ square @ u) ** -0.5
    for measured, defined in [
        (measures.manipulability, np.linalg.det(square) ** 0.5),
        (measures.dynamic_manipulability, np.linalg.det(response @ response.T) ** 0.5),
        (measures.smallest_singular_value, np.linalg.eigvalsh(square)[0] ** 0.5),
        (measures.condition_number, np.linalg.cond(jacobian)),
        (measures.isotropy, 1.0 / np.linalg.cond(jacobian)),
        (measures.task_compatibility([3, 0, 4]), speed),
        (measures.task_compatibility([3, 0, 4], "force"), force),
        (measures.task_compatibility([3, 0, 4, 0, 0, 0], "speed_accuracy"), 1.0 / speed),
        (measures.task_compatibility([3, 0, 4], "force_accuracy"), 1.0 / force),
    ]:
        assert measured == pytest.approx(defined, rel=1e-6)


def test_more_rows_than_joints_is_singular():
    measures = Dexterity(robot("planar3"), Q, "tool0")
    assert measures.manipulability == measures.dynamic_manipulability == measures.isotropy == 0.0
    assert measures.condition_number == np.inf
    assert measures.task_compatibility([0, 0, 1]) < 1e-12


def test_joint_range_availability():
    panda = robot("panda")
    lower, upper = panda.min_position, panda.max_position
    for share, expected in ((0.0, 0.0), (0.25, 0.75), (0.5, 1.0), (1.0, 0.0)):
        q = lower + share * (upper - lower)
        assert joint_range_availability(panda, q) == pytest.approx(expected, abs=1e-12)
    assert joint_range_availability(robot("planar3"), Q) == 1.0


@pytest.mark.parametrize("q2", [1.0, 0.01, 0.0])
def test_the_algorithmic_singularity_is_where_choi_says(q2):
    q3, (l1, l2, l3) = 1.2, (0.35, 0.35, 0.26)
    spanning = [
        l2 * l3 * np.sin(q3),
        -l3 * (l1 * np.sin(q2 + q3) + l2 * np.sin(q3)),
        l1 * (l2 * np.sin(q2) + l3 * np.sin(q2 + q3)),
    ]
    tool, heading = freedom_by_level(controller("planar3"), [0.3, q2, q3])
    assert (tool.tasks, tool.spare, heading.spare) == (("tool",), 1, 0 if q2 else 1)
    assert tool.alone == pytest.approx(tool.remaining)
    assert heading.alone == pytest.approx(3.0**0.5)
    assert heading.remaining == pytest.approx(l1 * l2 * np.sin(q2) / np.linalg.norm(spanning))


def test_the_lie_bracket_predicts_the_drift_of_a_small_loop():
    made, radius = controller("planar3", solver="pseudoinverse", tasks=["tool"]), 0.01
    made.update({"limits.default_acceleration": 1e6})
    start = made.robot.frame_pose(Q, "tool0").translation

    def path(time):
        c, s = np.cos(time), np.sin(time)
        return start + radius * np.array([c - 1.0, s, 0.0]), radius * np.array([-s, c, 0.0])

    laps = run_laps(made, Q, "tool", path, 2.0 * np.pi, laps=2, dt=0.005)
    assert laps.drift == pytest.approx(lie_bracket_residual(made, Q) * np.pi * radius**2, rel=0.05)


@pytest.mark.parametrize("name", ["planar3", "arm7"])
@pytest.mark.parametrize(
    ("solver", "repeats"),
    [
        ("task_priority", False),
        ("pseudoinverse", False),
        ("extended_jacobian", True),
        ("inverse_function", True),
    ],
)
def test_the_lie_bracket_tells_repeatable_solvers(solver, repeats, name):
    residual = lie_bracket_residual(controller(name, solver=solver, **WITH_POSTURE), ready(name))
    assert residual < 1e-4 if repeats else residual > 0.1


@pytest.mark.parametrize("solver", ["transpose", "acceleration"])
def test_the_lie_bracket_refuses_other_kinds_of_law(solver):
    with pytest.raises(RedundancyIKError, match=f"solver '{solver}' has none"):
        lie_bracket_residual(controller("planar3", solver=solver), Q)


RAYS = [[np.cos(angle), np.sin(angle), 0.0] for angle in (0.5, 1.5, 2.5)]


def test_the_boundary_of_a_free_arm_is_its_length():
    points = reachable_boundary(controller("planar3"), Q, "tool", RAYS)
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.96, abs=1e-3)
    travel = points - [0.0, 0.5, 0.0]
    assert np.abs(np.cross(travel, RAYS)).max() < 0.03


def test_a_higher_task_shrinks_the_boundary():
    made = controller("planar3", tasks=["heading", "tool"])
    made.tasks["heading"].set_target(made.robot.frame_pose([np.pi / 2, 0, 0], "tool0").rotation)
    wrists = reachable_boundary(made, Q, "tool", RAYS) - [0.0, 0.26, 0.0]
    assert np.linalg.norm(wrists, axis=1) == pytest.approx(0.7, abs=1e-3)


def test_an_obstacle_is_a_boundary():
    made = controller("planar3", collision={"enabled": True})
    made.obstacles.set("wall", Sphere(10.0), [0.0, 10.8, 0.0])
    assert 0.7 < reachable_boundary(made, Q, "tool", [[0, 1, 0]])[0, 1] < 0.8


def test_the_controller_is_left_as_it_was():
    made, untouched = controller("planar3"), controller("planar3")
    for each in (made, untouched):
        each.tasks["tool"].set_target([0.1, 0.6, 0.0])
        each.step(Q, 0.01)
    freedom_by_level(made, Q + 1.0)
    lie_bracket_residual(made, Q + 1.0)
    reachable_boundary(made, Q + 0.1, "tool", RAYS[:1])
    run_laps(made, Q, "tool", lambda time: ([0.0, 0.7, 0.0], None), 0.1, laps=1)
    assert np.array_equal(made.step(Q, 0.01), untouched.step(Q, 0.01))


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda c: Dexterity(c.robot, Q, "tool1"), "Did you mean 'tool0'"),
        (lambda c: Dexterity(c.robot, Q[:2], "tool0"), "must have shape"),
        (lambda c: Dexterity(c.robot, Q, "tool0", axes="", rotation_axes=""), "both empty"),
        (lambda c: reachable_boundary(c, Q, "heading", RAYS), "has no position"),
        (lambda c: reachable_boundary(c, Q, "tol", RAYS), "Did you mean 'tool'"),
        (lambda c: reachable_boundary(c, Q, "tool", [[0, 0, 1]]), "must lie within"),
        (lambda c: reachable_boundary(c, Q, "tool", [1, 0, 0]), "each direction must have shape"),
        (lambda c: run_laps(c, Q, "tool", lambda t: Q, 1.0), "must return a tuple"),
        (lambda c: run_laps(c, Q, "tool", None, 1e9), "over the limit"),
        (lambda c: run_laps(c, Q, "tool", None, 1.0, laps=0), "laps: expected a number above 0"),
    ],
)
def test_bad_input_is_named(call, reason):
    with pytest.raises(RedundancyIKError, match=reason):
        call(controller("planar3"))
