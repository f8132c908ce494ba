"""A G1 on a floating base; and the examples' own humanoid, which is lighter."""

from functools import cache

import numpy as np
from bodies import FILES
from interface import ROOT
from robots import examples

from redundancy_ik import Robot

URDF = examples() / FILES["g1"]
FEET = "left_ankle_roll_link", "right_ankle_roll_link"
HANDS = "left_wrist_yaw_link", "right_wrist_yaw_link"
LIGHT_URDF = ROOT / "examples/urdf/humanoid.urdf.xacro"
SOLES = "left_sole", "right_sole"
_BENT = {"hip_pitch": -0.4, "knee": 0.8, "ankle_pitch": -0.4, "elbow": 0.6}


@cache
def g1():
    return Robot.from_urdf(URDF, mobile_base="floating")


def standing():
    q = np.zeros(len(g1().joint_names))
    for side, sign in (("left", 1.0), ("right", -1.0)):
        for joint, angle in (_BENT | {"shoulder_roll": 0.3 * sign}).items():
            q[g1().joint_names.index(f"{side}_{joint}_joint")] = angle
    q[2] = 0.035 - g1().frame_pose(q, FEET[0]).translation[2]
    return q


@cache
def light():
    return Robot.from_urdf(LIGHT_URDF, mobile_base="floating")


def light_standing():
    bent = _BENT | {"elbow": -0.6}
    q = np.array([bent.get(name.partition("_")[2], 0.0) for name in light().joint_names])
    q[2] = -light().frame_pose(q, SOLES[0]).translation[2]
    return q


def whole_body(**more):
    """The feet, then the centre of mass over them, then the hands."""
    tasks = {name: {"type": "pose", "frame": name, "priority": 0, "gain": 20.0} for name in FEET}
    tasks["balance"] = {"type": "box", "min": [-0.04, -0.15], "max": [0.12, 0.15], "priority": 1}
    tasks |= {name: {"type": "position", "frame": name, "priority": 2} for name in HANDS}
    tasks |= {"rest": {"type": "posture"}} | more
    return {"tasks": list(tasks), "task": tasks}
