"""The robots of the benchmarks."""

import sys
import xml.etree.ElementTree as ET
from collections.abc import Collection
from pathlib import Path

import numpy as np

from redundancy_ik import RedundancyIKError

PANDA = "panda_description/urdf/panda.urdf"
PANDA_JOINTS = [f"panda_joint{i}" for i in range(1, 8)]
PANDA_TOOL = "panda_hand_tcp"
PANDA_READY = np.array([0.0, -0.7854, 0.0, -2.3562, 0.0, 1.5708, 0.7854])

UR5 = "ur_description/urdf/ur5_robot.urdf"

TALOS = "talos_data/robots/talos_reduced.urdf"
TALOS_FRAMES = ["left_sole_link", "right_sole_link", "arm_left_7_link", "arm_right_7_link"]
_TALOS_LIMBS = {
    "torso": [0.0, 0.1],
    "head": [0.2, 0.0],
    "arm_left": [0.0, 0.5, 0.0, -1.2, 0.0, 0.0, 0.1],
    "arm_right": [0.0, -0.5, 0.0, -1.2, 0.0, 0.0, 0.1],
    "leg_left": [0.0, 0.0, -0.5, 1.0, -0.5, 0.0],
    "leg_right": [0.0, 0.0, -0.5, 1.0, -0.5, 0.0],
}
TALOS_READY = {
    f"{limb}_{i}_joint": angle
    for limb, angles in _TALOS_LIMBS.items()
    for i, angle in enumerate(angles, 1)
} | {"gripper_left_joint": -0.4, "gripper_right_joint": -0.4}

G1 = "g1_description/urdf/g1_29dof_rev_1_0.urdf"
G1_FRAMES = [
    f"{side}_{part}_link" for part in ("ankle_roll", "wrist_yaw") for side in ("left", "right")
]
_G1_LEG = {"hip_pitch": -0.5, "hip_roll": 0.0, "hip_yaw": 0.0, "knee": 1.0}
_G1_LEG |= {"ankle_pitch": -0.5, "ankle_roll": 0.0}
_G1_ARM = {"shoulder_pitch": 0.0, "shoulder_roll": 0.0, "shoulder_yaw": 0.0, "elbow": 0.4}
_G1_ARM |= {"wrist_roll": 0.0, "wrist_pitch": 0.0, "wrist_yaw": 0.0}
G1_READY = {
    f"{side}_{joint}_joint": angle
    for side in ("left", "right")
    for joint, angle in (_G1_LEG | _G1_ARM).items()
} | {f"waist_{axis}_joint": 0.0 for axis in ("yaw", "roll", "pitch")}


def example(name: str) -> Path:
    """A file of example-robot-data."""
    for entry in [*sys.path, sys.prefix]:
        for prefix in ("cmeel.prefix", ""):
            if (path := Path(entry, prefix, "share/example-robot-data/robots", name)).exists():
                return path
    raise RedundancyIKError('example-robot-data is missing: run pip install ".[test]"')


def bare(name: str, joints: Collection[str]) -> str:
    """An example's URDF with no shapes, in which only ``joints`` move, between their hard limits.
    All contenders read this as the same robot."""
    robot = ET.parse(example(name)).getroot()
    robot[:] = [part for part in robot if part.tag in ("link", "joint")]
    for part in robot:
        part[:] = [
            item
            for item in part
            if item.tag in ("inertial", "parent", "child", "origin", "axis", "limit")
        ]
        if part.tag == "joint" and part.get("name") not in joints:
            part.set("type", "fixed")
    return ET.tostring(robot, encoding="unicode")


def chain(joints: int) -> str:
    """The URDF of an arm 1.2 m long, whose joints ``j1``... turn about z and y in turn."""
    parts = [
        f'<link name="link{i}"/><joint name="j{i}" type="revolute"><parent link="link{i - 1}"/>'
        f'<child link="link{i}"/><origin xyz="{1.2 / joints} 0 0"/>'
        f'<axis xyz="0 {1 - i % 2} {i % 2}"/>'
        '<limit lower="-2.5" upper="2.5" velocity="2" effort="1"/></joint>'
        for i in range(1, joints + 1)
    ]
    return f'<robot name="chain"><link name="link0"/>{"".join(parts)}</robot>'
