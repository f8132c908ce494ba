"""No contact is dropped unsafely, however many there are."""

import xml.etree.ElementTree as ET
from itertools import product

import numpy as np
import pinocchio as pin
import pytest
from bodies import FILES, SIDES
from real_shapes import RealShapes
from robots import chain, examples, run, stack

from redundancy_ik import Box, Controller, Robot

ARM = ("shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow")
WRIST = ("wrist_roll", "wrist_pitch", "wrist_yaw")
WAIST = [f"waist_{axis}_joint" for axis in ("yaw", "roll", "pitch")]
SOLID = ("_hand_", "wrist", "elbow", "shoulder", "torso", "waist", "pelvis", "_hip_")
DT = 1.0 / 60.0


@pytest.fixture(scope="module")
def g1():
    """Without the shapes of its head and lower legs, as cutting meshes takes long."""
    root = ET.parse(examples() / FILES["g1_with_hands"]).getroot()
    for link in root.findall("link"):
        if not any(part in link.get("name") for part in SOLID):
            link[:] = [part for part in link if part.tag != "collision"]
    joints = [f"{side}_{part}_joint" for side in SIDES for part in ARM + WRIST]
    return Robot.from_urdf(ET.tostring(root, encoding="unicode"), joints + WAIST)


def swing(g1, seed):
    """The path of the joints, while streams lead both hands through the hips."""
    tasks = {}
    for side in SIDES:
        hand = {"frame": f"{side}_wrist_yaw_link", "priority": 0, "gain": 30.0}
        turn = {"type": "orientation", "weight": 0.15, "max_angular_speed": 12.0}
        tasks[side] = hand | {"type": "position", "max_linear_speed": 3.0}
        tasks[f"{side}_turn"] = hand | turn
    parameters = stack(**tasks, rest={"type": "posture", "gain": 4.0}) | {
        "collision": {"enabled": True, "self_margin": 0.008},
        "limits.default_acceleration": 1000.0,
        "joint_cost": dict.fromkeys(WAIST, 20.0),
    }
    made = Controller.from_parameters(g1, parameters)
    phases = np.random.default_rng(seed).uniform(0.0, 2.0 * np.pi, (2, 4))

    def lead(time):
        if round(time / DT) % 2:
            return
        for side, sign, phase in zip(SIDES, (1.0, -1.0), phases, strict=True):
            waves = np.sin(np.array([5.0, 3.0, 4.0, 4.5]) * time + phase)
            point = [0.06, 0.15, -0.04] + waves[:3] * [0.1, 0.06, 0.04]
            made.tasks[side].follow(point * [1.0, sign, 1.0])
            made.tasks[f"{side}_turn"].follow(pin.rpy.rpyToMatrix(0.5 * sign + waves[3], 1.2, 0.0))

    start = np.zeros(len(g1.joint_names))
    start[[1, 8]] = 0.25, -0.25
    return run(made, start, 2.0, DT, each=lead).q


def test_hands_with_fingers_swing_past_the_hips(g1):
    fingers, hips = (
        [link for link in g1.link_names if part in link] for part in ("_hand_", "_hip_")
    )
    real = RealShapes(g1, set(map(frozenset, product(fingers, hips))))
    path = swing(g1, 4)[::2]
    assert any(real.within(q, lambda _: 0.02) for q in path)
    assert sum(real.within(q, lambda _: 0.0) for q in path) == 0


@pytest.mark.parametrize("count", [120, 800])
def test_near_contacts_that_do_not_close_hide_no_other(count):
    """A brush glides just above the floor, while the ram on it is sent through the floor."""
    bead = '<collision><origin xyz="{} {} 0"/><geometry><sphere radius="0.01"/></geometry>'
    bead += "</collision>"
    brush = "".join(bead.format(0.02 * (i % 30), 0.2 + 0.02 * (i // 30)) for i in range(count))
    joints = [("prismatic", "0 0 0", "1 0 0"), ("prismatic", "0 0 0.031", "0 0 1")]
    ram = (
        "prismatic",
        "0 0 0.03",
        "0 0 1",
        '<limit lower="-3" upper="3" velocity="5" effort="1"/>',
    )
    text = chain(*joints, ram, shapes={"l2": brush, "tip": bead.format(0.0, 0.0)})
    body, tasks = Robot.from_urdf(text), stack(joints={"type": "posture", "gain": 20.0})
    made = Controller.from_parameters(body, tasks | {"collision.enabled": True})
    made.update({"limits.default_acceleration": 1000.0})
    made.obstacles.set("floor", Box(4.0, 4.0, 1.0), [0.0, 0.0, -0.5])
    made.tasks["joints"].set_target([0.3, 0.0, -1.0])
    path = run(made, np.zeros(3), 0.6, 0.02).q
    heights = [body.frame_pose(q, "tip").translation[2] - 0.01 for q in path]
    assert 0.0 < min(heights) < 0.1
    assert path[:, 1].min() > -0.021
