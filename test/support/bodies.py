"""Small arms and robots with two hands, each with only the joints that matter."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
from robots import THEIRS, chain, examples

from redundancy_ik import RedundancyIKWarning, Robot

FILES = THEIRS | {
    "tiago_dual": "tiago_description/robots/tiago_dual.urdf",
    "g1": "g1_description/urdf/g1_29dof_rev_1_0.urdf",
    "g1_with_hands": "g1_description/urdf/g1_29dof_with_hand_rev_1_0.urdf",
}
TWO_HANDED = ["baxter", "tiago_dual", "talos"]
SIDES = ("left", "right")


def load(name, joints=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RedundancyIKWarning)
        return Robot.from_urdf(examples() / FILES[name], joints)


def upright(length, axes):
    """An arm with a revolute joint about each of `axes`, such as "zyy", and equal links."""
    step, about = f"0 0 {length / (len(axes) + 1)}", {"y": "0 1 0", "z": "0 0 1"}
    joints = [("revolute", step, about[axis]) for axis in axes]
    return Robot.from_urdf(chain(*joints, ("fixed", step, "0 0 1")))


class SmallArm(NamedTuple):
    robot: Robot
    tip: str
    elbow: str
    reach: float  # m, at least


@cache
def small_arm(name):
    if name == "so101":
        joints = ["shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll"]
        return SmallArm(load(name, joints), "gripper_frame_link", "lower_arm_link", 0.55)
    if name == "ur3":
        return SmallArm(load(name), "tool0", "forearm_link", 0.75)
    if name == "kinova":
        return SmallArm(load(name), "j2s6s200_end_effector", "j2s6s200_link_3", 1.3)
    length, axes = {"five": (0.4, "zyyyz"), "six": (0.2, "zyyzyz"), "seven": (0.3, "zyzyzyz")}[name]
    return SmallArm(upright(length, axes), "tip", "l3", length)


class Hands(NamedTuple):
    robot: Robot  # the left arm's seven joints, then the right one's
    left: str
    right: str
    start: np.ndarray


@cache
def hands(name):
    """The two arms share no joint."""
    if name == "baxter":
        parts = ("s0", "s1", "e0", "e1", "w0", "w1", "w2")
        joints, link = [f"{side}_{part}" for side in SIDES for part in parts], "{}_gripper"
        start = [-0.5, -0.6, -0.3, 1.6, 0.2, 0.6, 0.0, 0.5, -0.6, 0.3, 1.6, -0.2, 0.6, 0.0]
    else:
        joints = [f"arm_{side}_{i}_joint" for side in SIDES for i in range(1, 8)]
        link, start = {
            "tiago_dual": ("arm_{}_tool_link", [0.6, 0.2, 1.4, 1.4, -1.2, 0.6, 0.0] * 2),
            "talos": (
                "arm_{}_7_link",
                [-0.4, 0.6, 0.0, -1.6, 0.0, 0.3, 0.0, 0.4, -0.6, 0.0, -1.6, 0.0, -0.3, 0.0],
            ),
        }[name]
    return Hands(load(name, joints), *map(link.format, SIDES), np.array(start))
