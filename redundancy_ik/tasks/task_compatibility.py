"""The task-compatibility objective."""

from collections.abc import Sequence

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.dexterity import DexterityObjective, floored_svd

# For each aim, p and s in w = (uᵀ (JJᵀ)ᵖ u)^(s/2).
_AIMS = {"speed": (-1, -1), "force": (1, -1), "speed_accuracy": (-1, 1), "force_accuracy": (1, 1)}

DIRECTION = Parameter(
    "direction", [1.0, 0.0, 0.0], "In `base`: three numbers for a line, or six for a twist."
)
AIM = Parameter("aim", "speed", "What to be good at along `direction`.", choices=tuple(_AIMS))


def unit_direction(direction: Sequence[float], rows: list[int], what: str) -> Array:
    """The direction as a unit vector over the Jacobian's ``rows``."""
    if len(direction) not in (3, 6):
        raise RedundancyIKError(f"{what} must have 3 or 6 numbers, not {len(direction)}")
    twist = np.array([*direction, 0.0, 0.0, 0.0][:6])
    length = np.linalg.norm(twist[rows])
    if length < 1e-9 or np.abs(np.delete(twist, rows)).max(initial=0.0) > 1e-9 * length:
        raise RedundancyIKError(f"{what} must lie within `axes` and `rotation_axes`, and not be 0")
    return twist[rows] / length


def log_compatibility(jacobian: Array, direction: Array, aim: str) -> tuple[float, Array]:
    """ln w, and its derivative by the Jacobian."""
    power, sign = _AIMS[aim]
    u, sigma, vt = floored_svd(jacobian)
    along = u.T @ direction
    stretched = sigma ** (2 * power) * along
    size = max(float(along @ stretched), 1e-250)
    left, right = (stretched, along / sigma) if power < 0 else (along, along * sigma)
    return 0.5 * sign * np.log(size), sign * power * np.outer(u @ left / size, right @ vt)


class TaskCompatibility(DexterityObjective):
    """Chiu's transmission ratios along a unit direction u.

    ``speed`` raises the frame's speed for a unit joint speed, (uᵀ(JJᵀ)⁻¹u)^−½. ``force`` raises its
    force for a unit torque, (uᵀJJᵀu)^−½. The aims of accuracy raise their inverses.
    """

    type = "task_compatibility"
    parameters = (*DexterityObjective.parameters, DIRECTION, AIM)

    def log_measure(self, kinematics: Kinematics) -> tuple[float, Array]:
        what = f"task.{self.name}.direction"
        direction = unit_direction(self.settings["direction"], self.rows, what)
        jacobian = self.jacobian(kinematics)
        level, slopes = log_compatibility(jacobian, direction, self.settings["aim"])
        return level, self.through_jacobian(kinematics, slopes)
