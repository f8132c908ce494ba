"""Reads a ``JointTrajectory`` message."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import checked
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.references.trajectory import JointPoints, check_times
from redundancy_ik.ros.conversions import seconds_from


def read_joint_points(joints: Sequence[str], message: Any) -> tuple[Any, JointPoints]:
    """Its header and its checked points. With no names it is about all the commanded ``joints``."""
    names = list(message.joint_names or joints)
    for name, count in Counter(names).items():
        if name not in joints:
            raise unknown("commanded joint", name, joints)
        if count > 1:
            raise RedundancyIKError(f"joint '{name}' is named twice")
    times = [seconds_from(point.time_from_start) for point in message.points]
    check_times(times)
    positions, velocities = np.full((2, len(times), len(names)), np.nan)
    for index, point in enumerate(message.points):
        for what, given, table in (
            ("positions", point.positions, positions),
            ("velocities", point.velocities, velocities),
        ):
            if len(given) == len(names):
                table[index] = checked(given, (len(names),), f"point {index}: the {what}")
            elif len(given) or table is positions:
                raise RedundancyIKError(
                    f"point {index}: {len(given)} {what} for {len(names)} joints"
                )
    return message.header, JointPoints(names, np.array(times), positions, velocities)
