"""Where a mobile base should stand for a goal, and how it gets there."""

import math
from collections.abc import Iterator

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.model.mobile_base import ARM, BASE, YAW, turned
from redundancy_ik.planning.targets import Targets
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.cartesian import CartesianTask

_BEARINGS = np.radians([0.0, 40.0, -40.0, 80.0, -80.0, 130.0, -130.0, 180.0])
_SEEDS, _NEAR_SEEDS = 256, 48  # after so many, the arm starts anywhere
_NO_DRIVE = 5e-4  # m
_REVERSE = 0.6  # m: it backs up no further than this
_ROOM = 0.2  # rad from a limit, which the arm may need to make up for where the base stops


def placement_seeds(targets: Targets, start: Array, task: Task) -> Iterator[Array]:
    """The base all round the task's target, facing it. At first the arm is as at ``start``."""
    space = targets.space
    low, high = space.around(start)
    moves = targets.movers(start, low + (high - low) * space.draws[0])
    yield start
    for index, draw in enumerate(space.draws[:_SEEDS]):
        spread = min(1.0, (index // len(_BEARINGS)) * len(_BEARINGS) / _NEAR_SEEDS)
        q = start + (low + (high - low) * draw - start) * moves * spread
        if (
            isinstance(task, CartesianTask)
            and task.uses_position
            and task.places_frame
            and not task.base
        ):
            goal, q[BASE] = task.target_pose.translation[:2], 0.0
            space.kinematics.update(q)
            tool = task.current_pose(space.kinematics).translation[:2].copy()
            bearing = math.atan2(*(goal - start[:2])[::-1]) + _BEARINGS[index % len(_BEARINGS)]
            q[YAW] = _turned_to(start[YAW], bearing)
            q[:2] = goal - turned(tool, q[YAW])
        elif not spread:
            q[BASE] = (low + (high - low) * draw)[BASE]
        yield q


def legs(start: Array, end: Array) -> list[Array]:
    """The corners after ``start`` for a differential base: it turns, drives straight, and turns.
    The arm moves during the drive. The last one is ``end``, but for whole turns of the base."""
    way, last = end[:2] - start[:2], end.copy()
    if (distance := math.hypot(*way)) < _NO_DRIVE:
        last[YAW] = _turned_to(start[YAW], end[YAW])
        return [last]
    ahead = math.atan2(way[1], way[0])
    options = [
        _turned_to(start[YAW], ahead + turn) for turn in (0.0, math.pi)[: 1 + (distance < _REVERSE)]
    ]
    heading = min(
        options, key=lambda yaw: abs(yaw - start[YAW]) + abs(_turned_to(yaw, end[YAW]) - yaw)
    )
    first, second = start.copy(), end.copy()
    first[YAW] = second[YAW] = heading
    last[YAW] = _turned_to(heading, end[YAW])
    return [first, second, last]


def effort(start: Array, end: Array, limits: JointLimits, is_differential: bool) -> float:
    """About how many seconds the way takes, and more for an arm that ends near its limits."""
    corners = np.array([start, *(legs(start, end) if is_differential else [end])])
    changes = np.diff(corners, axis=0)
    driving = np.hypot(*changes[:, :2].T).sum() / limits.max_velocity[0]
    turning = np.abs(changes[:, YAW]).sum() / limits.max_velocity[YAW]
    room = np.minimum(end - limits.inner[0], limits.inner[1] - end) / _ROOM
    is_moved = np.abs(end - start) > 1e-9
    cramped = 3.0 * ((1.0 - room).clip(0.0) * is_moved).sum()
    return float(driving + turning + 2.0 * np.linalg.norm((end - start)[ARM]) + cramped)


def _turned_to(yaw: float, direction: float) -> float:
    return yaw + math.remainder(direction - yaw, math.tau)
