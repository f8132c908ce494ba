"""Keeps an elbow on its side of straight while tasks in space move it.

On the way to a goal out of reach, the elbow moves fastest just where it becomes straight, and which
side it comes to rest on is chance. It would then return on that side. So straight is a limit that
the safety filter brakes for. That costs no reach to speak of, as the two sides mirror each other.
"""

from collections import defaultdict

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.elbow import elbow_of
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.posture import PostureTask
from redundancy_ik.tasks.stack import Stack

_POSITION = {0, 1, 2}
_SPATIAL = 5  # joints. A smaller arm that has one to spare needs both sides for its self-motion


def straight_elbows(stack: Stack) -> Array:
    """For each joint, the angle that it is not to cross, or NaN.

    Tasks below the one on the arm's position have no say: a fence for their sake would be in its
    way. A posture that is not below it may take the elbow anywhere.
    """
    robot = stack.kinematics.robot
    straight = np.full(len(robot.joint_names), np.nan)
    rows: defaultdict[tuple[str, str | None], set[int]] = defaultdict(set)
    levels: dict[tuple[str, str | None], int] = {}
    for entry in stack.entries:
        if isinstance(task := entry.task, FrameTask):
            arm = task.frame, task.base
            if levels.setdefault(arm, entry.level) == entry.level or not rows[arm] & _POSITION:
                rows[arm] |= set(task.axes()[: len(task.angular_rows(robot))])
                levels[arm] = entry.level
    for arm, axes in rows.items():
        elbow = elbow_of(robot, *arm) if axes & _POSITION else None
        if elbow is None or len(axes) < elbow.joints < _SPATIAL:
            continue
        above = (entry for entry in stack.entries if entry.level <= levels[arm])
        postures = (entry for entry in above if isinstance(entry.task, PostureTask))
        if not any(entry.rows.jacobian[:, elbow.joint].any() for entry in postures):
            straight[elbow.joint] = elbow.straight
    return straight
