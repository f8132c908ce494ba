"""Puts a description on a mobile base."""

from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import MOBILE_BASES, Parameter
from redundancy_ik.model import xml
from redundancy_ik.model.description import Description, Joint
from redundancy_ik.model.mobile_base import ARC_JOINT, BASE_JOINTS, ODOMETRY_FRAME
from redundancy_ik.model.source import Source

_KIND = Parameter("mobile_base", "", "", choices=MOBILE_BASES)
# Speed and acceleration, unless `joint_limits` has others: a walking pace, indoors.
_LINEAR, _ANGULAR = (0.5, 0.5), (1.0, 1.5)
_MOST_GEAR = 3  # movable joints from the base to a wheel: suspension, steering and axle


class Mounted(Description):
    """The URDF's root link hangs from the odometry frame by the base's joints.

    Attributes:
        carried: that link. A differential base turns about its origin, and drives along its x.
        running_gear: the wheels, casters and their suspension, which the base's own driver moves.
    """

    def __init__(self, source: Source, kind: str, odometry_frame: str | None) -> None:
        super().__init__(source)
        self.mobile_base, self.carried = _KIND.check(kind, "mobile_base"), self.root
        self.running_gear = frozenset(running_gear(self))
        self.root = odometry_frame or ODOMETRY_FRAME
        names = ARC_JOINT, *BASE_JOINTS
        links = [self.root, *(f"{name}_link" for name in names[:-1])]
        if taken := sorted(({*names} & self.joints.keys()) | ({*links} & self.links.keys())):
            raise RedundancyIKError(
                f"a mobile base adds '{taken[0]}', which the robot already has. Give the URDF "
                "without virtual joints; `root_frame` names the odometry frame, not a link"
            )
        x, y, z = np.eye(3)
        shapes = ("continuous", z), ("prismatic", x), ("prismatic", y), ("continuous", z)
        added = {}
        for name, parent, child, (shape, axis) in zip(
            names, links, [*links[1:], self.carried], shapes, strict=True
        ):
            speed, acceleration = _LINEAR if shape == "prismatic" else _ANGULAR
            leader, multiplier = (BASE_JOINTS[-1], 0.0) if name == ARC_JOINT else (name, 1.0)
            added[name] = Joint(
                name, shape, parent, child, pin.SE3.Identity(), axis, velocity=speed,
                acceleration=acceleration, leader=leader, multiplier=multiplier,
            )  # fmt: skip
            self.links[parent] = xml.Element("link", {"name": parent})
            self.inertias[parent] = pin.Inertia.Zero()
        self.joints = added | self.joints

    def __reduce__(self) -> tuple[Any, ...]:
        return Mounted, (self.source, self.mobile_base, self.root)


def running_gear(description: Description) -> set[str]:
    """The joints of the short branches that end only in level axles which turn without end."""
    below: dict[str, list[Joint]] = {link: [] for link in description.links}
    for joint in description.joints.values():
        below[joint.parent].append(joint)
    # For each link: its rotation, and the movable joints that lead to it.
    pending: list[tuple[str, pin.SE3, list[tuple[Joint, bool]]]] = []
    pending.append((description.root, pin.SE3.Identity(), []))
    chains = []
    for link, pose, chain in pending:
        chains.append(chain)
        for joint in below[link]:
            there = pose * joint.origin
            is_axle = joint.type == "continuous" and abs((there.rotation @ joint.axis)[2]) < 0.2
            step = [(joint, is_axle)] if joint.movable else []
            pending.append((joint.child, there, chain + step))
    inner = {chain[-2][0].name for chain in chains if len(chain) > 1}
    ends = [chain for chain in chains if chain and chain[-1][0].name not in inner]
    others = {chain[0][0].name for chain in ends if len(chain) > _MOST_GEAR or not chain[-1][1]}
    return {joint.name for chain in ends if chain[0][0].name not in others for joint, _ in chain}
