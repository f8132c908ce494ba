"""Finds an arm's elbow, and the angle at which it is straight."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.forward import ForwardKinematics
from redundancy_ik.model.robot import Robot

# By an arm's number of joints: the places of its shoulder's second joint and of its elbow.
_LAYOUTS = {7: (1, 3), 6: (1, 2), 5: (1, 2), 4: (1, 2), 3: (0, 1)}
_MOST_JOINTS = 9  # an arm and a torso. A longer chain is a snake
_SHORTEST = 0.15  # of the reach, for the upper arm and the forearm
_SINGULAR = 0.5  # of the smallest singular value at a right angle. An offset wrist leaves some
_POSTURES = 9


class Elbow(NamedTuple):
    joint: int  # its place in ``robot.joint_names``
    straight: float  # rad
    joints: int  # of the arm


_KNOWN: WeakKeyDictionary[Robot, dict[tuple[str, str | None], Elbow | None]] = WeakKeyDictionary()


def elbow_of(robot: Robot, frame: str, base: str | None) -> Elbow | None:
    """The joint that puts shoulder, elbow and wrist in a line, if the chain ends in an arm of the
    usual layout and that posture is singular."""
    known = _KNOWN.setdefault(robot, {})
    if (frame, base) not in known:
        kinematics = ForwardKinematics(robot)
        *_, columns, _, order = kinematics.chain(frame, base)
        chain = list(dict.fromkeys(columns[i] for i in order))
        chain = [j for j in chain if robot.joint_names[j] in robot.arm_joint_names]
        sizes = {len(chain)} if len(chain) < 6 else {6, min(len(chain), 7)}
        arms = (chain[-size:] for size in sorted(sizes & _LAYOUTS.keys(), reverse=True))
        found = (_elbow(kinematics, arm, frame, base) for arm in arms if len(chain) <= _MOST_JOINTS)
        known[frame, base] = next(filter(None, found), None)
    return known[frame, base]


def _elbow(
    kinematics: ForwardKinematics, arm: list[int], frame: str, base: str | None
) -> Elbow | None:
    reach = kinematics.robot.reach(frame, base)

    def jacobian(q: Array) -> Array:
        kinematics.update(q)
        return kinematics.jacobian(frame, base)[:, arm] / np.repeat([reach, 1.0], 3)[:, None]

    shoulder, elbow = _LAYOUTS[len(arm)]
    linear, axes = jacobian(np.zeros(len(kinematics.q))).T.reshape(-1, 2, 3).swapaxes(0, 1)
    if not np.allclose(np.linalg.norm(axes, axis=1), 1.0):
        return None  # not all of them turn
    points = np.cross(axes, linear)  # on each axis, from the frame

    def limb(joint: int, neighbour: int) -> Array:
        """From the elbow's axis to where the joint's passes its neighbour's."""
        point = points[joint]
        if 0 <= neighbour < len(arm):
            both = np.column_stack([axes[joint], -axes[neighbour]])
            point = (
                point + axes[joint] * np.linalg.lstsq(both, points[neighbour] - point, 0.01)[0][0]
            )
        offset = point - points[elbow]
        return offset - (offset @ axes[elbow]) * axes[elbow]

    upper, lower = limb(shoulder, shoulder - 1), limb(elbow + 1, elbow + 2)
    if min(np.linalg.norm(upper), np.linalg.norm(lower)) < _SHORTEST:
        return None
    straight = float(np.arctan2(np.cross(lower, -upper) @ axes[elbow], -upper @ lower))

    postures = np.random.default_rng(0).uniform(-np.pi, np.pi, (_POSTURES, len(kinematics.q)))
    weakest = []
    for angle in (straight, straight + 0.5 * np.pi):
        postures[:, arm[elbow]] = angle
        sigma = np.linalg.svd(np.array([jacobian(q) for q in postures]), compute_uv=False)
        weakest.append(sigma[:, -1].mean())
    return (
        Elbow(arm[elbow], straight, len(arm))
        if weakest[0] < _SINGULAR * weakest[1] - 1e-9
        else None
    )
