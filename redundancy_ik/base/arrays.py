"""The array type, the checks that turn users' numbers into one, and angles that wrap."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.errors import RedundancyIKError, brief

Array = NDArray[np.float64]

LARGEST = 1e9
"""No position, angle or velocity may be larger."""


def checked(value: Any, shape: tuple[int, ...], what: str) -> Array:
    """``value`` as a new float array of this shape, or an error that names ``what``."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise RedundancyIKError(f"{what} must be numbers, not {brief(value)}") from None
    if array.shape != shape:
        raise RedundancyIKError(f"{what} must have shape {shape}, not {array.shape}")
    if not np.all(np.abs(array) <= LARGEST):
        raise RedundancyIKError(
            f"{what} must be finite and at most {LARGEST:g} in size: {brief(array.tolist())}"
        )
    return array


def checked_rotation(value: Any, what: str) -> Array:
    """The rotation matrix nearest to ``value``, which may be off by typed-in rounding only."""
    matrix = checked(value, (3, 3), what)
    u, sigma, vt = np.linalg.svd(matrix)
    if np.abs(sigma - 1.0).max() > 0.02 or np.linalg.det(matrix) < 0.0:
        raise RedundancyIKError(f"{what} is not a rotation matrix: {brief(matrix.tolist())}")
    return u @ vt


def checked_pose(value: Any, what: str) -> Array:
    """A ``pinocchio.SE3`` or a 4x4 matrix, as a new 4x4 matrix."""
    matrix = checked(getattr(value, "homogeneous", value), (4, 4), f"{what} (an SE3 or 4x4 matrix)")
    if np.abs(matrix[3] - (0.0, 0.0, 0.0, 1.0)).max() > 1e-7:
        raise RedundancyIKError(f"{what} must have the last row 0, 0, 0, 1")
    matrix[:3, :3] = checked_rotation(matrix[:3, :3], f"the rotation of {what}")
    return matrix


def checked_direction(value: Any, what: str) -> Array:
    """``value`` scaled to a unit 3-vector."""
    vector = checked(value, (3,), what)
    length = np.linalg.norm(vector)
    if length < 1e-9:
        raise RedundancyIKError(f"{what} must not be zero")
    return vector / length


def nearest_turn(q: Array, reference: Array, continuous: NDArray[np.intp]) -> Array:
    """``q``, with the joints at these indices taken to within half a turn of ``reference``. Some
    drivers report a continuous joint within one turn."""
    q = q.copy()
    if len(continuous):
        q[continuous] += math.tau * np.round((reference[continuous] - q[continuous]) / math.tau)
    return q
