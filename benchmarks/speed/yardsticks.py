"""Paths to follow, and what a robot's run along one is measured against."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.speed.contenders.base import Array
from redundancy_ik.constraints.joint_limits import JointLimits

PICK_AND_PLACE = [
    (0.5, 0.4, 0.4),
    (0.48, -0.3, 0.33),
    (0.48, -0.3, 0.04),
    (0.48, -0.3, 0.33),
    (0.5, 0.4, 0.4),
    (0.5, 0.4, 0.29),
    (0.5, 0.4, 0.4),
]


def circle(
    start: pin.SE3, radius: float = 0.1, speed: float = 0.25, ramp: float = 0.5, count: int = 150
) -> tuple[list[pin.SE3], Array]:
    """Poses and times of one level lap, from rest to rest."""
    length = 2.0 * np.pi * radius
    times = np.linspace(0.0, length / speed + ramp, count)
    speeding, slowing = np.minimum(times, ramp), np.maximum(times - length / speed, 0.0)
    angles = speed * (times - speeding + (speeding**2 - slowing**2) / (2.0 * ramp)) / radius
    shifts = radius * np.c_[np.cos(angles) - 1.0, np.sin(angles), 0.0 * angles]
    return [pin.SE3(start.rotation, start.translation + shift) for shift in shifts], times


def places(poses: Sequence[pin.SE3]) -> Array:
    return np.array([pose.translation for pose in poses])


def distances(points: Any, corners: Any) -> Array:
    """Of each point from the lines through these corners."""
    starts, lines = np.array(corners[:-1]), np.diff(corners, axis=0)
    offsets = np.array(points)[:, None] - starts
    along = ((offsets * lines).sum(axis=2) / ((lines * lines).sum(axis=1) + 1e-300)).clip(0.0, 1.0)
    return np.linalg.norm(offsets - along[..., None] * lines, axis=2).min(axis=1)


def least_time_along(path: Array, limits: JointLimits) -> float:
    """By toppra, for this joint path."""
    import toppra

    way = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    knots, grid = np.linspace(0.0, way[-1], 60), np.linspace(0.0, way[-1], 400)
    points = np.transpose([np.interp(knots, way, joint) for joint in path.T])
    bounds = [
        toppra.constraint.JointVelocityConstraint(limits.max_velocity),
        toppra.constraint.JointAccelerationConstraint(limits.max_acceleration),
    ]
    spline, kind = toppra.SplineInterpolator(knots, points), "ParametrizeConstAccel"
    timing = toppra.algorithm.TOPPRA(bounds, spline, grid, parametrizer=kind)
    return float(timing.compute_trajectory().duration)


def least_time_between(start: Array, end: Array, limits: JointLimits) -> float:
    """By Ruckig, on any joint path, from rest to rest."""
    import ruckig

    given, best = ruckig.InputParameter(len(start)), ruckig.Trajectory(len(start))
    given.current_position, given.target_position = list(start), list(end)
    given.max_velocity, given.max_acceleration = limits.max_velocity, limits.max_acceleration
    given.max_jerk = limits.max_jerk
    ruckig.Ruckig(len(start)).calculate(given, best)
    return float(best.duration)
