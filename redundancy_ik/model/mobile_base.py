"""A wheeled base, as three joints between the odometry frame and the robot.

Its position is (x, y, yaw) in the odometry frame. Its limits hold in its own axes, forward and to
the left, and so does its command. ``to_base_axes`` and ``to_odometry_axes`` turn the first two
entries of a joint velocity, or of each row of a Jacobian, from the one to the other.
"""

import math

import numpy as np

from redundancy_ik.base.arrays import Array

BASE_JOINTS = ("base_x", "base_y", "base_yaw")
BASE, ARM, YAW = slice(0, 3), slice(3, None), 2
ODOMETRY_FRAME = "odom"
# A joint before the three that never moves. Collision checks turn it by half of the yaw to come,
# which puts the base on its arc.
ARC_JOINT = "base_arc"


def to_base_axes(array: Array, yaw: float) -> Array:
    """Turns it in place, and returns it."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    if array.ndim == 1:
        x, y = array[:2].tolist()
        array[0], array[1] = cos * x + sin * y, cos * y - sin * x
    elif len(array):
        array[:, :2] = array[:, :2] @ np.array([[cos, -sin], [sin, cos]])
    return array


def to_odometry_axes(array: Array, yaw: float) -> Array:
    """The inverse."""
    return to_base_axes(array, -yaw)


def driven(q: Array, travel: Array) -> Array:
    """Where this travel leads, if the base's part is in its own axes and at a steady velocity."""
    half = 0.5 * travel[YAW]
    change = to_odometry_axes(travel.copy(), q[YAW] + half)
    change[:2] *= _chord(travel[YAW])
    return q + change


def travel_between(start: Array, end: Array) -> Array:
    """The inverse, for two poses of the base, the short way round."""
    travel = end - start
    travel[YAW] = math.remainder(travel[YAW], math.tau)
    travel[:2] /= _chord(travel[YAW])
    return to_base_axes(travel, start[YAW] + 0.5 * travel[YAW])


def _chord(turn: float) -> float:
    """Of an arc, as a share of its length."""
    return math.sin(0.5 * turn) / (0.5 * turn) if turn else 1.0
