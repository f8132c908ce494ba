"""A robot's structure and limits."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.model.description import Description, Joint
from redundancy_ik.model.fixed_base import FixedBase
from redundancy_ik.model.floating_base import FloatingBase
from redundancy_ik.model.mobile_base import WheeledBase
from redundancy_ik.model.tree import build_tree

_BASES = {
    None: FixedBase(),
    "differential": WheeledBase(False),
    "omnidirectional": WheeledBase(True),
    "floating": FloatingBase(),
}


class Mechanism:
    """A description, the joints to command, and the link taken as fixed. See ``Robot``."""

    def __init__(
        self,
        description: Description,
        joints: Sequence[str] | None = None,
        root_frame: str | None = None,
    ) -> None:
        self.description = description
        self.name = description.name
        self.link_names = list(description.links)
        self.root_frame = self.check_link(root_frame or description.root)
        self.tree = build_tree(description, self.root_frame)
        leaders = [j.name for j in description.joints.values() if j.movable and j.leader == j.name]
        self.mobile_base = description.mobile_base
        self.base = _BASES[self.mobile_base]  # internal
        base = list(self.base.joints)
        if base and self.root_frame != description.root:
            raise RedundancyIKError(
                f"a mobile robot hangs from its odometry frame '{description.root}', not from "
                f"'{self.root_frame}'. Give the name to Robot.from_urdf(..., root_frame=...)"
            )
        usual = [name for name in leaders if name not in description.running_gear]
        chosen = self._chosen(joints, leaders) if joints else usual
        self.arm_joint_names = [name for name in chosen if name not in base]
        self.joint_names = base + self.arm_joint_names
        self.uncommanded_names = [name for name in leaders if name not in self.joint_names]
        followers: dict[str, list[Joint]] = {name: [] for name in leaders}
        for joint in self.tree.joints:
            followers[joint.leader].append(joint)
        commanded = [description.joints[name] for name in self.joint_names]
        limits = np.array([_limits(joint, followers[joint.name]) for joint in commanded]).T.copy()
        limits.flags.writeable = False
        self.min_position, self.max_position, self.max_velocity = limits
        self.continuous = np.array([joint.type == "continuous" for joint in commanded])
        # Internal: whether a whole turn of the joint puts every link back where it was.
        self.periodic = np.array([_is_periodic(followers[name]) for name in self.joint_names])
        self.periodic[self.base.steered : self.base.size] = False

    def check_link(self, name: str) -> str:
        """The link's name as the description has it: a leading slash is dropped.

        Args:
            name: a link's. An unknown one is an error.

        Returns:
            The name.
        """
        links = self.description.links
        for candidate in (name, name.lstrip("/")) if isinstance(name, str) else ():
            if candidate in links:
                return candidate
        raise unknown("frame", name, links)

    def reach(self, frame: str | None = None, base: str | None = None) -> float:
        """The length of the chain that moves ``frame`` in ``base``; with no frame, the longest.

        Args:
            frame: a link.
            base: a link, or None for ``root_frame``.

        Returns:
            The length, in m.
        """
        model, links = self.tree.model, self.tree.links
        if frame is None:
            return max(map(self.reach, {at.joint: link for link, at in links.items()}.values()))
        ends = frame, base or self.root_frame
        supports = [self.tree.support(link) for link in ends]
        shared = set(supports[0]) & set(supports[1])
        commanded = set(self.arm_joint_names)
        length = 0.0
        for link, support in zip(ends, supports, strict=True):
            steps = [model.jointPlacements[joint] for joint in support[1:]] + [links[link].offset]
            started = False
            for joint, step in zip(support, steps, strict=False):
                started |= joint not in shared and self.tree.joints[joint - 1].leader in commanded
                length += float(np.linalg.norm(step.translation)) * started
        return length if length > 1e-3 else 1.0

    def _chosen(self, joints: Sequence[str], leaders: list[str]) -> list[str]:
        if isinstance(joints, str):
            raise RedundancyIKError("joints must be a list of names, not one string")
        for name, count in Counter(joints).items():
            joint = self.description.joints.get(name)
            if joint is None:
                raise unknown("joint", name, leaders)
            if count > 1:
                raise RedundancyIKError(f"joint '{name}' is listed twice in joints")
            if not joint.movable:
                raise RedundancyIKError(f"joint '{name}' is {joint.type} and cannot be commanded")
            if joint.leader != name:
                raise RedundancyIKError(f"joint '{name}' mimics '{joint.leader}': list that one")
        return list(joints)


def _is_periodic(joints: list[Joint]) -> bool:
    return all(joint.type != "prismatic" and joint.multiplier % 1.0 == 0.0 for joint in joints)


def _limits(leader: Joint, followers: list[Joint]) -> tuple[float, float, float]:
    lower, upper, speed = leader.lower, leader.upper, leader.velocity or math.inf
    for joint in followers:
        if joint.multiplier == 0.0:
            continue
        ends = sorted((end - joint.offset) / joint.multiplier for end in (joint.lower, joint.upper))
        # Grippers often give followers a range that the leader never enters. That is no limit.
        if max(lower, ends[0]) < min(upper, ends[1]):
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
        speed = min(speed, (joint.velocity or math.inf) / abs(joint.multiplier))
    return lower, upper, speed if speed < math.inf else 0.0
