"""Finds a robot's arms and their tips, by the shape of its tree and by names."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.robot import Robot


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# What joints are called that belong to no arm. Each kind is set aside only if an arm remains.
_FINGERS = _words(r"\w*finger\w*|thumb|gripper|knuckle|jaw|claw")
_NO_ARM = (
    ("wheels", _words(r"wheels?|casters?|rotor|propeller")),
    ("head or sensors", _words(r"head|neck|cervical|eyes?|camera|laser|lidar|ptu")),
    ("gripper or fingers", _FINGERS),
    ("legs", _words(r"leg|hip|thigh|knee|calf|ankle|foot|toe|haa|hfe|kfe")),
)
_WRIST = _words("wrist|elbow|shoulder")
_NO_TIP = _words(
    r"\w*finger\w*|thumb|camera|cam|optical|imu|sensor|accelerometer|range|led|collision"
)
_TIPS = [  # best first
    _words(pattern)
    for pattern in (
        r"tcp|grasp(ing)?|pinch",
        r"tool0|gripper_(tool_)?frame",
        r"end_?effector|ee|eef",
        r"gripper$|tip|sole|foot",
        r"palm|gripper_(\w+_)?base",
        r"hand|gripper",
        r"tool|flange|attachment",
    )
]
_FINGER_LENGTH = 0.3  # of the chain that carries it
_LEAST_JOINTS = 3
_LONGEST_DIGIT, _MOST_DIGIT_JOINTS = 0.25, 5  # m from its first joint to its last, and how many


class Arm(NamedTuple):
    tip: str
    joints: list[str]  # that move the tip, from the root


class Layout(NamedTuple):
    arms: list[Arm]
    left_out: dict[str, str]  # what each other joint was taken for
    is_hand: bool  # on its own, so that its arms are digits


def find_arms(robot: Robot, tips: list[str]) -> Layout:
    """With ``tips``, the arms are the chains to these links."""
    reasons: dict[int, str] = {}
    digits = _digits(robot)
    if digits and not tips:
        tips = [_tip(robot, end) for end in digits]
    elif not tips:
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
    return Layout(arms, left_out, bool(digits))


def plain_name(name: str) -> str:
    """LeftHand as left_hand."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _digits(robot: Robot) -> list[int]:
    """The last joint of each digit, if the robot is a hand on its own: at most a wrist, and then
    short chains side by side. Two of those make a hand only by their names."""
    model, joints = robot.tree.model, robot.tree.joints
    palm = 0
    while len(model.children[palm]) == 1:
        palm = model.children[palm][0]
    chains = [list(model.subtrees[first]) for first in model.children[palm]]
    names = " ".join(plain_name(joint.name) for joint in joints)
    kinds = {pattern for _, pattern in _NO_ARM if pattern.search(names)}
    is_arm = len(model.supports[palm]) > _LEAST_JOINTS or re.search("elbow|shoulder", names)
    if is_arm or kinds - {_FINGERS} or len(chains) < (2 if kinds else 3):
        return []
    lengths = _lengths(robot)
    for chain in chains:
        count = len({joints[joint - 1].leader for joint in chain})
        if count > _MOST_DIGIT_JOINTS or np.ptp(lengths[chain]) > _LONGEST_DIGIT:
            return []
    ends = [max(chain, key=lambda joint: len(model.supports[joint])) for chain in chains]
    # A gripper's jaws have one joint between them, and so one task.
    drives = [frozenset(joints[j - 1].leader for j in model.supports[end] if j) for end in ends]
    return [end for index, end in enumerate(ends) if drives[index] not in drives[:index]]


def _lengths(robot: Robot) -> Array:
    """For each joint of the Pinocchio model, the way along its chain from the first."""
    model = robot.tree.model
    lengths = np.zeros(model.njoints)
    for joint in range(1, model.njoints):
        if parent := model.parents[joint]:
            step = np.linalg.norm(model.jointPlacements[joint].translation)
            lengths[joint] = lengths[parent] + step
    return lengths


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
    model, lengths = robot.tree.model, _lengths(robot)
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
