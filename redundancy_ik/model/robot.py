"""A robot's structure and limits."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.arrays import Array
from redundancy_ik.errors import RedundancyIKError, RedundancyIKWarning, unknown
from redundancy_ik.model.description import Description, Joint
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.source import read_source
from redundancy_ik.model.tree import build_tree


class Robot:
    """A description, the joints to command, and the link taken as fixed.

    Arrays have one number a joint, in ``joint_names`` order, in radians or metres.

    Attributes:
        joint_names: the commanded joints.
        link_names: every link; each is a frame.
        root_frame: the fixed link.
        min_position, max_position: infinite for continuous joints. Soft limits count, and so do
            the limits of joints that mimic these.
        max_velocity: 0 where the description gives none.
    """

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
        self.joint_names = self._chosen(joints, leaders) if joints else leaders
        self.uncommanded_names = [name for name in leaders if name not in self.joint_names]
        followers: dict[str, list[Joint]] = {name: [] for name in leaders}
        for joint in self.tree.joints:
            followers[joint.leader].append(joint)
        commanded = [description.joints[name] for name in self.joint_names]
        limits = np.array([_limits(joint, followers[joint.name]) for joint in commanded]).T.copy()
        limits.flags.writeable = False
        self.min_position, self.max_position, self.max_velocity = limits
        self.continuous = np.array([joint.type == "continuous" for joint in commanded])

    @classmethod
    def from_urdf(
        cls,
        urdf: str | os.PathLike[str],
        joints: Sequence[str] | None = None,
        *,
        root_frame: str | None = None,
        xacro_arguments: Mapping[str, str] | None = None,
    ) -> "Robot":
        """Reads the path of a URDF or ``.xacro`` file, or URDF text.

        ``joints`` are those to command, in command order. By default they are all movable joints
        that mimic no other, in file order.
        """
        robot = cls(Description(read_source(urdf, xacro_arguments)), joints, root_frame)
        for message in robot.description.warnings:
            warnings.warn(message, RedundancyIKWarning, stacklevel=2)
        return robot

    def frame_pose(self, q: ArrayLike, frame: str, base: str | None = None) -> pin.SE3:
        """The pose of ``frame`` in ``base`` (by default, in ``root_frame``)."""
        return self._at(q).pose(frame, base)

    def frame_jacobian(self, q: ArrayLike, frame: str, base: str | None = None) -> Array:
        """6 x n: the velocity of the frame's origin, then its angular velocity, in ``base``."""
        return self._at(q).jacobian(frame, base)

    def center_of_mass(self, q: ArrayLike, base: str | None = None) -> Array:
        """The centre of mass of all links, the fixed ones too, in ``base``."""
        return self._at(q).center_of_mass(base)[0]

    def check_link(self, name: str) -> str:
        """The link's name as the description has it: a leading slash is dropped."""
        links = self.description.links
        for candidate in (name, name.lstrip("/")) if isinstance(name, str) else ():
            if candidate in links:
                return candidate
        raise unknown("frame", name, links)

    def reach(self, frame: str | None = None, base: str | None = None) -> float:
        """The length of the chain that moves ``frame`` in ``base``; with no frame, the longest."""
        model, links = self.tree.model, self.tree.links
        if frame is None:
            return max(map(self.reach, {at.joint: link for link, at in links.items()}.values()))
        ends = frame, base or self.root_frame
        supports = [self.tree.support(link) for link in ends]
        shared = set(supports[0]) & set(supports[1])
        commanded = set(self.joint_names)
        length = 0.0
        for link, support in zip(ends, supports, strict=True):
            steps = [model.jointPlacements[joint] for joint in support[1:]] + [links[link].offset]
            started = False
            for joint, step in zip(support, steps, strict=False):
                started |= joint not in shared and self.tree.joints[joint - 1].leader in commanded
                length += float(np.linalg.norm(step.translation)) * started
        return length if length > 1e-3 else 1.0

    @cached_property
    def _kinematics(self) -> Kinematics:
        return Kinematics(self)

    def _at(self, q: ArrayLike) -> Kinematics:
        self._kinematics.update(q)
        return self._kinematics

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
