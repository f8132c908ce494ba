"""What `init` writes for two arms, hands, a SCARA and a palletiser, judged by Pinocchio alone."""

from itertools import combinations

import numpy as np
import pinocchio as pin
import pytest
from command_line import cli

from redundancy_ik import Controller, Robot, load_parameters

X, Y, Z = "1 0 0", "0 1 0", "0 0 1"


def chain(prefix, rows, tip, parent="base", shape=""):
    """Rows are (origin, axis, range either way, more XML). A range under 0.2 makes a slide."""
    text = ""
    for i, (origin, axis, most, *more) in enumerate(rows, 1):
        link, kind = f"{prefix}link{i}", "prismatic" if most < 0.2 else "revolute"
        text += (
            f'<link name="{link}"/><joint name="{prefix}j{i}" type="{kind}">'
            f'<parent link="{parent}"/><child link="{link}"/><origin xyz="{origin}"/>'
            f'<axis xyz="{axis}"/><limit lower="{-most}" upper="{most}" velocity="2" effort="1"/>'
            f"{''.join(more)}</joint>"
        )
        parent = link
    return text + (
        f'<link name="{prefix}tip">{shape}</link><joint name="{prefix}mount" type="fixed">'
        f'<parent link="{parent}"/><child link="{prefix}tip"/><origin xyz="{tip}"/></joint>'
    )


class Written:
    def __init__(self, folder, body):
        urdf = folder / "made.urdf"
        urdf.write_text(f'<robot name="made"><link name="base"/>{body}</robot>')
        self.result = cli("init", urdf, "-o", folder / "made.yaml")
        assert self.result.code == 0, self.result.err
        self.given = load_parameters(folder / "made.yaml")
        self.start = np.array(self.given["sim.initial_positions"])
        robot = Robot.from_urdf(urdf, self.given["joints"])
        self.controller = Controller.from_parameters(robot, self.given)
        self.tasks = [self.controller.tasks[name] for name in self.given["tasks"][:-1]]
        self.model = pin.buildModelFromUrdf(str(urdf), mimic=True)

    def pose(self, q, link):
        model, data, full = self.model, self.model.createData(), np.zeros(self.model.nq)
        full[[model.joints[model.getJointId(name)].idx_q for name in self.given["joints"]]] = q
        pin.framesForwardKinematics(model, data, full)
        return data.oMf[model.getFrameId(link)].copy()

    def misses(self, q, goals):
        """The twist that is left for each task."""
        for task, goal in zip(self.tasks, goals, strict=True):
            task.set_target_pose(goal)
        for _ in range(500):
            q = q + 0.01 * self.controller.step(q, 0.01)
        ends = [self.pose(q, task.frame) for task in self.tasks]
        return np.array(
            [
                [*(goal.translation - end.translation), *pin.log3(end.rotation.T @ goal.rotation)]
                for goal, end in zip(goals, ends, strict=True)
            ]
        )


def test_two_arms_share_their_waist_evenly(tmp_path):
    body = chain("waist_", [("0 0 0.5", Z, 1.5)], "0 0 0.1")
    for side, y in (("left_", 0.2), ("right_", -0.2)):
        rows = [("0 0 0", X, 2), ("0.3 0 0", Y, 2.5), ("0.3 0 0", X, 2), ("0 0 0", Y, 2)]
        rows = [(f"0 {y} 0.3", Z, 2), ("0 0 0", Y, 2), *rows, ("0 0 0", Z, 2)]
        body += chain(side, rows, "0.05 0 0", "waist_link1")
    made = Written(tmp_path, body)
    q = np.array([0, *[0, 0.5, 0, -1, 0, 0.5, 0] * 2], dtype=float)
    goals = [
        pin.SE3(np.eye(3), np.array([0.7, y, 0.8])) for y in (0.3, -0.3)
    ]  # each needs the waist
    left, right = np.linalg.norm(made.misses(q, goals)[:, :3], axis=1)
    assert [task.type for task in made.tasks] == ["pose", "pose"]
    assert left == pytest.approx(right, abs=1e-3)
    assert 0.01 < left < 0.07


SCARA = [("0 0 0.3", Z, 2.3), ("0.225 0 0", Z, 2.5), ("0.175 0 0", Z, 0.1), ("0 0 0", Z, 6.2)]
PALLETISER = [
    ("0 0 0.3", Z, 3),
    ("0.1 0 0", Y, 1.3),
    ("0 0 0.6", Y, 1.3, '<mimic joint="j2" multiplier="-1"/>'),
    ("0 0 0", Y, 1.3),
    ("0.7 0 0", Y, 1.3, '<mimic joint="j4" multiplier="-1"/>'),
    ("0.1 0 0", Z, 6.2),
]


@pytest.mark.parametrize("rows", [SCARA, PALLETISER], ids=["scara", "palletiser"])
def test_the_yaw_of_a_four_axis_arm_counts(tmp_path, rows):
    made = Written(tmp_path, chain("", rows, "0 0 -0.05"))
    goal = made.pose(made.start + np.array([0.4, 0.1, 0.03, 0.9]), "tip")
    assert np.abs(made.misses(made.start, [goal])).max() < 1e-4
    assert cli("check", tmp_path / "made.urdf", tmp_path / "made.yaml").out.endswith("problems.\n")


def hand(names, radius):
    """On a wrist of two joints. Each tip is a ball."""
    ball = f'<collision><geometry><sphere radius="{radius}"/></geometry></collision>'
    body = chain("wrist_", [("0 0 0.2", X, 0.5), ("0 0 0.034", Y, 0.6)], "0 0 0.01")
    bends = [("0 0 0", Y, 1.5), ("0 0 0.045", Y, 1.5), ("0 0 0.025", Y, 1.5)]
    for i, name in enumerate(names):
        rows = [(f"0 {0.022 * i - 0.033} 0.09", X, 0.35), *bends]
        body += chain(f"{name}_", rows, "0 0 0.026", "wrist_link2", ball)
    return body


def test_each_digit_gets_a_position_from_a_clear_start(tmp_path):
    names = ["thumb", "index", "middle", "ring"]
    made = Written(tmp_path, hand(names, 0.02))
    assert [(t.type, t.frame) for t in made.tasks] == [("position", f"{n}_tip") for n in names]
    tips = [made.pose(made.start, task.frame).translation for task in made.tasks]
    assert min(np.linalg.norm(a - b) for a, b in combinations(tips, 2)) > 0.04 + 0.001
    assert made.result.err == ""
    start, goal = np.r_[0, 0, [0, 0.3, 0.3, 0.3] * 4], np.r_[0, 0, np.linspace(0.1, 0.3, 16)]
    goal[2:] *= [1, 3, 3, 3] * 4
    goals = [made.pose(goal, task.frame) for task in made.tasks]
    assert np.abs(made.misses(start, goals)[:, :3]).max() < 1e-3


def test_a_hand_with_no_wrist_keeps_its_thumb(tmp_path):
    names = ["thumb", "index", "pinky"]
    rows = [[(f"0 {0.02 * i} 0.09", Y, 1.4), ("0 0 0.035", Y, 1.4)] for i in range(3)]
    body = "".join(chain(f"{n}_", r, "0 0 0.03") for n, r in zip(names, rows, strict=True))
    assert [task.frame for task in Written(tmp_path, body).tasks] == [f"{n}_tip" for n in names]
