"""The rows that point an axis in a direction, exactly or to within a cone."""

import math
from functools import lru_cache

import numpy as np

from redundancy_ik.base.arrays import Array, checked_direction
from redundancy_ik.base.parameters import Parameter

AXIS = Parameter("axis", [0.0, 0.0, 1.0], "The pointing axis, in `frame`.")
CONE = Parameter("cone", 0.0, "Any direction within this angle of the target will do, in rad. "
    "Above 0 it needs the solver `task_priority`.", minimum=0.0, maximum=3.0)  # fmt: skip

# The row of a cone's wall turns as the axis slides along it, and holds only to first order. So the
# axis may go sideways as fast as if this many times the cone's angle were left.
_SIDEWAYS = 2.0
# Outside by this share of that angle, it is asked to come straight back. Where it cannot, least
# squares would else swing it to and fro along the wall, for gains of the first order alone.
_OUTSIDE = 0.2


def pointing_size(cone: float) -> int:
    """The number of rows. Those of a cone are one-sided."""
    return 3 if cone else 2


def pointing_rows(frame: Array, direction: Array, cone: float) -> tuple[Array, Array]:
    """The axes about which the rows measure angular velocity, one a row, and the rows' errors.

    Args:
        frame: a rotation whose last column is the pointing axis.
        direction: a unit vector, in the same axes.
    """
    x, y, z = (direction @ frame).tolist()
    sine = math.hypot(x, y)
    angle, turn = math.atan2(sine, z), ((-y / sine, x / sine) if sine > 1e-12 else (1.0, 0.0))
    if not cone:
        return frame[:, :2].T, angle * np.array(turn)
    sideways = -_SIDEWAYS * cone * min(1.0, max(0.0, 1.0 - (angle / cone - 1.0) / _OUTSIDE))
    turns = np.array([turn, (-turn[1], turn[0]), (turn[1], -turn[0])])
    return turns @ frame[:, :2].T, np.array([angle - cone, sideways, sideways])


def across(change: Array, axis: Array) -> Array:
    """A turn without its roll about this unit vector."""
    return change - (change @ axis) * axis


@lru_cache(maxsize=64)
def triad(*axis: float) -> Array:
    """A rotation whose last column is along ``axis``."""
    z = checked_direction(axis, "an axis")
    y = np.cross(z, np.eye(3)[np.argmin(np.abs(z))])
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, z), y, z])
