"""A wheeled base, as three joints between the odometry frame and the robot.

Its position is (x, y, yaw) in the odometry frame. Its own axes are forward, to the left and round.
"""

import math

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.fixed_base import FixedBase

BASE_JOINTS = ("base_x", "base_y", "base_yaw")
BASE, ARM, YAW = slice(0, 3), slice(3, None), 2
ODOMETRY_FRAME = "odom"
# A joint before the three that never moves. Collision checks turn it by half of the yaw to come,
# which puts the base on its arc.
ARC_JOINT = "base_arc"


class WheeledBase(FixedBase):
    """``slips`` says whether it can move sideways."""

    joints, twist_axes = BASE_JOINTS, (0, 1, 5)
    size, steered, model_joints = 3, 3, 4

    def __init__(self, slips: bool) -> None:
        self.slips = slips

    def placement(self, q: Array) -> pin.SE3:
        return pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, q[YAW]), np.array([*q[:YAW], 0.0]))

    def coordinates(self, placement: pin.SE3) -> Array:
        rotation = placement.rotation
        return np.array([*placement.translation[:2], math.atan2(rotation[1, 0], rotation[0, 0])])

    def integrate(self, q: Array, travel: Array) -> Array:
        change = turned(travel.copy(), q[YAW] + 0.5 * travel[YAW])
        change[:2] *= _chord(travel[YAW])
        return q + change

    def difference(self, start: Array, end: Array) -> Array:
        """The short way round."""
        travel = end - start
        travel[YAW] = math.remainder(travel[YAW], math.tau)
        travel[:2] /= _chord(travel[YAW])
        return turned(travel, -start[YAW] - 0.5 * travel[YAW])

    def to_own_axes(self, array: Array, q: Array) -> Array:
        return turned(array, -q.item(YAW))

    def to_joint_axes(self, array: Array, q: Array) -> Array:
        return turned(array, q.item(YAW))

    def fill_axes(self, axes: Array, q: Array) -> None:
        cos, sin = math.cos(yaw := q.item(YAW)), math.sin(yaw)
        axes[0, 0], axes[1, 0], axes[YAW, YAW] = cos, sin, 1.0
        if self.slips:
            axes[0, 1], axes[1, 1] = -sin, cos

    def carrying_factors(self, factors: Array) -> Array:
        return np.r_[0.5, 1.0, 1.0, 0.5, factors[4:]]  # see ARC_JOINT

    def carry_motions(self, motions: Array, q: Array) -> None:
        motions[0] = motions[3]
        self.to_own_axes(motions[1:3].T, q)


def turned(array: Array, yaw: float) -> Array:
    """Turns the first two entries of a vector, or of each row, by this angle, in place."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    if array.ndim == 1:
        x, y = array.item(0), array.item(1)
        array[0], array[1] = cos * x - sin * y, cos * y + sin * x
    elif len(array):
        array[:, :2] = array[:, :2] @ np.array([[cos, sin], [-sin, cos]])
    return array


def _chord(turn: float) -> float:
    """Of an arc, as a share of its length."""
    return math.sin(0.5 * turn) / (0.5 * turn) if turn else 1.0
