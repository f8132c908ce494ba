"""Builds the Pinocchio model, hanging from any link.

Every movable joint becomes a one-number joint of the model, continuous and mimic joints too. The
chosen root is the model's world, so that the centre of mass, the dynamics and the collision
shapes all come out in its frame.
"""

from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.description import Description, Joint


class Attachment(NamedTuple):
    """Where a link sits: on which model joint (0 is the world), at what offset."""

    joint: int
    offset: pin.SE3


class Tree(NamedTuple):
    model: pin.Model
    links: dict[str, Attachment]
    joints: list[Joint]  # model joint i + 1 is joints[i]

    def support(self, link: str) -> list[int]:
        """The model joints from the root to the link."""
        return list(self.model.supports[self.links[link].joint])[1:]


def build_tree(description: Description, root: str) -> Tree:
    touching: dict[str, list[Joint]] = {link: [] for link in description.links}
    for joint in description.joints.values():
        touching[joint.parent].append(joint)
        touching[joint.child].append(joint)
    tree = Tree(pin.Model(), {root: Attachment(0, pin.SE3.Identity())}, [])
    # Depth first, as Pinocchio's dynamics need.
    pending = [(root, joint) for joint in reversed(touching[root])]
    while pending:
        link, joint = pending.pop()
        forward = joint.parent == link
        carrier, offset = tree.links[link]
        if forward:
            offset = offset * joint.origin
        if joint.movable:
            axis = joint.axis if forward else -joint.axis
            carrier = tree.model.addJoint(carrier, _joint_model(joint, axis), offset, joint.name)
            offset = pin.SE3.Identity()
            tree.joints.append(joint)
        if not forward:
            offset = offset * joint.origin.inverse()
        reached = joint.child if forward else joint.parent
        tree.links[reached] = Attachment(carrier, offset)
        pending += [(reached, other) for other in reversed(touching[reached]) if other is not joint]
    for link, (carrier, offset) in tree.links.items():
        tree.model.appendBodyToJoint(carrier, description.inertias[link], offset)
    return tree


def _joint_model(joint: Joint, axis: Array) -> Any:
    prismatic = joint.type == "prismatic"
    for letter, unit in zip("XYZ", np.eye(3), strict=True):
        if np.array_equal(axis, unit):
            return getattr(pin, f"JointModel{'P' if prismatic else 'R'}{letter}")()
    return (pin.JointModelPrismaticUnaligned if prismatic else pin.JointModelRevoluteUnaligned)(
        axis
    )
