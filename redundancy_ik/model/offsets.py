"""A tool's centre point, which the URDF does not have."""

from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter

OFFSET = Parameter(
    "offset",
    [],
    "The tool's centre point in `frame`: `[x, y, z]` or `[x, y, z, roll, pitch, yaw]`, in m and "
    "rad, as in a URDF's `<origin>`.",
)


def placement_of(offset: Sequence[float], key: str) -> pin.SE3:
    if len(offset) not in (0, 3, 6):
        raise RedundancyIKError(
            f"{key}: expected [x, y, z] or [x, y, z, roll, pitch, yaw], got {len(offset)} numbers"
        )
    values = np.zeros(6)
    values[: len(offset)] = offset
    return pin.SE3(pin.rpy.rpyToMatrix(values[3:]), values[:3])
