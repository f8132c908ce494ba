"""Poses against Pinocchio's own URDF reader, and Jacobians against finite differences."""

import numpy as np
import pinocchio as pin
import pytest
from robots import URDFS, chain, random_q, robot, stack

from redundancy_ik import Controller, Robot
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics

MIXED = chain(
    ("continuous", "0 0 0.1", "0 0 1"),
    ("prismatic", "0.1 0 0.2", "1 1 0"),
    ("revolute", "0 0.2 0.1", "0 -1 0"),
    ("revolute", "0.3 0 0", "1 2 3", '<mimic joint="j3" multiplier="-0.5" offset="0.2"/>'),
    ("revolute", "0 0.1 0.2", "1 0 0", '<mimic joint="j4" multiplier="3" offset="0.1"/>'),
    ("revolute", "0.1 0 0.2", "0 1 0"),
    ("fixed", "0.1 0.1 0", "0 0 0"),
)

CASES = {
    "panda": (lambda: robot("panda"), "panda_hand_tcp", ""),
    "reversed chain": (lambda: robot("panda"), "panda_link2", "panda_hand"),
    "two arms": (lambda: robot("talos"), "arm_left_7_link", "arm_right_7_link"),
    "rooted at a foot": (
        lambda: Robot.from_urdf(URDFS["talos"], root_frame="left_sole_link"),
        "arm_right_7_link",
        "",
    ),
    "mimic and continuous": (lambda: Robot.from_urdf(MIXED), "tip", ""),
    "shuffled subset": (lambda: Robot.from_urdf(MIXED, ["j6", "j3", "j1"]), "tip", "l1"),
}


def differences(function, q):
    """Central differences of a vector, or of a pose as position and rotation in its base."""
    columns = []
    for step in 1e-6 * np.eye(len(q)):
        after, before = function(q + step), function(q - step)
        if isinstance(after, pin.SE3):
            turn = pin.log3(after.rotation @ before.rotation.T)
            columns.append(np.r_[after.translation - before.translation, turn])
        else:
            columns.append(after - before)
    return np.array(columns).T / 2e-6


def rows_at(task, kinematics):
    """The task's rows as a function of q."""
    rows = Rows.zeros(len(task.angular_rows(kinematics.robot)), len(kinematics.q))
    update = task.bind(kinematics, rows)

    def at(q):
        kinematics.update(q)
        update(0.001)
        return Rows(*(array.copy() for array in rows))

    return at


@pytest.mark.parametrize("name", ["panda", "ur5", "talos", "baxter"])
def test_poses_and_dynamics_match_pinocchios_reader(name):
    ours = Robot.from_urdf(URDFS[name])
    model = pin.buildModelFromUrdf(str(URDFS[name]))
    data, kinematics = model.createData(), Kinematics(ours)
    q = random_q(ours, np.random.default_rng(0))
    value = dict(zip(ours.joint_names, q, strict=True))
    joints = [ours.description.joints[joint] for joint in model.names[1:]]
    full = np.array([j.multiplier * value[j.leader] + j.offset for j in joints])
    pin.framesForwardKinematics(model, data, full)
    for link in ours.link_names:
        expected = data.oMf[model.getFrameId(link, pin.FrameType.BODY)]
        np.testing.assert_allclose(ours.frame_pose(q, link), expected, atol=1e-12)
    coupling = np.array([[j.multiplier * (j.leader == n) for n in value] for j in joints])
    kinematics.update(q)
    expected = coupling.T @ pin.crba(model, data, full) @ coupling
    np.testing.assert_allclose(kinematics.mass_matrix(), expected, atol=1e-9)
    expected = coupling.T @ pin.nonLinearEffects(model, data, full, coupling @ q)
    np.testing.assert_allclose(kinematics.bias_torque(q), expected, atol=1e-8)


def test_another_root_gives_the_same_robot():
    plain, rooted = robot("talos"), CASES["rooted at a foot"][0]()
    q = random_q(plain, np.random.default_rng(1))
    foot = plain.frame_pose(q, "left_sole_link")
    for link in plain.link_names:
        expected = foot.actInv(plain.frame_pose(q, link))
        np.testing.assert_allclose(rooted.frame_pose(q, link), expected, atol=1e-12)
    inertias = plain.description.inertias
    moments = [i.mass * rooted.frame_pose(q, link).act(i.lever) for link, i in inertias.items()]
    expected = sum(moments) / sum(inertia.mass for inertia in inertias.values())
    np.testing.assert_allclose(rooted.center_of_mass(q), expected, atol=1e-12)
    np.testing.assert_allclose(plain.center_of_mass(q, "left_sole_link"), expected, atol=1e-12)


def test_mimic_joints_follow_their_leader():
    mimicking = Robot.from_urdf(MIXED)
    free = Robot.from_urdf(MIXED.replace("<mimic", "<ignored"))
    assert mimicking.joint_names == ["j1", "j2", "j3", "j6"]
    fourth = -0.5 * 0.7 + 0.2
    np.testing.assert_allclose(
        mimicking.frame_pose([4.0, 0.1, 0.7, 0.3], "tip"),
        free.frame_pose([4.0, 0.1, 0.7, fourth, 3 * fourth + 0.1, 0.3], "tip"),
        atol=1e-12,
    )
    # j5 = -1.5 * j3 + 0.7 must stay within 3 rad and 2 rad/s.
    assert mimicking.min_position[2] == pytest.approx(-2.3 / 1.5)
    assert mimicking.max_velocity[2] == pytest.approx(2 / 1.5)


@pytest.mark.parametrize("case", CASES)
def test_frame_jacobian(case):
    make, frame, base = CASES[case]
    arm = make()
    q = random_q(arm, np.random.default_rng(2))
    expected = differences(lambda q: arm.frame_pose(q, frame, base), q)
    np.testing.assert_allclose(arm.frame_jacobian(q, frame, base), expected, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "settings",
    [
        {"type": "pose"},
        {"type": "pose", "axes": "xz", "rotation_axes": "y"},
        {"type": "position", "axes": "y"},
        {"type": "orientation", "rotation_axes": "xz"},
        {"type": "axis", "axis": [1, 2, 0]},
        {"type": "com", "axes": "xy"},
        {"type": "posture"},
    ],
    ids=str,
)
def test_task_jacobian_is_the_slope_of_its_error(case, settings):
    make, frame, base = CASES[case]
    arm = make()
    if settings["type"] == "com" and arm.name == "chain":
        arm, frame, base = robot("baxter"), "", "left_gripper"
    where = {} if settings["type"] == "posture" else {"frame": frame, "base": base}
    controller = Controller.from_parameters(arm, stack(it=settings | where))
    q = random_q(arm, np.random.default_rng(3))
    controller.step(q, 0.001)  # takes the present value as its target
    at = rows_at(controller.tasks["it"], Kinematics(arm))
    np.testing.assert_allclose(at(q).error, 0.0, atol=1e-12)
    np.testing.assert_allclose(at(q).jacobian, -differences(lambda q: at(q).error, q), atol=1e-7)


@pytest.mark.parametrize("angle", [0.0, 1e-9, 0.05, 0.07, 1.0, 2.5, np.pi - 1e-7])
def test_pose_error_feedback_and_feed_forward(angle):
    arm, random = robot("panda"), np.random.default_rng(4)
    settings = {"type": "pose", "frame": "panda_hand", "base": "panda_link1", "gain": 3.0}
    task = Controller.from_parameters(arm, stack(it=settings)).tasks["it"]
    at = rows_at(task, Kinematics(arm))
    for _ in range(10):
        q, twist = random_q(arm, random), random.normal(size=6)
        offset, axis = 0.1 * random.normal(size=(2, 3))
        turn = angle * axis / np.linalg.norm(axis)
        present = arm.frame_pose(q, "panda_hand", "panda_link1")
        task.set_target(
            pin.SE3(pin.exp3(turn) @ present.rotation, present.translation + offset), twist
        )
        np.testing.assert_allclose(at(q).error, np.r_[offset, turn], atol=1e-12)
        feedback = np.r_[
            offset * min(3.0, 0.5 / np.linalg.norm(offset)), turn * min(3.0, 1.5 / max(angle, 1e-9))
        ]
        np.testing.assert_allclose(at(q).reference, feedback + twist, atol=1e-11)


@pytest.mark.parametrize(("axes", "free"), [("xy", 2), ("yz", 0), ("xz", 1)])
def test_a_free_rotation_does_not_skew_the_others(axes, free):
    arm = robot("panda")
    settings = {"type": "orientation", "frame": "panda_hand", "rotation_axes": axes}
    task = Controller.from_parameters(arm, stack(it=settings)).tasks["it"]
    q, tilt = random_q(arm, np.random.default_rng(5)), np.insert([0.3, -0.2], free, 0.0)
    present = arm.frame_pose(q, "panda_hand").rotation
    task.set_target(pin.exp3(3.0 * np.eye(3)[free]) @ pin.exp3(tilt) @ present)
    np.testing.assert_allclose(rows_at(task, Kinematics(arm))(q).error, [0.3, -0.2], atol=1e-12)


def test_joint_centering_is_the_gradient_of_its_measure():
    arm = robot("talos")
    task = Controller.from_parameters(arm, stack(it={"type": "joint_centering"}))
    q = random_q(arm, np.random.default_rng(6))
    span, middle = arm.max_position - arm.min_position, (arm.max_position + arm.min_position) / 2
    weights = np.minimum(1.0, (2.0 / span) ** 2)
    expected = differences(lambda q: -0.5 * weights @ (q - middle) ** 2, q)
    task.update({"task.it.gain": 0.1, "limits": {"default_acceleration": 1e6, "margin": 0.0}})
    np.testing.assert_allclose(task.step(q, 0.001), 0.1 * expected, atol=1e-9)
    np.testing.assert_allclose(task.tasks["it"].gradient(task.kinematics), expected, atol=1e-8)
