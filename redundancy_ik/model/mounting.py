"""Puts a description on a mobile base."""

from dataclasses import replace
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import MOBILE_BASES, Parameter
from redundancy_ik.model import xml
from redundancy_ik.model.description import HELD, HELD_FIXED, Description, Joint
from redundancy_ik.model.floating_base import FloatingBase
from redundancy_ik.model.mobile_base import ARC_JOINT, BASE_JOINTS, ODOMETRY_FRAME
from redundancy_ik.model.source import Source

_KIND = Parameter("mobile_base", "", "", choices=MOBILE_BASES)
# Speed and acceleration, unless `joint_limits` has others: a walking pace, indoors.
_LINEAR, _ANGULAR = (0.5, 0.5), (1.0, 1.5)
# A floating base moves as the legs make it, and has the acceleration limit of any joint.
_SHIFTING, _TURNING = (3.0, 0.0), (6.0, 0.0)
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
        floats = self.mobile_base == "floating"
        self.running_gear = frozenset(() if floats else running_gear(self))
        own = _floating_joints() if floats else _wheeled_joints()
        held = [joint for joint in self.joints.values() if joint.type in HELD]
        if all(joint.parent == self.carried for joint in held):  # the base takes their place
            self.warnings = [each for each in self.warnings if not each.startswith(HELD_FIXED)]
        self.root = odometry_frame or ODOMETRY_FRAME
        names = [joint.name for joint in own]
        links = [self.root, *(f"{name}_link" for name in names[:-1])]
        if taken := sorted(({*names} & self.joints.keys()) | ({*links} & self.links.keys())):
            raise RedundancyIKError(
                f"a mobile base adds '{taken[0]}', which the robot already has. Give the URDF "
                "without virtual joints; `root_frame` names the odometry frame, not a link"
            )
        added = {}
        for joint, parent, child in zip(own, links, [*links[1:], self.carried], strict=True):
            added[joint.name] = replace(joint, parent=parent, child=child)
            self.links[parent] = xml.Element("link", {"name": parent})
            self.inertias[parent] = pin.Inertia.Zero()
        self.joints = added | self.joints

    def __reduce__(self) -> tuple[Any, ...]:
        return Mounted, (self.source, self.mobile_base, self.root)


def _wheeled_joints() -> list[Joint]:
    x, y, z = np.eye(3)
    return [
        _joint(ARC_JOINT, "continuous", z, _ANGULAR, BASE_JOINTS[2]),
        _joint(BASE_JOINTS[0], "prismatic", x, _LINEAR),
        _joint(BASE_JOINTS[1], "prismatic", y, _LINEAR),
        _joint(BASE_JOINTS[2], "continuous", z, _ANGULAR),
    ]


def _floating_joints() -> list[Joint]:
    names, axes = FloatingBase.joints, np.eye(3)
    angles = zip(("base_yaw", "base_pitch", "base_roll"), axes[::-1], strict=True)
    return [
        *(_joint(names[i], "prismatic", axes[i], _SHIFTING) for i in range(3)),
        *(_joint(names[3 + i], "revolute", axes[i], _TURNING) for i in range(3)),
        *(_joint(name, "revolute", axis, _TURNING, names[3]) for name, axis in angles),
    ]


def _joint(
    name: str, kind: str, axis: Array, rates: tuple[float, float], leader: str = ""
) -> Joint:
    """With a ``leader``, it has no column of its own."""
    return Joint(
        name, kind, "", "", pin.SE3.Identity(), axis, velocity=rates[0], acceleration=rates[1],
        leader=leader or name, multiplier=float(not leader),
    )  # fmt: skip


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
