"""Objects that the robot holds, as further bodies of its own."""

from collections.abc import Collection
from typing import NamedTuple

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.geometry.solids import Solid
from redundancy_ik.model.mechanism import Mechanism


class Held(NamedTuple):
    """``pose`` is 4x4, in ``link``. ``holders`` are the links that may touch it."""

    shape: Solid
    link: str
    pose: Array
    holders: frozenset[str]

    def is_same(self, other: "Held") -> bool:
        is_there = self.link == other.link and bool((self.pose == other.pose).all())
        return is_there and self.shape == other.shape and self.holders == other.holders


def holders_of(robot: Mechanism, link: str, more: Collection[str]) -> frozenset[str]:
    """The hand that ``link`` is a part of, with its fingers, and these other links."""
    tree = robot.tree
    support = tree.support(link)
    leaders = [joint.leader for joint in tree.joints]

    def is_finger(index: int) -> bool:
        leader = leaders[index - 1]
        is_coupled = leaders.count(leader) > 1 and leader in robot.arm_joint_names
        return is_coupled or leader not in robot.joint_names

    while support and is_finger(support[-1]):
        support.pop()
    hand = support[-1] if support else 0
    # What lies beyond the hand is its fingers, unless it is the rest of an arm.
    beyond = {name: tree.support(name) for name in robot.link_names}
    beyond = {name: way[len(support) :] for name, way in beyond.items() if hand in (0, *way)}
    depth = max(sum(not is_finger(joint) for joint in way) for way in beyond.values())
    is_hand = bool(hand) and (depth <= 1 or len(support) - robot.base.model_joints >= 6)
    rigid = {name for name, way in beyond.items() if is_hand or all(map(is_finger, way))}
    return frozenset(rigid | {link, *more})
