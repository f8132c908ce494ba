"""Finds a robot's arms and their tips, by the shape of its tree and by names."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from redundancy_ik.model.robot import Robot


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# What joints are called that belong to no arm. Each kind is set aside only if an arm remains.
_NO_ARM = (
    ("wheels", _words(r"wheels?|casters?|rotor|propeller")),
    ("head or sensors", _words(r"head|neck|cervical|eyes?|camera|laser|lidar|ptu")),
    ("gripper or fingers", _words(r"\w*finger\w*|thumb|gripper|knuckle|jaw|claw")),
    ("legs", _words(r"leg|hip|thigh|knee|calf|ankle|foot|toe|haa|hfe|kfe")),
)
_WRIST = _words("wrist|elbow|shoulder")
_NO_TIP = _words(
    r"\w*finger\w*|thumb|camera|cam|optical|imu|sensor|accelerometer|range|led|collision"
)
_TIPS = [  # best first
    _words(pattern)
    for pattern in (
        r"tcp|grasp(ing)?",
        r"tool0|gripper_(tool_)?frame",
        r"end_?effector|ee|eef",
        r"gripper$|tip|sole|foot",
        r"palm|gripper_(\w+_)?base",
        r"hand|gripper",
        r"tool|flange",
    )
]
_FINGER_LENGTH = 0.3  # of the chain that carries it
_LEAST_JOINTS = 3


class Arm(NamedTuple):
    tip: str
    joints: list[str]  # that move the tip, from the root


class Layout(NamedTuple):
    arms: list[Arm]
    left_out: dict[str, str]  # what each other joint was taken for


def find_arms(robot: Robot, tips: list[str]) -> Layout:
    """With ``tips``, the arms are the chains to these links."""
    reasons: dict[int, str] = {}
    if not tips:
        reasons = _set_aside(robot)
        kept = set(range(1, robot.tree.model.njoints)) - reasons.keys()
        tips = [_tip(robot, end) for end in _ends(robot, kept)]
    arms = []
    for tip in dict.fromkeys(map(robot.check_link, tips)):
        chain = (robot.tree.joints[joint - 1].leader for joint in robot.tree.support(tip))
        arms.append(Arm(tip, list(dict.fromkeys(chain))))
    used = {joint for arm in arms for joint in arm.joints}
    left_out = {
        joint.name: reasons.get(index, "moving no tip")
        for index, joint in enumerate(robot.tree.joints, 1)
        if joint.name == joint.leader and joint.name not in used
    }
    return Layout(arms, left_out)


def plain_name(name: str) -> str:
    """LeftHand as left_hand."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _set_aside(robot: Robot) -> dict[int, str]:
    """The joints of the Pinocchio model that belong to no arm, with the reason."""
    model, joints = robot.tree.model, robot.tree.joints
    kept = set(range(1, model.njoints))
    reasons: dict[int, str] = {}

    def drop(starts: list[int], reason: str) -> None:
        gone = {joint for start in starts for joint in model.subtrees[start]} & kept
        depths = {joint: len(model.supports[joint]) - 1 for joint in kept}
        left = max((depths[joint] for joint in kept - gone), default=0)
        # A hand on its own, or a robot with only legs, has nothing else to move.
        if left >= min(4 if reason == "legs" else 2, max(depths.values())):
            kept.difference_update(gone)
            reasons.update(dict.fromkeys(gone, reason))

    names = {joint: plain_name(joints[joint - 1].name) for joint in kept}
    wrists = [joint for joint in kept if _WRIST.search(names[joint])]
    carrying = {joint for wrist in wrists for joint in model.supports[wrist]}
    for reason, pattern in _NO_ARM:
        drop([joint for joint in kept - carrying if pattern.search(names[joint])], reason)
    drop(_unnamed_fingers(robot, kept - carrying), "gripper or fingers")

    # What is left of side branches: linkages of mimic joints, then chains too short for an arm.
    while followers := [e for e in _ends(robot, kept) if joints[e - 1].leader != model.names[e]]:
        if len(followers) == len(_ends(robot, kept)):
            break
        kept.difference_update(followers)
    ends = _ends(robot, kept)
    users = Counter(joint for end in ends for joint in model.supports[end])
    own = [[j for j in model.supports[end] if j and users[j] == 1] for end in ends]
    if max(map(len, own)) >= _LEAST_JOINTS:
        drop([chain[0] for chain in own if len(chain) < _LEAST_JOINTS], "short side branches")
    return reasons | dict.fromkeys(set(names) - kept - reasons.keys(), "mimic linkages")


def _unnamed_fingers(robot: Robot, candidates: set[int]) -> list[int]:
    """Short branches that stand side by side at the end of a long chain."""
    model = robot.tree.model
    lengths = np.zeros(model.njoints)  # along the chain, from the first joint
    for joint in range(1, model.njoints):
        if parent := model.parents[joint]:
            step = np.linalg.norm(model.jointPlacements[joint].translation)
            lengths[joint] = lengths[parent] + step
    fingers: list[int] = []
    for palm in range(1, model.njoints):
        children = list(model.children[palm])
        if len(children) > 1 and len(model.supports[palm]) > _LEAST_JOINTS:
            spans = [lengths[list(model.subtrees[c])].max() - lengths[c] for c in children]
            if max(spans) < _FINGER_LENGTH * lengths[palm]:
                fingers += candidates.intersection(children)
    return fingers


def _ends(robot: Robot, joints: set[int]) -> list[int]:
    return sorted(joints - {robot.tree.model.parents[joint] for joint in joints})


def _tip(robot: Robot, joint: int) -> str:
    """Of the links that are fixed to the joint, the best named, and of those the farthest."""

    def merit(link: str) -> tuple[bool, int, float, int]:
        name = plain_name(link)
        rank = next((i for i, pattern in enumerate(_TIPS) if pattern.search(name)), len(_TIPS))
        distance = float(np.linalg.norm(robot.tree.links[link].offset.translation))
        return not (rank and _NO_TIP.search(name)), -rank, round(distance, 4), links.index(link)

    links = [link for link, at in robot.tree.links.items() if at.joint == joint]
    return max(links, key=merit)
