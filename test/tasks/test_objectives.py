"""The dexterity objectives."""

from functools import cache

import numpy as np
import pytest
from robots import URDFS, controller, pose_error, random_q, ready, robot, run

from redundancy_ik import Controller, RedundancyIKError, Robot
from redundancy_ik.analysis import Dexterity
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.settings.classes import task_types

DIRECTION = [0.6, 0.8, 0.0]
AIMS = ["speed", "force", "speed_accuracy", "force_accuracy"]
OBJECTIVES = {
    "manipulability": ({"type": "manipulability"}, lambda d: d.manipulability),
    "dynamic": ({"type": "dynamic_manipulability"}, lambda d: d.dynamic_manipulability),
    "condition": ({"type": "condition_number"}, lambda d: d.isotropy),
    **{
        aim: (
            {"type": "task_compatibility", "direction": DIRECTION, "aim": aim},
            lambda d, aim=aim: d.task_compatibility(DIRECTION, aim),
        )
        for aim in AIMS
    },
}
every_objective = pytest.mark.parametrize(
    ("settings", "measure"), OBJECTIVES.values(), ids=OBJECTIVES
)


@cache
def odd_arm():
    """arm7 with a joint that slides and one that mimics, commanded in part and out of order."""
    text = URDFS["arm7"].read_text()
    text = text.replace('"j3" type="revolute">', '"j3" type="prismatic">')
    mimic = '<mimic joint="j2" multiplier="-0.7" offset="0.3"/>'
    text = text.replace('"j5" type="revolute">', f'"j5" type="revolute">{mimic}')
    return Robot.from_urdf(text, ["j6", "j2", "j1", "j4", "j3"])


CASES = {
    "panda": lambda: (robot("panda"), {"frame": "panda_hand_tcp"}),
    "planar": lambda: (robot("planar3"), {"frame": "tool0", "axes": "xy", "rotation_axes": ""}),
    "mimic": lambda: (odd_arm(), {"frame": "tool0", "rotation_axes": "y"}),
    "backwards": lambda: (odd_arm(), {"frame": "link1", "base": "tool0", "rotation_axes": ""}),
    "two_arms": lambda: (robot("talos"), {"frame": "arm_left_7_link", "base": "arm_right_7_link"}),
    "rooted": lambda: (
        Robot(robot("figure49").description, root_frame="left_foot"),
        {"frame": "right_hand", "rotation_axes": "xz"},
    ),
}


@every_objective
@pytest.mark.parametrize("case", CASES)
def test_gradient_agrees_with_finite_differences(case, settings, measure):
    body, where = CASES[case]()
    settings = dict(settings)
    objective = task_types()[settings.pop("type")]("goal", **where, **settings)
    kinematics, random = Kinematics(body), np.random.default_rng(0)

    def value(q):
        kinematics.update(q)
        return objective.value(kinematics)

    for _ in range(3):
        q = random_q(body, random)
        along = random.normal(size=(5, len(q)))
        expected = [(value(q + 1e-5 * d) - value(q - 1e-5 * d)) / 2e-5 for d in along]
        kinematics.update(q)
        assert along @ objective.gradient(kinematics) == pytest.approx(expected, abs=2e-5)
        rounding = 0.07 if objective.type == "condition_number" else 1e-6
        level = np.log(measure(Dexterity(body, q, **where)))
        assert objective.log_measure(kinematics)[0] == pytest.approx(level, abs=rounding)


def test_joint_centering_gradient_agrees_with_finite_differences():
    panda = robot("panda")
    span = panda.max_position - panda.min_position

    def value(q):
        return -0.5 * np.minimum(1.0, 4.0 / span**2) @ (q - panda.min_position - span / 2) ** 2

    kinematics, q = Kinematics(panda), ready("panda")
    kinematics.update(q)
    expected = [(value(q + d) - value(q - d)) / 2e-6 for d in 1e-6 * np.eye(7)]
    gradient = task_types()["joint_centering"]("rest").gradient(kinematics)
    assert gradient == pytest.approx(expected, abs=1e-8)


@every_objective
def test_improves_its_measure_and_leaves_the_tool(settings, measure):
    rest = {"frame": "tool0", "gain": 1.0, **settings}
    made = controller("arm7", task={"tool": {"type": "position"}, "rest": rest})
    start = ready("arm7") + np.array([0.0, 0.3, 0.6, -0.4, 0.5, -0.5, 0.0])
    result = run(made, start, 2.5, dt=0.005)
    arm = made.robot
    before, after = (measure(Dexterity(arm, q, "tool0")) for q in result.q[[0, -1]])
    assert after > 1.02 * before
    poses = [arm.frame_pose(q, "tool0") for q in result.q]
    assert max(pose_error(pose, poses[0])[0] for pose in poses) < 5e-4


@every_objective
@pytest.mark.parametrize("order", [["tool", "rest"], ["tool", "rest", "elbow"]])
def test_adds_no_velocity_to_a_higher_task(order, settings, measure):
    tasks = {
        "rest": {"frame": "tool0", **settings},
        "elbow": {"type": "position", "frame": "link4"},
    }
    made, q = controller("arm7", tasks=order, task=tasks), ready("arm7") + 0.4
    velocity = made.step(q, 0.01)
    assert np.abs(velocity).max() > 1e-5
    assert np.abs(made.robot.frame_jacobian(q, "tool0") @ velocity).max() < 1e-9


@every_objective
def test_gradient_is_tame_at_and_near_a_singularity(settings, measure):
    made = controller("arm7", task={"rest": {"frame": "tool0", **settings}})
    for size in (0.0, 1e-12, 1e-6, 1e-3):
        made.kinematics.update(size * np.arange(7.0))
        assert np.abs(made.tasks["rest"].gradient(made.kinematics)).max() < 100.0


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"type": "manipulability", "frame": ""}, "frame is missing"),
        ({"type": "manipulability"}, "only 3 of the 6 directions"),
        ({"type": "condition_number", "axes": "", "rotation_axes": ""}, "no axes left"),
        ({"type": "task_compatibility", "direction": [1.0, 0.0]}, "3 or 6 numbers"),
        ({"type": "task_compatibility", "direction": [0.0, 0.0, 1.0], "axes": "xy"}, "within"),
        ({"type": "task_compatibility", "aim": "sped"}, "Did you mean 'speed'"),
    ],
)
def test_refusals_give_the_reason(settings, reason):
    with pytest.raises(RedundancyIKError, match=reason):
        controller("planar3", tasks=["tool", "rest"], task={"rest": {"frame": "tool0", **settings}})


def test_a_refused_change_leaves_the_objective_as_it_was():
    made = controller("arm7", task={"rest": {"type": "manipulability", "frame": "tool0"}})
    made.step(ready("arm7"), 0.01)
    before = made.tasks["rest"].value(made.kinematics)
    bad = {"solver": "inverse_function", "inverse_function.anchor": [0.0]}
    with pytest.raises(RedundancyIKError, match="anchor"):
        made.update({"task.rest.axes": "x", **bad})
    assert made.tasks["rest"].value(made.kinematics) == before


def test_dynamic_manipulability_needs_masses():
    text = URDFS["arm7"].read_text().replace("inertial>", "unused>")
    rest = {"type": "dynamic_manipulability", "frame": "tool0"}
    with pytest.raises(RedundancyIKError, match=r"needs <inertial> masses.*j1"):
        Controller.from_parameters(Robot.from_urdf(text), {"frame": "tool0", "task.rest": rest})
